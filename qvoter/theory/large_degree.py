"""The mean field of a rule with no panel: its limit of large degree."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from scipy.special import expit

from qvoter.checks import FloatArray
from qvoter.errors import InputError, NoTheoryError
from qvoter.rules.rule import Rule
from qvoter.theory.links import Links
from qvoter.theory.polynomials import Array
from qvoter.theory.rates import DIFFERENCE, PROBES, Axis, Rates

DEGREE, LESSER_DEGREE = 2.0**60, 2.0**40
# Rates at the two degrees may differ by this share of the largest.
CONVERGED = 1e-4
SYMMETRIC = 1e-9
ADVICE = "so it has no mean field: use a theory with a network, such as 'pa'"
# Slopes along logit(z) come from five points this far apart.
STENCIL_STEP = 2e-3


def limit_of(rates_at: Callable[[float], FloatArray]) -> FloatArray:
    """The rates at a huge degree, if they have settled by then."""
    try:
        far, near = rates_at(DEGREE), rates_at(LESSER_DEGREE)
    except InputError as error:
        raise NoTheoryError(f"the rule has no limit of large degree, {ADVICE}. {error}") from None
    if not np.abs(far - near).max() <= CONVERGED * far.max() > 0:
        raise NoTheoryError(f"the rule's rates have no limit of large degree but zero, {ADVICE}")
    return far


class LimitRates(Rates, Links):
    """Rates are functions of the share z of opponents. The weights are the shares of the axes, and
    which opinion is which."""

    rule: Rule

    def __init__(self, rule: Rule, axes: tuple[Axis, ...], fixed: Mapping[str, float]) -> None:
        self.rule, self.axes, self.axis, self.fixed, self._ends = (
            rule,
            axes,
            axes[0],
            dict(fixed),
            None,
        )
        z = np.broadcast_to(PROBES, (PROBES.size, 2, PROBES.size))
        far = limit_of(lambda k: self.flips(z, self._probes, k))
        for index, axis in enumerate(axes):
            moved = self._probes.copy()
            moved[:, index] = moved[::-1, index]
            if (
                axis.low < axis.high
                and np.abs(self.flips(z, moved) - far).max() <= SYMMETRIC * far.max()
            ):
                raise NoTheoryError(
                    f"at large degree the rule's rates do not depend on {axis.name}, {ADVICE}; "
                    "or scale the rule with k"
                )
        self.is_symmetric = bool(np.abs(far[:, 0] - far[:, 1]).max() <= SYMMETRIC * far.max())

    def flips(self, z: FloatArray, shares: FloatArray, k: float = DEGREE) -> FloatArray:
        """[point, up or down, z], from z of that shape and the shares as [point, axis]."""
        is_symmetric = getattr(self, "is_symmetric", False)
        if is_symmetric:  # A down node's small share of opponents keeps its digits.
            both = np.concatenate([z[:, 0], z[:, 1]], axis=-1)[:, None]
            rates = self.rule._evaluate(k * both, np.full(1, k), self._points(shares))
            return rates[:, 0].reshape(z.shape)
        up = k * np.stack([z[:, 1], 1 - z[:, 0]], axis=1)
        return self.rule._evaluate(up, np.full(1, k), self._points(shares))[:, ::-1]

    def _entries_at(self, shares: Array) -> Array:
        is_down = np.broadcast_to(np.arange(2.0)[:, None], (*shares.shape[:-1], 2, 1))
        return np.concatenate([np.stack([shares, shares], axis=-2), is_down], axis=-1)

    @cached_property
    def typical(self) -> Array:
        return self._entries_at(self._probes[2])

    def at(self, z: Array, weights: Array) -> Array:
        inside = np.clip(z.real, 1e-300, 1 - 1e-16)
        slope = z.imag / (inside * (1 - inside)) if np.iscomplexobj(z) else 0
        logit = np.where(z.real > 0, np.log(inside / (1 - inside)), -np.inf)
        return self.at_logit(logit + 1j * slope if np.iscomplexobj(z) else logit, weights)

    def at_logit(self, logit: Array, weights: Array) -> Array:
        """The function takes no complex numbers, so complex steps become differences."""
        shape = np.broadcast_shapes(logit.shape, weights.shape[:-1])
        s = np.broadcast_to(logit, shape).ravel()
        *shares, is_down = (
            np.broadcast_to(weights, (*shape, weights.shape[-1])).reshape(s.size, -1).T
        )
        at, own = np.nan_to_num(np.transpose(shares).real, nan=0.5), is_down.real.astype(int)

        def rate(offsets: FloatArray, moved: FloatArray | float = 0) -> FloatArray:
            z = expit(np.nan_to_num(s.real)[:, None] + offsets)
            inside = np.clip(at + moved, DIFFERENCE**2, 1 - DIFFERENCE**2)
            return self.flips(np.stack([z, z], axis=1), inside)[np.arange(s.size), own]

        around = rate(STENCIL_STEP * np.array([0, 1, -1, 2, -2]))
        result: Array = around[:, 0]
        if np.iscomplexobj(s):
            result = result + 1j * s.imag * (around @ [0, 8, -8, -1, 1]) / (12 * STENCIL_STEP)
        for axis in np.flatnonzero(np.imag(shares).any(axis=1)):
            step = DIFFERENCE * np.eye(len(shares))[axis]
            change = (rate(np.zeros(1), step) - rate(np.zeros(1), -step))[:, 0]
            result = result + 1j * shares[axis].imag * change / (2 * DIFFERENCE)
        return np.broadcast_to(result.reshape(*shape, 1, 1), (*shape, 2, 1))
