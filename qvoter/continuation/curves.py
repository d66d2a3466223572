"""Whole curves of a family, and the special points on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.family import Family, LostCurveError
from qvoter.continuation.steppers import Stepper, lap
from qvoter.theory.polynomials import Array

# A function of points and of the directions in which the curve passes through them.
Test = Callable[[FloatArray, FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in order, and how each end came about: a name from `margins`, or "closed"."""

    points: FloatArray
    ends: tuple[str, str]


def trace(family: Family, seed: FloatArray, stepper: Stepper, step: float) -> Curve:
    """The curve through `seed`, in both directions. Failures are retried with shorter steps."""
    for shorter in (step, step / 4):
        try:
            return _trace(family, seed, stepper, shorter)
        except LostCurveError:
            continue
    return _trace(family, seed, stepper, step / 16)


def _trace(family: Family, seed: FloatArray, stepper: Stepper, step: float) -> Curve:
    heading = family.tangent(seed, np.ones_like(seed))
    forward, last = _end(family, stepper(family, seed, heading, step))
    points, first = forward, last
    if last != "closed":
        backward, first = _end(family, stepper(family, seed, -heading, step))
        points = np.concatenate([backward[:0:-1], forward])
    # Halving every step smooths the curve, and exposes a jump from one curve to another.
    return Curve(subdivide(family, _round_corners(family, points)), (first, last))


def _end(family: Family, points: FloatArray) -> tuple[FloatArray, str]:
    """Move the last point back to where the curve ends."""
    end = "closed"
    if family.inside(points[-1]):
        points = points[-lap(points) :]
        points[-1] = points[0]
    for name in family.margins(points[-1]):

        def margin(z: FloatArray, name: str = name) -> float:
            return float(family.margins(z)[name])

        if margin(points[-1]) <= 0:
            points[-1], end = family.locate(points[-2], points[-1], margin), name
    return points, end


def _round_corners(family: Family, points: FloatArray) -> FloatArray:
    """Halve the steps at sharp turns. A true turn goes away, and a jump does not."""
    for _ in range(5):
        chords = np.diff(points, axis=0)
        directions = chords / np.linalg.norm(chords, axis=1, keepdims=True)
        corners = np.flatnonzero((directions[1:] * directions[:-1]).sum(axis=1) < 0.95)
        if not corners.size:
            break
        points = subdivide(family, points, np.union1d(corners, corners + 1), max_bulge=0.6)
    return points


def subdivide(
    family: Family, points: FloatArray, steps: Array | None = None, max_bulge: float = 0.15
) -> FloatArray:
    """Add a point in the middle of the given steps, by default all."""
    steps = np.arange(len(points) - 1) if steps is None else steps
    chords = points[steps + 1] - points[steps]
    guesses = points[steps] + chords / 2
    middles = family.correct(guesses, chords)
    bulge = np.linalg.norm(middles - guesses, axis=1)
    if not np.all(bulge <= max_bulge * np.linalg.norm(chords, axis=1) + 100 * family.tolerance):
        raise LostCurveError("its points do not join up")
    return np.insert(points, steps + 1, middles, axis=0)


def insert_zeros(
    family: Family, points: FloatArray, test: Test, noise: float
) -> tuple[FloatArray, FloatArray]:
    """The points with those added at which `test` changes sign, and the added ones alone.

    Values within `noise` of zero have no sign.
    """
    values = test(points, np.gradient(points, axis=0))
    # Two zeros within one step show only as a dip towards zero, so look closer at every dip
    # whose parabola comes near it.
    for _ in range(10):
        size = np.abs(values)
        before, here, after = size[:-2], size[1:-1], size[2:]
        one_sign = (values[:-2] * values[1:-1] > 0) & (values[1:-1] * values[2:] > 0)
        deep = (here < np.minimum(before, after)) & (here < np.maximum(before, after) / 1.5)
        dips = np.flatnonzero(one_sign & deep & (here > noise))
        if not dips.size:
            break
        steps = np.union1d(dips, dips + 1)
        points = subdivide(family, points, steps)
        added = steps + 1 + np.arange(steps.size)
        values = np.insert(
            values, steps + 1, test(points[added], np.gradient(points, axis=0)[added])
        )

    places, zeros = [], []
    for left, right in pairwise(np.flatnonzero(np.abs(values) > noise)):
        if values[left] * values[right] < 0:
            i = left + int(np.argmax(values[left + 1 : right + 1] * values[left] <= 0))
            chord = points[i + 1] - points[i]

            def value(z: FloatArray, chord: FloatArray = chord) -> float:
                return float(test(z, chord))

            on_a_point = [z for z in points[i : i + 2] if abs(value(z)) < noise / 100]
            zeros.append(
                on_a_point[0] if on_a_point else family.locate(points[i], points[i + 1], value)
            )
            places.append(i + 1)
    found = np.reshape(zeros, (-1, points.shape[1]))
    points = np.insert(points, np.array(places, dtype=int), found, axis=0)
    return points[np.r_[True, np.diff(points, axis=0).any(axis=1)]], found


def split_at(points: FloatArray, cuts: FloatArray) -> list[FloatArray]:
    """Runs of points that share the cuts as their ends."""
    at_cut = np.flatnonzero((points[:, None] == cuts).all(axis=-1).any(axis=-1))
    if at_cut.size and np.array_equal(points[0], points[-1]):  # A loop has no ends of its own.
        points = np.concatenate([points[at_cut[0] : -1], points[: at_cut[0] + 1]])
        at_cut -= at_cut[0]
    bounds = np.union1d(at_cut, [0, len(points) - 1])
    return [points[start : end + 1] for start, end in pairwise(bounds)]


def not_on(family: Family, curve: Curve, seeds: FloatArray) -> FloatArray:
    """The seeds that belong to other curves."""
    starts, chords = curve.points[:-1], np.diff(curve.points, axis=0)
    offsets = seeds[:, None] - starts
    along = np.clip((offsets * chords).sum(-1) / ((chords**2).sum(-1) + 1e-300), 0, 1)
    misses = offsets - along[..., None] * chords
    nearest = np.linalg.norm(misses, axis=-1).argmin(axis=1)
    feet = seeds - misses[np.arange(len(seeds)), nearest]
    distance = np.linalg.norm(feet - seeds, axis=1)
    close = (distance > 1e-5) & (distance < 0.05)
    feet[close] = family.correct(feet[close], chords[nearest[close]])
    return seeds[~(np.linalg.norm(feet - seeds, axis=1) < 1e-4)]
