"""The solver's arcs and points, as the branches and points that a result lists."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.diagram import GROUPS, Branch, BranchKind, FixedPoint, Point
from qvoter.continuation.steady.arcs import Arc, Kind, SpecialPoint
from qvoter.continuation.steady.roots import Root, Roots
from qvoter.continuation.steady.solver import Solution
from qvoter.theory.equations import NO_T, Equations
from qvoter.theory.measures import measures
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import CENTRED

# x, x_link, rho, x_by_type and x_by_block, by name.
Measures = dict[str, Any]
# A consensus whose x changes, because isolated nodes follow the parameter, is drawn at so many t.
CONSENSUS_POINTS = 33


def steady_measures(equations: Equations, y: FloatArray, t: FloatArray) -> Measures:
    return measures(equations.classes, equations.observe_steady(y, t), t)


def consensus_measures(equations: Equations, opinion: int, t: FloatArray) -> Measures:
    """t is [point, axis]."""
    return measures(equations.classes, equations.consensus(opinion, t), t)


def at_row(found: Measures, row: int) -> Measures:
    return {
        name: at_row(value, row) if isinstance(value, dict) else float(value[row])
        for name, value in found.items()
    }


def _offsets(found: Measures) -> FloatArray:
    """Return how far one state is from x = 1/2: as a whole, by link, and in each block."""
    offsets = np.array([found["x"], found["x_link"], *found["x_by_block"].values()]) - 0.5
    return np.where(np.abs(offsets) > CENTRED, offsets, 0)


def is_left_out(equations: Equations, found: Measures) -> bool:
    """Of two mirror images, the one whose first offset from 1/2 is negative is left out."""
    return equations.is_symmetric and next((each for each in _offsets(found) if each), 0) < 0


def _is_ever_polarised(found: Measures) -> bool:
    """Return whether blocks lie on both sides of 1/2, at one point or at any of several."""
    blocks = _offsets(found)[2:]
    return bool(((blocks < 0).any(axis=0) & (blocks > 0).any(axis=0)).any())


def kind_of(equations: Equations, found: Measures) -> BranchKind:
    if _is_ever_polarised(found):
        return "polarised"
    if not equations.is_symmetric:
        return "steady"
    return "ordered" if _offsets(found).any() else "disordered"


def listed_opinions(equations: Equations) -> list[int]:
    """Return the opinions whose consensus is listed. Under symmetry, all up stands for both."""
    return equations.absorbing[::-1][: 1 if equations.is_symmetric else None]


def listed_arcs(solution: Solution) -> Iterator[tuple[Arc, Branch]]:
    equations = solution.equations
    for arc in solution.found.arcs:
        found = steady_measures(equations, arc.y, arc.t[:, None])
        typical = at_row(found, arc.t.size // 2)
        if not is_left_out(equations, typical):
            value = equations.ranged.axes[0](arc.t)
            kind = "polarised" if _is_ever_polarised(found) else kind_of(equations, typical)
            yield arc, Branch(kind, arc.is_stable, value, **found)


def consensus_branches(solution: Solution) -> Iterator[Branch]:
    equations, (axis,) = solution.equations, solution.equations.ranged.axes
    for opinion in listed_opinions(equations):
        for is_stable, group in groupby(solution.spans, lambda s, o=opinion: s.attracts[o]):  # type: ignore[misc]
            spans = list(group)
            values = np.linspace(axis(spans[0].low), axis(spans[-1].high), CONSENSUS_POINTS)
            t = axis.t_of(values).clip(-25, 25)[:, None]
            if not np.ptp(consensus_measures(equations, opinion, t)["x"]):
                values, t = values[[0, -1]], t[[0, -1]]
            yield Branch(
                "consensus", is_stable, values, **consensus_measures(equations, opinion, t)
            )


def measures_at(equations: Equations, kind: Kind, y: FloatArray, t: FloatArray) -> Measures:
    """Return those of some special points of one kind, which lie along the first axis."""
    if kind is not Kind.TRANSCRITICAL:
        return steady_measures(equations, y, t)
    return consensus_measures(
        equations, int(equations.observe_steady(y[0], t[0]).heard.argmax()), t
    )


def listed_points(solution: Solution, kind: Kind) -> list[tuple[SpecialPoint, Point]]:
    """Return the special points of one kind, by ascending value."""
    equations, listed = solution.equations, []
    for point in sorted(solution.found.special, key=lambda each: each.t):
        if point.kind is kind:
            found = at_row(measures_at(equations, kind, point.y[None], np.array([[point.t]])), 0)
            if not is_left_out(equations, found):
                listed.append((point, Point(float(equations.ranged.axes[0](point.t)), **found)))
    return listed


def listed_roots(equations: Equations, found: Roots) -> list[tuple[Root | None, FixedPoint]]:
    """Return every fixed point by ascending x, with its root unless it is a consensus."""
    listed: list[tuple[Root | None, FixedPoint]] = []
    for root in found.roots:
        state = steady_measures(equations, root.y, NO_T)
        point = FixedPoint(stable=not root.unstable, eigenvalues=_plain(root.eigenvalues), **state)
        listed.append((root, point))
    for opinion, is_stable in found.attracts.items():
        state = at_row(consensus_measures(equations, opinion, NO_T[None]), 0)
        values = _plain(np.sort_complex(equations.consensus_eigenvalues(opinion, NO_T))[::-1])
        listed.append((None, FixedPoint(stable=is_stable, eigenvalues=values, **state)))

    def place(entry: tuple[Root | None, FixedPoint]) -> list[float]:
        point = entry[1]
        order = [point.x, *point.x_by_block.values(), point.x_link, point.rho]
        # Rounding keeps the errors of equal values from deciding.
        return [*(round(each, 9) for each in order), point.x]

    return sorted(listed, key=place)


def single_points(equations: Equations, value: float, points: list[FixedPoint]) -> Iterator[Branch]:
    """Yield the fixed points at one value, each as a branch of one point."""
    for point in points:
        found = {name: getattr(point, name) for name in ("x", "x_link", "rho", *GROUPS)}
        if not is_left_out(equations, found):
            is_consensus = point.rho == 0 and point.x_link in (0, 1)
            kind = "consensus" if is_consensus else kind_of(equations, found)
            yield Branch(kind, point.stable, np.array([value]), **_as_arrays(found))


def _as_arrays(found: Measures) -> Measures:
    return {
        name: _as_arrays(value) if isinstance(value, dict) else np.array([value])
        for name, value in found.items()
    }


def _plain(values: Array) -> tuple[complex, ...]:
    return tuple(complex(value) if value.imag else float(value.real) for value in values)
