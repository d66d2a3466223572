"""The mean field of a rule with no panel: its limit of large degree."""

from __future__ import annotations

import itertools
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from qvoter.checks import FloatArray
from qvoter.errors import InputError, NoTheoryError
from qvoter.rules.jumps import find_jump
from qvoter.rules.rule import Rule
from qvoter.theory.classes import STATES
from qvoter.theory.flip_rates import FlipRates
from qvoter.theory.parameters import RuleRange
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import (
    LARGE_DEGREE,
    LESSER_DEGREE,
    LIMIT_CONVERGED,
    LIMIT_EQUAL,
    LIMIT_STENCIL_STEP,
    PROBE_SHARES,
)

ADVICE = "so it has no mean field: use a theory with a network, such as 'pa'"
# The points of the stencil, in steps, and their weights in a slope.
STENCIL, STENCIL_WEIGHTS = np.array([1, -1, 2, -2]), np.array([8, -8, -1, 1]) / 12


class LimitRates(FlipRates):
    """The rule's function at a huge degree, at which each layer keeps its share of the links."""

    def __init__(self, rule: Rule, ranged: RuleRange, layer_shares: FloatArray) -> None:
        self._rule, self._ranged, self._layer_shares = rule, ranged, layer_shares
        self.is_symmetric = False
        self._probed = self._probe(ranged.probes)
        self._require_limit()
        self.is_symmetric = self.mirrors(self)

    def _probe(self, t: FloatArray, degree: float = LARGE_DEGREE) -> FloatArray:
        """Return the rates as [point, own state, entry]. Read backwards, entries are mirrored."""
        layers = self._layer_shares.size
        half = logit(PROBE_SHARES[PROBE_SHARES < 0.5][::layers])
        half = np.r_[half, -logit(PROBE_SHARES[PROBE_SHARES > 0.5][::layers])]
        grid = np.array(list(itertools.product(np.r_[half, -half[::-1]], repeat=layers))).T
        logits = np.broadcast_to(grid[:, None, None], (layers, len(t), STATES, grid.shape[1]))
        try:
            return self._rates(logits, t, degree)
        except InputError as error:
            message = f"the rule has no limit of large degree, {ADVICE}. {error}"
            raise NoTheoryError(message) from None

    def _require_limit(self) -> None:
        change = np.abs(self._probed - self._probe(self._ranged.probes, LESSER_DEGREE)).max()
        if not change <= LIMIT_CONVERGED * self._probed.max() > 0:
            raise NoTheoryError(
                f"the rule's rates have no limit of large degree but zero, {ADVICE}"
            )

    def depends_on(self, axis: int) -> bool:
        moved = self._ranged.probes.copy()
        moved[:, axis] = moved[::-1, axis]
        return not self._is_close(self._probe(moved))

    @cached_property
    def jumps(self) -> bool:
        """Whether a rate jumps as the share of up neighbours changes, as at a threshold."""
        t = self._ranged.probes[::3]

        def rates_at(up: FloatArray) -> FloatArray:
            shape = self._layer_shares.size, len(t), STATES, up.size
            return np.moveaxis(self._rates(np.broadcast_to(logit(up), shape), t), -1, 0)

        return find_jump(rates_at, PROBE_SHARES[0], PROBE_SHARES[-1]) is not None

    def mirrors(self, other: LimitRates) -> bool:
        return self._is_close(other._probed[:, ::-1, ::-1])

    def equals(self, other: FlipRates) -> bool:
        return isinstance(other, LimitRates) and self._is_close(other._probed)

    def _is_close(self, rates: FloatArray) -> bool:
        return bool(np.abs(self._probed - rates).max() <= LIMIT_EQUAL * self._probed.max())

    def _rates(self, logits: FloatArray, t: FloatArray, degree: float = LARGE_DEGREE) -> FloatArray:
        """Return [point, own state, entry], from the logit of the share of up neighbours.

        The logits are [layer, point, own state, entry].
        """
        if self.is_symmetric:
            # An up node's few opponents are k - up, which has no digits. Its mirror image's do.
            logits = np.concatenate([logits[:, :, :1], -logits[:, :, 1:]], axis=-1)
        k = degree * self._layer_shares
        up = k[:, None, None, None] * expit(logits)
        counts = (up, k[:, None]) if k.size > 1 else (up[0], k)
        rates = self._rule._evaluate(*counts, self._ranged.points(t))
        return rates[:, 0].reshape(len(t), STATES, -1) if self.is_symmetric else rates

    def of_nodes(self, log_heard: Array, t: FloatArray) -> Array:
        """The function takes no complex numbers, so a complex step becomes a difference."""
        layers = self._layer_shares.size
        leading = np.broadcast_shapes(log_heard.shape[:-3], (*t.shape[:-1], 1))
        logits = log_heard[..., 1] - log_heard[..., 0]
        logits = np.broadcast_to(logits, (*leading, layers, STATES)).reshape(-1, layers, STATES)
        logits = logits.swapaxes(0, 1)
        t = np.broadcast_to(t[..., None, :], (*leading, t.shape[-1]))
        t = np.nan_to_num(t.reshape(logits.shape[1], t.shape[-1]))
        offsets = np.zeros((layers, 1))
        if np.iscomplexobj(logits):
            offsets = np.hstack([offsets, LIMIT_STENCIL_STEP * np.kron(np.eye(layers), STENCIL)])
        around = self._rates(np.nan_to_num(logits.real)[..., None] + offsets[:, None, None], t)
        rates: Array = around[..., 0]
        if np.iscomplexobj(logits):
            slopes = around[..., 1:].reshape(*rates.shape, layers, -1) @ STENCIL_WEIGHTS
            change = (slopes * np.moveaxis(logits.imag, 0, -1)).sum(axis=-1)
            rates = rates + 1j * change / LIMIT_STENCIL_STEP
        return rates.reshape(*leading, STATES, 1)
