"""The diagram of a rule's limit of large degree, from where its drift changes sign.

That limit may jump, as a threshold on the share of opponents does, and then has no curves to
follow. But it has one variable, so bisection finds every state, a jump included.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.diagram import Branch, Point, Region
from qvoter.errors import AnalysisError
from qvoter.theory.equations import Equations
from qvoter.theory.large_degree import LimitRates
from qvoter.theory.polynomials import logistic

COLUMNS, ROWS = 240, 1200
# States are looked for within this logit(x), and under symmetry no closer to 1/2 than the second.
LAST_LOGIT, LEAST_ORDER = 16.0, 2e-5
# Beyond that logit, the log of gain over loss is a line, unless it levels off to this slope.
LEAST_SLOPE = 1e-8
# Columns are added between two whose states differ by this much, since a loop may lie there.
LEAP, FINEST = 0.02, 1e-7
# The range is followed to within this share of its ends.
EDGE = 1e-9
# Special points this close together bound no region.
SAME_SHARE = 1e-7
# Each narrows a bracket by the same factor.
SECTIONS, ROUNDS = 32, 8
EVENT_BISECTIONS = 34
# A drift under this share of the flips that make it up has no sign.
NEUTRAL = 1e-13
AROUND = np.r_[-np.geomspace(1e-11, 1e-2, 19), np.geomspace(1e-11, 1e-2, 19)]


class _Drift:
    """States are logits of x. Under symmetry only those above 0 are looked for."""

    def __init__(self, equations: Equations) -> None:
        assert isinstance(equations.table, LimitRates)
        self.table, self.absorbs = equations.table, equations.absorbs
        first = LEAST_ORDER if self.table.is_symmetric else -LAST_LOGIT
        self._grid = np.sinh(np.linspace(np.arcsinh(first), np.arcsinh(LAST_LOGIT), ROWS))

    def __call__(self, s: FloatArray, share: float) -> tuple[FloatArray, FloatArray]:
        """The rates at which x rises and falls."""
        x, rest = logistic(s.ravel()), logistic(-s.ravel())
        from_up, from_down = self.table.flips(np.stack([rest, x])[None], np.array([[share]]))[0]
        return (rest * from_down).reshape(s.shape), (x * from_up).reshape(s.shape)

    def states(self, share: float, near: FloatArray) -> tuple[FloatArray, bool]:
        """Each sign change, and whether x rises below the first. `near` are states to look by."""
        close = np.r_[(near[:, None] + AROUND).ravel(), (near[1:] + near[:-1]) / 2]
        s = np.union1d(self._grid, close.clip(self._grid[0], self._grid[-1]))
        gain, loss = self(s, share)
        # Near x = 1 a function has few digits left of k - up.
        rounding = NEUTRAL + 1e-15 * np.exp(s) * (not self.table.is_symmetric)
        has_sign = np.abs(gain - loss) > rounding * (gain + loss)
        if (~has_sign & (np.abs(s) > 1)).sum() > ROWS / 10:
            raise AnalysisError(
                "the steady states are not isolated points, because x has no drift over a range. "
                "Where a run ends depends on its start: use integrate or a simulation"
            )
        s, rises = s[has_sign], (gain > loss)[has_sign]
        steps = np.flatnonzero(np.diff(rises))
        low, high = s[steps], s[steps + 1]
        for _ in range(ROUNDS if steps.size else 0):
            cuts = np.linspace(low, high, SECTIONS + 1, axis=1)
            is_past = np.greater(*self(cuts, share)) != rises[steps, None]
            is_past[:, 0], is_past[:, -1] = False, True
            low, high = (cuts[np.arange(steps.size), is_past.argmax(axis=1) - i] for i in (1, 0))
        below = [] if self.table.is_symmetric else self._beyond(-LAST_LOGIT, share)
        found = np.r_[below, (low + high) / 2, self._beyond(LAST_LOGIT, share)]
        return found, bool(rises[0]) != bool(below)

    def _beyond(self, end: float, share: float) -> list[float]:
        """The state past an end of the grid, if there is one. Rates are powers of x out there."""
        logs = np.log(np.divide(*self(end * np.array([0.75, 0.875, 1]), share)))
        (earlier, slope), outer = np.diff(logs) / (0.125 * abs(end)), logs[-1]
        is_there = abs(slope) > max(LEAST_SLOPE, abs(earlier) / 2) and slope * outer < 0
        return [end + np.sign(end) * min(-outer / slope, 600)] if is_there else []

    def fixed_points(
        self, s: FloatArray, rises: bool
    ) -> list[tuple[Any, FloatArray | float, bool]]:
        """The kind, x and stability of each, with states along the last axis of `s`."""
        kind, count = "ordered" if self.table.is_symmetric else "steady", s.shape[-1]
        found: list[tuple[Any, Any, bool]] = [
            (kind, logistic(s[..., i]), rises == (i % 2 == 0)) for i in range(count)
        ]
        # A state beyond the last logit counts as that consensus.
        rises_last = rises == (count % 2 == 0)
        if self.table.is_symmetric:
            found.insert(0, ("disordered", 0.5, not rises))
        elif self.absorbs[1] or not rises:
            found.insert(0, ("consensus", 0.0, not rises))
        return found + [("consensus", 1.0, rises_last)] * (self.absorbs[0] or rises_last)


def limit_fixed_points(equations: Equations) -> list[tuple[float, bool, float]]:
    """x, stability and the slope of the drift, which is huge at a jump. Mirror images included."""
    drift, found = _Drift(equations), {}
    for _, x, stable in drift.fixed_points(*drift.states(0.5, np.empty(0))):
        inside = np.clip([x], 1e-12, 1 - 1e-12)
        found[float(x)] = stable, equations.jacobian(inside, 0.5).item()
    if drift.table.is_symmetric:
        found |= {1 - x: rest for x, rest in found.items()}
    return [(x, *found[x]) for x in sorted(found)]


def sign_change_diagram(equations: Equations) -> dict[str, Any]:
    """The fields of a Diagram."""
    drift, axis = _Drift(equations), equations.table.axis
    columns, near = [], np.empty(0)
    # Offset, so that no column falls on a special point at a round value.
    for share in [EDGE, *(np.arange(COLUMNS) + 0.4142) / COLUMNS, 1 - EDGE]:
        near, rises = drift.states(share, near)
        columns.append((share, near, rises))
    for i in reversed(range(len(columns) - 1)):  # States about to be born hide between the rows.
        if columns[i + 1][1].size > columns[i][1].size:
            columns[i] = columns[i][0], *drift.states(columns[i][0], columns[i + 1][1])

    index = 0
    while index + 1 < len(columns):
        before, after = columns[index : index + 2]
        is_alike = _pattern(before) == _pattern(after) and after[0] - before[0] > FINEST
        if is_alike and np.abs(logistic(before[1]) - logistic(after[1])).max(initial=0) > LEAP:
            share = (before[0] + after[0]) / 2
            columns.insert(
                index + 1, (share, *drift.states(share, np.union1d(before[1], after[1])))
            )
        else:
            index += 1

    special: dict[str, list[Point]] = {"pitchforks": [], "folds": [], "transcritical": []}
    regions, bounds = [[columns[0]]], [0.0]
    for column in columns[1:]:
        while _pattern(regions[-1][-1]) != _pattern(column):
            before, after = _event(drift, regions[-1][-1], column, regions[-1])
            regions.append([after])
            bounds.append((before[0] + after[0]) / 2)
            if found := _special_point(drift, before, after):
                x = found[1]
                special[found[0]].append(
                    Point(float(axis.at_share(bounds[-1])), x, 2 * x * (1 - x), x)
                )
        regions[-1].append(column)

    branches, counts = [], []
    for region, ends in zip(regions, pairwise([*bounds, 1.0]), strict=True):
        region.sort(key=lambda column: column[0])
        p = axis.at_share(np.array([share for share, *_ in region]))
        points = drift.fixed_points(np.array([s for _, s, _ in region]), region[0][2])
        for kind, value, stable in points:
            up = np.broadcast_to(value, p.shape).copy()
            branches.append(Branch(kind, stable, p, up, 2 * up * (1 - up), up))
        copies = [1 + (drift.table.is_symmetric and kind != "disordered") for kind, *_ in points]
        stable_count = sum(n for n, (*_, stable) in zip(copies, points, strict=True) if stable)
        low, high = (float(axis.at_share(end)) for end in ends)
        if ends[1] - ends[0] > SAME_SHARE:
            counts.append(Region(low, high, sum(copies), stable_count))
    return {
        "branches": tuple(branches),
        "regions": tuple(counts),
        "checks": (f"sign changes of the drift at {len(columns)} values",),
        **{name: tuple(points) for name, points in special.items()},
    }


Column = tuple[float, FloatArray, bool]


def _pattern(column: Column) -> tuple[int, bool]:
    return column[1].size, column[2]


def _event(
    drift: _Drift, before: Column, after: Column, region: list[Column]
) -> tuple[Column, Column]:
    """The columns on the two sides of the first change, with those before it added to `region`."""
    for _ in range(EVENT_BISECTIONS):
        share, richer = (before[0] + after[0]) / 2, max(before[1], after[1], key=len)
        try:
            middle = share, *drift.states(share, richer)
        except AnalysisError:  # The change is a line of fixed points, and this is it.
            break
        if _pattern(middle) == _pattern(before):
            before = middle
            region.append(middle)
        else:
            after = middle
    return before, after


def _special_point(drift: _Drift, before: Column, after: Column) -> tuple[str, float] | None:
    poorer, richer = sorted((before[1], after[1]), key=len)
    if before[2] != after[2] and drift.table.is_symmetric:
        return "pitchforks", 0.5
    if richer.size - poorer.size >= 2:
        i = np.diff(richer).argmin()
        return "folds", float(logistic(richer[i : i + 2].mean()))
    is_down = before[2] != after[2]
    return ("transcritical", 1.0 - is_down) if drift.absorbs[int(is_down)] else None
