"""The approximate master equations for types. Neighbours are counted by their opinion alone."""

from __future__ import annotations

import numpy as np

from qvoter.checks import FloatArray
from qvoter.rules.table import by_opponents
from qvoter.theory.classes.equations import ClassEquations, Observed
from qvoter.theory.classes.layout import Layout
from qvoter.theory.flips import flip_table
from qvoter.theory.master_system import MasterSystem
from qvoter.theory.polynomials import Array
from qvoter.theory.rates import Entries


class ClassMasterEquations(ClassEquations):
    """The system has a class of its own for each of these classes and each degree."""

    size = 4

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._k = layout.cells.layers[0].k
        self._system = MasterSystem(np.tile(self._k, layout.size))
        self._entries = [Entries(rule, self._k) for rule in layout.rules]
        self._over_panels = [
            np.hstack([flip_table(each, k) for k in self._k]) if each.rule.q else None
            for each in self._entries
        ]
        probed = np.abs(self._flips(np.linspace(-2, 2, 5))).sum(axis=(0, 1))
        starts = np.cumsum(np.tile(self._k + 1, layout.size)) - np.tile(self._k + 1, layout.size)
        self._is_frozen = (np.add.reduceat(probed, starts) == 0) | np.repeat(
            self._held >= 0, self._k.size
        )

    def _flips(self, t: FloatArray) -> FloatArray:
        """A zealot of the wrong opinion would flip."""
        (points, places), parts = self.layout.points(t), []
        wrong = self.opinions(0, 0)[:, ::-1, None]
        for each, over_panels, own in zip(self._entries, self._over_panels, wrong, strict=True):
            rates = by_opponents(each.rule._rates(each.sizes, points), each.sizes)
            parts.append((rates if over_panels is None else rates @ over_panels) + own)
        return np.concatenate(parts, axis=-1)[places]

    def _shares(self, t: FloatArray) -> FloatArray:
        mixture = self.layout.mixture(t)
        shares = mixture.shares[..., None] * mixture.degrees[0]
        return shares.reshape(*shares.shape[:-2], -1)

    def imbalance(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return self._system.imbalance(y, self._flips(t), self._shares(t))

    def guess(self, x: FloatArray, t: FloatArray, activity: float) -> FloatArray:
        heard = self.layout.mixture(t).links.sum(axis=(-3, -2))
        up = (heard * self.opinions(x, 1 - x)[..., 0]).sum(axis=-1)
        opposed = activity * np.stack([1 - up, up], axis=-1)
        pace = np.log(self._flips(t).mean(axis=-1))[..., ::-1]
        logits = np.log(opposed / (1 - opposed))
        return np.concatenate([logits[..., :1], pace, logits[..., 1:]], axis=-1)

    def steady_states(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return self._system.steady_states(y, self._flips(t))

    def eigenvalues(self, y: FloatArray, t: float) -> Array:
        at = np.asarray(t)
        return self._system.eigenvalues(y, self._flips(at), self._shares(at), self._is_frozen)

    def random_start(self, opinions: FloatArray, t: float) -> FloatArray:
        heard = self.layout.mixture(np.asarray(t)).links.sum(axis=(0, 1)) @ opinions
        return self._system.random_start(
            np.repeat(opinions, self._k.size, axis=0).T, *heard.clip(0, 1)
        )

    def rates(self, state: FloatArray, t: float) -> FloatArray:
        at = np.asarray(t)
        return self._system.rates(state, self._flips(at), self._shares(at))

    def observe(self, states: FloatArray, t: FloatArray) -> Observed:
        up, ends = self._system.observe(states, self._shares(t))
        by_degree = up.reshape(*up.shape[:-1], self.layout.size, -1)
        x = (by_degree * self.layout.mixture(t).degrees[0]).sum(axis=-1)
        return Observed(x, ends[..., [0, 1]] + ends[..., [3, 2]], ends[..., 2] + ends[..., 3])
