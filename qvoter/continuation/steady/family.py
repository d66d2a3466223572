"""The steady states within one subspace of the unknowns, as a family that can be followed."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import End, Family
from qvoter.errors import InputError
from qvoter.theory.budget import check_time
from qvoter.theory.classes import STATES
from qvoter.theory.equations import Equations
from qvoter.theory.partition import Partition
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import (
    COMPLEX_STEP,
    CROSSING_REACH,
    EXTREME_LOG_ODDS,
    EXTREME_T,
    FURTHEST_T,
    LAST_T,
    MAX_UNCERTAINTY,
    NOISE_STEP,
    SATURATED_LOG_ODDS,
    SETTLED_RATE,
    T_DIFFERENCE,
)

# The numbers that one call of the equations may hold in its arrays.
ENTRIES_AT_ONCE = 2 * 10**5
# For each varied parameter, the least and the largest t that is followed.
Bounds = Sequence[tuple[float, float]]


def stretch(z: Array) -> Array:
    """Return logits from continuation's coordinates. Steps then cross many decades of a tiny p."""
    return 2 * np.sinh(z / 2)


def squeeze(logits: Array) -> Array:
    return 2 * np.arcsinh(logits / 2)


def spread(bounds: tuple[float, float], count: int) -> FloatArray:
    """Return logits that are evenly spaced in continuation's coordinates."""
    low, high = squeeze(np.array(bounds))
    return stretch(np.linspace(low, high, count))


def t_bounds(equations: Equations, axis: int = 0) -> tuple[float, float]:
    """Return the t between which curves are followed: until the rates are those at the ends.

    With a large panel, conformity is so much weaker than noise that this takes a very small p.
    """
    distances = np.r_[np.arange(LAST_T, FURTHEST_T, 3), FURTHEST_T, np.inf]
    even, found = np.full((STATES, STATES), -np.log(STATES)), []
    for side in (-1, 1):
        t = np.zeros((distances.size, len(equations.ranged.axes)))
        t[:, axis] = side * distances
        try:
            *rates, at_end = equations.flip_rates(even, t).reshape(distances.size, -1)
        except InputError:  # The ends of a range, such as T = 0, need not be valid.
            found.append(side * LAST_T)
            continue
        is_settled = ((np.abs(rates - at_end) <= SETTLED_RATE * at_end) | (at_end == 0)).all(axis=1)
        found.append(side * distances[np.r_[is_settled[:-1], True].argmax()])
    return found[0], found[1]


