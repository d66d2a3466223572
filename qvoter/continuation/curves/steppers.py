"""Walking along a family from one of its points, until it ends or closes."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import End, Family, LostCurveError
from qvoter.theory.tolerances import (
    CORNER_STEP,
    CROSSING_STEP,
    DETOUR,
    MAX_CORRECTION,
    MAX_POINTS,
    PARALLEL,
    SHORTEST_STEP,
)


class Walk(NamedTuple):
    """Without an `end`, the last point is the first one outside, or the one that closes a loop."""

    points: FloatArray
    end: End | None = None


# It takes a family, a start, a unit heading and the longest step.
Stepper = Callable[[Family, FloatArray, FloatArray, float], Walk]


def lap(points: FloatArray) -> int:
    """Return the number of points since the one that the last step passed again, or 0."""
    if len(points) < 8:
        return 0
    earlier, before, last = points[:-6], points[-2], points[-1]
    length = np.linalg.norm(last - before)
    detour = np.linalg.norm(earlier - before, axis=1) + np.linalg.norm(last - earlier, axis=1)
    chords = points[1:-5] - earlier
    parallel = chords @ (last - before) > PARALLEL * length * np.linalg.norm(chords, axis=1)
    passed = np.flatnonzero(parallel & (detour < DETOUR * length))
    return len(points) - int(passed[0]) if passed.size else 0


def _round_corner(
    family: Family, points: list[FloatArray], heading: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return a point just past a kink in the parameter, as max or abs make, and the way on."""
    onward = np.sign(heading[-1]) * np.eye(heading.size)[-1]
    z = family.correct(points[-1] + CORNER_STEP * onward, onward, iterations=30)
    is_stuck = len(points) > 30 and np.linalg.norm(points[-1] - points[-30]) < 30 * CORNER_STEP
    if is_stuck or not np.linalg.norm(z - points[-1]) < 30 * CORNER_STEP:
        raise LostCurveError("the step became too short")
    return z, onward


def arclength(family: Family, start: FloatArray, heading: FloatArray, longest: float) -> Walk:
    """Take pseudo-arclength steps, and refuse any that may have jumped to another curve."""
    points, step = [start], longest / 4
    orientation = family.direction(start, heading)[1]
    while len(points) < MAX_POINTS:
        step = min(step, longest, family.safe_step(points[-1]))
        guess = points[-1] + step * heading
        z = family.correct(guess, heading, iterations=6)
        is_accepted = bool(np.linalg.norm(z - guess) < MAX_CORRECTION * step)
        if is_accepted:
            tangent, next_orientation = family.direction(z, heading)
            if family.ends_at_crossings and next_orientation * orientation < 0:
                if step <= CROSSING_STEP and not family.lacks_digits(z[None]):
                    part = orientation / (orientation - next_orientation)
                    points.append(points[-1] + part * (z - points[-1]))
                    return Walk(np.array(points), End.NEW_CROSSING)
                is_accepted = False
        if not is_accepted:
            if family.lacks_digits(points[-1][None]):
                return Walk(np.array(points), End.OUT_OF_DIGITS)
            step /= 2
            if step >= SHORTEST_STEP:
                continue
            z, onward = _round_corner(family, points, heading)
            (tangent, next_orientation), step = family.direction(z, onward), CORNER_STEP
        points.append(z)
        if not family.inside(z) or lap(np.array(points)):
            return Walk(np.array(points))
        heading, orientation, step = tangent, next_orientation, 1.5 * step
    raise LostCurveError(f"it had not ended after {MAX_POINTS} steps")
