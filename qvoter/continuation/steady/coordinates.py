"""A theory's steady states as families in t: disordered and ordered if it is symmetric, or one."""

from __future__ import annotations

from typing import Literal

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import Family
from qvoter.theory.equations import Equations
from qvoter.theory.polynomials import COMPLEX_STEP, Array, logistic

# Curves are followed until one response is this much weaker than the other.
WEAKEST_RESPONSE = 1e-10
# Beyond this t, products of rates leave the range of floating point.
LARGEST_LOGIT = 280.0
# Ordered curves stop at this logit(b) - logit(a), and at this logit(x) if consensus absorbs.
LEAST_ORDER = 2e-3
CONSENSUS_LOGIT = 25.0
# A rate that is not linear in its parameter may vanish faster than floating point can follow. At
# this logit of a or b a curve has saturated, and runs on unchanged to the end of the range.
SATURATED_LOGIT = 200.0
# The same holds past this logit, if the equations' slope in some direction is below the second.
FROZEN_LOGIT, LEAST_SLOPE = 6.0, 1e-5
# Past this t, a Jacobian with this condition number means that the digits have run out.
EXTREME_T, SINGULAR = 5, 1e8
# Which unknown vanishes at each consensus.
SIDES = {"all up": 0, "all down": -1}


def stretch(z: Array) -> Array:
    """From continuation's coordinates to logits. Steps then cross many decades of a tiny p."""
    return 2 * np.sinh(z / 2)


def squeeze(logits: Array) -> Array:
    return 2 * np.arcsinh(logits / 2)


def spread(bounds: tuple[float, float], count: int) -> FloatArray:
    """Logits that are evenly spaced in continuation's coordinates."""
    low, high = squeeze(np.array(bounds))
    return stretch(np.linspace(low, high, count))


def noise_range(equations: Equations) -> tuple[float, float]:
    """The t between which curves are followed, however unequal the responses' strengths."""
    conform = noise = 0
    if equations.table.is_mixture:
        conform, noise = equations.pair.link_rates(np.zeros(())).sum(axis=(1, 2))
    balance = float(np.log(conform) - np.log(noise)) if conform and noise else 0.0
    reach = -float(np.log(WEAKEST_RESPONSE))
    return max(min(balance, 0) - reach, -LARGEST_LOGIT), min(max(balance, 0) + reach, LARGEST_LOGIT)


