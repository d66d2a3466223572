"""Walking along a family from one of its points, until it ends or closes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import Family, LostCurveError, OutOfDigitsError

MAX_POINTS = 4000
SHORTEST_STEP, CORNER_STEP = 1e-6, 3e-5
# A step passes an earlier point if it is this parallel there, and this little longer by way of it.
PARALLEL, DETOUR = 0.95, 1.005
# A corrector that moves further than this share of the step may have found another curve.
MAX_CORRECTION = 0.1

# (family, start, unit heading, longest step) -> points, the last being the first one outside.
Stepper = Callable[[Family, FloatArray, FloatArray, float], FloatArray]


def lap(points: FloatArray) -> int:
    """The number of points since the one that the last step passed again; 0 if it passed none."""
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
    """A point just past a kink in the parameter, as max or abs make, and the way on from there."""
    onward = np.sign(heading[-1]) * np.eye(heading.size)[-1]
    z = family.correct(points[-1] + CORNER_STEP * onward, onward, iterations=30)
    is_stuck = len(points) > 30 and np.linalg.norm(points[-1] - points[-30]) < 30 * CORNER_STEP
    if is_stuck or not np.linalg.norm(z - points[-1]) < 30 * CORNER_STEP:
        raise LostCurveError("the step became too short")
    return z, onward


def arclength(family: Family, start: FloatArray, heading: FloatArray, longest: float) -> FloatArray:
    """Pseudo-arclength steps. It evaluates a whole Jacobian in one call, which PyCont cannot."""
    points, step = [start], longest / 4
    orientation = None if family.has_branch_points else family.orientation(start, heading)
    while len(points) < MAX_POINTS:
        step = min(step, longest, family.safe_step(points[-1]))
        guess = points[-1] + step * heading
        z = family.correct(guess, heading, iterations=6)
        is_near = np.linalg.norm(z - guess) < MAX_CORRECTION * step
        if not is_near or (orientation and family.orientation(z, heading) != orientation):
            if family.is_out_of_digits(points[-1]):
                raise OutOfDigitsError(points[-1])
            step /= 2
            if step >= SHORTEST_STEP:
                continue
            z, heading = _round_corner(family, points, heading)
            step = CORNER_STEP
        points.append(z)
        if not family.inside(z) or lap(np.array(points)):
            return np.array(points)
        heading, step = family.tangent(z, heading), 1.5 * step
    raise LostCurveError(f"it had not ended after {MAX_POINTS} steps")
