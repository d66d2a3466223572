"""Points from which to start curves, so that none depends on a pitchfork to be found."""

from __future__ import annotations

import numpy as np
from scipy.special import logit

from qvoter.checks import FloatArray
from qvoter.continuation.steady.coordinates import LEAST_ORDER, Disordered, Ordered, States, spread
from qvoter.continuation.steady.root_count import Census
from qvoter.theory.polynomials import logistic

CENSUS_SEEDS = 24
RELAXATIONS, DAMPING = 12, 0.6


def scattered(family: States, census: Census) -> FloatArray:
    """Steady states reached from all over the range, and from the two-variable system's."""
    equations = family.equations
    # Starts have logit(x) = s, and w times the active links of a random state.
    # Where there is no census of these very equations, the starts must find everything.
    has_census = census.t.size > 0
    thorough = family.kind == "disordered" or equations.pair is not equations or not has_census
    sides = np.array([1.0, 3.0, 10.0] if has_census else [0.1, 0.4, 1.0, 2.0, 4.0, 10.0])
    t = spread(family.t_range, 13)[1:-1]
    by_kind = {"disordered": np.zeros(1), "ordered": sides, "steady": np.r_[-sides, 0, sides]}
    s, w, levels = np.meshgrid(
        by_kind[family.kind],
        [0.02, 0.2, 0.9] if thorough else [0.9],
        t if has_census else [t[0], *logit(np.linspace(0.05, 0.95, 7)), t[-1]],
    )
    opposed = w.reshape(-1, 1) * logistic(s.reshape(-1, 1) * [-1, 1])
    t = levels.ravel()
    relaxed = rough = equations.from_pair(np.log(opposed / (1 - opposed)), t)
    # This drifts towards stable states, and Newton's method towards any.
    for _ in range(RELAXATIONS):
        relaxed = relaxed - DAMPING * equations.imbalance(relaxed, t)
    some = np.argsort(census.y[:, 0])[:: max(1, census.t.size // CENSUS_SEEDS)]
    known = equations.from_pair(census.y[some], census.t[some])
    guesses = family.pack(np.concatenate([known, relaxed, rough]), np.r_[census.t[some], t, t])
    return settle(family, guesses)


def settle(family: States, guesses: FloatArray) -> FloatArray:
    """Those guesses that converge, with the best conditioned, which have a moderate p, first."""
    seeds = family.correct(guesses, iterations=16)
    seeds = seeds[family.inside(seeds)]
    return seeds[np.argsort(np.abs(seeds).max(axis=1), kind="stable")]


def beside_pitchfork(disordered: Disordered, ordered: Ordered, pitchfork: FloatArray) -> FloatArray:
    """A step along the direction that loses stability; starting on the point would fall back."""
    y, t = disordered.unpack(pitchfork)
    half = np.linalg.svd(disordered.odd_jacobian(pitchfork))[2][-1]
    direction = np.r_[half, -half[::-1]] / (-2 * half[0])
    guess = ordered.pack(y + 5 * LEAST_ORDER * direction, t)
    return ordered.correct(guess, guess - ordered.pack(y, t), iterations=30)
