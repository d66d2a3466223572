"""The pair approximation without repetition, in the plane of the mean degree mu and the noise p."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import logit

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.continuation.bifurcation import warn_of
from qvoter.continuation.curves.sign_changes import split_at
from qvoter.continuation.planes.degree_plane_result import (
    DegreePlane,
    PlaneCurve,
    PlanePoint,
    PlaneRegion,
)
from qvoter.continuation.planes.follower import Follower, Place
from qvoter.continuation.planes.loci import Locus
from qvoter.continuation.steady.arcs import Kind
from qvoter.continuation.steady.family import squeeze, stretch, t_bounds
from qvoter.continuation.steady.solver import Solution, solve
from qvoter.errors import InputError
from qvoter.networks.ensembles import RandomRegular
from qvoter.rules.table import AnyRule, as_rule
from qvoter.theory.budget import OutOfTimeError, within_budget
from qvoter.theory.parameters import RuleRange
from qvoter.theory.setting import checked_network, set_up
from qvoter.theory.tolerances import (
    ABOVE_LEAST_DEGREE,
    DEFAULT_BUDGET,
    NEAR_CURVE,
    SAME_LINE,
    TOUCHING_LINES,
)

SEED_SLICES, GRID_POINTS = 6, 160
MAX_MU = 10**6
# Degrees of 2 and below have no pitchfork, and may have no isolated steady states.
LEAST_DEFAULT_MU = 3
LEAST_RATIO, JUST_INSIDE = 1.001, 1.0001


def degree_plane(
    model: AnyRule,
    *,
    mu: tuple[float, float] | None = None,
    budget: float = DEFAULT_BUDGET,
    progress: bool | None = None,
) -> DegreePlane:
    """Folds and pitchforks against a real mean degree, with the region of seven fixed points.

    It holds for every network whose degrees are all at least q.

    Args:
        model: A Model without repetition, or another rule with such a panel and a noise p.
        mu: The range (low, high), with low at least q. Default q to 5q.
        budget: The seconds after which it returns what it has, with that as a problem.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        The curves, their cusps and tricritical points, and the regions between them.

    Examples:
        >>> plane = qv.degree_plane(qv.Model(7, 6), mu=(7.5, 8))
        >>> round(plane.cusps[0].mu, 3)
        7.714
    """
    rules = [rule for rule in as_rule(model)._rules if rule._opinion is None]
    if not rules or any(rule.repetition or not rule.q for rule in rules):
        raise InputError(
            "the (mu, p) plane needs a rule with a panel, without repetition: "
            "else the equations depend on more than the mean degree"
        )
    low, high = _degree_range(max(rule.q for rule in rules), mu)
    with within_budget(budget, progress):
        plane = _Map(model, low, high).draw()
    warn_of(plane.problems, "degree plane")
    return plane


def _degree_range(q: int, mu: Any) -> tuple[float, float]:
    if mu is None:
        mu = max(q, LEAST_DEFAULT_MU), 5 * max(q, LEAST_DEFAULT_MU)
    try:
        low, high = mu
    except (TypeError, ValueError):
        raise InputError(f"mu must be a pair (low, high), not {mu!r}") from None
    low, high = checks.real("the low mu", low), checks.real("the high mu", high, 1, MAX_MU)
    if low < q:
        raise InputError(f"mu = {low:g} is below q = {q}: a panel needs q distinct neighbours")
    if high < low * LEAST_RATIO:
        raise InputError(f"the high mu, {high:g}, must be at least 0.1% above the low mu, {low:g}")
    return low, high


@dataclass(frozen=True, eq=False)
class _Line:
    """A piece of a curve along which mu rises, so that its p is a function of mu."""

    locus: Locus
    points: FloatArray

    def heights(self, t_of_mu: FloatArray) -> FloatArray:
        """Return the t of p at each t of mu, or NaN where the line has none."""
        levels, known = squeeze(t_of_mu), self.points[:, -1]
        is_covered = (known[0] - TOUCHING_LINES <= levels) & (levels <= known[-1] + TOUCHING_LINES)
        rough = np.column_stack([np.interp(levels[is_covered], known, z) for z in self.points.T])
        exact = self.locus.correct(rough, np.eye(rough.shape[1])[-1])
        # Newton's method fails at a cusp or a tricritical point, which the line holds exactly.
        is_tip = np.abs(levels[is_covered, None] - known[[0, -1]]).min(axis=1) <= TOUCHING_LINES
        is_exact = (np.linalg.norm(exact - rough, axis=1) < NEAR_CURVE / 5) & ~is_tip
        found = np.full(levels.size, np.nan)
        found[is_covered] = stretch(np.where(is_exact, exact[:, -2], rough[:, -2]))
        return found


class _Map:
    """The curves start from, and are checked against, whole diagrams at single values of mu."""

    def __init__(self, model: AnyRule, low: float, high: float) -> None:
        self._network = checked_network(model, RandomRegular(k=int(np.ceil(high))), "pa")
        ranges = {"p": (0, 1), "k": (low, high)}
        self._ranged = RuleRange.asked(model, ranges, None, count=2, network=self._network)
        if not self._ranged.of_network:
            raise InputError("the rule has a k of its own: give that parameter another name")
        self._noise, self._degree = self._ranged.axes
        equations = set_up(self._ranged, self._network, "pa").equations
        margins = ABOVE_LEAST_DEGREE * np.array([low, high]) / (high - low)
        self._ends = float(logit(margins[0])), -float(logit(margins[1]))
        self._follower = Follower(equations, [t_bounds(equations), self._ends])
        self._slices: dict[float, Solution] = {}

    def draw(self) -> DegreePlane:
        follower, (low, high) = self._follower, (self._degree.low, self._degree.high)
        regions = []
        problems: list[str] = []
        try:
            # Even in 1 / mu, as the equations are, and with both ends just inside the range.
            for inverse in np.linspace(1 / low, 1 / high, SEED_SLICES):
                self._slice(float(np.clip(1 / inverse, low * JUST_INSIDE, high / JUST_INSIDE)))
            known = -1
            while known < len(follower.traced):  # The check of a strip may turn up another curve.
                known, problems = len(follower.traced), []
                regions = self._seven_point_regions(problems)
            problems += follower.mismatches()
        except OutOfTimeError as error:
            problems.append(str(error))
        return DegreePlane(
            model=self._ranged.rule,
            mu_range=(low, high),
            pitchfork_curves=self._curves(Kind.CROSSING),
            fold_curves=self._curves(Kind.FOLD),
            cusps=self._points([at for each in follower.traced for at in each.cusps]),
            tricritical=self._points([at for each in follower.traced for at in each.tricritical]),
            seven_point_regions=tuple(regions),
            problems=tuple(dict.fromkeys(follower.problems + problems)),
        )

    def _observe(self, place: Place) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return mu, p and x."""
        return self._degree(place.t[:, 1]), self._noise(place.t[:, 0]), place.x

    def _curves(self, kind: Kind) -> tuple[PlaneCurve, ...]:
        found = [self._observe(each.place) for each in self._follower.traced if each.kind is kind]
        rising = (
            [each[:: 1 if mu[0] < mu[-1] else -1] for each in (mu, p, x)] for mu, p, x in found
        )
        return tuple(PlaneCurve(*each) for each in rising)

    def _points(self, places: list[Place]) -> tuple[PlanePoint, ...]:
        points = [PlanePoint(*(each.item() for each in self._observe(at))) for at in places]
        inside = [at for at in points if self._degree.low <= at.mu <= self._degree.high]
        return tuple(sorted(inside, key=lambda point: point.mu))

    def _slice(self, mu: float) -> Solution:
        """Return the diagram at one mu, once its special points have been followed."""
        if mu not in self._slices:
            setting = set_up(self._ranged.held_at(self._degree, mu), self._network, "pa")
            self._slices[mu] = solve(setting.equations, uses_pycont=False)
            t = float(self._degree.t_of(mu))
            self._follower.take(self._slices[mu], 0, t, f"at mu = {mu:.6g}")
        return self._slices[mu]

    def _lines(self) -> list[_Line]:
        lines = []
        for traced in self._follower.traced:
            points = traced.points
            rising = np.diff(points[:, -1]) > 0
            for run in split_at(points, points[1:-1][rising[1:] != rising[:-1]]):
                lines.append(_Line(traced.locus, run[np.argsort(run[:, -1])]))
        return lines

    def _grid(self, lines: list[_Line]) -> FloatArray:
        """Return values of mu, as their t, among which are the ends of every line."""
        even = self._degree.t_of(
            np.geomspace(self._degree.low, self._degree.high, GRID_POINTS)[1:-1]
        )
        tips = [stretch(line.points[[0, -1], -1]) for line in lines]
        grid = np.unique(np.concatenate([even, self._ends, *tips]).clip(*self._ends))
        return grid[np.diff(grid, prepend=-np.inf) > TOUCHING_LINES]

    def _seven_point_regions(self, problems: list[str]) -> list[PlaneRegion]:
        """Between special mu the lines keep their order, so one diagram labels a strip."""
        lines = self._lines()
        if len(lines) < 2:
            return []
        grid = self._grid(lines)
        heights = np.column_stack([line.heights(grid) for line in lines])
        crossings = []
        for step, first, second in np.argwhere(np.triu(_swaps(heights))):

            def gap(t: float, one: _Line = lines[first], other: _Line = lines[second]) -> float:
                return (one.heights(np.array([t])) - other.heights(np.array([t]))).item()

            with suppress(ValueError):
                crossings.append(brentq(gap, grid[step], grid[step + 1], xtol=TOUCHING_LINES / 100))
        grid = np.union1d(grid, crossings)
        heights = np.column_stack([line.heights(grid) for line in lines])

        def stacking(step: int) -> tuple[int, ...]:
            middle = heights[step] + heights[step + 1]
            return tuple(np.argsort(middle)[: np.count_nonzero(~np.isnan(middle))])

        regions: list[PlaneRegion] = []
        for order, group in groupby(range(grid.size - 1), stacking):
            steps = list(group)
            strip = slice(steps[0], steps[-1] + 2)
            mu = self._degree(grid[strip])
            middle = float(np.sqrt(mu[0] * mu[-1]))
            sevens = [span for span in self._slice(middle).spans if span.fixed_points == 7]
            here = [line.heights(self._degree.t_of(np.array([middle]))).item() for line in lines]
            for span in sevens:
                for below, above in pairwise(order):
                    if np.allclose([here[below], here[above]], [span.low, span.high], 0, SAME_LINE):
                        _extend(regions, mu, *self._noise(heights[strip][:, [below, above]].T))
                        break
                else:
                    problems.append(
                        f"seven fixed points at mu = {middle:.6g} lie outside the curves"
                    )
        return regions


def _swaps(heights: FloatArray) -> FloatArray:
    """Return whether two lines cross, and do not merely touch, as [step, line, line]."""
    gaps = heights[:, :, None] - heights[:, None, :]
    signs = np.sign(gaps) * (np.abs(gaps) > TOUCHING_LINES)
    return signs[:-1] * signs[1:] < 0


def _extend(regions: list[PlaneRegion], mu: FloatArray, low: FloatArray, high: FloatArray) -> None:
    """Add a strip, as part of the region that it continues if there is one."""
    for i, old in enumerate(regions):
        if old.mu[-1] == mu[0] and np.allclose([old.p_min[-1], old.p_max[-1]], [low[0], high[0]]):
            joined = np.r_[old.mu, mu[1:]], np.r_[old.p_min, low[1:]], np.r_[old.p_max, high[1:]]
            regions[i] = PlaneRegion(*joined)
            return
    regions.append(PlaneRegion(mu, low, high))
