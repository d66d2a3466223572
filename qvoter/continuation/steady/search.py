"""Tracing a curve through every seed, and through every crossing that turns up on the way."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import End, LostCurveError
from qvoter.continuation.curves.steppers import Stepper
from qvoter.continuation.curves.tracing import Curve, is_on, trace
from qvoter.continuation.steady.arcs import Findings, Kind, SpecialPoint
from qvoter.continuation.steady.cutting import cut_into_arcs
from qvoter.continuation.steady.family import Bounds, SteadyStates, squeeze
from qvoter.continuation.steady.seeds import States, beside_crossing
from qvoter.continuation.steady.symmetry import Symmetry
from qvoter.theory.budget import beyond_budget
from qvoter.theory.classes import Numbers
from qvoter.theory.equations import Equations
from qvoter.theory.partition import Partition
from qvoter.theory.tolerances import (
    MAX_CURVES,
    MAX_FAILURES,
    SAME_FROZEN_STATE,
    SAME_POINT,
    SINGULAR,
)


@dataclass(frozen=True)
class _Lost:
    subspace: Partition
    seed: FloatArray
    reason: str


class Search:
    """The most symmetric curves are traced first, so that the others can end in their crossings.

    Attributes:
        found: The arcs and special points so far.
    """

    def __init__(
        self,
        equations: Equations,
        symmetry: Symmetry,
        bounds: Bounds,
        steppers: list[Stepper],
        step: float,
    ) -> None:
        self._equations, self._symmetry, self._bounds = equations, symmetry, bounds
        self._steppers, self._step = steppers, step
        self.found = Findings()
        self._curves: dict[Partition, list[Curve]] = {}
        self._waiting: dict[Partition, FloatArray] = {}
        self._lost: list[_Lost] = []
        self._is_crossing_within: dict[tuple[SpecialPoint, Partition], bool] = {}

    def follow(self, seeds: States) -> None:
        """Trace a curve through every seed that is not on one yet."""
        self._enqueue(seeds)
        while self._waiting and len(self._lost) < MAX_FAILURES and self._count < MAX_CURVES:
            subspace = min(self._waiting, key=lambda each: each.size)
            family, seed = self._family(subspace), self._waiting[subspace][0]
            self._keep(subspace, self._waiting[subspace][1:])
            if not family.inside(seed) or self._is_beyond_a_curve(family, seed):
                continue
            try:
                if not family.lacks_digits(seed[None]):
                    self._add(family, seed, trace(family, seed, self._steppers, self._step))
            except LostCurveError as error:
                self._lost.append(_Lost(subspace, seed, str(error)))

    def problems(self) -> list[str]:
        """Return what is known to be left out."""
        left = [_Lost(key, z[0], "there are too many curves") for key, z in self._waiting.items()]
        found = []
        for lost in (self._lost or left)[:1]:
            where = self._equations.ranged.axes[0].text(
                self._plain(lost.subspace).unpack(lost.seed)[1][0]
            )
            found.append(
                f"the branch through {where} is left out, because it could not be followed: "
                f"{lost.reason}"
            )
        return found

    @property
    def _count(self) -> int:
        return sum(map(len, self._curves.values()))

    def _plain(self, subspace: Partition) -> SteadyStates:
        return SteadyStates(self._equations, subspace, self._bounds)

    def _family(self, subspace: Partition) -> SteadyStates:
        """Return the steady states in a subspace, with the crossings at which they can meet."""
        plain, crossings = self._plain(subspace), []
        for point in self.found.special:
            if point.kind is Kind.CROSSING:
                z = plain.pack(point.y, np.array([point.t]))
                if (point, subspace) not in self._is_crossing_within:
                    is_within = np.abs(subspace.averaged(point.y) - point.y).max() < SAME_POINT
                    self._is_crossing_within[point, subspace] = bool(
                        is_within and np.linalg.svd(plain.linearise(z)[1])[1][-1] < SINGULAR
                    )
                crossings += [z] if self._is_crossing_within[point, subspace] else []
        rows = np.reshape(crossings, (-1, subspace.size + 1))
        return SteadyStates(self._equations, subspace, self._bounds, rows)

    def _enqueue(self, seeds: States) -> None:
        for subspace, rows in self._symmetry.by_subspace(seeds.y).items():
            family = self._plain(subspace)
            z = family.pack(*seeds.rows(rows))
            z = z[family.inside(z)]
            for curve in self._curves.get(subspace, []):
                z = z[~is_on(family, curve, z)]
            z = np.vstack([self._waiting.get(subspace, z[:0]), z])
            # The best conditioned come first, and those have moderate odds and a moderate t.
            self._keep(subspace, z[np.argsort(np.abs(z).max(axis=1), kind="stable")])

    def _keep(self, subspace: Partition, seeds: FloatArray) -> None:
        self._waiting[subspace] = seeds
        if not len(seeds):
            del self._waiting[subspace]

    def _is_beyond_a_curve(self, family: SteadyStates, seed: FloatArray) -> bool:
        """Return whether a seed continues a curve that was ended for want of digits."""

        def observed(z: FloatArray) -> FloatArray:
            seen = self._equations.observe_steady(*family.unpack(z))
            return np.r_[seen.states.ravel(), seen.rho]

        for curve in self._curves.get(family.subspace, []):
            for end, points in zip(curve.ends, (curve.points[::-1], curve.points), strict=True):
                is_further = (seed[-1] - points[-1, -1]) * (points[-1, -1] - points[-2, -1]) > 0
                if end not in (End.OUT_OF_DIGITS, End.SATURATED) or not is_further:
                    continue
                if np.abs(observed(seed) - observed(points[-1])).max() < SAME_FROZEN_STATE:
                    return True
        return False

    def _add(self, family: SteadyStates, seed: FloatArray, curve: Curve) -> None:
        found = cut_into_arcs(family, curve)
        special = [self._with_its_symmetry(point) for point in found.special]
        new_crossings = [p for p in special if p.kind is Kind.CROSSING and self._is_new(p)]
        with beyond_budget():
            for order in self._symmetry.images:
                if self._add_image(family, seed, curve, order):
                    self.found.arcs += [arc.image(order) for arc in found.arcs]
                    for point in (each.image(order) for each in special):
                        self.found.special += [point] if self._is_new(point) else []
            self.found.notes += found.notes
        for point in new_crossings:
            t = np.array([point.t])
            self._enqueue(
                beside_crossing(self._equations, self._symmetry, self._bounds, point.y, t)
            )

    def _with_its_symmetry(self, point: SpecialPoint) -> SpecialPoint:
        """A crossing that was found from the less symmetric curve is put on the other one."""
        if point.kind is not Kind.CROSSING:
            return point
        return replace(point, y=self._symmetry.subspace_of(point.y).averaged(point.y))

    def _is_new(self, point: SpecialPoint) -> bool:
        def place(each: SpecialPoint) -> FloatArray:
            return squeeze(np.r_[each.y, each.t])

        known = (each for each in self.found.special if each.kind is point.kind)
        return all(np.abs(place(each) - place(point)).max() > SAME_POINT for each in known)

    def _add_image(
        self, family: SteadyStates, seed: FloatArray, curve: Curve, order: Numbers
    ) -> bool:
        """Record the image of a curve under one symmetry. Return False if it is known already."""
        target = self._plain(family.subspace.permuted(order))

        def moved(z: FloatArray) -> FloatArray:
            y, t = family.unpack(z)
            return target.pack(y[..., order], t)

        curves = self._curves.setdefault(target.subspace, [])
        if any(is_on(target, known, moved(seed)[None]) for known in curves):
            return False
        curves.append(replace(curve, points=moved(curve.points)))
        if (seeds := self._waiting.get(target.subspace)) is not None:
            self._keep(target.subspace, seeds[~is_on(target, curves[-1], seeds)])
        self._lost = [
            lost
            for lost in self._lost
            if lost.subspace != target.subspace or not is_on(target, curves[-1], lost.seed[None])
        ]
        return True
