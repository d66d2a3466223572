"""Whole curves of a family."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import End, Family, LostCurveError
from qvoter.continuation.curves.steppers import Stepper, Walk, lap
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import (
    BULGE,
    CORNER_BULGE,
    NEAR_CURVE,
    ON_CURVE,
    SHARPEST_TURN,
    SHORT_CHORD,
)


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in order, and how each of the two ends came about."""

    points: FloatArray
    ends: tuple[End, End]


def trace(family: Family, seed: FloatArray, steppers: Sequence[Stepper], step: float) -> Curve:
    """Return the curve through a seed, in both directions.

    If a stepper loses it, the next one tries. The last tries again with shorter steps.
    """
    *attempts, last = [(each, step) for each in steppers] + [
        (steppers[-1], step / n) for n in (4, 16)
    ]
    for attempt in attempts:
        with suppress(LostCurveError):
            return _trace(family, seed, *attempt)
    return _trace(family, seed, *last)


def _trace(family: Family, seed: FloatArray, stepper: Stepper, step: float) -> Curve:
    heading = family.tangent(seed, np.ones_like(seed))
    forward, last = _end(family, stepper(family, seed, heading, step))
    points, first = forward, last
    if last is not End.CLOSED:
        backward, first = _end(family, stepper(family, seed, -heading, step))
        points = np.concatenate([backward[:0:-1], forward])
    if len(points) < 2:
        raise LostCurveError("the equations have too few digits there")
    # Halving every step smooths the curve, and exposes a jump from one curve to another.
    return Curve(subdivide(family, _round_corners(family, points)), (first, last))


def _end(family: Family, walk: Walk) -> tuple[FloatArray, End]:
    """Move the last point back to where the curve ends."""
    points = walk.points
    lacks = family.lacks_digits(points[: -1 if walk.end is End.NEW_CROSSING else None])
    if lacks.any():
        points = points[: max(1, lacks.argmax())]
        if family.inside(points[-1]):
            return points, End.OUT_OF_DIGITS
    elif walk.end is not None:
        return points, walk.end
    end = End.CLOSED
    if family.inside(points[-1]):
        points = points[-lap(points) :]
        points[-1] = points[0]
    for name in family.margins(points[-1]):

        def margin(z: FloatArray, name: End = name) -> float:
            return float(family.margins(z)[name])

        if margin(points[-1]) <= 0:
            points[-1], end = family.locate(points[-2], points[-1], margin), name
    return points, end


def _round_corners(family: Family, points: FloatArray) -> FloatArray:
    """Halve the steps at sharp turns. A true turn goes away, and a jump does not."""
    for _ in range(5):
        chords = np.diff(points, axis=0)
        directions = chords / np.linalg.norm(chords, axis=1, keepdims=True)
        corners = np.flatnonzero((directions[1:] * directions[:-1]).sum(axis=1) < SHARPEST_TURN)
        if not corners.size:
            break
        points = subdivide(family, points, np.union1d(corners, corners + 1), CORNER_BULGE)
    return points


def subdivide(
    family: Family, points: FloatArray, steps: Array | None = None, max_bulge: float = BULGE
) -> FloatArray:
    """Add a point in the middle of the given steps, by default all."""
    steps = np.arange(len(points) - 1) if steps is None else steps
    chords = points[steps + 1] - points[steps]
    guesses = points[steps] + chords / 2
    middles = family.correct(guesses, chords)
    is_short = np.linalg.norm(chords, axis=1) < SHORT_CHORD
    middles[is_short] = np.where(np.isnan(middles), guesses, middles)[is_short]
    allowed = np.where(is_short, 2, max_bulge)
    bulge = np.linalg.norm(middles - guesses, axis=1)
    if not np.all(bulge <= allowed * np.linalg.norm(chords, axis=1) + 100 * family.tolerance):
        raise LostCurveError("its points do not join up")
    return np.insert(points, steps + 1, middles, axis=0)


def is_on(family: Family, curve: Curve, seeds: FloatArray) -> NDArray[np.bool_]:
    """Return for each seed whether it belongs to this curve."""
    starts, chords = curve.points[:-1], np.diff(curve.points, axis=0)
    offsets = seeds[:, None] - starts
    along = np.clip((offsets * chords).sum(-1) / ((chords**2).sum(-1) + 1e-300), 0, 1)
    misses = offsets - along[..., None] * chords
    nearest = np.linalg.norm(misses, axis=-1).argmin(axis=1)
    feet = seeds - misses[np.arange(len(seeds)), nearest]
    distance = np.linalg.norm(feet - seeds, axis=1)
    close = (distance > ON_CURVE / 10) & (distance < NEAR_CURVE)
    feet[close] = family.correct(feet[close], chords[nearest[close]])
    return np.asarray(np.linalg.norm(feet - seeds, axis=1) < ON_CURVE)
