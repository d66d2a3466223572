"""The special points on a curve, where a test changes sign."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import Family
from qvoter.continuation.curves.tracing import subdivide
from qvoter.theory.tolerances import DIP, MAX_REFINEMENTS

# A function of points and of the directions in which the curve passes through them.
Test = Callable[[FloatArray, FloatArray], FloatArray]


def insert_zeros(
    family: Family, points: FloatArray, test: Test, noise: float
) -> tuple[FloatArray, FloatArray]:
    """The points with those added at which `test` changes sign, and the added ones alone.

    Values within `noise` of zero have no sign.
    """
    values = test(points, np.gradient(points, axis=0))
    # Two zeros within one step show only as a dip towards zero, so look closer at every dip
    # whose parabola comes near it.
    for _ in range(MAX_REFINEMENTS):
        size = np.abs(values)
        before, here, after = size[:-2], size[1:-1], size[2:]
        one_sign = (values[:-2] * values[1:-1] > 0) & (values[1:-1] * values[2:] > 0)
        deep = (here < np.minimum(before, after)) & (here < np.maximum(before, after) / DIP)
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
