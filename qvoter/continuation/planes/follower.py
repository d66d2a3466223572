"""Following special points through the plane of two parameters.

Diagrams along lines across the plane give the points from which curves start. Afterwards the
curves must cross each line as often as its diagram has such points.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation import listing
from qvoter.continuation.curves.problem import End, LostCurveError
from qvoter.continuation.curves.steppers import Stepper, arclength
from qvoter.continuation.curves.tracing import Curve, is_on, subdivide, trace
from qvoter.continuation.planes.loci import Folds, HopfPoints, Locus, Pitchforks, Thresholds
from qvoter.continuation.pydstool.pycont import pycont_folds
from qvoter.continuation.steady.arcs import Kind, SpecialPoint
from qvoter.continuation.steady.family import Bounds, SteadyStates, squeeze
from qvoter.continuation.steady.solver import Solution, is_for_pycont
from qvoter.continuation.steady.symmetry import Symmetry
from qvoter.theory.budget import beyond_budget
from qvoter.theory.equations import Equations
from qvoter.theory.partition import Partition
from qvoter.theory.tolerances import FOLD_AT_CONSENSUS, LOCUS_STEP

NAMES = {
    Kind.FOLD: "fold",
    Kind.CROSSING: "pitchfork",
    Kind.TRANSCRITICAL: "transcritical",
    Kind.HOPF: "hopf",
}


@dataclass(frozen=True, eq=False)
class Place:
    """Some points of the plane, as rows of both t, with the x of each."""

    t: FloatArray
    x: FloatArray


@dataclass(frozen=True, eq=False)
class Traced:
    """One curve of special points.

    Attributes:
        curve: As far as it could be followed.
        points: The same, and on to a tricritical point where it ends in one.
    """

    kind: Kind
    locus: Locus
    curve: Curve
    points: FloatArray
    cusps: list[Place] = field(default_factory=list)
    tricritical: list[Place] = field(default_factory=list)

    @property
    def place(self) -> Place:
        return _place(self.kind, self.locus, self.points)


@dataclass(frozen=True)
class _Line:
    """A diagram along one axis, at one t of the other, with its number of points of each kind."""

    axis: int
    other_t: float
    where: str
    counts: Counter[Kind]


class Follower:
    """Of the curves that a symmetry maps onto each other, it follows one.

    Attributes:
        traced: The curves so far.
        problems: Why some are missing.
    """

    def __init__(self, equations: Equations, bounds: Bounds) -> None:
        self._equations, self._bounds = equations, bounds
        self._symmetry = Symmetry(equations, bounds)
        self._subspaces: set[Partition] = set()
        self._lines: list[_Line] = []
        self.traced: list[Traced] = []
        self.problems: list[str] = []

    def take(self, line: Solution, axis: int, other_t: float, where: str) -> None:
        """Follow each special point of a diagram along one axis, unless it is on a known curve."""
        self.problems += [f"{where}, {problem}" for problem in line.found.problems]
        middles = (arc.y[arc.t.size // 2] for arc in line.found.arcs)
        self._subspaces |= {self._symmetry.subspace_of(y) for y in middles}
        counts: Counter[Kind] = Counter()
        for point in self._one_of_each_family(line):
            t = np.roll([point.t, other_t], axis)
            locus = self._locus(point, t)
            guess = locus.states.pack(point.y, t)
            if not locus.inside(guess):
                continue
            counts[point.kind] += 1
            seed = locus.correct(guess, np.eye(guess.size)[-1 - axis], iterations=30)
            try:
                if np.isnan(seed).any():
                    raise LostCurveError("Newton's method found no point of it")
                if not self._is_known(point.kind, locus, seed):
                    self.traced.append(self._trace(point.kind, locus, seed, line))
            except LostCurveError as error:
                name = NAMES[point.kind]
                self.problems.append(f"a {name} curve, found {where}, was lost: {error}")
        self._lines.append(_Line(axis, other_t, where, counts))

    def _one_of_each_family(self, line: Solution) -> Iterator[SpecialPoint]:
        """A line that has a symmetry of its own lists only one of two points that differ here."""
        for kind in Kind:
            points = [point for point, _ in listing.listed_points(line, kind)]
            if line.equations.is_symmetric and not self._equations.is_symmetric:
                points = [point for point in line.found.special if point.kind is kind]
            if points:
                y, t = np.array([each.y for each in points]), np.array([[p.t] for p in points])
                yield from (points[row] for row in self._symmetry.distinct(y, t, decimals=5))

    def _locus(self, point: SpecialPoint, t: FloatArray) -> Locus:
        subspace = self._symmetry.subspace_of(point.y)
        states = SteadyStates(self._equations, subspace, self._bounds)
        if point.kind is Kind.TRANSCRITICAL:
            return Thresholds(
                states, int(self._equations.observe_steady(point.y, t).heard.argmax())
            )
        within = [each for each in self._subspaces if each != subspace and subspace.contains(each)]
        if point.kind is Kind.HOPF:
            return HopfPoints(states, within)
        if point.kind is Kind.CROSSING and subspace.size < point.y.size:
            return Pitchforks(states, within)
        # At a crossing with no known symmetry, the Jacobian is just singular, as at a fold.
        return Folds(states, within)

    def _is_known(self, kind: Kind, locus: Locus, seed: FloatArray) -> bool:
        y, t = locus.states.unpack(seed)
        for order in self._symmetry.images:
            subspace = locus.states.subspace.permuted(order)
            for known in self.traced:
                states = known.locus.states
                if known.kind is not kind or states.subspace != subspace:
                    continue
                if is_on(known.locus, known.curve, states.pack(y[order], t)[None]):
                    return True
        return False

    def _trace(self, kind: Kind, locus: Locus, seed: FloatArray, line: Solution) -> Traced:
        steppers: list[Stepper] = [arclength]
        if kind is Kind.FOLD and is_for_pycont(line.equations) and self._equations.is_symmetric:
            steppers.insert(0, partial(pycont_folds, locus.states))
        curve = trace(locus, seed, steppers, LOCUS_STEP)
        points = subdivide(locus, curve.points)
        if kind is not Kind.FOLD:
            return Traced(kind, locus, Curve(points, curve.ends), points)
        assert isinstance(locus, Folds)
        points, cusps = locus.with_cusps(points)
        whole, tricritical = points, []
        for end in curve.ends:
            whole = whole[::-1]
            if end is End.MORE_SYMMETRIC:
                whole = np.vstack([whole, locus.towards_symmetry(whole[-1])])
                tricritical.append(_place(kind, locus, whole[-1:]))
            elif end is End.ABSORBED:
                tricritical += self._at_consensus(locus, whole[-2:])
        places = [_place(kind, locus, z[None]) for z in cusps]
        return Traced(kind, locus, Curve(points, curve.ends), whole, places, tricritical)

    def _at_consensus(self, locus: Folds, last_two: FloatArray) -> list[Place]:
        """Return where a fold meets a consensus, unless it is the active links that die out."""
        heard = self._equations.observe_steady(*locus.states.unpack(last_two[1])).heard
        if heard.min() > np.exp(-FOLD_AT_CONSENSUS / 2):
            return []
        opinion = int(heard.argmax())
        t = locus.states.unpack(locus.at_consensus(last_two, opinion))[1][None]
        return [Place(t, listing.consensus_measures(self._equations, opinion, t)["x"])]

    def mismatches(self) -> Iterator[str]:
        """Yield each line that the curves do not cross as often as its diagram says."""
        for line in self._lines:
            for kind in Kind:
                level = squeeze(np.array(line.other_t))
                curves = (each.curve for each in self.traced if each.kind is kind)
                sides = (curve.points[:, -1 - line.axis] > level for curve in curves)
                crossings = sum(int(np.diff(side).sum()) for side in sides)
                if crossings != line.counts[kind]:
                    yield (
                        f"{line.where} the diagram has {line.counts[kind]} {NAMES[kind]} points, "
                        f"and the curves cross it {crossings} times"
                    )


def _place(kind: Kind, locus: Locus, z: FloatArray) -> Place:
    y, t = locus.states.unpack(z)
    with beyond_budget():
        return Place(t, listing.measures_at(locus.states.equations, kind, y, t)["x"])
