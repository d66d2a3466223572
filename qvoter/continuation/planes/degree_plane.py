"""The pair approximation without repetition, in the plane of the mean degree mu and the noise p."""

from __future__ import annotations

from itertools import groupby, pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.continuation.bifurcation import warn_of
from qvoter.continuation.curves.problem import LostCurveError
from qvoter.continuation.curves.sign_changes import split_at
from qvoter.continuation.curves.steppers import arclength
from qvoter.continuation.curves.tracing import Curve, not_on
from qvoter.continuation.planes.degree_folds import Folds
from qvoter.continuation.planes.degree_plane_result import (
    DegreePlane,
    PlaneCurve,
    PlanePoint,
    PlaneRegion,
)
from qvoter.continuation.steady.atlas import Atlas, survey
from qvoter.continuation.steady.coordinates import stretch
from qvoter.errors import InputError
from qvoter.numerics import quiet_numerics
from qvoter.rules.model import Model, as_model
from qvoter.theory.closed_forms import critical_noise
from qvoter.theory.equations import link_fraction
from qvoter.theory.pair import PairEquations
from qvoter.theory.polynomials import logistic

SEED_SLICES = 6
GRID_POINTS = 160
MAX_MU = 10**6
# Degrees of 2 and below have no pitchfork, and may have no isolated steady states.
LEAST_DEFAULT_MU = 3
LEAST_RATIO, JUST_INSIDE, ABOVE_Q = 1.001, 1.0001, 1e-8
# Relative distances: of lines that touch, of a slice's p from a line's, and of a point from it.
TOUCHING, SAME_P, NEAR_LINE = 1e-7, 1e-5, 0.01


def degree_plane(model: Model, *, mu: tuple[float, float] | None = None) -> DegreePlane:
    """Folds and pitchforks against a real mean degree, with the region of seven fixed points.

    It holds for every network whose degrees are all at least q.

    Args:
        model: A Model without repetition.
        mu: The range (low, high), with low at least q. Default q to 5q.

    Returns:
        The curves, their cusps and tricritical points, and the regions between them.

    Examples:
        >>> plane = qv.degree_plane(qv.Model(7, 6), mu=(7.5, 8))
        >>> round(plane.cusps[0].mu, 3)
        7.714
    """
    if as_model(model).repetition:
        raise InputError(
            "the (mu, p) plane needs a rule without repetition: "
            "with it, the equations depend on more than the mean degree"
        )
    with quiet_numerics():
        plane = _Map(model, *_degree_range(model, mu)).draw()
    warn_of(plane.problems, "degree plane")
    return plane


def _degree_range(model: Model, mu: Any) -> tuple[float, float]:
    if mu is None:
        mu = max(model.q, LEAST_DEFAULT_MU), 5 * max(model.q, LEAST_DEFAULT_MU)
    try:
        low, high = mu
    except (TypeError, ValueError):
        raise InputError(f"mu must be a pair (low, high), not {mu!r}") from None
    low, high = checks.real("the low mu", low), checks.real("the high mu", high, 1, MAX_MU)
    if low < model.q:
        raise InputError(
            f"mu = {low:g} is below q = {model.q}: a panel needs q distinct neighbours"
        )
    if high < low * LEAST_RATIO:
        raise InputError(f"the high mu, {high:g}, must be at least 0.1% above the low mu, {low:g}")
    return low, high


