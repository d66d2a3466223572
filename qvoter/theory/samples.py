"""How a node samples its neighbours in one layer, when the opinion of one of them is known.

Each of the other neighbours is up with one chance. The node's rate is then a polynomial in that
chance. It is a mixture of a few parts, with weights that depend on the degree. In one part a
certain number n of the others are consulted, and it is a sum over the number j of those that are
up, with binomial weights. No term is negative, so a tiny rate keeps its digits.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from qvoter.checks import FloatArray
from qvoter.rules.table import OneRule, Sizes, entries, mirrored_entries
from qvoter.theory.polynomials import Array, Binomial, log_choose
from qvoter.theory.rate_table import first_entries


@dataclass(frozen=True, eq=False)
class Parts:
    """The polynomials of one layer. A term is one j of one part.

    Attributes:
        consulted: Each part's n.
        coefficients: The matrix from the entries of a table to [known opinion, term], flattened.
    """

    consulted: Sizes
    coefficients: Any

    @cached_property
    def starts(self) -> Sizes:
        """The first term of each part."""
        return first_entries(self.consulted)

    @cached_property
    def _counts(self) -> FloatArray:
        up, n = entries(self.consulted)
        return np.stack([n - up, up]).astype(np.float64)

    @cached_property
    def _log_ways(self) -> FloatArray:
        return log_choose(self._counts.sum(axis=0), self._counts[1])

    def log_weights(self, log_heard: Array) -> Array:
        """Return the logarithm of each term's weight, from those of each opinion's chance."""
        return self._log_ways + _times(log_heard, self._counts)

    def weights(self, log_heard: Array) -> Array:
        """Return each term's weight. A complex step is taken by hand, which is far faster."""
        weights = np.exp(self.log_weights(log_heard.real))
        if not np.iscomplexobj(log_heard):
            return weights
        stepped = weights.astype(complex)
        stepped.imag = weights * _times(log_heard.imag, self._counts)
        return stepped

    def mixed(self, weights: FloatArray, as_matrix: bool) -> Parts:
        """Return the mixtures that have these weights, as [part, mixture], each as a single part.

        Their coefficients are a matrix, or else an operator that is slow but takes no memory.
        """
        fewest, most = int(self.consulted.min()), int(self.consulted.max())
        entry_count = self.coefficients.shape[1]

        def coefficients(tables: FloatArray) -> FloatArray:
            terms = (self.coefficients @ tables).reshape(2, 1, -1, tables.shape[1])
            total = np.zeros((2, weights.shape[1], fewest + 1, 1))
            for n in range(fewest, most + 1):
                total = _with_one_more(total) if n > fewest else total
                for part in np.flatnonzero(self.consulted == n):
                    own = terms[:, :, self.starts[part] : self.starts[part] + n + 1]
                    total = total + weights[part, :, None, None] * own
            return total.reshape(-1, tables.shape[1])

        shape = 2 * weights.shape[1] * (most + 1), entry_count
        operator = LinearOperator(shape, matvec=None, matmat=coefficients, dtype=np.float64)
        mixed = coefficients(np.eye(entry_count)) if as_matrix else operator
        return Parts(np.full(weights.shape[1], most), mixed)


def _with_one_more(coefficients: FloatArray) -> FloatArray:
    """Return the same polynomials when one more neighbour is consulted, and then ignored.

    The coefficients lie along the second last axis.
    """
    *leading, count, tables = coefficients.shape
    is_ignored_up = np.arange(1, count + 1)[:, None] / count
    raised = np.zeros((*leading, count + 1, tables))
    raised[..., 1:, :] = is_ignored_up * coefficients
    raised[..., :-1, :] += is_ignored_up[::-1] * coefficients
    return raised


