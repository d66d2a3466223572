"""A rule's table of rates along one or two parameters, as the theories need it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.rules.table import OneRule, Points, are_equal, by_opponents, by_size, entries
from qvoter.theory.polynomials import Array, logistic

UP, DOWN = 0, 1
# Shares of a range at which a table's properties are found. None is round, so that a special
# value such as a field of zero is not met by chance.
PROBES = np.array([0.0137, 0.211, 0.3779, 0.5423, 0.7193, 0.8761, 0.9871])
# A derivative along a parameter is taken over this share of its range.
DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Axis:
    """A parameter's range. Curves are followed in t, the logit of the share of it."""

    name: str = "p"
    low: float = 0.0
    high: float = 1.0

    def at_share(self, share: Any) -> Any:
        return self.low + (self.high - self.low) * share

    def __call__(self, t: Any) -> Any:
        return self.at_share(logistic(t))

    def text(self, *t: float) -> str:
        """As "p = 0.2", or "p = 0.2 and 0.3"."""
        return f"{self.name} = " + " and ".join(f"{self(each):.6g}" for each in t)


class Entries:
    """The layout of a table in one layer, as a sum of fixed tables. Entries count opponents."""

    def __init__(self, rule: OneRule, degrees: ArrayLike) -> None:
        self.rule, self.sizes = rule, rule._sample_sizes(degrees)

    @property
    def _basis(self) -> FloatArray | None:
        """None if the weights are the entries themselves."""
        return None

    def basis(self, size: int) -> FloatArray:
        """[weight, opponents] for one size of sample; zero if no node has that."""
        whole = np.eye(int((self.sizes + 1).sum())) if self._basis is None else self._basis
        parts = dict(zip(self.sizes.tolist(), by_size(whole, self.sizes), strict=True))
        return parts.get(size, np.zeros((len(whole), size + 1)))


class Rates(Entries):
    """The table is a sum of fixed tables, its basis, with weights that depend on t.

    If it is linear in the parameter, the basis is its two ends, for each opinion unless it is
    symmetric. Otherwise the weights are the entries themselves.
    """

    def __init__(
        self,
        rule: OneRule,
        degrees: ArrayLike,
        axes: tuple[Axis, ...] = (Axis(),),
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(rule, degrees)
        self.axes, self.axis, self.fixed = axes, axes[0], dict(fixed or {})
        probed = self._table(self._probes)
        self.is_symmetric = are_equal(probed[:, UP], probed[:, DOWN])
        self._ends = self._linear_ends(probed)

    @property
    def _probes(self) -> FloatArray:
        return np.column_stack([np.roll(PROBES, 3 * turn) for turn in range(len(self.axes))])

    def _points(self, shares: FloatArray) -> Points:
        points = {name: np.full(len(shares), value) for name, value in self.fixed.items()}
        return points | {a.name: a.at_share(s) for a, s in zip(self.axes, shares.T, strict=True)}

    def _table(self, shares: FloatArray) -> FloatArray:
        """[point, up or down, entry], from [point, axis]."""
        return by_opponents(self.rule._rates(self.sizes, self._points(shares)), self.sizes)

    def _linear_ends(self, probed: FloatArray) -> FloatArray | None:
        if len(self.axes) > 1:
            return None
        try:
            ends = self._table(np.array([[0.0], [1.0]]))
        except InputError:  # The ends of a range, such as T = 0, need not be valid.
            return None
        between = np.tensordot(np.column_stack([1 - PROBES, PROBES]), ends, 1)
        return ends if are_equal(probed, between) else None

    @property
    def is_mixture(self) -> bool:
        """Whether it mixes two symmetric responses, which allows an independent count."""
        return self.is_symmetric and self._ends is not None

    @cached_property
    def _basis(self) -> FloatArray | None:
        if self._ends is None:
            return None
        return (
            self._ends[:, DOWN]
            if self.is_symmetric
            else self._ends.transpose(1, 0, 2).reshape(4, -1)
        )

    def entries(self, weights: Array) -> Array:
        return weights if self._basis is None else weights @ self._basis

    def weights(self, t: Array) -> Array:
        """[..., up or down, weight]. With two axes, t has a last dimension for them."""
        if self._ends is None:
            return self._entries_at(logistic(t if len(self.axes) > 1 else t[..., None]))
        return self._mixed(logistic(-t), logistic(t))

    def weights_at(self, share: float) -> Array:
        if self._ends is None:
            return self._entries_at(np.array([share]))
        return self._mixed(np.asarray(1 - share), np.asarray(share))

    @cached_property
    def typical(self) -> Array:
        """Weights that give a rate of zero only where it is zero all along the range."""
        return (
            self._entries_at(self._probes).mean(axis=0)
            if self._ends is None
            else self.weights_at(0.5)
        )

    def _mixed(self, low: Array, high: Array) -> Array:
        pair = np.stack([low, high], axis=-1)
        if self.is_symmetric:
            return np.stack([pair, pair], axis=-2)
        return (np.eye(2)[:, :, None] * pair[..., None, None, :]).reshape(*low.shape, 2, 4)

    def _entries_at(self, shares: Array) -> Array:
        """A function need not take complex numbers, so a complex step becomes a difference."""
        flat = shares.reshape(-1, len(self.axes))
        distinct, places = np.unique(np.nan_to_num(flat.real, nan=0.5), axis=0, return_inverse=True)
        distinct, places = distinct.clip(DIFFERENCE**2, 1 - DIFFERENCE**2), places.ravel()
        table: Array = self._table(distinct)[places]
        for axis in np.flatnonzero(flat.imag.any(axis=0)):
            step = DIFFERENCE * np.eye(len(self.axes))[axis]
            above, below = (
                (distinct + s).clip(DIFFERENCE**2, 1 - DIFFERENCE**2) for s in (step, -step)
            )
            slope = (self._table(above) - self._table(below)) / (above - below)[:, axis, None, None]
            table = table + 1j * flat.imag[:, axis, None, None] * slope[places]
        if self.is_symmetric:  # Exactly so, and not only to rounding.
            table = table[:, [DOWN, DOWN]]
        return table.reshape(*shares.shape[:-1], *table.shape[1:])


class Crossing(Rates):
    """A family that passes through a constant symmetric table at t = 0, by favouring conformity
    before it and less after. A table that is critical is a pitchfork of it."""

    TILT = 0.5

    def _table(self, shares: FloatArray) -> FloatArray:
        against, size = entries(self.sizes)
        tilt = self.TILT * (2 * against - size) / np.maximum(size, 1)
        return super()._table(shares) * (1 + (1 - 2 * shares[..., None]) * tilt)