class SteadyStates(Family):
    """The coordinates are one squeezed unknown for each group of equal ones, and the squeezed t."""

    ends_at_crossings = True

    def __init__(
        self,
        equations: Equations,
        subspace: Partition,
        bounds: Bounds,
        crossings: FloatArray | None = None,
    ) -> None:
        """Curves end beside the `crossings`, which are rows in this family's coordinates."""
        self.equations, self.subspace, self.bounds = equations, subspace, bounds
        self.size = subspace.size
        self.crossings = np.empty((0, self.size + len(bounds))) if crossings is None else crossings
        self._odds = np.array([equations.odds_heard_by(state) for state in range(STATES)])

    def unpack(self, z: Array) -> tuple[Array, FloatArray]:
        """Return all of the theory's unknowns y, and t."""
        logits = stretch(z)
        return self.subspace.expand(logits[..., : self.size]), logits[..., self.size :]

    def pack(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return squeeze(np.concatenate([self.subspace.reduce(y), t], axis=-1))

    def _imbalance(self, unknowns: Array, squeezed_t: FloatArray) -> Array:
        y = self.subspace.expand(stretch(unknowns))
        return self.subspace.reduce(self.equations.imbalance(y, stretch(squeezed_t)))

    def _in_pieces(self, work: Callable[[FloatArray], Array], z: FloatArray, calls: int) -> Array:
        """Do the work on a few points at a time. Each takes so many calls of the equations."""
        check_time()
        count = max(1, ENTRIES_AT_ONCE // (calls * self.equations.footprint))
        rows = z.reshape(-1, z.shape[-1])
        if not len(rows):
            return work(np.zeros((1, *z.shape[1:])))[:0]
        if len(rows) <= count:
            return work(z)
        pieces = [
            self._in_pieces(work, rows[i : i + count], calls) for i in range(0, len(rows), count)
        ]
        return np.concatenate(pieces).reshape(*z.shape[:-1], *pieces[0].shape[1:])

    def residual(self, z: FloatArray) -> FloatArray:
        def work(some: FloatArray) -> Array:
            return self._imbalance(some[..., : self.size], some[..., self.size :])

        return self._in_pieces(work, z, 1)

    def _along_unknowns(self, z: FloatArray) -> Array:
        unknowns, t = z[..., None, : self.size], z[..., None, self.size :]
        return self._imbalance(unknowns + 1j * COMPLEX_STEP * np.eye(self.size), t)

    def _along_t(self, z: FloatArray) -> FloatArray:
        axes = len(self.bounds)
        shifts = T_DIFFERENCE * np.vstack([np.eye(axes), -np.eye(axes)])
        values = self._imbalance(z[..., None, : self.size], z[..., None, self.size :] + shifts)
        values = np.broadcast_to(values, (*z.shape[:-1], 2 * axes, self.size))
        return (values[..., :axes, :] - values[..., axes:, :]) / (2 * T_DIFFERENCE)

    def at_fixed_t(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the residual, and its Jacobian in the unknowns alone."""
        values = self._in_pieces(self._along_unknowns, z, self.size)
        return values[..., 0, :].real, values.imag.swapaxes(-1, -2) / COMPLEX_STEP

    def linearise(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        residual, jacobian = self.at_fixed_t(z)
        if not self.bounds:
            return residual, jacobian
        slopes = self._in_pieces(self._along_t, z, 2 * len(self.bounds))
        return residual, np.concatenate([jacobian, slopes.swapaxes(-1, -2)], axis=-1)

    def full_jacobian(self, z: FloatArray) -> FloatArray:
        """Return that of the theory's imbalance, in all of its unknowns and not squeezed."""
        steps = 1j * COMPLEX_STEP * np.eye(self.equations.size)

        def work(some: FloatArray) -> Array:
            return self.equations.imbalance(*_shifted(*self.unpack(some), steps))

        return self._in_pieces(work, z, len(steps)).imag.swapaxes(-1, -2) / COMPLEX_STEP

    def across_eigenvalues(self, z: FloatArray) -> Array:
        """Return that Jacobian's eigenvalues for the deviations that leave the subspace.

        They are sorted by their real parts. Where one is zero, less symmetric curves branch off.
        """
        across = np.linalg.svd(self.subspace.members)[0][:, self.size :]
        return np.sort_complex(np.linalg.eigvals(across.T @ self.full_jacobian(z) @ across))

    def largest_odds(self, z: FloatArray) -> FloatArray:
        return np.abs(self.unpack(z)[0][..., self._odds.ravel()]).max(axis=-1)

    def minority_odds(self, z: FloatArray, opinion: int) -> FloatArray:
        """Return the largest odds that a node of this opinion hears another one."""
        return self.unpack(z)[0][..., self._odds[opinion]].max(axis=-1)

    def margins(self, z: FloatArray) -> dict[End, FloatArray]:
        margins = {End.SATURATED: SATURATED_LOG_ODDS - self.largest_odds(z)}
        if self.bounds:
            t, (low, high) = stretch(z[..., self.size :]), np.transpose(self.bounds)
            margins[End.EDGE] = np.minimum(t - low, high - t).min(axis=-1)
            margins[End.JUMP] = np.where(self.equations.is_beside_a_jump(*self.unpack(z)), -1.0, 1)
        if self.equations.absorbing:
            least = np.min(
                [self.minority_odds(z, each) for each in self.equations.absorbing], axis=0
            )
            margins[End.ABSORBED] = least + self.equations.consensus_depth
        if len(self.crossings):
            margins[End.KNOWN_CROSSING] = self._to_crossing(z) - CROSSING_REACH
        return margins

    def _to_crossing(self, z: FloatArray) -> FloatArray:
        distances = np.linalg.norm(z[..., None, :] - self.crossings, axis=-1)
        return np.asarray(distances.min(axis=-1, initial=np.inf))

    def safe_step(self, z: FloatArray) -> float:
        return float(self._to_crossing(z)) / 2

    def lacks_digits(self, z: FloatArray) -> NDArray[np.bool_]:
        """That happens as a state freezes, or as a rate gets lost in its function's rounding."""
        is_near_end = np.abs(stretch(z[:, self.size :])).max(axis=1, initial=0) > EXTREME_T
        lacks = is_near_end | (self.largest_odds(z) > EXTREME_LOG_ODDS)
        if lacks.any():
            lacks[lacks] = ~(self._uncertainty(z[lacks]) <= MAX_UNCERTAINTY)
        return np.asarray(lacks)

    def _uncertainty(self, z: FloatArray) -> FloatArray:
        """Return how far rounding errors move each point, from high differences of the residual."""
        line = NOISE_STEP * np.arange(-6, 7)[:, None] * np.cos(np.arange(z.shape[1]))
        differences = np.abs(np.diff(self.residual(z[:, None] + line), 4, axis=1)).max(axis=2)
        # A kink looks like noise on one side only. A fourth difference has 8 times the noise.
        noise = np.minimum(differences[:, :3].max(axis=1), differences[:, -3:].max(axis=1)) / 8
        least = np.linalg.svd(np.nan_to_num(self.linearise(z)[1]), compute_uv=False)[:, -1]
        return np.asarray(np.maximum(noise, np.finfo(float).eps) / least)


class StatesAtFixedT(SteadyStates):
    """The same, where Newton's method leaves each point's t as it is."""

    def linearise(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        residual, jacobian = self.at_fixed_t(z)
        passive = np.zeros((*residual.shape, len(self.bounds)))
        return residual, np.concatenate([jacobian, passive], axis=-1)


def _shifted(y: Array, t: FloatArray, steps: Array) -> tuple[Array, FloatArray]:
    return y[..., None, :] + steps, t[..., None, :]
