"""Whole curves of a family."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import Family, LostCurveError
from qvoter.continuation.curves.steppers import Stepper, lap
from qvoter.theory.polynomials import Array

# The cosine of the sharpest turn between steps.
CORNER = 0.95
# The middle of a step may lie this share of its length from the chord; at a corner, the second.
BULGE, CORNER_BULGE = 0.15, 0.6
# A shorter step may hold a true corner.
SHORT_CHORD = 1e-3
# A seed is on a curve if it is this close to it; one within the second distance is looked at.
ON_CURVE, NEAR_CURVE = 1e-4, 0.05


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
        corners = np.flatnonzero((directions[1:] * directions[:-1]).sum(axis=1) < CORNER)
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


def not_on(family: Family, curve: Curve, seeds: FloatArray) -> FloatArray:
    """The seeds that belong to other curves."""
    starts, chords = curve.points[:-1], np.diff(curve.points, axis=0)
    offsets = seeds[:, None] - starts
    along = np.clip((offsets * chords).sum(-1) / ((chords**2).sum(-1) + 1e-300), 0, 1)
    misses = offsets - along[..., None] * chords
    nearest = np.linalg.norm(misses, axis=-1).argmin(axis=1)
    feet = seeds - misses[np.arange(len(seeds)), nearest]
    distance = np.linalg.norm(feet - seeds, axis=1)
    close = (distance > ON_CURVE / 10) & (distance < NEAR_CURVE)
    feet[close] = family.correct(feet[close], chords[nearest[close]])
    return seeds[~(np.linalg.norm(feet - seeds, axis=1) < ON_CURVE)]
