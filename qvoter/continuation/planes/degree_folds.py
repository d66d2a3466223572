"""Folds of the pair approximation without repetition, followed in p and a real mean degree mu."""

from __future__ import annotations

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import Family, LostCurveError
from qvoter.continuation.curves.sign_changes import insert_zeros
from qvoter.continuation.curves.tracing import Curve, subdivide, trace
from qvoter.continuation.pydstool.pycont import run_pycont
from qvoter.continuation.steady.coordinates import (
    CONSENSUS_LOGIT,
    noise_range,
    order,
    squeeze,
    stretch,
    without_disorder,
)
from qvoter.rules.model import Model
from qvoter.theory.closed_forms import critical_noise
from qvoter.theory.equations import TINY_RATE
from qvoter.theory.flips import link_polynomials
from qvoter.theory.pair import MeanFieldEquations
from qvoter.theory.polynomials import COMPLEX_STEP, Array, Binomial
from qvoter.theory.rates import Rates

STEP = 0.3
# LP-C's nested differences lose too many digits closer to x = 1/2; the rest is extrapolated.
LEAST_ORDER = 0.1
DIFFERENCE = 1e-4
LP_C_TOLERANCE, SLOPE_NOISE, CUSP_SLOPE = 1e-6, 1e-6, 1e-4
_NOISE_AND_DENSITY = np.array([[0.0, 0.0, 1.0, 1.0], [0.0, 1.0, 0.0, 1.0]])


class Folds(Family):
    """The coordinates are the squeezed logits of a, b, p and 1 - q / mu."""

    tolerance = 1e-7

    def __init__(self, model: Model, low: float, high: float) -> None:
        self._model, self._q, self._binomial = model, model.q, Binomial(model.q)
        self._range = self.coordinate(low), self.coordinate(high)
        rates = Rates(model, [model.q])
        # The rates are linear in q / mu, so the two extreme degrees give all others.
        extremes = link_polynomials(rates, np.array([model.q, np.inf]))
        self._coefficients = extremes.transpose(0, 2, 1, 3).reshape(model.q + 1, 8)
        mean_field = MeanFieldEquations(rates)
        self._t_range, self._absorbing = noise_range(mean_field), mean_field.absorbing

    def coordinate(self, mu: float) -> float:
        return float(squeeze(np.log(mu / self._q - 1)))

    def degree(self, z: FloatArray) -> FloatArray:
        return self._q * (1 + np.exp(stretch(z[..., 3])))

    def field(self, z: Array) -> Array:
        """Zero at an ordered steady state."""
        logits = stretch(z)
        y = logits[..., :2]
        # Factors that U and V share cancel, so odds can stand for p and for 1 - q / mu.
        weights = np.exp(logits[..., 2:] @ _NOISE_AND_DENSITY)[..., None, :, None]
        parts = (self._binomial.at_logit(y) @ self._coefficients).reshape(*y.shape, 2, 4)
        rates = np.log((parts @ weights)[..., 0] + TINY_RATE)
        return without_disorder(y + rates[..., ::-1, 0] - rates[..., 1], y[..., 1] - y[..., 0])

    def residual(self, z: Array) -> Array:
        values = self.field(z[..., None, :] + 1j * COMPLEX_STEP * np.eye(2, 4))
        determinant = np.linalg.det(values.imag / COMPLEX_STEP) / order(z)
        return np.concatenate([values[..., 0, :].real, determinant[..., None]], axis=-1)

    def linearise(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By differences, because the residual has used up the complex step."""
        shifts = DIFFERENCE * np.concatenate([np.eye(4), -np.eye(4), np.zeros((1, 4))])
        values = self.residual(z[..., None, :] + shifts)
        slopes = (values[..., :4, :] - values[..., 4:8, :]) / (2 * DIFFERENCE)
        return values[..., 8, :], slopes.swapaxes(-1, -2)

    def margins(self, z: FloatArray) -> dict[str, FloatArray]:
        t = stretch(z[..., 2])
        margins = {
            "low mu": z[..., 3] - self._range[0],
            "high mu": self._range[1] - z[..., 3],
            "p = 0": t - self._t_range[0],
            "p = 1": self._t_range[1] - t,
            "tricritical": order(z) - LEAST_ORDER,
        }
        if self._absorbing:
            margins["consensus"] = stretch(z[..., 0]) + CONSENSUS_LOGIT / 3
        return margins

    def follow(self, seed: FloatArray) -> tuple[Curve, FloatArray, list[FloatArray]]:
        """The curve through a fold, its cusps, and the tricritical points at its ends."""
        curve = trace(self, seed, self._lp_c, STEP)
        points = subdivide(self, curve.points)
        points = subdivide(self, points)
        points, turns = insert_zeros(
            self, points, lambda z, to: self.tangent(z, to)[..., 3], SLOPE_NOISE
        )
        # At a cusp p turns back together with mu.
        cusps = turns[np.abs(self.tangent(turns, np.ones(4))[:, 2]) < CUSP_SLOPE]
        tricritical = []
        for end in curve.ends:
            points = points[::-1]
            if end == "tricritical":
                points = np.concatenate([points, self._towards_disorder(points[-1])])
                tricritical.append(points[-1])
        return Curve(points, curve.ends), cusps, tricritical

    def _lp_c(self, _: Family, start: FloatArray, heading: FloatArray, step: float) -> FloatArray:
        rough = run_pycont("LP-C", self.field, self, start, heading, step, tolerance=LP_C_TOLERANCE)
        points = self.correct(rough, np.gradient(rough, axis=0))
        if np.isnan(points).any():
            raise LostCurveError("LP-C left the folds")
        return points

    def safe_step(self, z: FloatArray) -> float:
        return float(z[1] - z[0]) / 2

    def _towards_disorder(self, end: FloatArray) -> FloatArray:
        """Three more folds, and the limit at x = 1/2 of a polynomial in the squared order."""
        across = np.array([-1.0, 1.0, 0.0, 0.0])
        points = [end]
        for _ in range(3):
            points.append(self.correct(points[-1] - across * (across @ points[-1]) / 6, across))
        z = np.array(points)
        if np.isnan(z).any():
            raise LostCurveError("its tricritical point could not be located")
        even = np.column_stack([z[:, :2].mean(axis=1), z[:, 2:]])
        limit = np.polynomial.polynomial.polyfit((z @ across) ** 2, even, 3)[0]
        tip = np.r_[limit[0], limit]
        if (p := critical_noise(self._model, max(self._q, float(self.degree(tip))))) is not None:
            tip[2] = squeeze(np.log(p / (1 - p)))
        return np.vstack([z[1:], tip])