class _Map:
    """Fold curves start from, and are checked against, whole diagrams at single values of mu."""

    def __init__(self, model: Model, low: float, high: float) -> None:
        self.model, self.mu_range = model, (low, high)
        # With q0 = q the equations are singular at mu = q, so curves stop just short of it.
        self.low, self.high = max(low, model.q * (1 + ABOVE_Q)), high
        self.family = Folds(model, self.low, high)
        self.curves: list[Curve] = []
        self.cusps: list[FloatArray] = []
        self.tricritical: list[FloatArray] = []
        self.problems: list[str] = []

    def draw(self) -> DegreePlane:
        # Even in 1 / mu, as the equations are, and with both ends just inside the range.
        for inverse in np.linspace(1 / self.low, 1 / self.high, SEED_SLICES):
            self._slice(np.clip(1 / inverse, self.low * JUST_INSIDE, self.high / JUST_INSIDE))
        known = -1
        while known < len(self.curves):  # The check of a strip may turn up another curve.
            known, mismatches = len(self.curves), list[str]()
            regions = self._seven_point_regions(mismatches)
        grid = self._grid()
        pitchforks = [(mu, critical_noise(self.model, mu)) for mu in grid]
        runs = [list(run) for exists, run in groupby(pitchforks, lambda m: bool(m[1])) if exists]
        return DegreePlane(
            model=self.model,
            mu_range=self.mu_range,
            pitchfork_curves=tuple(
                PlaneCurve(mu, p, np.full(mu.size, 0.5))
                for mu, p in map(np.transpose, map(np.array, runs))
            ),
            fold_curves=tuple(PlaneCurve(*self._observe(curve.points)) for curve in self.curves),
            cusps=self._points(self.cusps),
            tricritical=self._points(self.tricritical),
            seven_point_regions=tuple(regions),
            problems=tuple(dict.fromkeys(self.problems + mismatches)),
        )

    def _observe(self, z: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """mu, p and x."""
        logits = stretch(z)
        return self.family.degree(z), logistic(logits[..., 2]), link_fraction(logits[..., :2])

    def _points(self, special: list[FloatArray]) -> tuple[PlanePoint, ...]:
        points = (PlanePoint(*map(float, self._observe(z))) for z in special)
        return tuple(sorted(points, key=lambda point: point.mu))

    def _slice(self, mu: float) -> Atlas:
        """The diagram at one mu. Its folds are followed unless they lie on a known curve."""
        atlas = survey(PairEquations.regular(self.model, mu), arclength)
        self.problems += [f"at mu = {mu:.6g}, {problem}" for problem in atlas.problems]
        for family, fold in atlas.folds:
            seed = np.append(fold, self.family.coordinate(mu))
            if family.kind == "disordered":
                self.problems.append("the disordered branch has folds, which are not followed")
            elif self.family.inside(seed) and all(
                len(not_on(self.family, curve, seed[None])) for curve in self.curves
            ):
                try:
                    curve, cusps, tricritical = self.family.follow(seed)
                except LostCurveError as error:
                    self.problems.append(f"a fold at mu = {mu:.6g} could not be followed: {error}")
                    continue
                self.curves.append(curve)
                self.cusps += list(cusps)
                self.tricritical += [
                    z for z in tricritical if self.low <= self.family.degree(z) <= self.high
                ]
        return atlas

    def _grid(self) -> FloatArray:
        special = [self.family.degree(z) for z in self.cusps + self.tricritical]
        return np.union1d(np.geomspace(self.low, self.high, GRID_POINTS), special)

    def _lines(self) -> list[FloatArray]:
        """The fold curves, cut where they turn, so that each piece is a function of mu."""
        lines = []
        for curve in self.curves:
            rising = np.diff(curve.points[:, 3]) > 0
            turns = curve.points[1:-1][rising[1:] != rising[:-1]]
            lines += [run[np.argsort(run[:, 3])] for run in split_at(curve.points, turns)]
        return lines

    def _height(self, line: FloatArray | None, mu: float) -> float:
        """The p of a line of folds, or of the pitchforks for None; NaN where it has none."""
        if line is None:
            return critical_noise(self.model, mu) or np.nan
        level = self.family.coordinate(mu)
        if not line[0, 3] - TOUCHING <= level <= line[-1, 3] + TOUCHING:
            return np.nan
        z = np.array([np.interp(level, line[:, 3], coordinate) for coordinate in line.T])
        exact = self.family.correct(z, np.eye(4)[3])
        # Newton's method fails at a cusp or a tricritical point, which the line holds exactly.
        return float(logistic(stretch((exact if np.linalg.norm(exact - z) < NEAR_LINE else z)[2])))

    def _seven_point_regions(self, mismatches: list[str]) -> list[PlaneRegion]:
        """Between special mu the lines keep their order, so one diagram labels a strip."""
        lines: list[FloatArray | None] = [None, *self._lines()]
        grid = self._grid()
        heights = np.array([[self._height(line, mu) for line in lines] for mu in grid])
        crossings = []
        for step, first, second in np.argwhere(np.triu(_swaps(heights))):

            def gap(mu: float, first: int = first, second: int = second) -> float:
                return self._height(lines[first], mu) - self._height(lines[second], mu)

            crossings.append(brentq(gap, grid[step], grid[step + 1], xtol=1e-9))
        rows = [[self._height(line, mu) for line in lines] for mu in crossings]
        grid, kept = np.unique(np.r_[grid, crossings], return_index=True)
        heights = np.vstack([heights, *rows])[kept]

        def stacking(step: int) -> tuple[int, ...]:
            middle = heights[step] + heights[step + 1]
            return tuple(np.argsort(middle)[: np.count_nonzero(~np.isnan(middle))])

        regions: list[PlaneRegion] = []
        for order, group in groupby(range(grid.size - 1), stacking):
            steps = list(group)
            strip = slice(steps[0], steps[-1] + 2)
            mu = float(np.sqrt(grid[strip][0] * grid[strip][-1]))
            atlas = self._slice(mu)
            here = {index: self._height(lines[index], mu) for index in order}
            if len(steps) > 1 and len(order) != len(atlas.folds) + len(atlas.pitchforks):
                mismatches.append(f"the curves do not match the diagram at mu = {mu:.6g}")
            for span in (span for span in atlas.spans if span.fixed_points == 7):
                bounds = logistic(np.array([span.low, span.high]))
                for below, above in pairwise(order):
                    if np.allclose([here[below], here[above]], bounds, rtol=SAME_P, atol=0):
                        _extend(regions, grid[strip], heights[strip, below], heights[strip, above])
                        break
                else:
                    mismatches.append(f"seven fixed points at mu = {mu:.6g} lie outside the curves")
        return regions


def _swaps(heights: FloatArray) -> FloatArray:
    """[step, line, line]: whether two lines cross, and do not merely touch, within a step."""
    gaps = heights[:, :, None] - heights[:, None, :]
    signs = np.sign(gaps) * (np.abs(gaps) > TOUCHING * heights[:, :, None])
    return signs[:-1] * signs[1:] < 0


def _extend(regions: list[PlaneRegion], mu: FloatArray, low: FloatArray, high: FloatArray) -> None:
    """Add a strip, as part of the region that it continues if there is one."""
    for i, old in enumerate(regions):
        if old.mu[-1] == mu[0] and np.allclose([old.p_min[-1], old.p_max[-1]], [low[0], high[0]]):
            joined = np.r_[old.mu, mu[1:]], np.r_[old.p_min, low[1:]], np.r_[old.p_max, high[1:]]
            regions[i] = PlaneRegion(*joined)
            return
    regions.append(PlaneRegion(mu, low, high))
