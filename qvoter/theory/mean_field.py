"""The mean field, in which a neighbour's opinion does not depend on the node's own."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from qvoter.checks import FloatArray
from qvoter.errors import NoTheoryError
from qvoter.rules.rule import Rule
from qvoter.theory.classes import OPINIONS, STATES, Classes
from qvoter.theory.equations import Equations, Observed, non_negative
from qvoter.theory.flip_rates import FlipRates, TableRates
from qvoter.theory.large_degree import ADVICE, LimitRates
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import (
    EQUAL_CHANCES,
    JUMP_CONTRAST,
    JUMP_WIDTH,
    LEAST_CHANCE,
    LIMIT_CONSENSUS_LOG_ODDS,
    LIMIT_EQUAL,
    LIMIT_STENCIL_STEP,
)


class MeanFieldEquations(Equations):
    """The state is each class's share of each state, as [view, class, state].

    Usually degrees are infinite, and there is one view. Where links are directed, each node keeps
    its number of neighbours. Nodes that many hear may then have other degrees than the rest, so
    there are two views: each class as its listeners hear it, which drives both, and node by node.
    """

    def __init__(self, classes: Classes, is_directed: bool = False) -> None:
        super().__init__(classes)
        self.is_directed, self._views = is_directed, 2 if is_directed else 1
        self.type_rates = {number: self._rates_of(number) for number in self._places}
        self.limits = [rates for rates in self.type_rates.values() if isinstance(rates, LimitRates)]
        self._require_dependence()
        if not all(rates.is_symmetric for rates in self.limits):
            self.consensus_depth = self.reliable_odds = LIMIT_CONSENSUS_LOG_ODDS

    def _rates_of(self, number: int) -> FlipRates:
        classes, rule = self.classes, self.ranged.rule._rules[number]
        if self.is_directed:
            members = classes.of_type(number)

            def laws(t: FloatArray) -> list[FloatArray]:
                structure = classes.structure(t)
                views = zip(structure.heard_degrees, structure.degrees, strict=True)
                return [np.stack(both, axis=-1)[..., members, :, :] for both in views]

            return TableRates(rule, self.ranged, classes.degrees, laws, classes.degrees_vary)
        if rule.q is not None:
            return TableRates(rule, self.ranged, [np.full(1, np.inf)] * classes.layers, None)
        assert isinstance(rule, Rule)
        by_layer = classes.structure(self.ranged.probes[0]).links.sum(axis=(1, 2))
        return LimitRates(rule, self.ranged, by_layer)

    def _require_dependence(self) -> None:
        """Refuse a varied parameter of the rules that drops out at large degree."""
        for index, axis in enumerate(self.ranged.axes):
            rules = self.ranged.rule._rules
            users = [r for n, r in self.type_rates.items() if axis.name in rules[n].parameters]
            is_lost = [isinstance(r, LimitRates) and not r.depends_on(index) for r in users]
            if is_lost and all(is_lost):
                raise NoTheoryError(
                    f"at large degree the rule's rates do not depend on {axis.name}, {ADVICE}; "
                    "or scale the rule with k"
                )

    def _node_rates(self, log_heard: Array, t: FloatArray) -> Array:
        """Return the rates of the classes that can flip, as [..., class, 1, own state, view]."""

        def of_type(rates: FlipRates, heard: Array) -> Array:
            found = rates.of_nodes(heard, t)[..., None, :, :]
            # The first of the combined laws is the heard one in every layer, and the last in none.
            return found[..., [0, -1]] if self.is_directed else found

        return self._of_all_types(of_type, log_heard)

    def end_rates(self, log_heard: Array, t: FloatArray) -> Array:
        rates = self._node_rates(log_heard, t)[..., :1]
        return np.broadcast_to(rates, (*rates.shape[:-3], self.classes.layers, STATES, OPINIONS))

    def _leaving(self, log_heard: Array, t: FloatArray) -> Array:
        """Return the rate of leaving each entry of the state, as [..., view, class, state]."""
        return (
            self._with_zealots(self._node_rates(log_heard, t))
            .swapaxes(-1, -3)
            .swapaxes(-3, -4)[..., 0]
        )

    def _heard(self, shares: Array, t: FloatArray) -> Array:
        """Return the chance of each opinion, as [..., class, layer, own state, opinion]."""
        neighbours = self.classes.structure(t).neighbours[..., self.classes.free, :]
        heard = (neighbours @ shares[..., :1, :, :]).swapaxes(-2, -3)
        return np.repeat(heard[..., None, :], STATES, axis=-2)

    def _stationary(self, y: Array, t: FloatArray) -> Array:
        leaving = self._leaving(self.log_heard(y), t)
        return leaving[..., ::-1] / leaving.sum(axis=-1, keepdims=True)

    def _as_shares(self, states: Array) -> Array:
        return states.reshape(*states.shape[:-1], self._views, self.classes.count, STATES)

    def imbalance(self, y: Array, t: FloatArray) -> Array:
        return y - self._odds(self._heard(self._stationary(y, t), t))

    def steady_state(self, y: FloatArray, t: FloatArray) -> FloatArray:
        shares = self._stationary(y, t)
        if self.jumps and self.hears_one_law:
            shares = self._on_a_jump(y, t, shares)
        return shares.reshape(*shares.shape[:-3], -1)

    def is_beside_a_jump(self, y: FloatArray, t: FloatArray) -> NDArray[np.bool_]:
        if not (self.jumps and y.size):
            return super().is_beside_a_jump(y, t)
        line = y[..., None, :] + self.hearing(LIMIT_STENCIL_STEP * np.linspace(-3, 3, 7))
        rates = self._node_rates(self.log_heard(line), t[..., None, :])
        changes = np.abs(np.diff(rates.reshape(*line.shape[:-1], -1), axis=-2))
        usual = np.median(changes, axis=-2) + LIMIT_EQUAL * rates.max(initial=0)
        return np.asarray((changes.max(axis=-2) > JUMP_CONTRAST * usual).any(axis=-1))

    def _on_a_jump(self, y: FloatArray, t: FloatArray, shares: FloatArray) -> FloatArray:
        """A state that sits on a jump of the rates is a mixture of those on its two sides."""
        sides = [
            self._stationary(y + step * self.hearing(1.0), t) for step in (-JUMP_WIDTH, JUMP_WIDTH)
        ]
        low, high = (self._heard(side, t)[..., 0, 0, 0, 1] for side in sides)
        is_on_jump = np.abs(high - low) > JUMP_WIDTH**0.5
        part = ((expit(y[..., 0]) - low) / np.where(is_on_jump, high - low, 1)).clip(0, 1)
        mixed = sides[0] + part[..., None, None, None] * (sides[1] - sides[0])
        return np.where(is_on_jump[..., None, None, None], mixed, shares)

    def odds_among(self, shares: FloatArray, t: FloatArray, activity: float = 1) -> FloatArray:
        return super().odds_among(shares, t)

    def start(self, shares: FloatArray, t: FloatArray) -> FloatArray:
        return np.tile(shares.reshape(*shares.shape[:-2], -1), self._views)

    def leaving_rates(self, state: Array, t: FloatArray) -> Array:
        """Return the rate at which a node leaves each entry of a state, in the state's shape."""
        heard = self._heard(non_negative(self._as_shares(state)), t) + LEAST_CHANCE
        log_heard = np.log(heard / heard.sum(axis=-1, keepdims=True))
        return self._leaving(log_heard, t).reshape(state.shape)

    def rates(self, state: Array, t: FloatArray) -> Array:
        flux = self._as_shares(self.leaving_rates(state, t) * state)
        return (flux[..., ::-1] - flux).reshape(state.shape)

    def observe(self, states: FloatArray, t: FloatArray) -> Observed:
        shares = self._as_shares(states)
        links, as_heard = self.classes.structure(t).links.sum(axis=-3), shares[..., 0, :, :]
        pairs = as_heard.swapaxes(-1, -2) @ links @ as_heard
        return Observed(
            shares[..., -1, :, :], pairs.sum(axis=-2), pairs[..., 0, 1] + pairs[..., 1, 0]
        )

    def constraints(self, t: FloatArray) -> FloatArray:
        count = self._views * self.classes.count
        is_frozen = np.zeros(self.classes.count, dtype=bool)
        is_frozen[self.classes.free] = ~self.can_leave.any(axis=1)
        frozen = np.eye(count * STATES)[np.repeat(np.tile(is_frozen, self._views), STATES)]
        return np.vstack([np.repeat(np.eye(count), STATES, axis=1), frozen])

    def consensus_eigenvalues(self, opinion: int, t: FloatArray) -> Array:
        def beside(depth: float) -> Array:
            shares = np.where(np.arange(STATES) == opinion, -np.expm1(-depth), np.exp(-depth))
            state = self.start(self.classes.state_shares(shares), t)
            return np.sort_complex(self._eigenvalues_at(state, t))

        if not self.limits:
            return beside(2 * self.consensus_depth)
        # A limit may approach its value as any power of the minority, which three depths show.
        first, second, last = (beside(LIMIT_CONSENSUS_LOG_ODDS - less) for less in (6, 4, 2))
        ratio = (last - second) / (second - first)
        return np.where(np.abs(ratio) < 0.95, last + (last - second) * ratio / (1 - ratio), last)

    # The mean field in one variable.

    @property
    def jumps(self) -> bool:
        """Whether some rate jumps as the share of up neighbours changes."""
        return any(rates.jumps for rates in self.limits)

    @cached_property
    def hears_one_law(self) -> bool:
        """Whether all nodes that can flip have the same chance to hear each class."""
        neighbours = self.classes.structure(self.ranged.probes).neighbours
        neighbours = neighbours[..., self.classes.free, :]
        return bool(np.abs(neighbours - neighbours[..., :1, :1, :]).max() < EQUAL_CHANCES)

    @cached_property
    def has_one_variable(self) -> bool:
        """Whether all nodes that can flip are alike, so that their number is the whole state."""
        free = self.classes.free[self.classes.is_present[self.classes.free]]
        structure = self.classes.structure(self.ranged.probes)
        weights = structure.links.sum(axis=(-3, -2))[..., free] / structure.shares[..., free]
        first, *others = (self.type_rates[number] for number in np.unique(self.classes.type[free]))
        return (
            self.hears_one_law
            and all(first.equals(rates) for rates in others)
            and bool(np.ptp(weights, axis=-1).max() < EQUAL_CHANCES * weights.max())
        )

    @property
    def type_rates_are_linear(self) -> bool:
        return all(rates.is_linear for rates in self.type_rates.values())

    def can_stand_still(self, logit: FloatArray, t: FloatArray) -> NDArray[np.bool_]:
        """Return whether nodes that do not flip when they hear this logit can hold it steady."""
        y, free = self.hearing(logit), self.classes.free
        rates = self._node_rates(self.log_heard(y), t)
        is_idle = np.zeros((*logit.shape, 1, self.classes.count, 1), dtype=bool)
        is_idle[..., 0, free, 0] = ~rates.any(axis=(-1, -2, -3)) & self.can_leave.any(axis=1)
        if not is_idle.any():
            return np.zeros(logit.shape, dtype=bool)
        shares = self._stationary(y, t)
        low, high = (
            self._heard(np.where(is_idle, state, shares), t)[..., 0, 0, 0, 1]
            for state in np.eye(STATES)
        )
        return np.asarray((low < expit(logit)) & (expit(logit) < high))

    def hearing(self, logit: FloatArray | float) -> FloatArray:
        """Return the unknowns when every node hears up with the chance that has this logit."""
        return np.asarray(logit)[..., None] * np.tile([1, -1], self.size // OPINIONS)

    def log_flip_rates(self, logit: FloatArray, t: FloatArray) -> FloatArray:
        """Return the logarithm of a free node's rates, as [..., own state], given what it hears."""
        place = int(self.classes.is_present[self.classes.free].argmax())
        number = int(self.classes.type[self.classes.free[place]])
        log_heard = -np.logaddexp(0, logit[..., None] * [1, -1])[..., None, None, None, :]
        shape = (*logit.shape, self._places[number].size, self.classes.layers, STATES, OPINIONS)
        with np.errstate(divide="ignore"):
            found = self.type_rates[number].logarithms(np.broadcast_to(log_heard, shape), t)
        return found[..., 0, :, 0]
