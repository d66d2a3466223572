"""Steady states that are reached from many guesses, so that none depends on another to be found."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import End
from qvoter.continuation.steady.family import Bounds, StatesAtFixedT, SteadyStates, spread
from qvoter.continuation.steady.symmetry import Symmetry
from qvoter.theory.budget import check_time
from qvoter.theory.equations import Equations
from qvoter.theory.partition import Partition
from qvoter.theory.tolerances import (
    BLURRED_UNKNOWNS,
    COSTLY_FOOTPRINT,
    CROSSING_REACH,
    DAMPING,
    GUESS_RELAXATIONS,
    SEED_ITERATIONS,
    SIDE_STEP,
    SINGULAR,
)

# The t at which guesses start. None is round, so that none has a symmetry that the range lacks.
LEVELS = np.array([-7.1, -3.9, -2.63, -1.71, -1.07, -0.49, 0.13, 0.83, 1.91, 4.3])
FAR_LEVELS = 13
# By the number of blocks, the logits of x that each block starts from, with either sign; and the
# active links, as a multiple of those of independent nodes.
LOGITS = {1: (0, 0.1, 0.4, 1, 2, 4, 9), 2: (0, 1.1, 3.9), 3: (0, 3.9), 4: (0, 3.9)}
ACTIVITIES = {1: (0.9, 0.2, 0.02), 2: (0.9, 0.3), 3: (0.9, 0.3), 4: (0.9,)}
DIRECTIONS_IN_A_PLANE = 12
ITERATIONS_AT_ONCE, MEETING_DECIMALS = 5, 6


class States(NamedTuple):
    """Some values of the unknowns and of t, one in each row."""

    y: FloatArray
    t: FloatArray

    def rows(self, chosen: np.ndarray | list[int]) -> States:
        return States(self.y[chosen], self.t[chosen])


def joined(*parts: States) -> States:
    return States(*(np.vstack(each) for each in zip(*parts, strict=True)))


def guesses(equations: Equations, levels: FloatArray, scattered: int, activity: float) -> States:
    """Return at each row of `levels` every pattern of the blocks, and so many random classes."""
    classes = equations.classes
    blocks = int(classes.block.max()) + 1
    logits = np.union1d(LOGITS[blocks], np.negative(LOGITS[blocks]))
    logits = np.array(list(itertools.product(logits, repeat=blocks)))[:, classes.block]
    if classes.free.size > 1:
        random = checks.frozen_random(0).logistic(0, 1.5, (scattered, classes.count))
        logits = np.vstack([logits, random.clip(-7, 7)])
    shares = classes.state_shares(expit(logits[..., None] * [-1, 1]))
    shares, t = np.tile(shares, (len(levels), 1, 1)), np.repeat(levels, len(shares), axis=0)
    return States(equations.guess(equations.odds_among(shares, t, activity), t), t)


def varied_guesses(
    equations: Equations, symmetry: Symmetry, levels: FloatArray, scattered: int
) -> States:
    """Return guesses with more and fewer active links, and the same after some relaxation.

    Relaxation drifts towards stable states, and Newton's method towards any.
    """
    activities = ACTIVITIES[int(equations.classes.block.max()) + 1]
    activities = activities[:1] if equations.footprint > COSTLY_FOOTPRINT else activities
    rough = joined(*(guesses(equations, levels, scattered, each) for each in activities))
    rough = rough.rows(symmetry.distinct(*rough, decimals=3))
    whole = SteadyStates(equations, Partition.apart(equations.size), [(0, 0)] * levels.shape[1])
    relaxed = rough.y
    for _ in range(GUESS_RELAXATIONS):
        check_time()
        relaxed = relaxed - DAMPING * whole.residual(whole.pack(relaxed, rough.t))
    settled = States(relaxed, rough.t).rows(np.flatnonzero(np.isfinite(relaxed).all(axis=1)))
    return joined(settled.rows(symmetry.distinct(*settled, decimals=1)), rough)


def settle(
    equations: Equations,
    symmetry: Symmetry,
    bounds: Bounds,
    start: States,
    keeps_t: bool,
    iterations: int = SEED_ITERATIONS,
) -> States:
    """Return the steady states that Newton's method reaches, each within its guess's subspace."""
    found = [start.rows([])]
    for subspace, rows in symmetry.by_subspace(start.y).items():
        family = (StatesAtFixedT if keeps_t else SteadyStates)(equations, subspace, bounds)
        z = family.pack(*start.rows(rows))
        for _ in range(iterations // ITERATIONS_AT_ONCE):
            z, converged = family.newton(z, None, ITERATIONS_AT_ONCE)
            found.append(States(*family.unpack(z[converged])))
            # Those that have met go on as one, and those that a consensus has absorbed stop.
            z = z[~converged & np.isfinite(z).all(axis=1)]
            z = z[family.margins(z).get(End.ABSORBED, np.ones(len(z))) > 0]
            z = z[np.sort(np.unique(z.round(MEETING_DECIMALS), axis=0, return_index=True)[1])]
    states = joined(*found)
    return states.rows(symmetry.distinct(*states, decimals=9))


def levels_within(bounds: tuple[float, float]) -> FloatArray:
    far = spread(bounds, FAR_LEVELS)[1:-1]
    return np.sort(np.r_[LEVELS, far[(far < LEVELS[0] - 1) | (far > LEVELS[-1] + 1)]])[:, None]


def beside_crossing(
    equations: Equations, symmetry: Symmetry, bounds: Bounds, y: FloatArray, t: FloatArray
) -> States:
    """Return a point on each of the curves that leave a crossing.

    They all start within the null space of the Jacobian there. Newton's method is held at a
    distance from the crossing, since it would fall back on it.
    """
    whole = SteadyStates(equations, Partition.apart(y.size), bounds)
    centre = whole.pack(y, t)
    _, values, vectors = np.linalg.svd(whole.linearise(centre)[1])
    null = vectors[min(np.count_nonzero(values > SINGULAR), y.size - 1) :]
    if len(null) == 2:
        angles = 2 * np.pi * (np.arange(DIRECTIONS_IN_A_PLANE) + 0.3) / DIRECTIONS_IN_A_PLANE
        mixtures = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        shape = DIRECTIONS_IN_A_PLANE * len(null) ** 2, len(null)
        mixtures = checks.frozen_random(0).standard_normal(shape)
    directions = mixtures / np.linalg.norm(mixtures, axis=1, keepdims=True) @ null
    found = whole.correct(centre + SIDE_STEP * directions, directions, 2 * SEED_ITERATIONS)
    distance = np.linalg.norm(found - centre, axis=1)
    rough = States(*whole.unpack(found[(distance > CROSSING_REACH) & (distance < 10 * SIDE_STEP)]))
    # With equivalent blocks the equations hardly fix the direction, so a symmetry may be blurred.
    for subspace, rows in symmetry.by_subspace(rough.y, BLURRED_UNKNOWNS).items():
        family = SteadyStates(equations, subspace, bounds)
        guess = family.pack(subspace.averaged(rough.y[rows]), rough.t[rows])
        exact = family.correct(guess, guess - family.pack(y, t))
        is_near = np.linalg.norm(exact - guess, axis=1) < BLURRED_UNKNOWNS
        chosen = np.array(rows)[is_near]
        rough.y[chosen], rough.t[chosen] = family.unpack(exact[is_near])
    return rough
