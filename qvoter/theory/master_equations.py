"""The approximate master equations, in which neighbours are counted by their opinion alone."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.theory.classes import STATES, Classes, Numbers
from qvoter.theory.equations import OTHER, OWN, Equations, Observed
from qvoter.theory.isolated_nodes import with_isolated_nodes
from qvoter.theory.master_system import MasterSystem
from qvoter.theory.pair_approximation import PairApproximation
from qvoter.theory.polynomials import Array
from qvoter.theory.rate_table import AlongAxes, first_entries
from qvoter.theory.samples import panel_chances
from qvoter.theory.tolerances import MASTER_RELIABLE_LOG_ODDS, TINY_RATE


class MasterEquations(Equations):
    """The system has a group of nodes for each class and degree, in one layer with no blocks.

    All nodes in one state hear the same odds. Beside those, the unknowns hold the logarithm of the
    rate at which an opponent of such a node flips, as [own state, odds or rate].
    """

    reliable_odds = MASTER_RELIABLE_LOG_ODDS

    def __init__(self, classes: Classes) -> None:
        super().__init__(classes)
        self._pair = PairApproximation(classes)
        self.size, self._k = 2 * STATES, classes.degrees[0].astype(np.int64)
        self._system = MasterSystem(np.tile(self._k, classes.count))
        self._tables = {number: self._by_neighbours(number) for number in self._places}

    @property
    def simplest(self) -> Equations:
        return self._pair

    def _by_neighbours(self, number: int) -> AlongAxes:
        """Return a type's rates by degree and up neighbours, averaged over its panels."""
        rule = self.ranged.rule._rules[number]
        sizes = rule._sample_sizes(self._k)
        starts = first_entries(sizes)[sizes.searchsorted(rule._sample_size(self._k))]
        chances = [panel_chances(rule, k) for k in self._k.tolist()]

        def averaged(table: FloatArray) -> FloatArray:
            rows = [
                table[..., start : start + each.shape[1]] @ each.T
                for start, each in zip(starts, chances, strict=True)
            ]
            return np.concatenate(rows, axis=-1)

        table = self._pair.type_rates[number].table
        return table.mapped((lambda rates: rates) if rule.q is None else averaged)

    def _flips(self, t: FloatArray) -> FloatArray:
        """Return [..., own state, row], with a row for each class, degree and up neighbours."""
        classes, rows = self.classes, int((self._k + 1).sum())
        of_type = {number: table(t) for number, table in self._tables.items()}
        if classes.count == 1:
            return of_type[0]
        flips = np.empty((*t.shape[:-1], STATES, classes.count, rows))
        flips[...] = (classes.held != OWN[:, None])[..., None]  # A zealot leaves the wrong state.
        for number, rates in of_type.items():
            flips[..., classes.of_type(number), :] = rates[..., None, :]
        return flips.reshape(*flips.shape[:-2], -1)

    def _shares(self, t: FloatArray) -> FloatArray:
        """Return each group's share of the nodes."""
        structure = self.classes.structure(t)
        shares = structure.shares[..., None] * structure.degrees[0]
        return shares.reshape(*shares.shape[:-2], -1)

    def imbalance(self, y: Array, t: FloatArray) -> Array:
        return self._system.imbalance(y, self._flips(t), self._shares(t))

    def steady_state(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return self._system.steady_state(y, self._flips(t))

    def odds_among(self, shares: FloatArray, t: FloatArray, activity: float = 1) -> FloatArray:
        return self._pair.odds_among(shares, t, activity)

    def guess(self, odds: FloatArray, t: FloatArray) -> FloatArray:
        ends = self._pair.end_rates(self._pair.log_heard(odds), t)[..., 0, OTHER, OWN]
        weights = self.classes.structure(t).links.sum(axis=(-3, -2))[..., self.classes.free, None]
        opponent = np.log((ends * weights).sum(axis=-2) + TINY_RATE)
        both = np.stack(np.broadcast_arrays(odds[..., :STATES], opponent), axis=-1)
        return both.reshape(*both.shape[:-2], -1)

    def odds_heard_by(self, state: int) -> Numbers:
        return np.array([2 * state])

    def permutation(self, classes: Numbers, states: Numbers) -> Numbers:
        return np.arange(self.size).reshape(STATES, -1)[states].ravel()

    def start(self, shares: FloatArray, t: FloatArray) -> FloatArray:
        heard = self.classes.structure(t).links.sum(axis=(0, 1)) @ shares
        return self._system.start(np.repeat(shares, self._k.size, axis=0), heard)

    def rates(self, state: Array, t: FloatArray) -> Array:
        return self._system.rates(state, self._flips(t), self._shares(t))

    def jacobian(self, state: FloatArray, t: FloatArray) -> FloatArray:
        return self._system.jacobian(state, self._flips(t), self._shares(t))

    def constraints(self, t: FloatArray) -> FloatArray:
        is_held = np.repeat(self.classes.held >= 0, self._k.size)
        return self._system.constraints(self._shares(t), self._is_frozen | is_held)

    def eigenvalues(self, y: FloatArray, t: FloatArray) -> Array:
        return self._system.eigenvalues(y, self._flips(t), self._shares(t), self.constraints(t))

    def observe(self, states: FloatArray, t: FloatArray) -> Observed:
        by_group, pairs = self._system.observe(states, self._shares(t))
        by_degree = by_group.reshape(*by_group.shape[:-2], self.classes.count, -1, STATES)
        shares = (by_degree * self.classes.structure(t).degrees[0][..., None]).sum(axis=-2)
        return Observed(shares, pairs.sum(axis=-1), pairs[..., OWN, OTHER].sum(axis=-1))

    def end_rates(self, log_heard: Array, t: FloatArray) -> Array:
        return self._pair.end_rates(log_heard, t)

    @property
    def footprint(self) -> int:
        return 8 * self.classes.count * self._k.size * int(self._k[-1] + 1)

    @cached_property
    def _is_frozen(self) -> NDArray[np.bool_]:
        """Whether the nodes of each group never flip."""
        flips = self._flips(self.ranged.probes)
        moves = flips.reshape(-1, flips.shape[-1]).any(axis=0)
        return ~np.logical_or.reduceat(moves, first_entries(np.tile(self._k, self.classes.count)))

    def _has_frozen_neighbours(self) -> bool:
        is_heard = np.outer(self.classes.is_present, self._k > 0).ravel()
        return bool((self._is_frozen & is_heard).any())

    def consensus(self, opinion: int, t: FloatArray) -> Observed:
        return with_isolated_nodes(super().consensus(opinion, t), self.classes, t)
