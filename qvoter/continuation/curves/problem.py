"""A one-parameter family of solutions: n equations in n + 1 coordinates z."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from qvoter.checks import FloatArray
from qvoter.theory.polynomials import COMPLEX_STEP, Array

RANK_CUTOFF = 1e-15
# As a share of one step.
LOCATING_TOLERANCE = 1e-11


class LostCurveError(Exception):
    """A curve could not be followed. It ends up in a result's problems, and never escapes."""


class OutOfDigitsError(Exception):
    """The equations are singular to working precision at the point `z`."""

    def __init__(self, z: FloatArray) -> None:
        self.z = z


class Family(ABC):
    """Every method takes points along the last axis, and any number of them at once.

    Attributes:
        tolerance: Newton's method has converged when its step is shorter than this.
        has_branch_points: If not, a step that reverses the curve's orientation has jumped from
            one curve to another that nearly touches it.
    """

    tolerance = 1e-8
    has_branch_points = True

    @abstractmethod
    def residual(self, z: Array) -> Array: ...

    @abstractmethod
    def margins(self, z: FloatArray) -> dict[str, FloatArray]:
        """For each way in which a curve can end, a function that is positive before it."""

    def safe_step(self, z: FloatArray) -> float:
        """The longest step from z that cannot land on another family."""
        return np.inf

    def is_out_of_digits(self, z: FloatArray) -> bool:
        """Whether a failure at z calls for a narrower range, since no shorter step would help."""
        return False

    def linearise(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The residual and its Jacobian."""
        values = self.residual(z[..., None, :] + 1j * COMPLEX_STEP * np.eye(z.shape[-1]))
        return values[..., 0, :].real, values.imag.swapaxes(-1, -2) / COMPLEX_STEP

    def inside(self, z: FloatArray) -> Array:
        return np.all([margin > 0 for margin in self.margins(z).values()], axis=0)

    def tangent(self, z: FloatArray, heading: FloatArray) -> FloatArray:
        """The unit tangent that points the same way as `heading`."""
        jacobian = self.linearise(z)[1]
        if not np.isfinite(jacobian).all():
            raise LostCurveError("the equations are not finite there")
        tangent = np.linalg.svd(_unit(jacobian))[2][..., -1, :]
        return np.where((tangent * heading).sum(axis=-1, keepdims=True) < 0, -tangent, tangent)

    def orientation(self, z: FloatArray, tangent: FloatArray) -> float:
        return float(np.sign(np.linalg.det(np.vstack([_unit(self.linearise(z)[1]), tangent]))))

    def correct(
        self, guesses: FloatArray, normals: FloatArray | None = None, iterations: int = 12
    ) -> FloatArray:
        """Newton's method from each row; NaN where it fails.

        Each point moves at right angles to its normal or, without one, by the shortest way.
        """
        z = np.array(guesses, ndmin=2)
        converged, active = np.zeros(len(z), dtype=bool), np.arange(len(z))
        for _ in range(iterations):
            if not active.size:
                break
            residual, jacobian = self.linearise(z[active])
            scale = np.linalg.norm(jacobian, axis=-1, keepdims=True)
            system = np.concatenate([jacobian, residual[..., None]], axis=-1) / scale
            if normals is not None:
                plane = np.pad(_unit(np.broadcast_to(normals, z.shape)[active]), [(0, 0), (0, 1)])
                system = np.concatenate([system, plane[:, None]], axis=1)
            finite = np.isfinite(system).all(axis=(1, 2))
            active, system = active[finite], system[finite]
            step = (np.linalg.pinv(system[..., :-1], RANK_CUTOFF) @ system[..., -1:])[..., 0]
            length = np.linalg.norm(step, axis=-1)
            z[active] -= step / np.maximum(1, length[:, None])
            short = length < self.tolerance
            converged[active] = short & (np.abs(system[..., -1]).max(axis=-1) < 10 * self.tolerance)
            active = active[~short]
        z[~converged] = np.nan
        return z.reshape(np.shape(guesses))

    def locate(
        self, start: FloatArray, end: FloatArray, test: Callable[[FloatArray], float]
    ) -> FloatArray:
        """The point between two neighbours on a curve at which `test` changes sign."""

        def point(fraction: float) -> FloatArray:
            if fraction in (0, 1):
                return end if fraction else start
            z = self.correct(start + fraction * (end - start), end - start)
            if np.isnan(z).any():
                raise LostCurveError("Newton's method failed between two of its points")
            return z

        if not test(start) * test(end) <= 0:
            raise LostCurveError("a special point could not be bracketed")
        return point(brentq(lambda fraction: test(point(fraction)), 0, 1, xtol=LOCATING_TOLERANCE))


def _unit(vectors: FloatArray) -> FloatArray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
