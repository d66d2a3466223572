"""A rule's rates, averaged over the panels that a node of degree k can draw."""

from __future__ import annotations

import numpy as np

from qvoter.checks import FloatArray
from qvoter.theory.polynomials import Binomial, log_choose
from qvoter.theory.rates import Entries


def flip_table(rates: Entries, k: int) -> FloatArray:
    """[weight, l]: the flip rate when l of k neighbours oppose the node."""
    q, size = rates.rule.q, int(rates.rule._sample_size(k))
    if size < q:
        return rates.basis(size) * np.ones(k + 1)
    opposed, j = np.arange(k + 1)[:, None], np.arange(q + 1)
    if rates.rule.repetition:
        panels = Binomial(q)(opposed[:, 0] / k)
    else:
        ways = log_choose(opposed, j) + log_choose(k - opposed, q - j)
        panels = np.exp(ways - log_choose(k, q))
    return rates.basis(q) @ panels.T


def link_polynomials(rates: Entries, degrees: FloatArray) -> FloatArray:
    """Flip rates of a node of which one neighbour's opinion is known.

    Every other neighbour opposes it with probability z. The result is indexed
    [j, weight, the known neighbour opposes (0) or agrees (1), degree], and holds the
    coefficient of C(q, j) z^j (1 - z)^(q - j). Degrees above q may be real or infinite.
    """
    q, table = rates.rule.q, rates.basis(rates.rule.q)
    given_opponent = _with_repetition if rates.rule.repetition else _without_repetition
    # A known ally is a known opponent with the roles of j and q - j exchanged.
    opposes, agrees = np.split(
        given_opponent(np.concatenate([table, table[:, ::-1]]), degrees), 2, 1
    )
    coefficients = np.stack([opposes, agrees[::-1]], axis=2)
    sizes = rates.rule._sample_size(degrees)
    coefficients[..., sizes == 0] = rates.basis(0)[:, :, None]
    for index in np.flatnonzero((sizes > 0) & (sizes < q)):
        coefficients[..., index] = _asking_all(rates.basis(sizes[index]), q)
    coefficients[..., np.isinf(degrees)] = table.T[:, :, None, None]
    return coefficients


def _asking_all(table: FloatArray, q: int) -> FloatArray:
    """For k < q neighbours: the polynomial of degree k - 1 in z, written as one of degree q."""
    k = table.shape[1] - 1
    j, others = np.arange(q + 1)[:, None], np.arange(k)
    ways = log_choose(k - 1, others) + log_choose(q - k + 1, j - others)
    raised = np.exp(ways - log_choose(q, j))
    return np.stack([raised @ table[:, 1:].T, raised @ table[:, :-1].T], axis=2)


def _without_repetition(table: FloatArray, degrees: FloatArray) -> FloatArray:
    # The known opponent displaces one of the q - j allies with probability (q - j) / k.
    q = table.shape[1] - 1
    displaced = (q - np.arange(q + 1))[:, None, None] / np.maximum(degrees, q)
    one_more = np.roll(table, -1, axis=1)
    return (1 - displaced) * table.T[:, :, None] + displaced * one_more.T[:, :, None]


def _with_repetition(table: FloatArray, degrees: FloatArray) -> FloatArray:
    """Sum over the number d of distinct other neighbours in the panel, e of them opponents."""
    q = table.shape[1] - 1
    k = np.where(np.isfinite(degrees), np.maximum(degrees, 1), 1)
    stirling, j = _log_stirling(q + 1), np.arange(q + 1)
    log_arrangements = -q * np.log(k)  # (k - 1)(k - 2)...(k - d) / k^q
    log_panels = log_choose(q, j)
    coefficients = np.zeros((q + 1, len(table), k.size))
    for d in range(min(q, int(k.max()) - 1) + 1):
        e = np.arange(d + 1)
        ways = log_panels[:, None] + stirling[1:, e + 1] + stirling[q::-1, d - e]
        by_opponents = table @ np.exp(ways - stirling[q + 1, d + 1])
        raised_to_degree_q = np.exp(log_choose(q - d, j - e[:, None]) - log_panels)
        chance_of_d = np.exp(log_arrangements + stirling[q + 1, d + 1])
        coefficients += (by_opponents @ raised_to_degree_q).T[:, :, None] * chance_of_d
        with np.errstate(divide="ignore"):
            log_arrangements = log_arrangements + np.log(np.maximum(k - 1 - d, 0))
    return coefficients


def _log_stirling(n: int) -> FloatArray:
    """[i, d]: the log of the number of ways to split i things into d non-empty groups."""
    table = np.full((n + 1, n + 1), -np.inf)
    table[0, 0] = 0
    log_d = np.log(np.arange(1, n + 1))
    for i in range(n):
        table[i + 1, 1:] = np.logaddexp(log_d + table[i, 1:], table[i, :-1])
    return table
