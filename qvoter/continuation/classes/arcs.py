"""Every curve of steady states, cut where its number of unstable directions changes.

Curves are followed straight through the points at which they cross. Such a crossing is a change
of stability on one curve that does not turn there, and a turn on the other that changes nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from qvoter.checks import FloatArray
from qvoter.continuation.classes.states import LAST_T, ClassStates
from qvoter.continuation.curves.problem import LostCurveError
from qvoter.continuation.curves.steppers import arclength
from qvoter.continuation.curves.tracing import Curve, not_on, subdivide, trace
from qvoter.continuation.steady.coordinates import stretch
from qvoter.theory.polynomials import Array

LEVELS = np.array([-7.1, -3.9, -2.63, -1.71, -1.07, -0.49, 0.13, 0.83, 1.91, 4.3])
STEP, SIDE_STEP = 0.4, 0.03
MAX_CURVES, MAX_FAILURES = 120, 4
# Spectra are taken at points this far apart, and at all between two that differ.
STRIDE = 5
REFINEMENTS = 3
SLOPE_NOISE = 1e-6
SAME_POINT = 2e-3
LEAST_MINORITY = 1e-3


@dataclass(frozen=True, eq=False)
class Arc:
    """Attributes:
    unstable: The number of unstable directions.
    t_range: Infinite at an end that runs on to an end of the range.
    """

    points: FloatArray
    unstable: int
    t_range: tuple[float, float]


class Arcs:
    """Attributes:
    special: Each point's kind ("fold", "crossing", "hopf", "all up" or "all down") and place.
    """

    def __init__(self, family: ClassStates) -> None:
        self._family = family
        self.special: list[tuple[str, FloatArray]] = []
        self.problems: list[str] = []
        self._pieces: list[tuple[Curve, list[int], list[int]]] = []
        seeds = family.seeds(LEVELS, scattered=8)
        family.require_isolated(seeds)
        self._follow(seeds)
        self.arcs = [arc for piece in self._pieces for arc in self._cut(*piece)]

    def _follow(self, seeds: FloatArray) -> None:
        family = self._family
        lost: list[tuple[FloatArray, str]] = []
        curves: list[Curve] = []
        while len(seeds) and len(lost) < MAX_FAILURES and len(curves) < MAX_CURVES:
            seed, seeds, known = seeds[0], seeds[1:], len(self.special)
            try:
                curves.append(trace(family, seed, arclength, STEP))
            except LostCurveError as error:
                lost.append((seed, str(error)))
                continue
            self._add(curves[-1])
            beside = [self._beside(z) for kind, z in self.special[known:] if kind == "crossing"]
            for curve in curves:
                beside = [not_on(family, curve, each) for each in beside]
            seeds = np.vstack([not_on(family, curves[-1], seeds), *beside])
            lost = [entry for entry in lost if len(not_on(family, curves[-1], entry[0][None]))]
        if lost or len(seeds):
            seed, reason = lost[0] if lost else (seeds[0], "there are too many curves")
            where = family.axis.text(float(stretch(seed[-1])))
            self.problems.append(
                f"the branch through {where} is left out, because it could not be followed: "
                f"{reason}"
            )

    def _beside(self, crossing: FloatArray) -> FloatArray:
        """A step along the direction that loses stability."""
        across = np.r_[np.linalg.svd(self._family.linearise(crossing)[1][:, :-1])[2][-1], 0]
        found = self._family.correct(crossing + SIDE_STEP * np.outer([1, -1], across), across, 30)
        found = found[np.linalg.norm(found - crossing, axis=1) < 1]
        return found[self._family.inside(found)] if len(found) else found

    def _slopes(self, points: FloatArray) -> FloatArray:
        return self._family.tangent(points, np.gradient(points, axis=0))[:, -1]

    def _add(self, curve: Curve) -> None:
        points = curve.points
        for _ in range(REFINEMENTS):  # Special points crowd together where the curve is steep.
            steep = np.abs(self._slopes(points))
            dips = np.flatnonzero(
                (steep[1:-1] < np.minimum(steep[:-2], steep[2:]))
                & (steep[1:-1] > SLOPE_NOISE)
                & (steep[1:-1] < 0.3)
            )
            try:
                points = (
                    subdivide(self._family, points, np.union1d(dips, dips + 1))
                    if dips.size
                    else points
                )
            except LostCurveError:
                break
        counts, slopes = self._counts(points), self._slopes(points)
        signed = np.flatnonzero(np.abs(slopes) > SLOPE_NOISE)
        turns = {int(i) for i, j in pairwise(signed) if slopes[i] * slopes[j] < 0}
        kept, unstable = [points[0]], [counts[0]]
        cuts: list[int] = []
        tips: list[int] = []
        for i, (before, after) in enumerate(pairwise(counts)):
            low, high = sorted((before, after))
            found = sorted(
                (self._locate(points[i], points[i + 1], rank) for rank in range(low, high)),
                key=lambda each: each[0],
            )
            for passed, (_, z, oscillates) in enumerate(found):
                count = before + (passed + 1) * (1 if after > before else -1)
                if cuts[-1:] == [len(kept) - 1] and np.linalg.norm(z - kept[-1]) < SAME_POINT:
                    unstable[-1] = count
                    continue
                self._note("hopf" if oscillates else "fold" if i in turns else "crossing", z)
                kept, unstable, cuts = [*kept, z], [*unstable, count], [*cuts, len(kept)]
            tips += [len(kept)] if i in turns and not found else []
            kept.append(points[i + 1])
            unstable.append(after)
        for name, z in zip(curve.ends, points[[0, -1]], strict=True):
            if name in self._family.absorbing.values():
                self._note(name, z)
        # Each point has the count of the step that follows it. A tip lies before its index.
        self._pieces.append(
            (
                Curve(np.array(kept), curve.ends),
                unstable,
                sorted([*cuts, *(-tip for tip in tips)], key=abs),
            )
        )

    def _note(self, kind: str, z: FloatArray) -> None:
        if all(np.linalg.norm(z - known) > SAME_POINT for _, known in self.special):
            self.special.append((kind, z))

    def _counts(self, points: FloatArray) -> list[int]:
        """Of unstable directions. A point with a neutral one takes the count of its neighbours."""
        signs = np.sign(np.linalg.det(self._family.linearise(points)[1][..., :-1]))
        counts, changes = np.full(len(points), -1), np.flatnonzero(np.diff(signs))
        # Beside a consensus a spectrum has few digits, so only a change of that sign counts there.
        minority = self._family.observe(points).heard.min(axis=-1)
        is_telling = minority > min(LEAST_MINORITY, minority.max() / 3)
        is_telling[np.r_[changes, changes + 1]] = True
        most = int(minority.argmax())

        def look(places: Array) -> None:
            for i in places[(counts[places] == -1) & is_telling[places]]:
                real = self._family.spectrum(points[i]).real
                counts[i] = (real > 0).sum() if real.all() else -2

        look(
            marks := np.unique(
                np.r_[
                    np.arange(0, len(points), STRIDE), len(points) - 1, most, changes, changes + 1
                ]
            )
        )
        for i, j in pairwise(marks):
            if counts[i] != counts[j]:
                look(np.arange(i + 1, j))
        known = np.flatnonzero(counts >= 0)
        if not known.size:
            return [int((self._family.spectrum(points[len(points) // 2]).real > 0).sum())] * len(
                points
            )
        return list(
            counts[
                known[np.maximum(known.searchsorted(np.arange(len(points)), "right") - 1, 0)]
            ].tolist()
        )

    def _locate(
        self, start: FloatArray, end: FloatArray, rank: int
    ) -> tuple[float, FloatArray, bool]:
        """Where in a step the eigenvalue of this rank crosses zero, and whether it is complex."""

        def point(fraction: float) -> FloatArray:
            guess = start + fraction * (end - start)
            z = self._family.correct(guess, end - start)
            # At a crossing Newton's method may fail, or find the other curve.
            return z if np.linalg.norm(z - guess) < 0.2 * np.linalg.norm(end - start) else guess

        def growth(fraction: float) -> float:
            return float(self._family.spectrum(point(fraction))[rank].real)

        fraction = brentq(growth, 0, 1, xtol=1e-9) if growth(0) * growth(1) < 0 else 0.5
        values = self._family.spectrum(z := point(fraction))
        return fraction, z, bool(abs(values[rank].imag) > 1e-5 * np.abs(values).max())

    def _cut(self, curve: Curve, unstable: list[int], marks: list[int]) -> list[Arc]:
        """A negative mark is a tip, which is put on the crossing that the other curve found."""
        points, cuts, added = curve.points, [], 0
        crossings = [z for kind, z in self.special if kind == "crossing"]
        for mark in marks:
            place = abs(mark) + added
            if mark < 0:
                middle, length = (
                    points[place - 1 : place + 1].mean(axis=0),
                    np.linalg.norm(points[place] - points[place - 1]),
                )
                nearest = min(
                    crossings, key=lambda z: float(np.linalg.norm(z - middle)), default=middle + 1
                )
                if np.linalg.norm(nearest - middle) > length:
                    where = self._family.axis.text(float(stretch(middle[-1])))
                    self.problems.append(
                        f"a branch turns back at {where}, where no other was found to cross it"
                    )
                    nearest = middle
                points, added = np.insert(points, place, nearest, axis=0), added + 1
                unstable = [*unstable[:place], unstable[place], *unstable[place:]]
            cuts.append(place)
        runs = [
            (points[a : b + 1], unstable[a])
            for a, b in pairwise([0, *cuts, len(points) - 1])
            if b > a
        ]
        if curve.ends[0] == "closed" and len(runs) > 1:
            runs = [(np.vstack([runs[-1][0], runs[0][0][1:]]), runs[0][1]), *runs[1:-1]]
        return [Arc(run, count, self._t_range(run)) for run, count in runs]

    def _t_range(self, points: FloatArray) -> tuple[float, float]:
        ends = points[[0, -1]][np.argsort(points[[0, -1], -1])]
        t, saturates = stretch(ends[:, -1]), self._family.margins(ends)["saturated"] < 1e-6
        low, high = np.where(saturates | (np.abs(t) > LAST_T - 1e-6), [-np.inf, np.inf], t)
        return float(low), float(high)
