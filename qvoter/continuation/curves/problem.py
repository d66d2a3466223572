"""A one-parameter family of solutions: n equations in n + 1 coordinates z."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from qvoter.checks import FloatArray
from qvoter.theory.tolerances import (
    LOCATING,
    NEWTON_STEP,
    RANK_CUTOFF,
    ROUNDING_RESIDUAL,
    SHORT_CHORD,
)


class LostCurveError(Exception):
    """A curve could not be followed. It ends up in a result's problems, and never escapes."""


class End(Enum):
    """The ways in which a curve can end."""

    CLOSED = auto()
    EDGE = auto()  # Of the range of a parameter.
    SATURATED = auto()
    OUT_OF_DIGITS = auto()
    ABSORBED = auto()
    JUMP = auto()
    KNOWN_CROSSING = auto()
    NEW_CROSSING = auto()
    MORE_SYMMETRIC = auto()
    NO_FREQUENCY = auto()


class Family(ABC):
    """Every method takes points along the last axis, and any number of them at once.

    Attributes:
        tolerance: Newton's method has converged when its step is shorter than this.
        ends_at_crossings: Whether a curve ends where another crosses it, and so is never let jump
            to one that nearly touches it.
    """

    tolerance = NEWTON_STEP
    ends_at_crossings = False

    @abstractmethod
    def residual(self, z: FloatArray) -> FloatArray: ...

    @abstractmethod
    def linearise(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the residual and its Jacobian."""

    @abstractmethod
    def margins(self, z: FloatArray) -> dict[End, FloatArray]:
        """Return for each way in which a curve can end a function that is positive before it."""

    def safe_step(self, z: FloatArray) -> float:
        """Return the longest step from z that cannot land on another curve."""
        return np.inf

    def lacks_digits(self, z: FloatArray) -> NDArray[np.bool_]:
        """Return for each row whether rounding errors are too large there to go on."""
        return np.zeros(len(z), dtype=bool)

    def inside(self, z: FloatArray) -> NDArray[np.bool_]:
        return np.all([margin > 0 for margin in self.margins(z).values()], axis=0)

    def direction(self, z: FloatArray, heading: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the unit tangent that points the same way as `heading`, and the orientation.

        The orientation is a determinant, which changes its sign where another curve crosses.
        """
        jacobian = self.linearise(z)[1]
        if not np.isfinite(jacobian).all():
            raise LostCurveError("the equations are not finite there")
        tangent = np.linalg.svd(_unit(jacobian))[2][..., -1, :]
        tangent = np.where((tangent * heading).sum(axis=-1, keepdims=True) < 0, -tangent, tangent)
        return tangent, np.linalg.det(np.concatenate([jacobian, tangent[..., None, :]], axis=-2))

    def tangent(self, z: FloatArray, heading: FloatArray) -> FloatArray:
        return self.direction(z, heading)[0]

    def correct(
        self, guesses: FloatArray, normals: FloatArray | None = None, iterations: int = 12
    ) -> FloatArray:
        """Return the result of Newton's method from each row, or NaN where it fails.

        Each point moves at right angles to its normal or, without one, by the shortest way.
        """
        z, converged = self.newton(np.atleast_2d(guesses), normals, iterations)
        z[~converged] = np.nan
        return z.reshape(np.shape(guesses))

    def newton(
        self, guesses: FloatArray, normals: FloatArray | None, iterations: int
    ) -> tuple[FloatArray, NDArray[np.bool_]]:
        """Return where so many steps of Newton's method lead each row, and whether it converged."""
        z = guesses.copy()
        converged, active = np.zeros(len(z), dtype=bool), np.arange(len(z))
        planes = None if normals is None else _unit(np.broadcast_to(normals, z.shape))
        for _ in range(iterations):
            if not active.size:
                break
            residual, jacobian = self.linearise(z[active])
            # Where the Jacobian is singular, a step would be made of rounding errors alone.
            is_exact = np.abs(residual).max(axis=-1) < ROUNDING_RESIDUAL
            converged[active[is_exact]] = True
            scale = np.linalg.norm(jacobian, axis=-1)
            residual, jacobian = residual / scale, jacobian / scale[..., None]
            moves = np.isfinite(residual + jacobian.sum(axis=-1)).all(axis=-1) & ~is_exact
            active, residual, jacobian = active[moves], residual[moves], jacobian[moves]
            if planes is not None:
                jacobian = np.concatenate([jacobian, planes[active, None]], axis=1)
            inverse = np.linalg.pinv(jacobian, RANK_CUTOFF)[..., : residual.shape[-1]]
            step = (inverse @ residual[..., None])[..., 0]
            length = np.linalg.norm(step, axis=-1)
            z[active] -= step / np.maximum(1, length[:, None])
            is_short = length < self.tolerance
            converged[active] = is_short & (np.abs(residual).max(axis=-1) < 10 * self.tolerance)
            active = active[~is_short]
        return z, converged

    def locate(
        self, start: FloatArray, end: FloatArray, test: Callable[[FloatArray], float]
    ) -> FloatArray:
        """Return the point between two neighbours on a curve at which `test` changes sign."""

        def point(fraction: float) -> FloatArray:
            if fraction in (0, 1):
                return end if fraction else start
            guess = start + fraction * (end - start)
            z = self.correct(guess, end - start)
            if not np.isnan(z).any():
                return z
            if np.linalg.norm(end - start) < SHORT_CHORD:
                return guess
            raise LostCurveError("Newton's method failed between two of its points")

        if not test(start) * test(end) <= 0:
            raise LostCurveError("a special point could not be bracketed")
        return point(brentq(lambda fraction: test(point(fraction)), 0, 1, xtol=LOCATING))


def _unit(vectors: FloatArray) -> FloatArray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
