"""The pair approximation and the mean field, for several classes and layers.

In each layer, the links from one class to another are a chain of four states, in which each end
flips at its rate U if the link is active and V if not. Those rates depend on the chance that
another neighbour opposes the node, which are the unknowns: [class, layer, up or down], for the
classes that can flip. In the mean field U = V.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from qvoter.checks import FloatArray
from qvoter.theory.classes.equations import ClassEquations, Observed
from qvoter.theory.classes.layout import Layout, Mixture
from qvoter.theory.classes.samples import ClassRates, LimitOfRates, TableRates
from qvoter.theory.polynomials import Array
from qvoter.theory.rates import DOWN, UP

# Added to flip rates. A product of three must stay within floating point.
TINY_RATE = 1e-90
DIFFERENCE = 1e-5
# A link's states in the order of their cycle: the opinions of its listening end, and of the other.
OWN, OTHER = np.array([UP, DOWN, DOWN, UP]), np.array([UP, UP, DOWN, DOWN])
IS_INERT = (OWN == OTHER).astype(int)
OWN_FLIPPED, OTHER_FLIPPED, REVERSED = [1, 0, 3, 2], [3, 2, 1, 0], [0, 3, 2, 1]


class ClassPairEquations(ClassEquations):
    """Its state is [layer, class, class, state of the link], which adds up to 1 along the last."""

    _knows_links = True

    def __init__(self, layout: Layout, has_degrees: bool = True) -> None:
        super().__init__(layout)
        self._free, self._layers = np.flatnonzero(self._held < 0), len(layout.cells.layers)
        self.size = 2 * self._layers * self._free.size
        degrees = [
            each.k.astype(float) if has_degrees else np.full(1, np.inf)
            for each in layout.cells.layers
        ]
        self._has_degrees = has_degrees
        self._class_rates: list[ClassRates] = [
            TableRates(layout, index, degrees, self._knows_links)
            if has_degrees or layout.rules[index].q
            else LimitOfRates(layout, index)
            for index in self._free.tolist()
        ]

    def _flips(self, y: FloatArray, t: FloatArray) -> FloatArray:
        """[..., layer, class, up or down, U or V]. A zealot of the wrong opinion would flip."""
        logits, mixture = y.reshape(*y.shape[:-1], -1, self._layers, 2), self.layout.mixture(t)
        if not self._has_degrees:
            mixture = Mixture(
                mixture.shares,
                [np.ones((self.layout.size, 1))] * self._layers,
                mixture.heard,
                mixture.links,
            )
        flips = np.empty((*y.shape[:-1], self._layers, self.layout.size, 2, 2))
        flips[...] = self.opinions(0, 0)[:, ::-1, None]
        for place, (index, rates) in enumerate(zip(self._free, self._class_rates, strict=True)):
            flips[..., index, :, :] = rates(logits[..., place, :, :], t, mixture)
        return flips + TINY_RATE

    def _moves(self, y: FloatArray, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The rates at which a link's two ends flip, each [..., layer, class, class, state]."""
        flips = self._flips(y, t)
        own, other = np.broadcast_arrays(
            flips[..., :, None, OWN, IS_INERT], flips[..., None, :, OTHER, IS_INERT]
        )
        return own, other

    def _links(self, y: FloatArray, t: FloatArray) -> FloatArray:
        """The chains' stationary laws, as sums over spanning trees, which have no subtraction."""
        own, other = self._moves(y, t)
        ahead, back = np.where(IS_INERT, own, other), np.where(IS_INERT, other, own)
        (f1, f2, f3), (b1, b2, b3) = (
            [np.roll(r, -i, axis=-1) for i in (1, 2, 3)] for r in (ahead, back)
        )
        weights = (f1 + b1) * f2 * f3 + b1 * b2 * (f3 + b3)
        return weights / weights.sum(axis=-1, keepdims=True)

    def _unknowns(self, links: FloatArray, t: FloatArray) -> FloatArray:
        heard = (links * self.layout.mixture(t).heard[..., None]).sum(axis=-2)[..., self._free, :]
        logs = np.log(np.maximum(heard, 1e-290)).swapaxes(-2, -3)
        return (logs[..., [3, 1]] - logs[..., [0, 2]]).reshape(*links.shape[:-4], -1)

    def imbalance(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return y - self._unknowns(self._links(y, t), t)

    def _independent(self, opinions: FloatArray) -> FloatArray:
        links = opinions[..., :, None, OWN] * opinions[..., None, :, OTHER]
        return np.stack([links] * self._layers, axis=-4)

    def guess(self, x: FloatArray, t: FloatArray, activity: float) -> FloatArray:
        links = self._independent(self.opinions(x, 1 - x))
        return self._unknowns(links * np.where(IS_INERT | (not self._knows_links), 1, activity), t)

    def steady_states(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return self._links(y, t).reshape(*y.shape[:-1], -1)

    def random_start(self, opinions: FloatArray, t: float) -> FloatArray:
        return self._independent(opinions).ravel()

    def _as_links(self, states: FloatArray) -> FloatArray:
        return states.reshape(
            *states.shape[:-1], self._layers, self.layout.size, self.layout.size, 4
        )

    def rates(self, state: FloatArray, t: float) -> FloatArray:
        links, at = self._as_links(state), np.asarray(t)
        own, other = (rate * links for rate in self._moves(self._unknowns(links, at), at))
        return (own[..., OWN_FLIPPED] - own + other[..., OTHER_FLIPPED] - other).reshape(
            state.shape
        )

    def observe(self, states: FloatArray, t: FloatArray) -> Observed:
        shares = self.layout.mixture(t).links[..., None]
        links = self._as_links(states) * shares
        by_class, whole = links.sum(axis=(-4, -2)), links.sum(axis=(-4, -3, -2))
        x = by_class[..., OWN == UP].sum(axis=-1) / by_class.sum(axis=-1)
        heard = np.stack([whole[..., own == OTHER].sum(axis=-1) for own in (UP, DOWN)], axis=-1)
        return Observed(x, heard, whole[..., IS_INERT == 0].sum(axis=-1))

    def _constraints(self, size: int) -> FloatArray:
        """Rows that are zero on every change of a state."""
        each = self._as_links(np.eye(size))
        from_other_end = each.swapaxes(-2, -3)[..., REVERSED]
        return np.hstack(
            [each.sum(axis=-1).reshape(size, -1), (each - from_other_end).reshape(size, -1)]
        ).T

    def eigenvalues(self, y: FloatArray, t: float) -> Array:
        """In the logarithms of the state, so that a tiny minority keeps its digits."""
        state = self.steady_states(y, np.asarray(t))
        is_possible = self.random_start(self.opinions(0.5, 0.5), t) > 0
        state, kept = (
            np.where(is_possible, np.maximum(state, 1e-280), 0),
            np.flatnonzero(is_possible),
        )
        steps = DIFFERENCE * np.eye(state.size)[kept]
        ahead, behind = (self.rates(state * np.exp(sign * steps), t)[:, kept] for sign in (1, -1))
        jacobian = ((ahead - behind) / (2 * DIFFERENCE * state[kept])).T
        fixed = self._constraints(state.size)[:, kept] * state[kept]
        along = null_space(
            fixed / np.maximum(np.abs(fixed).max(axis=1, keepdims=True), 1e-300), 1e-10
        )
        return np.linalg.eigvals(along.T @ jacobian @ along)


class ClassMeanField(ClassPairEquations):
    """Its state is [class, up or down]. With degrees, each node keeps its number of neighbours."""

    _knows_links = False

    def _leaving(self, y: FloatArray, t: FloatArray) -> FloatArray:
        """The rate of leaving each entry of the state, as [..., class, up or down]."""
        return self._flips(y, t)[..., 0, :, :, 0]

    def steady_states(self, y: FloatArray, t: FloatArray) -> FloatArray:
        flips = self._leaving(y, t)
        return (flips[..., ::-1] / flips.sum(axis=-1, keepdims=True)).reshape(*y.shape[:-1], -1)

    def _links(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return self._as_links(self.steady_states(y, t))

    def _as_links(self, states: FloatArray) -> FloatArray:
        return self._independent(
            states.reshape(*states.shape[:-1], -1, 2)[..., : self.layout.size, :]
        )

    def _unknowns(self, links: FloatArray, t: FloatArray) -> FloatArray:
        """A neighbour's opinion does not depend on the node's own."""
        others = np.stack([links[..., own == OTHER].sum(axis=-1) for own in (DOWN, UP)], axis=-1)
        heard = (others * self.layout.mixture(t).heard[..., None]).sum(axis=-2)[..., self._free, :]
        logs = np.log(np.maximum(heard, 1e-290)).swapaxes(-2, -3)
        return (logs - logs[..., ::-1]).reshape(*links.shape[:-4], -1)

    def random_start(self, opinions: FloatArray, t: float) -> FloatArray:
        return opinions.ravel()

    def rates(self, state: FloatArray, t: float) -> FloatArray:
        at = np.asarray(t)
        flips = self._leaving(self._unknowns(self._as_links(state), at), at)
        leaving = flips * state.reshape(flips.shape)
        return (leaving[..., ::-1] - leaving).reshape(state.shape)

    def _constraints(self, size: int) -> FloatArray:
        return np.repeat(np.eye(size // 2), 2, axis=1)


class DirectedMeanField(ClassMeanField):
    """Nodes that many hear may have other degrees than the rest. So the state holds each class
    twice: as its listeners hear it, which drives both, and then node by node."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout.as_heard())
        self._by_node = ClassMeanField(layout)

    def _leaving(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return np.concatenate([super()._leaving(y, t), self._by_node._leaving(y, t)], axis=-2)

    def random_start(self, opinions: FloatArray, t: float) -> FloatArray:
        return np.tile(opinions.ravel(), 2)

    def observe(self, states: FloatArray, t: FloatArray) -> Observed:
        return replace(super().observe(states, t), x=states[..., 2 * self.layout.size + UP :: 2])
