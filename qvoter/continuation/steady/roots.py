"""Every steady state of some equations at one point, with its stability."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import End
from qvoter.continuation.steady import consensus, seeds
from qvoter.continuation.steady.drift import Drift, needs_bisection
from qvoter.continuation.steady.family import SteadyStates
from qvoter.continuation.steady.stability import count_without_oscillation, spectrum, unstable_count
from qvoter.continuation.steady.symmetry import Symmetry
from qvoter.theory.budget import OutOfTimeError, beyond_budget
from qvoter.theory.equations import NO_T, Equations
from qvoter.theory.frozen_states import ContinuumError, require_isolated_states
from qvoter.theory.partition import Partition
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import (
    CRITICAL,
    CRITICAL_REACH,
    EXTREME_LOG_ODDS,
    NEUTRAL_GROWTH,
    ROOT_ITERATIONS,
    ROUNDING_RESIDUAL,
    SAME_FROZEN_STATE,
    SAME_POINT,
    SINGULAR,
)

SCATTERED_GUESSES = 100
# So many critical states that are no images of each other are taken for a continuum.
CONTINUUM = 4


@dataclass(frozen=True, eq=False)
class Root:
    """A steady state that is no consensus.

    Attributes:
        eigenvalues: Those of the rate equations, by descending real part.
        unstable: The number of unstable directions.
        firmness: The least singular value of the imbalance's Jacobian. It is 0 at a special point.
    """

    y: FloatArray
    eigenvalues: Array
    unstable: int
    firmness: float = 1


@dataclass(frozen=True)
class Roots:
    """`attracts` says for each opinion whose consensus absorbs whether that is stable."""

    roots: list[Root]
    attracts: dict[int, bool]
    problems: list[str]


def find_roots(equations: Equations) -> Roots:
    """Find all steady states, or raise ContinuumError. Past the budget, return those so far."""
    require_isolated_states(equations)
    roots: list[Root] = []
    try:
        if needs_bisection(equations):
            return _by_bisection(Drift(equations))
        frozen, problems = _by_newton(equations, roots), []
    except OutOfTimeError as error:
        frozen, problems = [], [str(error)]
    with beyond_budget():
        t = NO_T[None]
        attracts = {
            own: consensus.attracts(equations, own, t).item() for own in equations.absorbing
        }
    found = _with_index_sum(Roots(roots, attracts, problems))
    # States in which nothing flips solve the equations formally, so they count only if needed.
    if frozen and found.problems:
        with_frozen = _with_index_sum(Roots(roots + frozen, attracts, problems))
        return found if with_frozen.problems else with_frozen
    return found


def _by_bisection(drift: Drift) -> Roots:
    equations, roots = drift.equations, []
    for s, is_stable in drift.states(drift.column(NO_T, np.empty(0))):
        y = equations.hearing(s)
        roots.append(Root(y, spectrum(equations, y, NO_T), int(not is_stable)))
    return Roots(
        roots, {own: drift.attracts(own, NO_T[None]).item() for own in equations.absorbing}, []
    )


def _by_newton(equations: Equations, roots: list[Root]) -> list[Root]:
    """Add the steady states to `roots` as they are found, and return those that are frozen."""
    symmetry = Symmetry(equations, [])
    whole = SteadyStates(equations, Partition.apart(equations.size), [])
    start = seeds.varied_guesses(equations, symmetry, NO_T[None], SCATTERED_GUESSES)
    y = seeds.settle(equations, symmetry, [], start, True, ROOT_ITERATIONS).y
    z = whole.pack(y, y[:, :0])
    z = z[whole.margins(z).get(End.ABSORBED, np.ones(len(z))) > 0]
    y, jacobians = whole.unpack(z)[0], whole.full_jacobian(z)
    firmness = np.linalg.svd(jacobians, compute_uv=False)[:, -1]
    is_frozen = (whole.largest_odds(z) > EXTREME_LOG_ODDS) & (firmness < SINGULAR)
    # Of several that are one state, the most symmetric is the most exact.
    sizes = np.array([symmetry.subspace_of(each).size for each in y])
    order = np.lexsort((-firmness, sizes))
    critical = 0
    for place in order[~is_frozen[order]]:
        if not _is_known(y[place], roots):
            critical += firmness[place] < CRITICAL
            if critical >= CONTINUUM:
                raise ContinuumError("x has no drift, so that every x is a fixed point")
            root = _root(equations, y[place], jacobians[place], firmness[place])
            if firmness[place] >= CRITICAL:
                root = replace(root, y=_polished(equations, symmetry, root.y))
            for image in (replace(root, y=root.y[each]) for each in symmetry.images):
                roots += [] if _is_known(image.y, roots) else [image]
    return _distinct_frozen(equations, symmetry, y[order[is_frozen[order]]])


def _polished(equations: Equations, symmetry: Symmetry, y: FloatArray) -> FloatArray:
    """Take one more step of Newton's method, which beside a pitchfork still gains digits."""
    family = SteadyStates(equations, symmetry.subspace_of(y), [])
    z = family.pack(y, y[:0])
    residual, jacobian = family.linearise(z)
    return family.unpack(z - np.linalg.lstsq(jacobian, residual, rcond=None)[0])[0]


