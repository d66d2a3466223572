"""A rule's two responses, averaged over the panels that a node of degree k can draw."""

from __future__ import annotations

import numpy as np

from qvoter.checks import FloatArray
from qvoter.rules.model import Model
from qvoter.theory.polynomials import Binomial, log_choose


def responses(model: Model) -> FloatArray:
    return np.stack([model.conform, model.noise])


def flip_table(model: Model, k: int) -> FloatArray:
    """[response, l]: the flip probability when l of k neighbours oppose the node."""
    if k < model._min_degree:
        return np.repeat(responses(model).min(axis=1, keepdims=True), k + 1, axis=1)
    if model.ask_all and k < model.q:
        return model._short_panel(k)
    opposed, j = np.arange(k + 1)[:, None], np.arange(model.q + 1)
    if model.repetition:
        panels = Binomial(model.q)(opposed[:, 0] / k)
    else:
        ways = log_choose(opposed, j) + log_choose(k - opposed, model.q - j)
        panels = np.exp(ways - log_choose(k, model.q))
    return responses(model) @ panels.T


def link_polynomials(model: Model, degrees: FloatArray) -> FloatArray:
    """Flip probabilities of a node of which one neighbour's opinion is known.

    Every other neighbour opposes it with probability z. The result is indexed
    [j, response, the known neighbour opposes (0) or agrees (1), degree], and holds the
    coefficient of C(q, j) z^j (1 - z)^(q - j). Degrees above q may be real or infinite.
    """
    given_opponent = _with_repetition if model.repetition else _without_repetition
    table = responses(model)
    # A known ally is a known opponent with the roles of j and q - j exchanged.
    both = given_opponent(np.concatenate([table, table[:, ::-1]]), degrees)
    coefficients = np.stack([both[:, :2], both[::-1, 2:]], axis=2)
    coefficients[..., degrees < model._min_degree] = table.min(axis=1)[:, None, None]
    for index in np.flatnonzero((degrees > 0) & (degrees < model.q) & model.ask_all):
        coefficients[..., index] = _asking_all(model, int(degrees[index]))
    coefficients[..., np.isinf(degrees)] = table.T[:, :, None, None]
    return coefficients


def _asking_all(model: Model, k: int) -> FloatArray:
    """The polynomial of degree k - 1 in z, written as one of degree q."""
    j, others = np.arange(model.q + 1)[:, None], np.arange(k)
    ways = log_choose(k - 1, others) + log_choose(model.q - k + 1, j - others)
    raised, table = np.exp(ways - log_choose(model.q, j)), model._short_panel(k)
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
