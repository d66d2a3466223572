"""Folds, pitchforks and transcritical points of any rule, in the plane of two of its parameters.

Diagrams along lines across the plane give the points from which curves start. Afterwards the
curves must cross each line as often as its diagram has such points.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logit

from qvoter.checks import FloatArray
from qvoter.continuation.bifurcation import diagram_of, observe, warn_of
from qvoter.continuation.curves.problem import LostCurveError, OutOfDigitsError
from qvoter.continuation.curves.steppers import arclength
from qvoter.continuation.curves.tracing import Curve, not_on, subdivide, trace
from qvoter.continuation.diagram import THEORY_NAMES, Diagram, Point, heading
from qvoter.continuation.planes.loci import Folds, Locus, Pitchforks, Thresholds
from qvoter.continuation.steady.coordinates import (
    CONSENSUS_LOGIT,
    Disordered,
    Ordered,
    Unsymmetric,
)
from qvoter.errors import AnalysisError
from qvoter.numerics import quiet_numerics
from qvoter.theory.equations import Equations
from qvoter.theory.setting import RuleRange, set_up

# Shares of each range. None is round, so that no line has a symmetry that the plane lacks.
LINES = (0.0371, 0.2893, 0.5417, 0.7739, 0.9683)
# Curves are followed to within a thousandth of the plane's edges.
T_RANGE = (-7.0, 7.0)
STEP = 0.3
SETTLING_STEPS, DAMPING = 60, 0.5


@dataclass(frozen=True, eq=False)
class Boundary:
    """A curve of special points, or one point of such a curve.

    Attributes:
        kind: "fold", "pitchfork" or "transcritical"; for a point "cusp" or "tricritical".
        values: Of the two parameters, by name: arrays along a curve, and numbers at a point.
        x: The fraction of nodes that are up there.

    Examples:
        >>> rule, ranges = qv.named_rule("threshold", q=2), {"p": (0.1, 0.5), "h": (-0.5, 0.5)}
        >>> (cusp,) = qv.phase_diagram(rule, theory="mf", vary=ranges).cusps
        >>> cusp.kind, round(cusp.x, 2)
        ('cusp', 0.5)
    """

    kind: str
    values: dict[str, FloatArray | float]
    x: FloatArray | float

    def to_dict(self) -> dict[str, Any]:
        """Everything, in types that `json.dumps` takes."""
        values = {name: np.asarray(value).tolist() for name, value in self.values.items()}
        return {"kind": self.kind, "values": values, "x": np.asarray(self.x).tolist()}


@dataclass(frozen=True, eq=False, repr=False)
class ParameterPlane:
    """Where steady states appear, merge or change their stability, as two parameters vary.

    Attributes:
        theory: The theory's name.
        description: The rule and the network, in words.
        ranges: Of the two parameters, by name.
        curves: The curves of folds, pitchforks and transcritical points, each with its `kind` and
            its `values` by parameter.
        cusps: Where two folds merge.
        tricritical: Where a fold merges with a pitchfork or a transcritical point.
        lines: The diagrams along lines across the plane, each with the other parameter's value.
        problems: Why it may be incomplete; empty when it passed its checks.

    Examples:
        >>> rule, ranges = qv.named_rule("threshold", q=2), {"p": (0.1, 0.5), "h": (-0.5, 0.5)}
        >>> plane = qv.phase_diagram(rule, theory="mf", vary=ranges)
        >>> round(float(plane.cusps[0].values["p"]), 3)
        0.333
    """

    theory: str
    description: str
    ranges: dict[str, tuple[float, float]]
    curves: tuple[Boundary, ...]
    cusps: tuple[Boundary, ...]
    tricritical: tuple[Boundary, ...]
    lines: tuple[tuple[float, Diagram], ...]
    problems: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """All but the lines, in types that `json.dumps` takes."""
        lists = ("curves", "cusps", "tricritical")
        return {
            "theory": self.theory,
            "description": self.description,
            "ranges": {name: list(ends) for name, ends in self.ranges.items()},
            **{name: [each.to_dict() for each in getattr(self, name)] for name in lists},
            "problems": list(self.problems),
        }

    def __repr__(self) -> str:
        def place(each: Boundary, index: Any = ()) -> str:
            return ", ".join(f"{k} = {np.asarray(v)[index]:.6g}" for k, v in each.values.items())

        lines = [heading(THEORY_NAMES[self.theory], self.description)]
        lines += [f"{c.kind:<14}from {place(c, 0)} to {place(c, -1)}" for c in self.curves]
        lines += [
            f"{p.kind:<14}at {place(p)}, x = {p.x:.6g}" for p in (*self.cusps, *self.tricritical)
        ]
        lines += [] if self.curves else ["no fold, pitchfork or transcritical point"]
        return "\n".join(lines + [f"INCOMPLETE: {problem}" for problem in self.problems])


def parameter_plane(ranged: RuleRange, network: Any, theory: str) -> ParameterPlane:
    setting = set_up(ranged, network, theory)
    plane, lines = _Plane(setting.equations), []
    for index, share in ((index, share) for index in (0, 1) for share in LINES):
        along, across = ranged.axes[index], ranged.axes[1 - index]
        value = float(across.at_share(share))
        line = replace(ranged, axes=(along,), fixed=(*ranged.fixed, (across.name, value)))
        where = f"along {across.name} = {value:.4g}"
        try:
            diagram = diagram_of(set_up(line, network, theory))
        except AnalysisError as error:
            plane.problems.append(f"{where}, {error}")
            continue
        lines.append((value, diagram))
        plane.problems += [f"{where}, {problem}" for problem in diagram.problems]
        plane.take(diagram, index, share, where)
    with quiet_numerics():
        plane.follow()
        curves, cusps, tricritical = (
            tuple(plane.described(*each) for each in group)
            for group in (plane.curves, plane.cusps, plane.tricritical)
        )
    warn_of(plane.problems, "phase diagram")
    return ParameterPlane(
        setting.theory,
        "; ".join(filter(None, [str(ranged), setting.network])),
        {axis.name: (axis.low, axis.high) for axis in ranged.axes},
        *(curves, cusps, tricritical, tuple(lines), tuple(plane.problems)),
    )


@dataclass(frozen=True)
class _Line:
    """The special points of one kind that a diagram has, as points of a locus."""

    locus: Locus
    axis: int
    where: str
    seeds: list[FloatArray]
    level: float


class _Plane:
    def __init__(self, equations: Equations) -> None:
        self._equations, self._axes = equations, equations.table.axes
        is_symmetric = equations.table.is_symmetric
        sides = (Ordered if is_symmetric else Unsymmetric)(equations, T_RANGE)
        centre = Disordered(equations, T_RANGE)
        self._loci: dict[str, Locus] = {
            "fold": Folds(sides),
            "all up": Thresholds(sides, 0),
            "all down": Thresholds(sides, -1),
        }
        if is_symmetric:
            self._loci |= {"pitchfork": Pitchforks(centre), "disordered fold": Folds(centre)}
        self._lines: list[_Line] = []
        self.problems: list[str] = []
        self.curves: list[tuple[str, Locus, FloatArray]] = []
        self.cusps: list[tuple[str, Locus, FloatArray]] = []
        self.tricritical: list[tuple[str, Locus, FloatArray]] = []

    def take(self, diagram: Diagram, axis: int, share: float, where: str) -> None:
        found: dict[str, list[FloatArray]] = {name: [] for name in self._loci}
        for name, point in self._named(diagram):
            t = np.full(2, logit(share))
            t[axis] = logit((point.p - self._axes[axis].low) / np.ptp(diagram.value_range))
            if T_RANGE[0] < t[axis] < T_RANGE[1]:
                with quiet_numerics():
                    found[name].append(self._seed(self._loci[name], point, t, axis))
        level = float(self._loci["fold"].states.pack(np.empty(0), np.full(2, logit(share)))[0])
        self._lines += [
            _Line(self._loci[k], axis, where, seeds, level) for k, seeds in found.items()
        ]

    def _named(self, diagram: Diagram) -> Iterator[tuple[str, Point]]:
        yield from (("pitchfork", point) for point in diagram.pitchforks)
        for point in diagram.folds:
            yield "disordered fold" if diagram.symmetric and point.x_link == 0.5 else "fold", point
        for point in diagram.transcritical:
            yield "all up" if point.x_link else "all down", point

    def _seed(self, locus: Locus, point: Point, t: FloatArray, axis: int) -> FloatArray:
        equations = self._equations
        if isinstance(locus, Thresholds):
            y = equations.from_pair(np.where(np.arange(2) == -locus.end, -CONSENSUS_LOGIT, 0), t)
            held = [locus.end]
        else:
            opposed = point.rho / (2 * np.array([point.x_link, 1 - point.x_link]))
            y, held = equations.from_pair(logit(opposed), t), [0, -1]
        for _ in range(SETTLING_STEPS):  # The other unknowns follow from those that are known.
            change = DAMPING * equations.imbalance(y, t)
            change[held] = 0
            y = y - change
        z = locus.states.pack(y, t)
        return locus.correct(z, np.eye(z.size)[-1 - axis], iterations=30)

    def follow(self) -> None:
        for locus in self._loci.values():
            lines = [line for line in self._lines if line.locus is locus]
            traced: list[Curve] = []
            for where, seed in [(line.where, z) for line in lines for z in line.seeds]:
                is_new = locus.inside(seed) and all(
                    len(not_on(locus, c, seed[None])) for c in traced
                )
                try:
                    traced += [self._add(locus, seed)] if is_new else []
                except (LostCurveError, OutOfDigitsError) as error:
                    self.problems.append(f"a {locus.kind} curve, found {where}, was lost: {error}")
            for line in lines:
                self._check(line, traced)

    def _add(self, locus: Locus, seed: FloatArray) -> Curve:
        curve = trace(locus, seed, arclength, STEP)
        points = whole = subdivide(locus, curve.points)
        if isinstance(locus, Folds):
            points, cusps = locus.with_cusps(points)
            whole = points
            for end in curve.ends:
                whole = whole[::-1]
                if end == "pitchfork":
                    whole = np.vstack([whole, locus.towards_disorder(whole[-1])])
                    self.tricritical.append(("tricritical", locus, whole[-1]))
                elif end.startswith("consensus"):
                    self.tricritical.append(("tricritical", locus, locus.at_consensus(whole[-2:])))
            self.cusps += [("cusp", locus, z) for z in cusps]
        self.curves.append((locus.kind, locus, whole))
        return Curve(points, curve.ends)

    def _check(self, line: _Line, traced: list[Curve]) -> None:
        sides = [curve.points[:, -1 - line.axis] > line.level for curve in traced]
        crossings = sum(int(np.diff(side).sum()) for side in sides)
        expected = sum(bool(np.isnan(z).any() or line.locus.inside(z)) for z in line.seeds)
        if crossings != expected:
            self.problems.append(
                f"{line.where} the diagram has {expected} {line.locus.kind} points, and the "
                f"curves cross it {crossings} times"
            )

    def described(self, kind: str, locus: Locus, z: FloatArray) -> Boundary:
        y, t = locus.states.unpack(z)
        x = observe(self._equations, y, t)[0].round(10)
        values = {axis.name: axis(t[..., index]) for index, axis in enumerate(self._axes)}
        if z.ndim == 1:
            return Boundary(kind, {name: float(v) for name, v in values.items()}, float(x))
        return Boundary(kind, values, x)
