"""The mean flip rates of one type of node, given the chance of each opinion in a neighbour."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import logsumexp

from qvoter.checks import FloatArray
from qvoter.rules.table import OneRule
from qvoter.theory import accelerators
from qvoter.theory.classes import OPINIONS, STATES
from qvoter.theory.parameters import RuleRange
from qvoter.theory.polynomials import Array
from qvoter.theory.rate_table import RateTable
from qvoter.theory.samples import Parts, Sampling

# It takes t, and gives for each layer some laws of the degree, as [..., class, degree, law].
DegreeLaws = Callable[[FloatArray], list[FloatArray]]
# The matrix that averages over degrees is made only if that takes fewer operations than this.
MAX_AVERAGING = 2 * 10**7


class FlipRates(ABC):
    """The rates of the classes of one type.

    `log_heard` is the logarithm of the chance that a neighbour shows each opinion, as
    [..., class, layer, own state, opinion]. Neighbours are independent of each other.

    Attributes:
        is_linear: Whether the rates are linear in each varied parameter.
        size: About how many numbers it takes to evaluate them for one class.
    """

    is_linear, size = False, 20

    @abstractmethod
    def of_nodes(self, log_heard: Array, t: FloatArray) -> Array:
        """Return the rates as [..., class, own state, law], with a law for each layer combined."""

    def logarithms(self, log_heard: FloatArray, t: FloatArray) -> FloatArray:
        """Return the logarithms of `of_nodes`."""
        return np.log(self.of_nodes(log_heard, t))

    @abstractmethod
    def mirrors(self, other: Any) -> bool:
        """Return whether these rates are those of another type, with the opinions exchanged."""

    @abstractmethod
    def equals(self, other: FlipRates) -> bool:
        """Return whether another type has the same rates."""


class TableRates(FlipRates):
    """The rates of a rule that has a finite table: it asks a panel, or degrees are finite."""

    def __init__(
        self,
        rule: OneRule,
        ranged: RuleRange,
        degrees: list[FloatArray],
        laws: DegreeLaws | None,
        laws_vary: bool = False,
    ) -> None:
        """The rates are averaged over each of the `laws`. Without any, each degree is a law."""
        self._rule, self._laws = rule, laws
        samplings = [Sampling.of(rule, k) for k in degrees]
        self.table = RateTable(rule, [each.sizes for each in samplings], ranged)
        self.is_linear = self.table.is_linear
        self._weights: list[FloatArray] | None = [each.weights for each in samplings]
        by_class = [[each.parts for each in samplings]]
        if laws is not None and not laws_vary:
            self._weights, self._laws = self._weights_at(ranged.probes[0]), None
            is_cheap = all(map(_is_cheap_to_average, by_class[0]))
            # A linear table is averaged once, so that need not be cheap.
            if accelerators.AVERAGED_DEGREES and (is_cheap or self.is_linear):
                by_class = [
                    [
                        parts.mixed(weights, as_matrix=not self.is_linear)
                        for parts, weights in zip(by_class[0], of_class, strict=True)
                    ]
                    for of_class in zip(*(each[:, 0] for each in self._weights), strict=True)
                ]
                self._weights = None
        self._parts = by_class[0]
        self.size = STATES * max(
            math.prod(parts.coefficients.shape[0] for parts in self._parts),
            math.prod(OPINIONS * k.size for k in degrees) if laws is None else 0,
            0 if self.is_linear else self.table.probed[0].size // 8,
        )
        self._coefficients = self.table.mapped(
            lambda table: np.stack([_coefficients(table, parts) for parts in by_class], axis=1)
        )

    def _weights_at(self, t: FloatArray) -> list[FloatArray]:
        """Return for each layer the weight of each part in each law, as [..., part, law]."""
        assert self._weights is not None
        if self._laws is None:
            return self._weights
        pairs = zip(self._weights, self._laws(t), strict=True)
        return [(weights @ laws)[..., None, :, :] for weights, laws in pairs]

    def _given_known(self, log_heard: Array, t: FloatArray) -> Array:
        """Return the rates given one neighbour's opinion in each layer.

        The result is [..., class, own state, those opinions combined, laws combined].
        """
        rates, layers = self._coefficients(t), len(self._parts)
        counts: list[int] = []
        weights = None if self._weights is None else self._weights_at(t)
        # The last layer is summed over and then moved to the front, until all have been.
        for layer in reversed(range(layers)):
            parts = self._parts[layer]
            terms = parts.weights(log_heard[..., layer, :, None, :])
            rates = rates.reshape(*rates.shape[:-1], -1, terms.shape[-1]) * terms
            rates = np.add.reduceat(rates, parts.starts, axis=-1)
            if weights is not None:
                rates = rates @ weights[layer]
            leading, count = rates.shape[:-2], rates.shape[-1]
            rates = rates.reshape(*leading, -1, OPINIONS * count).swapaxes(-1, -2)
            rates = rates.reshape(*leading, -1)
            counts.insert(0, count)
        rates = rates.reshape(*leading, *(size for count in counts for size in (OPINIONS, count)))
        if layers > 1:
            rates = np.moveaxis(rates, range(-2 * layers, 0, 2), range(-2 * layers, -layers))
        return rates.reshape(*leading, OPINIONS**layers, math.prod(counts))

    def at_link_ends(self, log_heard: Array, t: FloatArray) -> Array:
        """Return the rates of a node, given the opinion of one neighbour in one layer.

        The result is [..., class, that layer, own state, that opinion, laws combined].
        """
        rates, layers = self._given_known(log_heard, t), len(self._parts)
        if layers == 1:
            return rates[..., None, :, :, :]
        heard, found = np.exp(np.moveaxis(log_heard, -3, 0)), []
        for layer in range(layers):
            chances = [np.ones(OPINIONS) if i == layer else heard[i] for i in range(layers)]
            weighted = rates * reduce(outer, chances)[..., None]
            shape = OPINIONS**layer, OPINIONS, -1, rates.shape[-1]
            found.append(weighted.reshape(*weighted.shape[:-2], *shape).sum(axis=(-4, -2)))
        return np.stack(found, axis=-4)

    def of_nodes(self, log_heard: Array, t: FloatArray) -> Array:
        chances = reduce(outer, (np.exp(log_heard[..., i, :, :]) for i in range(len(self._parts))))
        return (self._given_known(log_heard, t) * chances[..., None]).sum(axis=-2)

    def logarithms(self, log_heard: FloatArray, t: FloatArray) -> FloatArray:
        """They are finite even where a large panel's rates are too small for floating point."""
        if len(self._parts) > 1 or self._parts[0].consulted.size > 1:
            return super().logarithms(log_heard, t)
        log_terms = self._parts[0].log_weights(log_heard[..., 0, :, None, :])
        log_terms = log_terms + log_heard[..., 0, :, :, None]
        coefficients = self._coefficients(t)
        log_terms = log_terms.reshape(*log_terms.shape[:-2], -1) + np.log(coefficients)
        return np.asarray(logsumexp(log_terms, axis=-1, keepdims=True))

    def mirrors(self, other: TableRates) -> bool:
        return self.table.mirrors(other.table)

    def equals(self, other: FlipRates) -> bool:
        return isinstance(other, TableRates) and self.table.equals(other.table)


def outer(first: Array, second: Array) -> Array:
    """Return all products along the last axis, with the second's index running fastest."""
    products = first[..., :, None] * second[..., None, :]
    return products.reshape(*products.shape[:-2], -1)


def _is_cheap_to_average(parts: Parts) -> bool:
    entries = parts.coefficients.shape[1]
    return bool(max(parts.consulted.max() ** 2, 4 * entries) * entries <= MAX_AVERAGING)


def _coefficients(table: FloatArray, by_layer: list[Parts]) -> FloatArray:
    """Return [point, own state, each layer's known opinion and term combined], from a table."""
    for layer, parts in enumerate(by_layer):
        moved = np.moveaxis(table, 2 + layer, 0)
        mapped = parts.coefficients @ moved.reshape(len(moved), -1)
        table = np.moveaxis(mapped.reshape(-1, *moved.shape[1:]), 0, 2 + layer)
    return table.reshape(len(table), STATES, -1)