class States(Family):
    """The coordinates are the squeezed unknowns, and then the squeezed t of each parameter."""

    kind: Literal["disordered", "ordered", "steady"]

    def __init__(self, equations: Equations, t_range: tuple[float, float] | None = None) -> None:
        self.equations = equations
        self.t_range = t_range or noise_range(equations)
        self._half, self._axes = equations.size // 2, len(equations.table.axes)
        self.axis = equations.table.axis

    def unpack(self, z: Array) -> tuple[Array, Array]:
        """The theory's unknowns y, and t."""
        logits = stretch(z)
        return logits[..., : -self._axes], logits[..., -1] if self._axes == 1 else logits[..., -2:]

    def pack(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return squeeze(np.concatenate([y, t[..., None] if self._axes == 1 else t], axis=-1))

    def margins(self, z: FloatArray) -> dict[str, FloatArray]:
        y, t = self.unpack(z)
        least, most = (t, t) if self._axes == 1 else (t.min(axis=-1), t.max(axis=-1))
        margins = {"low end": least - self.t_range[0], "high end": self.t_range[1] - most}
        if not self.equations.table.is_mixture:
            largest = np.abs(y[..., [0, -1]]).max(axis=-1)
            margins["saturated"] = np.minimum(SATURATED_LOGIT - largest, self._firmness(z, largest))
        return margins | self._absorbing_margins(y)

    def _firmness(self, z: FloatArray, largest: FloatArray) -> FloatArray:
        """Negative where a state is so nearly frozen that the equations no longer fix it."""
        if not (largest > FROZEN_LOGIT).any():
            return FROZEN_LOGIT - largest
        least = np.linalg.svd(np.nan_to_num(self.linearise(z)[1]), compute_uv=False)[..., -1]
        return np.maximum(FROZEN_LOGIT - largest, np.log(least / LEAST_SLOPE))

    def _absorbing_margins(self, y: FloatArray) -> dict[str, FloatArray]:
        return {"no active links": y[..., -1] + CONSENSUS_LOGIT} if self.equations.absorbing else {}

    def is_out_of_digits(self, z: FloatArray) -> bool:
        # A branch that approaches a continuum of frozen states at p = 0 or 1 does this.
        return bool(
            abs(stretch(z[-1])) > EXTREME_T and np.linalg.cond(self.linearise(z)[1]) > SINGULAR
        )

    def full_jacobian(self, z: FloatArray) -> FloatArray:
        """Of the theory's imbalance with respect to all its unknowns."""
        y, t = self.unpack(z)
        shifted = y[..., None, :] + 1j * COMPLEX_STEP * np.eye(y.shape[-1])
        values = self.equations.imbalance(
            shifted, t[..., None] if self._axes == 1 else t[..., None, :]
        )
        return values.imag.swapaxes(-1, -2) / COMPLEX_STEP


class Disordered(States):
    """States that are their own mirror image, so half of the unknowns are enough."""

    kind = "disordered"

    def unpack(self, z: Array) -> tuple[Array, Array]:
        half, t = super().unpack(z)
        return np.concatenate([half, half[..., ::-1]], axis=-1), t

    def pack(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return super().pack(y[..., : self._half], t)

    def residual(self, z: Array) -> Array:
        return self.equations.imbalance(*self.unpack(z))[..., : self._half]

    def odd_jacobian(self, z: FloatArray) -> FloatArray:
        """For the perturbations that break the symmetry. It is singular at a pitchfork."""
        rows = self.full_jacobian(z)[..., : self._half, :]
        return (rows - rows[..., ::-1])[..., : self._half]


class Ordered(States):
    """States with x > 1/2."""

    kind = "ordered"

    def residual(self, z: Array) -> Array:
        return without_disorder(self.equations.imbalance(*self.unpack(z)), order(z, self._half))

    def margins(self, z: FloatArray) -> dict[str, FloatArray]:
        margins = super().margins(z) | {"pitchfork": order(z, self._half) - LEAST_ORDER}
        if self.equations.absorbing:
            a, b = (logistic(stretch(z[..., end])) for end in (0, 2 * self._half - 1))
            margins["consensus"] = CONSENSUS_LOGIT - np.log(b / a)
        return margins

    def safe_step(self, z: FloatArray) -> float:
        return float(z[2 * self._half - 1] - z[0]) / 2


class Unsymmetric(States):
    """All states of a rule with no mirror symmetry, but for a consensus that absorbs."""

    kind = "steady"
    has_branch_points = False

    def residual(self, z: Array) -> Array:
        return self.equations.imbalance(*self.unpack(z))

    def _absorbing_margins(self, y: FloatArray) -> dict[str, FloatArray]:
        sides = zip(SIDES.items(), self.equations.absorbs, strict=True)
        return {name: y[..., end] + CONSENSUS_LOGIT for (name, end), absorbs in sides if absorbs}


def order(z: Array, half: int = 1) -> Array:
    """logit(b) - logit(a), which has the sign of x - 1/2."""
    return stretch(z[..., 2 * half - 1]) - stretch(z[..., 0])


def without_disorder(imbalance: Array, order: Array) -> Array:
    """Divide the odd part by the order, so that a corrector cannot fall back on x = 1/2."""
    half, order = imbalance.shape[-1] // 2, order[..., None]
    own, mirrored = imbalance[..., :half], imbalance[..., : -half - 1 : -1]
    odd = (mirrored - own) * np.sqrt(1 + order * order) / order
    return np.concatenate([own + mirrored, odd], axis=-1)
