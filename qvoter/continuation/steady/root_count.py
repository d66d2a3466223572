"""A count of the steady states that owes nothing to continuation.

For one symmetric rule that is linear in its parameter, the mean field and the pair approximation
are two equations in the odds a and b that up and down nodes hear. Both are linear in the
parameter. Eliminating it leaves one equation, whose zero contour holds the ordered states of every
value at once, and is found on a grid.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from qvoter.checks import FloatArray
from qvoter.continuation.steady.family import spread
from qvoter.theory.classes import Numbers
from qvoter.theory.equations import Equations
from qvoter.theory.tolerances import COUNT_POINTS, COUNT_RANGE, LEAST_NET_FLUX, NEWTON_STEP

BISECTIONS = 42
ENDS_OF_RANGE = np.array([[-np.inf], [np.inf]])


@dataclass(frozen=True, eq=False)
class RootCount:
    """Steady states with their t, and the pairs of them that are neighbours on a curve."""

    odds: FloatArray
    t: FloatArray
    links: Numbers

    def count(self, t: FloatArray) -> Numbers:
        """Return a lower bound at each t, since a link takes every t between its ends."""
        low, high = np.sort(np.sort(self.t[self.links], axis=1), axis=0).T
        return np.searchsorted(low, t) - np.searchsorted(high, t)


def is_linear_and_symmetric(equations: Equations) -> bool:
    """Return whether these are the equations of one such rule on one fixed network."""
    ranged, classes = equations.ranged, equations.classes
    is_plain = classes.count == classes.layers == 1 and equations.is_symmetric
    is_of_rule = ranged.axes[0].name not in ranged.of_network
    return is_plain and is_of_rule and equations.simplest.type_rates[0].is_linear


def count_roots(equations: Equations) -> RootCount:
    """Return the disordered states, and the ordered ones with their mirror images."""
    logits = spread(COUNT_RANGE, 4 * COUNT_POINTS)
    steps = np.arange(logits.size - 1)
    ordered, links = _ordered_contour(equations)
    odds = np.vstack([np.column_stack([logits, logits]), ordered, ordered[:, ::-1]])
    links = np.vstack([links, links + len(ordered)]) + logits.size
    return _verified(equations, odds, np.vstack([np.column_stack([steps, steps + 1]), links]))


def _ordered_contour(equations: Equations) -> tuple[FloatArray, Numbers]:
    logits = spread(COUNT_RANGE, COUNT_POINTS)
    positive = _eliminant(equations, logits[:, None], logits[None, :]) > 0
    # Grid edges above the diagonal that the contour crosses, as the nodes at their two ends.
    along_a = np.argwhere(np.triu(positive[:-1] != positive[1:], 2))
    along_b = np.argwhere(np.triu(positive[:, :-1] != positive[:, 1:], 1))
    nodes = np.concatenate([along_a, along_b])
    direction = np.repeat(np.eye(2, dtype=int), [len(along_a), len(along_b)], axis=0)
    if not 0 < len(nodes) < 20 * COUNT_POINTS:  # With more, the signs are rounding errors.
        return np.empty((0, 2)), np.empty((0, 2), dtype=int)
    low, high, sign_at_low = logits[nodes], logits[nodes + direction], positive[tuple(nodes.T)]
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        same = ((_eliminant(equations, *middle.T) > 0) == sign_at_low)[:, None]
        low, high = np.where(same, middle, low), np.where(same, high, middle)

    # Two crossings are neighbours if they are the only ones on the sides of a cell.
    cells = np.concatenate([nodes, nodes - direction[:, ::-1]]) @ [COUNT_POINTS + 1, 1]
    by_cell = np.argsort(cells)
    _, first, crossings = np.unique(cells[by_cell], return_index=True, return_counts=True)
    return low, by_cell[first[crossings == 2, None] + np.arange(2)] % len(nodes)


def _link_fluxes(equations: Equations, odds: FloatArray) -> FloatArray:
    """Return how fast the links between two nodes of one opinion are lost, and a factor of their
    gain, as [loss or gain, ..., end of the range]."""
    log_heard = equations.log_heard(np.stack([odds, odds], axis=-1)[..., None, :])
    inert, active = np.moveaxis(
        equations.end_rates(log_heard, ENDS_OF_RANGE)[..., 0, 0, 0, :], -1, 0
    )
    return np.array([expit(-odds)[..., None] * inert, active])


def _net_fluxes(
    equations: Equations, a: FloatArray, b: FloatArray
) -> list[tuple[FloatArray, FloatArray]]:
    """Return the gain and the loss of inert links, for the nodes that hear a and for the others."""
    (loss_a, active_a), (loss_b, active_b) = _link_fluxes(equations, a), _link_fluxes(equations, b)
    return [(expit(a)[..., None] * active_b, loss_a), (expit(b)[..., None] * active_a, loss_b)]


def _eliminant(equations: Equations, a: FloatArray, b: FloatArray) -> FloatArray:
    first, second = (gain - loss for gain, loss in _net_fluxes(equations, a, b))
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _verified(equations: Equations, odds: FloatArray, links: Numbers) -> RootCount:
    """Solve for t, and keep the points at which it is a well-defined, true steady state."""
    gain, loss = np.moveaxis(np.array(_net_fluxes(equations, *odds.T)), 0, 2)
    net = gain - loss
    digits = np.nan_to_num(np.abs(net) / (gain + loss)).min(axis=-1)
    best = net[np.arange(len(odds)), digits.argmax(axis=1)]
    t = np.log(-best[:, 0] / best[:, 1])
    is_steady = np.abs(equations.imbalance(odds, t[:, None])).max(axis=1) < NEWTON_STEP
    valid = (digits.max(axis=1) > LEAST_NET_FLUX) & is_steady & np.isfinite(t)
    renumbered = np.cumsum(valid) - 1
    return RootCount(odds[valid], t[valid], renumbered[links[valid[links].all(axis=1)]])
