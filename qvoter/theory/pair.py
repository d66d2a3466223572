"""The pair approximation, with one x for all nodes or one for each degree, and the mean field."""

from __future__ import annotations

import numpy as np

from qvoter.checks import FloatArray
from qvoter.rules.table import OneRule
from qvoter.theory.equations import TINY_RATE, Equations, active_links, link_fraction
from qvoter.theory.links import Links, links_of
from qvoter.theory.polynomials import COMPLEX_STEP, Array, logistic
from qvoter.theory.rates import Rates

INFINITE = np.array([np.inf])


class PairEquations(Equations):
    """The two-variable system. Its state is (x, rho), with x weighted by degree.

    U(z) and V(z) are the flip rates at the end of an active and of an inert link, when the
    node's other links are active with probability z. Links between two up nodes are made
    and broken equally fast if a U(b) = (1 - a) V(a), and likewise for down nodes.
    """

    size = 2

    def __init__(self, table: Rates, degrees: FloatArray, node_share: FloatArray) -> None:
        self.pair = self
        self._set_classes(
            table, links_of(table, degrees, _link_share(degrees, node_share)), np.ones(1)
        )

    @classmethod
    def regular(cls, rule: OneRule, degree: float) -> PairEquations:
        """Along p from 0 to 1. Without repetition the degree may be any real number from q on."""
        degrees = np.array([degree], dtype=np.float64)
        return cls(Rates(rule, degrees), degrees, np.ones(1))

    def _set_classes(self, table: Rates, links: Links, link_share: FloatArray) -> None:
        self.table, self._links, self._link_share = table, links, link_share
        is_linked = link_share > 0
        self._moves = links.at(np.full(2, 0.5), table.typical).sum(axis=(0, 1)) > 0
        up_leaves, down_leaves = links.at(np.zeros(2), table.typical)[:, 1, is_linked].sum(axis=1)
        # Linked nodes that never flip hold both opinions for ever.
        all_move = bool(self._moves[is_linked].all() or link_share.size == 1)
        self.absorbs = all_move and not up_leaves, all_move and not down_leaves

    def end_rates(self, z: Array, share: float) -> Array:
        """[up or down, U or V, class]"""
        return self._links.at(z, self.table.weights_at(share))

    def link_rates(self, logit: Array) -> Array:
        return self._links.at_logit(logit[..., None], np.eye(2))

    def mixed_rates(self, y: Array, t: Array) -> tuple[Array, Array]:
        mixed = self._links.at_logit(y, self.table.weights(t)) + TINY_RATE
        return mixed[..., 0, :], mixed[..., 1, :]

    def imbalance(self, y: Array, t: Array) -> Array:
        active, inert = self.mixed_rates(y, t)
        return y + np.log(active[..., ::-1, 0]) - np.log(inert[..., 0])

    def from_pair(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return y

    def _up_and_down(self, y: Array, active: Array, inert: Array) -> Array:
        """[..., up or down, class]: the fractions at which flips in each class balance."""
        flip = logistic(y)[..., None] * active + logistic(-y)[..., None] * inert
        return flip[..., ::-1, :] / flip.sum(axis=-2, keepdims=True)

    def node_fraction(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return link_fraction(y)

    def _steady_state(self, y: FloatArray, t: float, side: int) -> FloatArray:
        shares = self._up_and_down(y, *self.mixed_rates(y, np.asarray(t)))[side]
        return np.append(shares, active_links(y))

    def eigenvalues(self, y: FloatArray, t: float) -> Array:
        """With the minority called up, because a small x keeps its digits and 1 - x does not."""
        is_mirrored = bool(y[1] >= y[0])
        state, weights = (
            self._steady_state(y, t, int(is_mirrored)),
            self.table.weights(np.asarray(t)),
        )
        jacobian = self._jacobian(state, weights[::-1] if is_mirrored else weights)
        moves = np.append(self._moves, True)[: state.size]
        return np.linalg.eigvals(jacobian[np.ix_(moves, moves)])

    def jacobian(self, state: FloatArray, share: float) -> FloatArray:
        return self._jacobian(state, self.table.weights_at(share))

    def _jacobian(self, state: FloatArray, weights: Array) -> FloatArray:
        step = COMPLEX_STEP * max(float(np.min(np.abs(state))), 1e-200)
        return self._rates(state + 1j * step * np.eye(state.size), weights).imag.T / step

    def random_start(self, x0: float) -> FloatArray:
        return np.append(np.full(self._link_share.size, x0), 2 * x0 * (1 - x0))

    def rates(self, state: Array, share: float) -> Array:
        return self._rates(state, self.table.weights_at(share))

    def _rates(self, state: Array, weights: Array) -> Array:
        up, rho = state[..., :-1], state[..., -1:]
        share = np.stack([up, 1 - up], axis=-2)
        ends = share @ self._link_share
        # At consensus this is 0/0, and an integrator's error may put it anywhere.
        z = rho / (2 * np.where(ends.real > 0, ends, 1))
        z = np.where(z.real < 0, 0, np.where(z.real > 1 + 1e-9, 1, z))
        mixed = self._links.at(z, weights)
        mends = share * z[..., None] * mixed[..., 0, :]
        breaks = share * (1 - z[..., None]) * mixed[..., 1, :]
        flips = mends + breaks
        change_of_rho = 2 * (breaks - mends).sum(axis=-2) @ self._link_share
        return np.concatenate([flips[..., 1, :] - flips[..., 0, :], change_of_rho[..., None]], -1)

    def mirror(self, states: FloatArray) -> FloatArray:
        return np.where(np.arange(states.shape[-1]) < self._link_share.size, 1 - states, states)

    def observe(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        return states[..., 0], states[..., 0], states[..., 1]


class DegreePairEquations(PairEquations):
    """One x_k for each degree. Its state is (x_k..., rho), with degree 0 first if it occurs.

    In a steady state each x_k follows from a and b, so two unknowns are still enough.
    """

    def __init__(self, table: Rates, degrees: FloatArray, node_share: FloatArray) -> None:
        self.pair = PairEquations(table, degrees, node_share)
        self.degrees, self.node_share = degrees, node_share
        self._set_classes(table, links_of(table, degrees), _link_share(degrees, node_share))

    def imbalance(self, y: Array, t: Array) -> Array:
        active, inert = self.mixed_rates(y, t)
        ends = self._up_and_down(y, active, inert) * self._link_share
        ends = ends / ends.sum(axis=-1, keepdims=True)
        return y + np.log((ends * active).sum(-1)[..., ::-1]) - np.log((ends * inert).sum(-1))

    def node_fraction(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return self._up_and_down(y, *self.mixed_rates(y, t))[..., 0, :] @ self.node_share

    def observe(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        up = states[..., :-1]
        return up @ self.node_share, up @ self._link_share, states[..., -1]


class MeanFieldEquations(PairEquations):
    """The limit of infinite degree, where U = V and a + b = 1. Its state is (x,)."""

    def __init__(self, table: Rates) -> None:
        self.pair = self
        links = table if isinstance(table, Links) else links_of(table, INFINITE)
        self._set_classes(table, links, np.ones(1))

    def _steady_state(self, y: FloatArray, t: float, side: int) -> FloatArray:
        return logistic(y[::-1][side : side + 1])

    def random_start(self, x0: float) -> FloatArray:
        return np.array([x0])

    def _rates(self, state: Array, weights: Array) -> Array:
        opposed = np.concatenate([1 - state, state], axis=-1)
        flips = self._links.at(opposed, weights)[..., 0, 0]
        return (1 - state) * flips[..., 1:] - state * flips[..., :1]

    def observe(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        x = states[..., 0]
        return x, x, 2 * x * (1 - x)


def _link_share(degrees: FloatArray, node_share: FloatArray) -> FloatArray:
    return degrees * node_share / (degrees @ node_share)
