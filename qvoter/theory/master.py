"""The approximate master equations of one rule, with a class of nodes for each degree."""

from __future__ import annotations

import numpy as np

from qvoter.checks import FloatArray
from qvoter.errors import NoTheoryError
from qvoter.networks.degrees import DegreeDistribution
from qvoter.rules.table import by_size
from qvoter.theory.equations import Equations
from qvoter.theory.flips import flip_table
from qvoter.theory.master_system import MasterSystem
from qvoter.theory.pair import PairEquations
from qvoter.theory.polynomials import Array
from qvoter.theory.rates import Rates

MAX_DEGREE = 64
# The share of link ends that may be cut from the tail, so that a Poisson distribution ends.
NEGLIGIBLE_TAIL = 1e-9


def kept_degrees(distribution: DegreeDistribution) -> tuple[FloatArray, FloatArray]:
    k, share = distribution.k, distribution.probability
    kept = np.cumsum((k * share)[::-1])[::-1] > NEGLIGIBLE_TAIL * distribution.mean
    if k[kept][-1] > MAX_DEGREE:
        raise NoTheoryError(
            f"the master equations take degrees up to {MAX_DEGREE}, and this network "
            f"reaches {k[kept][-1]:,}: use the theory 'pa-degree'"
        )
    return k[kept].astype(np.float64), share[kept] / share[kept].sum()


class MasterEquations(Equations):
    size = 4

    def __init__(self, table: Rates, degrees: FloatArray, node_share: FloatArray) -> None:
        self.table, self._k, self._share = table, degrees.astype(np.int64), node_share
        self.pair, self._system = PairEquations(table, degrees, node_share), MasterSystem(self._k)
        if table.rule.q is not None:
            self._over_panels = np.hstack([flip_table(table, k) for k in self._k])
        self._typical = by_size(self._flips(table.typical), self._k)
        self._frozen = np.array([not rates.any() for rates in self._typical])
        self.absorbs = (False, False) if self._frozen[self._k > 0].any() else self.pair.absorbs

    def _flips(self, weights: Array) -> Array:
        return (
            self.table.entries(weights)
            if self.table.rule.q is None
            else weights @ self._over_panels
        )

    def why_not_isolated(self) -> str | None:
        ignores_one = all(not rates[:, :2].any() for rates in self._typical)
        return "a node with one opponent never flips" if ignores_one else None

    def imbalance(self, y: Array, t: Array) -> Array:
        return self._system.imbalance(y, self._flips(self.table.weights(t)), self._share)

    def from_pair(self, y: FloatArray, t: FloatArray) -> FloatArray:
        opponent = np.log(self.pair.mixed_rates(y, t)[0][..., ::-1, 0])
        return np.concatenate([y[..., :1], opponent, y[..., 1:]], axis=-1)

    def node_fraction(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return self._system.up_shares(y, self._flips(self.table.weights(t))) @ self._share

    def eigenvalues(self, y: FloatArray, t: float) -> Array:
        flips = self._flips(self.table.weights(np.asarray(t)))
        return self._system.eigenvalues(y, flips, self._share, self._frozen)

    def random_start(self, x0: float) -> FloatArray:
        return self._system.random_start(np.outer([x0, 1 - x0], np.ones(self._k.size)), x0, 1 - x0)

    def rates(self, state: Array, share: float) -> Array:
        return self._system.rates(state, self._flips(self.table.weights_at(share)), self._share)

    def jacobian(self, state: FloatArray, share: float) -> FloatArray:
        return self._system.jacobian(state, self._flips(self.table.weights_at(share)), self._share)

    def mirror(self, states: FloatArray) -> FloatArray:
        return self._system.mirror(states)

    def observe(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        up, ends = self._system.observe(states, self._share)
        return up @ self._share, ends[..., 0] + ends[..., 3], ends[..., 2] + ends[..., 3]
