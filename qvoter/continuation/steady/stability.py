"""The number of unstable directions of a steady state, and where an oscillation changes it."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import LostCurveError
from qvoter.continuation.steady.family import SteadyStates
from qvoter.theory.budget import check_time
from qvoter.theory.equations import Equations
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import (
    LARGE_STATE,
    LEAST_FREQUENCY,
    NEUTRAL_GROWTH,
    SPECTRA,
    SPECTRA_OF_LARGE_STATE,
)


def spectrum(equations: Equations, y: FloatArray, t: FloatArray) -> Array:
    """Return the eigenvalues of the rate equations, by descending real part."""
    check_time()
    values = equations.eigenvalues(y, t).astype(complex)
    return values[np.argsort(-values.real, kind="stable")]


def unstable_count(values: Array, is_odd: bool) -> int | None:
    """Return the number of unstable directions, or None if the eigenvalues leave it open.

    The determinant of the imbalance's Jacobian says whether the number is odd. That settles the
    sign of one eigenvalue that is lost in the rounding errors of faster ones.
    """
    noise = NEUTRAL_GROWTH * np.abs(values).max()
    growing = int(np.count_nonzero(values.real > noise))
    neutral = np.count_nonzero(np.abs(values.real) <= noise)
    missing = (growing + is_odd) % 2
    return growing + missing if missing <= neutral <= 1 else None


def count_without_oscillation(jacobian: FloatArray) -> int:
    """Return the number of unstable directions that the imbalance alone shows."""
    values = np.linalg.eigvals(jacobian)
    return int(np.count_nonzero((values.imag == 0) & (values.real < 0)))


def cut_at_hopf_points(
    family: SteadyStates, points: FloatArray
) -> tuple[list[FloatArray], list[int]]:
    """Return the pieces of a run that has no fold or crossing, and their unstable directions."""
    if len(points) == 2:
        points = np.insert(points, 1, points.mean(axis=0), axis=0)
    places = _sample_places(family, points)
    jacobians = family.full_jacobian(points[places])
    determinants = np.linalg.det(jacobians)
    firmest = np.abs(determinants).argmax()
    is_odd = bool(determinants[firmest] < 0)

    def values_at(z: FloatArray) -> Array:
        return spectrum(family.equations, *family.unpack(z))

    counts = {place: unstable_count(values_at(points[place]), is_odd) for place in places.tolist()}
    known = [(place, count) for place, count in counts.items() if count is not None]
    if not known:
        return [points], [count_without_oscillation(jacobians[firmest])]
    pieces, unstable, start = [], [known[0][1]], 0
    head = points[:0]
    for (left, before), (right, after) in pairwise(known):
        while before != after:
            # The eigenvalues of the next pair to cross have this rank and the following one.
            rank, change = (before, 2) if after > before else (before - 2, -2)

            def growth(z: FloatArray, rank: int = rank) -> float:
                return float(values_at(z)[rank].real)

            far = right
            while far - left > 1:
                middle = (left + far) // 2
                left, far = (left, middle) if growth(points[middle]) * change > 0 else (middle, far)
            hopf = family.locate(points[left], points[far], growth)
            values = values_at(hopf)
            if abs(values[rank].imag) <= LEAST_FREQUENCY * np.abs(values).max():
                raise LostCurveError("its stability changes where no special point was found")
            pieces.append(np.vstack([head, points[start:far], hopf]))
            head, start, before = hopf[None], far, before + change
            unstable.append(before)
    return [*pieces, np.vstack([head, points[start:]])], unstable


def _sample_places(family: SteadyStates, points: FloatArray) -> np.ndarray:
    """Return the points at which to take eigenvalues, which are those where they have digits."""
    equations, inner = family.equations, np.arange(1, len(points) - 1)
    odds = family.largest_odds(points[inner])
    inner = inner[odds <= max(equations.reliable_odds, odds.min() + 1)]
    is_large = equations.steady_state(*family.unpack(points[0])).size > LARGE_STATE
    count = SPECTRA_OF_LARGE_STATE if is_large else SPECTRA
    # Evenly along the curve as it is drawn, on which the ends of the range take little room.
    drawn = np.tanh(points[inner] / 2)
    length = np.r_[0, np.cumsum(np.linalg.norm(np.diff(drawn, axis=0), axis=1))]
    chosen = length.searchsorted(np.linspace(0, length[-1], count)).clip(max=inner.size - 1)
    return np.asarray(inner[np.unique(chosen)])
