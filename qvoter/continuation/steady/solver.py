"""Every steady state along one parameter, with the checks that none is missing."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.continuation.curves.steppers import Stepper, arclength
from qvoter.continuation.diagram import INDEPENDENT_COUNT
from qvoter.continuation.pydstool.pycont import pycont
from qvoter.continuation.steady import consensus, seeds
from qvoter.continuation.steady.arcs import Findings, Kind
from qvoter.continuation.steady.drift import Drift, needs_bisection
from qvoter.continuation.steady.drift_curves import drift_curves
from qvoter.continuation.steady.family import SteadyStates, t_bounds
from qvoter.continuation.steady.root_count import RootCount, count_roots, is_linear_and_symmetric
from qvoter.continuation.steady.search import Search
from qvoter.continuation.steady.symmetry import Symmetry
from qvoter.theory import accelerators
from qvoter.theory.budget import OutOfTimeError, beyond_budget
from qvoter.theory.equations import Equations
from qvoter.theory.frozen_states import ContinuumError, links_die_out, require_isolated_states
from qvoter.theory.master_equations import MasterEquations
from qvoter.theory.mean_field import MeanFieldEquations
from qvoter.theory.partition import Partition
from qvoter.theory.tolerances import (
    COSTLY_FOOTPRINT,
    CRITICAL,
    EXTREME_LOG_ODDS,
    FURTHEST_T,
    SAME_T,
    STEP,
)

SCATTERED_GUESSES, SEEDS_FROM_COUNT, SEEDS_FOR_A_MISS = 8, 48, 12
# It takes an opinion and rows of t, and says at each whether that consensus is stable.
Attraction = Callable[[int, FloatArray], NDArray[np.bool_]]


@dataclass(frozen=True)
class Span:
    """A range of t without special points. Its counts include every image, and consensus.

    Attributes:
        attracts: For each opinion whose consensus absorbs, whether that is stable.
        freezes: Whether the states without active links, one for each x, attract. They are not
            counted.
        index: The sum of the states' indices, which must be 1 (Poincare and Hopf).
    """

    low: float
    high: float
    fixed_points: int
    stable: int
    attracts: dict[int, bool]
    freezes: bool
    index: int


@dataclass(frozen=True)
class Solution:
    equations: Equations
    found: Findings
    spans: list[Span]


def solve(equations: Equations, uses_pycont: bool = True) -> Solution:
    """Find all steady states, or raise ContinuumError. Past the budget, return those so far."""
    require_isolated_states(equations)
    if needs_bisection(equations):
        drift = Drift(equations)
        return _counted(equations, drift_curves(drift), drift.attracts)
    tracer = _Tracer(equations, uses_pycont)
    solution = tracer.trace(STEP)
    if isinstance(equations, MeanFieldEquations) and equations.jumps:
        solution.found.problems.append(
            "at large degree the rates jump, and with several variables the states on a jump are "
            "left out, so branches stop just before one. The theory 'pa' has no such jumps"
        )
    elif solution.found.problems and not tracer.is_out_of_time:
        finer = tracer.trace(STEP / 4)
        solution = solution if tracer.is_out_of_time else finer
    if FURTHEST_T in np.abs(tracer.bounds[0]) and is_linear_and_symmetric(equations):
        solution.found.problems.append(
            f"one response is so weak that special points may lie within {np.exp(-FURTHEST_T):.0e} "
            "of an end of the range, where they cannot be followed"
        )
    return solution


def is_for_pycont(equations: Equations) -> bool:
    """Return whether PyCont follows these equations, as it does the paper's.

    It does not notice a jump between two curves that nearly touch, as in a weak field. It also
    stalls where rates fall exponentially, as at a low temperature.
    """
    is_small = not isinstance(equations, MasterEquations)
    return accelerators.PYCONT and is_small and is_linear_and_symmetric(equations)


class _Tracer:
    """Continuation from seeds, which can be done again with shorter steps."""

    def __init__(self, equations: Equations, uses_pycont: bool) -> None:
        self._equations, self.bounds = equations, [t_bounds(equations)]
        self._symmetry = Symmetry(equations, self.bounds)
        self._steppers: list[Stepper] = [arclength]
        if uses_pycont and is_for_pycont(equations):
            self._steppers.insert(0, pycont)
        self._count: RootCount | None = None
        if accelerators.INDEPENDENT_COUNT and is_linear_and_symmetric(equations):
            self._count = count_roots(equations.simplest)
        self._is_counted = self._count is not None and equations.simplest is equations
        self._seeds: seeds.States | None = None
        self.is_out_of_time = False

    def trace(self, step: float) -> Solution:
        search = Search(self._equations, self._symmetry, self.bounds, self._steppers, step)
        found = search.found
        found.checks = [INDEPENDENT_COUNT if self._is_counted else "roots from many starts"]
        try:
            self._seeds = self._seeds or self._find_seeds()
            search.follow(self._seeds)
            if self._count and (missed := self._undercounted(found)).size:
                nearest = np.abs(self._count.t - missed[missed.size // 2]).argsort()
                search.follow(self._settle(self._from_count(nearest[:SEEDS_FOR_A_MISS]), False))
            found.problems += search.problems()
        except OutOfTimeError as error:
            found.problems.append(str(error))
            self.is_out_of_time = True
        found.problems += self._failed_checks(found)
        return _counted(self._equations, found, partial(consensus.attracts, self._equations))

    def _settle(self, start: seeds.States, keeps_t: bool) -> seeds.States:
        return seeds.settle(self._equations, self._symmetry, self.bounds, start, keeps_t)

    def _from_count(self, rows: np.ndarray) -> seeds.States:
        assert self._count is not None
        t = self._count.t[rows, None]
        return seeds.States(self._equations.guess(self._count.odds[rows], t), t)

    def _find_seeds(self) -> seeds.States:
        equations, levels = self._equations, seeds.levels_within(self.bounds[0])
        levels = levels[::2] if equations.footprint > COSTLY_FOOTPRINT else levels
        guesses = seeds.varied_guesses(equations, self._symmetry, levels, SCATTERED_GUESSES)
        at_levels = self._settle(guesses, keeps_t=True)
        self._require_not_neutral(at_levels, levels)
        # With t free, Newton's method also finds a loop that lies between two levels.
        free = seeds.guesses(equations, levels, 0, activity=0.9)
        free = free.rows(self._symmetry.distinct(*free, decimals=3))
        if self._count:
            rows = np.argsort(self._count.odds[:, 0])
            free = seeds.joined(free, self._from_count(rows[:: 1 + rows.size // SEEDS_FROM_COUNT]))
        return seeds.joined(at_levels, self._settle(free, keeps_t=False))

    def _require_not_neutral(self, states: seeds.States, levels: FloatArray) -> None:
        """Raise ContinuumError if some state is neutral at every moderate level of t."""
        whole = SteadyStates(self._equations, Partition.apart(self._equations.size), self.bounds)
        z = whole.pack(*states)
        z = z[(np.abs(states.t[:, 0]) < 2) & (whole.largest_odds(z) < EXTREME_LOG_ODDS)]
        is_neutral = np.linalg.svd(whole.full_jacobian(z), compute_uv=False)[:, -1] < CRITICAL
        if np.unique(z[is_neutral, -1].round(6)).size == np.count_nonzero(np.abs(levels) < 2):
            raise ContinuumError(
                "x has no drift, as in the voter model; or else the rule is critical at every "
                + self._equations.ranged.axes[0].name
            )

    def _undercounted(self, found: Findings) -> FloatArray:
        """Return the t at which the independent count has more states than the arcs."""
        if not (self._count and self._is_counted):
            return np.empty(0)
        known, (floor, ceiling) = np.unique(self._count.t), self.bounds[0]
        known = known[(floor < known) & (known < ceiling)]
        probes = (known[1:] + known[:-1]) / 2
        probes = probes[(np.abs(probes[:, None] - found.breaks()) > 10 * SAME_T).all(axis=1)]
        return probes[self._count.count(probes) > sum(arc.covers(probes) for arc in found.arcs)]

    def _failed_checks(self, found: Findings) -> Iterator[str]:
        (axis,) = self._equations.ranged.axes
        if (missed := self._undercounted(found)).size:
            yield (
                "an independent count finds more states than continuation did, between "
                + axis.text(missed[0], missed[-1])
            )
        tips = np.array([t for arc in found.arcs for t in arc.t[[0, -1]]])
        crossings = [point.t for point in found.special if point.kind is Kind.CROSSING]
        for t in np.unique(crossings):
            if np.count_nonzero(np.abs(tips - t) < SAME_T) < 3:
                yield f"no branch leaves the pitchfork at {axis.text(t)}"


def _counted(equations: Equations, found: Findings, attracts: Attraction) -> Solution:
    """Count the states between the special points, and check the sum of their indices."""
    ranges = list(pairwise([-np.inf, *found.breaks().tolist(), np.inf]))
    t = np.array([[_within(*ends)] for ends in ranges])
    with beyond_budget():
        by_opinion = {opinion: attracts(opinion, t) for opinion in equations.absorbing}
    spans, freezes = [], links_die_out(equations, t)
    for place, (low, high) in enumerate(ranges):
        arcs = [arc for arc in found.arcs if arc.covers(t[place, 0])]
        stable = {key: bool(each[place] and not freezes[place]) for key, each in by_opinion.items()}
        span = Span(
            low,
            high,
            fixed_points=len(arcs) + len(stable),
            stable=sum(arc.is_stable for arc in arcs) + sum(stable.values()),
            attracts=stable,
            freezes=bool(freezes[place]),
            index=sum(arc.index for arc in arcs) + sum(stable.values()),
        )
        spans.append(span)
        if span.index != 1 and not span.freezes:
            found.problems.append(
                f"the states between {equations.ranged.axes[0].text(low, high)} cannot be all "
                f"there are: their indices add up to {span.index}"
            )
    found.checks.append("index sum")
    return Solution(equations, found, spans)


def _within(low: float, high: float) -> float:
    """Return a t between two others, which is moderate if it can be."""
    if np.isfinite([low, high]).all():
        return (low + high) / 2
    return float(np.clip(0, low + 1, high - 1))