def _distinct_frozen(equations: Equations, symmetry: Symmetry, y: FloatArray) -> list[Root]:
    """Return the states that are too nearly frozen for the equations to fix their unknowns.

    Those that look alike are one. They have too few digits for their stability, which is left to
    the index sum.
    """
    found: list[Root] = []
    known = np.empty((0, equations.classes.count))
    for image in (each[order] for each in y for order in symmetry.images):
        up = equations.observe_steady(image, NO_T).states[:, 1]
        if np.abs(known - up).max(axis=1).min(initial=1) > SAME_FROZEN_STATE:
            found.append(Root(image, spectrum(equations, image, NO_T), unstable=0, firmness=0))
            known = np.vstack([known, up])
    return found


def _is_known(y: FloatArray, roots: list[Root]) -> bool:
    """Newton's method ends the further from a state, the closer that is to a special point."""

    def reach(root: Root) -> float:
        if root.firmness < CRITICAL:
            return CRITICAL_REACH
        return max(SAME_POINT, 3 * ROUNDING_RESIDUAL / root.firmness)

    return any(np.abs(root.y - y).max() < reach(root) for root in roots)


def _root(equations: Equations, y: FloatArray, jacobian: FloatArray, firmness: float) -> Root:
    values = spectrum(equations, y, NO_T)
    unstable = unstable_count(values, bool(np.linalg.det(jacobian) < 0))
    if unstable is None:
        growing = np.count_nonzero(values.real > NEUTRAL_GROWTH * np.abs(values).max())
        unstable = max(int(growing), count_without_oscillation(jacobian))
    return Root(y, values, unstable, firmness)


def _with_index_sum(found: Roots) -> Roots:
    """The indices must add up to 1. That also settles the stability exactly at a special point."""

    def missing(roots: list[Root]) -> int:
        return 1 - sum(found.attracts.values()) - sum((-1) ** root.unstable for root in roots)

    for least in (CRITICAL, SINGULAR):
        firm = [root for root in found.roots if root.firmness >= least]
        critical = [root for root in found.roots if root.firmness < least]
        if not critical and not missing(firm):
            return found
        if critical and abs(missing(firm)) in (0, len(critical)):
            # A supercritical pitchfork has the index 1 and attracts. A fold or another does not.
            is_even = missing(firm) == len(critical)
            settled = [replace(root, unstable=_growing(root) + (not is_even)) for root in critical]
            return replace(found, roots=firm + settled)
    problem = f"their indices add up to {1 - missing(found.roots)}"
    return replace(found, problems=[*found.problems, problem])


def _growing(root: Root) -> int:
    """Return the number of unstable directions beside the one that is neutral."""
    others = np.delete(root.eigenvalues, np.abs(root.eigenvalues).argmin())
    return int(np.count_nonzero(others.real > NEUTRAL_GROWTH * np.abs(root.eigenvalues).max()))
