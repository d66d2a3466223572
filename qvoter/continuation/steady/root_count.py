"""A count of the two-variable system's fixed points that owes nothing to continuation.

For a mixture of two symmetric responses, both equations are linear in p. Eliminating it leaves one
equation in (a, b), whose zero contour holds the ordered states of every p at once, and is found
on a grid.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.steady.coordinates import spread
from qvoter.theory.equations import Equations
from qvoter.theory.polynomials import Array, logistic

GRID_POINTS = 500
# Lopsided, so that the mean field's contour a + b = 1 does not run through the grid's nodes.
GRID_RANGE = (-24.0, 23.0)
BISECTIONS = 42
# With a smaller share of the fluxes left after they cancel, p is not determined.
LEAST_NET_FLUX = 1e-5
LARGEST_IMBALANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Census:
    """Steady states (y, t), and the pairs of them that are neighbours on a curve."""

    y: FloatArray
    t: FloatArray
    links: Array

    def count(self, t: FloatArray) -> Array:
        """A lower bound at each t, since a link takes every t between its ends."""
        low, high = np.sort(np.sort(self.t[self.links], axis=1), axis=0).T
        return np.searchsorted(low, t) - np.searchsorted(high, t)


NO_CENSUS = Census(np.empty((0, 2)), np.empty(0), np.empty((0, 2), dtype=int))


def disordered_census(pair: Equations) -> Census:
    if not pair.table.is_mixture:
        return NO_CENSUS
    logits = spread(GRID_RANGE, 4 * GRID_POINTS)
    steps = np.arange(logits.size - 1)
    return _verified(pair, np.stack([logits, logits], axis=1), np.stack([steps, steps + 1], axis=1))


def ordered_census(pair: Equations) -> Census:
    if not pair.table.is_mixture:
        return NO_CENSUS
    logits = spread(GRID_RANGE, GRID_POINTS)
    positive = _eliminant(pair, logits[:, None], logits[None, :]) > 0
    # Grid edges above the diagonal that the contour crosses, as the nodes at their two ends.
    along_a = np.argwhere(np.triu(positive[:-1] != positive[1:], 2))
    along_b = np.argwhere(np.triu(positive[:, :-1] != positive[:, 1:], 1))
    nodes = np.concatenate([along_a, along_b])
    direction = np.repeat(np.eye(2, dtype=int), [len(along_a), len(along_b)], axis=0)
    if not 0 < len(nodes) < 20 * GRID_POINTS:  # Too many: p drops out, and signs are rounding.
        return NO_CENSUS
    low, high, sign_at_low = logits[nodes], logits[nodes + direction], positive[tuple(nodes.T)]
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        same = ((_eliminant(pair, *middle.T) > 0) == sign_at_low)[:, None]
        low, high = np.where(same, middle, low), np.where(same, high, middle)

    # Two crossings are neighbours if they are the only ones on the sides of a cell.
    cells = np.concatenate([nodes, nodes - direction[:, ::-1]]) @ [GRID_POINTS + 1, 1]
    by_cell = np.argsort(cells)
    _, first, crossings = np.unique(cells[by_cell], return_index=True, return_counts=True)
    return _verified(pair, low, by_cell[first[crossings == 2, None] + np.arange(2)] % len(nodes))


def _fluxes(pair: Equations, own: FloatArray, other: FloatArray) -> tuple[Array, Array]:
    """[..., response]: the rates at which links between two nodes of one opinion come and go."""
    gain = logistic(own)[..., None] * pair.link_rates(other)[..., 0, 0]
    return gain, logistic(-own)[..., None] * pair.link_rates(own)[..., 1, 0]


def _eliminant(pair: Equations, logit_a: FloatArray, logit_b: FloatArray) -> FloatArray:
    up, down = (
        np.subtract(*_fluxes(pair, logit_a, logit_b)),
        np.subtract(*_fluxes(pair, logit_b, logit_a)),
    )
    return up[..., 0] * down[..., 1] - up[..., 1] * down[..., 0]


def _verified(pair: Equations, y: FloatArray, links: Array) -> Census:
    """Solve for t, and keep the points at which it is a well-defined, true steady state."""
    gain, loss = _fluxes(pair, y, y[:, ::-1])
    net = gain - loss
    digits = np.nan_to_num(np.abs(net) / (gain + loss)).min(axis=-1)
    best = net[np.arange(len(y)), digits.argmax(axis=1)]
    t = np.log(-best[:, 0] / best[:, 1])
    valid = (digits.max(axis=1) > LEAST_NET_FLUX) & (
        np.abs(pair.imbalance(y, t)).max(axis=1) < LARGEST_IMBALANCE
    )
    renumbered = np.cumsum(valid) - 1
    return Census(y[valid], t[valid], renumbered[links[valid[links].all(axis=1)]])
