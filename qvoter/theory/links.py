"""The pair approximation's flip rates at the end of an active link (U) and of an inert one (V),
when each of the node's other links is active with the chance z."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from qvoter.checks import FloatArray
from qvoter.errors import NoTheoryError
from qvoter.rules.table import entries
from qvoter.theory.flips import link_polynomials
from qvoter.theory.polynomials import Array, Binomial, log_choose
from qvoter.theory.rates import Rates

MAX_DEGREE = 1000
MAX_ENTRIES = 30_000


class Links(ABC):
    """z is [..., up or down] and weights [..., up or down, weight]. Results are
    [..., up or down, U or V, class]."""

    @abstractmethod
    def at_logit(self, logit: Array, weights: Array) -> Array:
        """Accurate however close z is to 0 or to 1."""

    @abstractmethod
    def at(self, z: Array, weights: Array) -> Array: ...


def links_of(rates: Rates, degrees: FloatArray, shares: FloatArray | None = None) -> Links:
    """A class for each degree or, given their shares of the links, one for them all."""
    return (_OverNeighbours if rates.rule.q is None else _OverPanels)(rates, degrees, shares)


class _OverPanels(Links):
    def __init__(self, rates: Rates, degrees: FloatArray, shares: FloatArray | None) -> None:
        coefficients = link_polynomials(rates, degrees)
        if shares is not None:
            coefficients = (coefficients @ shares)[..., None]
        self._binomial, self._shape = Binomial(rates.rule.q), coefficients.shape[1:]
        self._coefficients = coefficients.reshape(len(coefficients), -1)

    def at_logit(self, logit: Array, weights: Array) -> Array:
        return self._sum(self._binomial.at_logit(logit), weights)

    def at(self, z: Array, weights: Array) -> Array:
        return self._sum(self._binomial.continued(z), weights)

    def _sum(self, panels: Array, weights: Array) -> Array:
        count, _, classes = self._shape
        by_weight = (panels @ self._coefficients).reshape(*panels.shape[:-1], count, 2 * classes)
        mixed = weights[..., None, :] @ by_weight
        return mixed.reshape(*mixed.shape[:-2], 2, classes)


class _OverNeighbours(Links):
    """A term for each degree k, and each number of opponents among the k - 1 other neighbours."""

    def __init__(self, rates: Rates, degrees: FloatArray, shares: FloatArray | None) -> None:
        k = degrees.astype(np.int64)
        others = np.maximum(k - 1, 0)
        self._rates, (self._against, size) = rates, entries(others)
        self._with, self._log_ways = size - self._against, log_choose(size, self._against)
        self._inert = np.repeat(np.cumsum(k + 1) - k - 1, others + 1) + self._against
        self._active = self._inert + np.repeat(k > 0, others + 1)
        self._starts, self._shares = np.flatnonzero(self._against == 0), shares

    def at_logit(self, logit: Array, weights: Array) -> Array:
        log_z, log_rest = (-np.log(1 + np.exp(sign * logit[..., None])) for sign in (-1, 1))
        return self._sum(
            np.exp(self._log_ways + self._against * log_z + self._with * log_rest), weights
        )

    def at(self, z: Array, weights: Array) -> Array:
        z = z[..., None]
        return self._sum(np.exp(self._log_ways) * z**self._against * (1 - z) ** self._with, weights)

    def _sum(self, chances: Array, weights: Array) -> Array:
        table = self._rates.entries(weights)
        terms = np.stack(
            [chances * table[..., kind] for kind in (self._active, self._inert)], axis=-2
        )
        by_degree = np.add.reduceat(terms, self._starts, axis=-1)
        return by_degree if self._shares is None else by_degree @ self._shares[:, None]


def require_few_neighbours(degrees: FloatArray) -> None:
    if degrees[-1] > MAX_DEGREE or (degrees + 1).sum() > MAX_ENTRIES:
        raise NoTheoryError(
            f"for a rule over all neighbours the theories take degrees up to {MAX_DEGREE:,}, "
            f"whose different values add up to at most {MAX_ENTRIES:,}; here they reach "
            f"{degrees[-1]:,.0f} and add up to {degrees.sum():,.0f}. Lower kmax, or give one "
            "sampled graph"
        )
