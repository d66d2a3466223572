"""The pair approximation, which follows the states at the two ends of a link.

In each layer, the links from one class to another form a Markov chain over the states of their
ends. An end flips at its mean rate given the opinion at the other end, when its other neighbours
are independent of each other and of that one.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qvoter.checks import FloatArray
from qvoter.theory.classes import STATES, Classes
from qvoter.theory.equations import OTHER, OWN, Equations, Observed, non_negative
from qvoter.theory.flip_rates import TableRates
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import LEAST_CHANCE, LEAST_SHARE, RATE_SCALE


class PairApproximation(Equations):
    """The state is the law of a link's ends, as [layer, class, class, own state, other state].

    All degrees of a class are taken to be up alike.
    """

    type_rates: dict[int, TableRates]  # type: ignore[assignment]

    def __init__(self, classes: Classes) -> None:
        super().__init__(classes)
        self._link_shape = classes.layers, classes.count, classes.count, STATES, STATES
        self._link_entries = int(np.prod(self._link_shape))
        self.type_rates = {number: self._rates_of(number) for number in self._places}

    def _rates_of(self, number: int) -> TableRates:
        classes, members = self.classes, self.classes.of_type(number)

        def laws(t: FloatArray) -> list[FloatArray]:
            """Return the degree of the node at a link's end, and with layers that of any node."""
            found = []
            for k, law in zip(classes.degrees, classes.structure(t).degrees, strict=True):
                of_nodes = law[..., members, :]
                both = [at_link_ends(of_nodes, k), of_nodes]
                found.append(np.stack(both if classes.layers > 1 else both[:1], axis=-1))
            return found

        rule = self.ranged.rule._rules[number]
        return TableRates(rule, self.ranged, classes.degrees, laws, classes.degrees_vary)

    def end_rates(self, log_heard: Array, t: FloatArray) -> Array:
        layers = self.classes.layers
        # In a link's own layer the node has the first law of degrees, and in others the second.
        laws = [2**layers - 1 - 2 ** (layers - 1 - layer) for layer in range(layers)]

        def of_type(rates: TableRates, heard: Array) -> Array:
            found = rates.at_link_ends(heard, t)
            if layers == 1:
                return found[..., 0]
            return np.stack([found[..., i, :, :, law] for i, law in enumerate(laws)], axis=-3)

        return self._of_all_types(of_type, log_heard)

    def _link_moves(self, end_rates: Array) -> tuple[Array, Array]:
        """Return the rates at which a link's own and other end flip, in the links' shape."""
        rates = self._with_zealots(end_rates).swapaxes(-3, -4)
        return rates[..., :, None, :, :], rates[..., None, :, :, :].swapaxes(-1, -2)

    def _stationary_links(self, end_rates: Array) -> Array:
        """Return each chain's stationary law, as a sum over spanning trees with no subtraction."""
        own, other = (RATE_SCALE * rates for rates in self._link_moves(end_rates))
        # The rates in the state across the own end, across the other end, and across both.
        own_1, other_1 = own[..., ::-1, :], other[..., ::-1, :]
        own_2, other_2 = own[..., :, ::-1], other[..., :, ::-1]
        own_3, other_3 = own[..., ::-1, ::-1], other[..., ::-1, ::-1]
        weights = own_1 * other_3 * (own_2 + other_2) + other_2 * own_3 * (own_1 + other_1)
        return weights / weights.sum(axis=(-1, -2), keepdims=True)

    def _heard(self, links: Array, t: FloatArray) -> Array:
        """Return the joint law of a node's state and a neighbour's opinion.

        The result is [..., class, layer, own state, opinion], for the classes that can flip.
        """
        neighbours = self.classes.structure(t).neighbours
        heard = (links * neighbours[..., None, None]).sum(axis=-3)
        return heard[..., self.classes.free, :, :].swapaxes(-3, -4)

    def imbalance(self, y: Array, t: FloatArray) -> Array:
        links = self._stationary_links(self.end_rates(self.log_heard(y), t))
        return y - self._odds(self._heard(links, t))

    def steady_state(self, y: FloatArray, t: FloatArray) -> FloatArray:
        links = self._stationary_links(self.end_rates(self.log_heard(y), t))
        return links.reshape(*links.shape[:-5], -1)

    def as_links(self, states: Array) -> Array:
        return states[..., : self._link_entries].reshape(*states.shape[:-1], *self._link_shape)

    def log_heard_in(self, state: Array, t: FloatArray) -> Array:
        """Return the logarithm of each opinion's chance, given a node's class, layer and state."""
        heard = self._heard(non_negative(self.as_links(state)), t) + LEAST_CHANCE
        return np.log(heard / heard.sum(axis=-1, keepdims=True))

    def start(self, shares: FloatArray, t: FloatArray) -> FloatArray:
        links = shares[..., :, None, :, None] * shares[..., None, :, None, :]
        return np.tile(links.reshape(*shares.shape[:-2], -1), self.classes.layers)

    def rates(self, state: Array, t: FloatArray) -> Array:
        return self._link_changes(state, self.end_rates(self.log_heard_in(state, t), t))

    def _link_changes(self, state: Array, end_rates: Array) -> Array:
        own, other = (rate * self.as_links(state) for rate in self._link_moves(end_rates))
        changes = own[..., ::-1, :] - own + other[..., :, ::-1] - other
        return changes.reshape(*state.shape[:-1], -1)

    def observe(self, states: FloatArray, t: FloatArray) -> Observed:
        """A class's shares are those at the ends of its links, and so are weighted by degree."""
        links = self.as_links(states) * self.classes.structure(t).links[..., None, None]
        by_class, pairs = links.sum(axis=(-5, -3, -1)), links.sum(axis=(-5, -4, -3))
        shares = by_class / by_class.sum(axis=-1, keepdims=True)
        return Observed(shares, pairs.sum(axis=-2), pairs[..., OWN, OTHER].sum(axis=-1))

    def constraints(self, t: FloatArray) -> FloatArray:
        return np.vstack(
            [rows.reshape(self._link_entries, -1).T for rows in self._link_constraints()]
        )

    def _link_constraints(self) -> Iterator[FloatArray]:
        """Yield linear functions of the links that never change, as their values on each entry."""
        each = self.as_links(np.eye(self._link_entries))
        yield each.sum(axis=(-1, -2))
        yield each - each.swapaxes(-3, -4).swapaxes(-1, -2)  # A link is the same from both ends.
        frozen = self.classes.free[~self.can_leave.any(axis=1)]
        if frozen.size:
            yield each[:, :, frozen].sum(axis=-1)
            yield each[:, :, frozen][:, :, :, frozen]


def at_link_ends(law: FloatArray, k: FloatArray) -> FloatArray:
    """Return the law of the degree at a link's end. A class with no links keeps its own."""
    ends = law * k
    ends = np.where(ends.sum(axis=-1, keepdims=True) > LEAST_SHARE, ends, law)
    return np.asarray(ends / ends.sum(axis=-1, keepdims=True))