@dataclass(frozen=True, eq=False)
class Sampling:
    """One rule's sampling of one layer.

    Attributes:
        sizes: The sizes of sample that occur, ascending.
        parts: The polynomials.
        weights: The weight of each part at each degree, as [part, degree].
    """

    sizes: Sizes
    parts: Parts
    weights: FloatArray

    @classmethod
    def of(cls, rule: OneRule, degrees: FloatArray) -> Sampling:
        """A degree that fills a panel may be any real number, or all may be infinite."""
        size_of_degree = rule._sample_size(degrees)
        sizes = np.unique(size_of_degree)
        blocks, consulted, weights = [], [], []
        for size in sizes.tolist():
            has_size = size_of_degree == size
            if size != rule.q:
                parts, chances = [_all_neighbours(size)], np.ones((1, has_size.sum()))
            elif np.isinf(degrees).all():  # The known neighbour is never in the panel.
                parts, chances = [sparse.eye_array(size + 1)], np.ones((1, degrees.size))
            elif rule.repetition:
                parts, chances = _with_repetition(size, degrees[has_size])
            else:
                parts, chances = _without_repetition(size, degrees[has_size])
            blocks.append(sparse.vstack(parts))
            consulted += [part.shape[0] - 1 for part in parts]
            weights.append(np.zeros((len(parts), degrees.size)))
            weights[-1][:, has_size] = chances
        known_up = sparse.csr_array(sparse.block_diag(blocks))
        # A known down neighbour is a known up one, with the two opinions exchanged throughout.
        known_down = known_up[mirrored_entries(np.array(consulted))][:, mirrored_entries(sizes)]
        coefficients = sparse.csr_array(sparse.vstack([known_down, known_up]))
        return cls(sizes, Parts(np.array(consulted), coefficients), np.vstack(weights))


def panel_chances(rule: OneRule, k: int) -> FloatArray:
    """Return the law of the up nodes in the sample, given those among all k neighbours.

    The result is [up among the neighbours, up in the sample].
    """
    size, up = int(rule._sample_size(k)), np.arange(k + 1)[:, None]
    if size > 0 and rule.repetition:
        return Binomial(size)(up[:, 0] / k)
    j = np.arange(size + 1)
    if size == k:
        return np.eye(k + 1)
    return np.exp(log_choose(up, j) + log_choose(k - up, size - j) - log_choose(k, size))


# Each part below is a matrix from the up nodes in the sample to those among the consulted others,
# given that the known neighbour is up.


def _all_neighbours(k: int) -> Any:
    return sparse.eye_array(k, k + 1, k=1) if k else sparse.eye_array(1)


def _without_repetition(q: int, degrees: FloatArray) -> tuple[list[Any], FloatArray]:
    """The known neighbour is left out of the panel, or it is one of the q members."""
    return [sparse.eye_array(q + 1), _all_neighbours(q)], np.stack([1 - q / degrees, q / degrees])


def _with_repetition(q: int, degrees: FloatArray) -> tuple[list[Any], FloatArray]:
    """There is a part for each number n of distinct other neighbours in the panel."""
    stirling, j = _log_stirling(q + 1), np.arange(q + 1)
    log_arrangements = -q * np.log(degrees)  # (k - 1)(k - 2)...(k - n) / k^q
    parts, chances = [], []
    for n in range(min(q + 1, math.ceil(degrees.max()))):
        up = np.arange(n + 1)[:, None]
        ways = log_choose(q, j) + stirling[j + 1, up + 1] + stirling[q - j, n - up]
        parts.append(sparse.csr_array(np.exp(ways - stirling[q + 1, n + 1] - log_choose(n, up))))
        chances.append(np.exp(log_arrangements + stirling[q + 1, n + 1]))
        with np.errstate(divide="ignore"):
            log_arrangements = log_arrangements + np.log(np.maximum(degrees - 1 - n, 0))
    return parts, np.array(chances)


def _log_stirling(n: int) -> FloatArray:
    """Return the logarithm of the number of ways to split i things into d groups, as [i, d]."""
    table = np.full((n + 1, n + 1), -np.inf)
    table[0, 0] = 0
    log_d = np.log(np.arange(1, n + 1))
    for i in range(n):
        table[i + 1, 1:] = np.logaddexp(log_d + table[i, 1:], table[i, :-1])
    return table


def _times(rows: FloatArray, matrix: FloatArray) -> FloatArray:
    """Return rows @ matrix as one product, and not as one for each of the leading dimensions."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(*rows.shape[:-1], -1)
