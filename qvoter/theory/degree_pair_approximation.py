"""The pair approximation with a separate x for the nodes of each degree."""

from __future__ import annotations

from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from qvoter.checks import FloatArray
from qvoter.theory.classes import STATES, Classes
from qvoter.theory.equations import Equations, Observed, non_negative
from qvoter.theory.flip_rates import TableRates, outer
from qvoter.theory.isolated_nodes import with_isolated_nodes
from qvoter.theory.pair_approximation import PairApproximation, at_link_ends
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import LEAST_CHANCE, TINY_RATE


class DegreePairApproximation(PairApproximation):
    """The state is that of the links, and then the nodes' shares as [class, own state, degree].

    With layers, a degree stands for one in each of them. In a steady state each degree's share
    follows from what nodes hear, so the unknowns are those of the plain pair approximation.
    """

    def __init__(self, classes: Classes) -> None:
        super().__init__(classes)
        self._simplest = PairApproximation(classes)
        grids = np.meshgrid(*classes.degrees, indexing="ij")
        self.degrees = np.array([grid.ravel() for grid in grids])
        self._node_shape = classes.free.size, STATES, self.degrees.shape[1]

    @property
    def simplest(self) -> Equations:
        return self._simplest

    def _rates_of(self, number: int) -> TableRates:
        return TableRates(self.ranged.rule._rules[number], self.ranged, self.classes.degrees, None)

    def degree_law(self, t: FloatArray) -> FloatArray:
        """Return each degree's share of a class that can flip, as [..., class, degree]."""
        return reduce(outer, self.classes.structure(t).degrees)[..., self.classes.free, :]

    def _law_at_link_ends(self, t: FloatArray) -> FloatArray:
        """Return the same among the ends of links, as [..., class, layer, degree]."""
        return at_link_ends(self.degree_law(t)[..., None, :], self.degrees)

    def rates_by_degree(self, log_heard: Array, t: FloatArray) -> tuple[Array, Array]:
        """Return the rates of link ends and those of nodes.

        The first are [..., class, layer, own state, opinion, degree], and the second
        [..., class, own state, degree].
        """

        def of_type(rates: TableRates, heard: Array) -> Array:
            found = rates.at_link_ends(heard, t)
            return found.reshape(*found.shape[:-2], -1)

        ends = self._of_all_types(of_type, log_heard)
        ends = ends.reshape(*ends.shape[:-1], STATES, -1)
        return ends, (ends[..., 0, :, :, :] * np.exp(log_heard[..., 0, :, :, None])).sum(axis=-2)

    def _averaged(self, ends: Array, nodes: Array, t: FloatArray) -> Array:
        """Return the rates of link ends, averaged over the degrees of the nodes in each state."""
        weights = self._law_at_link_ends(t)[..., None, :] * nodes[..., None, :, :]
        weights = weights / (weights.sum(axis=-1, keepdims=True) + LEAST_CHANCE)
        return (ends * weights[..., None, :]).sum(axis=-1)

    def _stationary_nodes(self, leaving: Array) -> Array:
        leaving = leaving + TINY_RATE
        return leaving[..., ::-1, :] / leaving.sum(axis=-2, keepdims=True)

    def end_rates(self, log_heard: Array, t: FloatArray) -> Array:
        """The shares of each degree are taken as stationary."""
        ends, leaving = self.rates_by_degree(log_heard, t)
        return self._averaged(ends, self._stationary_nodes(leaving), t)

    def steady_state(self, y: FloatArray, t: FloatArray) -> FloatArray:
        nodes = self._stationary_nodes(self.rates_by_degree(self.log_heard(y), t)[1])
        return np.concatenate([super().steady_state(y, t), _flat(nodes)], axis=-1)

    def as_nodes(self, states: Array) -> Array:
        return states[..., self._link_entries :].reshape(*states.shape[:-1], *self._node_shape)

    def start(self, shares: FloatArray, t: FloatArray) -> FloatArray:
        nodes = np.repeat(shares[..., self.classes.free, :, None], self._node_shape[-1], axis=-1)
        return np.concatenate([super().start(shares, t), _flat(nodes)], axis=-1)

    def rates(self, state: Array, t: FloatArray) -> Array:
        ends, leaving = self.rates_by_degree(self.log_heard_in(state, t), t)
        nodes = self.as_nodes(state)
        of_links = self._link_changes(state, self._averaged(ends, non_negative(nodes), t))
        flux = leaving * nodes
        return np.concatenate([of_links, _flat(flux[..., ::-1, :] - flux)], axis=-1)

    def observe(self, states: FloatArray, t: FloatArray) -> Observed:
        seen = super().observe(states, t)
        by_node = (self.as_nodes(states) * self.degree_law(t)[..., None, :]).sum(axis=-1)
        seen.states[..., self.classes.free, :] = by_node
        return seen

    @cached_property
    def _is_frozen(self) -> NDArray[np.bool_]:
        """Whether the nodes of each class and degree never flip, as [class, degree]."""
        log_heard = self._for_all_classes(np.full((STATES, STATES), -np.log(STATES)))
        leaving = self.rates_by_degree(log_heard, self.ranged.probes)[1]
        return np.asarray(~leaving.reshape(-1, *self._node_shape).any(axis=(0, 2)))

    def variables(self, t: FloatArray) -> NDArray[np.bool_]:
        kept = super().variables(t)
        moves = ~self._is_frozen & (self.degree_law(t) > 0)
        self.as_nodes(kept)[...] = moves[:, None, :]
        return kept

    def constraints(self, t: FloatArray) -> FloatArray:
        count = int(np.prod(self._node_shape))
        each = np.eye(count).reshape(count, *self._node_shape)
        totals = each.sum(axis=-2).reshape(count, -1).T
        # The ends of a class's links are in each state as often as its nodes are, by degree.
        ends = self._heard(self.as_links(np.eye(self._link_entries)), t).sum(axis=-1)
        nodes = (each[:, :, None] * self._law_at_link_ends(t)[:, :, None, :]).sum(axis=-1)
        agreement = np.vstack([ends.reshape(len(ends), -1), -nodes.reshape(count, -1)]).T
        return np.vstack([block_diag(super().constraints(t), totals), agreement])

    def _has_frozen_neighbours(self) -> bool:
        law = self.degree_law(self.ranged.probes).reshape(-1, *self._is_frozen.shape).max(axis=0)
        is_present = self.classes.is_present[self.classes.free, None] & (law > 0)
        return bool((self._is_frozen & is_present & self.degrees.any(axis=0)).any())

    def consensus(self, opinion: int, t: FloatArray) -> Observed:
        return with_isolated_nodes(super().consensus(opinion, t), self.classes, t)


def _flat(nodes: Array) -> Array:
    return nodes.reshape(*nodes.shape[:-3], -1)
