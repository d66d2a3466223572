"""Special points of a bifurcation diagram, as curves in two parameters."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import Family, LostCurveError
from qvoter.continuation.curves.sign_changes import insert_zeros
from qvoter.continuation.steady.coordinates import (
    CONSENSUS_LOGIT,
    Disordered,
    Ordered,
    States,
    order,
    squeeze,
)
from qvoter.theory.polynomials import COMPLEX_STEP, Array

DIFFERENCE = 1e-4
# Nested differences lose too many digits closer to x = 1/2; the rest is extrapolated.
LEAST_ORDER = 0.1
# A fold this close to a consensus that absorbs, in logits, has met the transcritical curve.
FOLD_AT_CONSENSUS = 8.0
SLOPE_NOISE, CUSP_SLOPE, SAME_CUSP = 1e-6, 1e-3, 1e-2


class Locus(Family):
    """The steady states, with their two parameters last, at which a test vanishes."""

    tolerance = 1e-7
    kind: str

    def __init__(self, states: States) -> None:
        self.states = states

    @abstractmethod
    def _test(self, z: FloatArray) -> FloatArray: ...

    def residual(self, z: Array) -> Array:
        return np.concatenate([self.states.residual(z), self._test(z)[..., None]], axis=-1)

    def linearise(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By differences, because the test has used up the complex step."""
        n = z.shape[-1]
        shifts = DIFFERENCE * np.concatenate([np.eye(n), -np.eye(n), np.zeros((1, n))])
        values = self.residual(z[..., None, :] + shifts)
        slopes = (values[..., :n, :] - values[..., n:-1, :]) / (2 * DIFFERENCE)
        return values[..., -1, :], slopes.swapaxes(-1, -2)

    def margins(self, z: FloatArray) -> dict[str, FloatArray]:
        return self.states.margins(z)

    def safe_step(self, z: FloatArray) -> float:
        return self.states.safe_step(z)


class Pitchforks(Locus):
    kind = "pitchfork"
    states: Disordered

    def _test(self, z: FloatArray) -> FloatArray:
        return np.linalg.det(self.states.odd_jacobian(z))


class Thresholds(Locus):
    """Where a branch reaches the consensus at which the unknown `end` vanishes."""

    kind = "transcritical"

    def __init__(self, states: States, end: int) -> None:
        super().__init__(states)
        self.end = end

    def _test(self, z: FloatArray) -> FloatArray:
        return self.states.unpack(z)[0][..., self.end] + CONSENSUS_LOGIT

    def margins(self, z: FloatArray) -> dict[str, FloatArray]:
        return {name: m for name, m in super().margins(z).items() if name.endswith(" end")}


class Folds(Locus):
    kind = "fold"

    def _test(self, z: FloatArray) -> FloatArray:
        n = z.shape[-1]
        values = self.states.residual(z[..., None, :] + 1j * COMPLEX_STEP * np.eye(n - 2, n))
        determinant = np.linalg.det(values.imag / COMPLEX_STEP)
        return determinant / self._order(z) if isinstance(self.states, Ordered) else determinant

    def _order(self, z: FloatArray) -> FloatArray:
        return order(z, self.states.equations.size // 2)

    def margins(self, z: FloatArray) -> dict[str, FloatArray]:
        margins, y = super().margins(z), self.states.unpack(z)[0]
        if isinstance(self.states, Ordered):
            margins["pitchfork"] = self._order(z) - LEAST_ORDER
        for end, absorbs in zip((0, -1), self.states.equations.absorbs, strict=True):
            margins |= {f"consensus {end}": y[..., end] + FOLD_AT_CONSENSUS} if absorbs else {}
        return margins

    def with_cusps(self, points: FloatArray) -> tuple[FloatArray, list[FloatArray]]:
        """At a cusp both parameters stand still, and at least one turns back."""
        cusps: list[FloatArray] = []
        for axis, other in [(-1, -2), (-2, -1)]:

            def slope(z: FloatArray, heading: FloatArray, axis: int = axis) -> FloatArray:
                return self.tangent(z, heading)[..., axis]

            points, turns = insert_zeros(self, points, slope, SLOPE_NOISE)
            for z in turns:
                is_new = all(np.linalg.norm(z - cusp) > SAME_CUSP for cusp in cusps)
                if is_new and abs(self.tangent(z, np.ones(z.size))[other]) < CUSP_SLOPE:
                    cusps.append(z)
        return points, cusps

    def at_consensus(self, last_two: FloatArray) -> FloatArray:
        """Where the curve ends, since it is a line in the minority there."""
        y = self.states.unpack(last_two)[0]
        end = 0 if y[1, 0] < y[1, -1] else y.shape[1] - 1
        before, last = np.exp(y[:, end])
        z = last_two[1] + (last_two[1] - last_two[0]) * last / (before - last)
        z[end] = squeeze(np.array(-2 * CONSENSUS_LOGIT))
        return z

    def towards_disorder(self, end: FloatArray) -> FloatArray:
        """Three more folds, and the limit at x = 1/2 of a polynomial in the squared order."""
        across = np.r_[-1.0, np.zeros(end.size - 4), 1, 0, 0]
        points = [end]
        for _ in range(3):
            points.append(self.correct(points[-1] - across * (across @ points[-1]) / 6, across))
        z = np.array(points)
        if np.isnan(z).any():
            raise LostCurveError("its tricritical point could not be located")
        even = np.column_stack([(z[:, :-2] + z[:, -3::-1]) / 2, z[:, -2:]])
        tip = np.polynomial.polynomial.polyfit((z @ across) ** 2, even, 3)[0]
        return np.vstack([z[1:], tip])
