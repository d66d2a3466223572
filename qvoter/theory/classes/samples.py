"""One class's flip rates, given the chance that a neighbour in each layer opposes a node of it."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit, log_expit

from qvoter.checks import FloatArray
from qvoter.errors import NoTheoryError
from qvoter.rules.rule import Rule
from qvoter.rules.table import OneRule, Sizes, by_opponents, entries, widths
from qvoter.theory.classes.layout import Layout, Mixture
from qvoter.theory.flips import link_polynomials
from qvoter.theory.large_degree import DEGREE, limit_of
from qvoter.theory.polynomials import Binomial, log_choose
from qvoter.theory.rates import PROBES, Entries

MAX_ENTRIES = 60_000
# A sample's chances, by what is known of the node: an active link, an inert link, or nothing.
ACTIVE, INERT, ANY = range(3)


class ClassRates(ABC):
    @abstractmethod
    def __call__(self, logits: FloatArray, t: FloatArray, mixture: Mixture) -> FloatArray:
        """From [..., layer, up or down] to [..., layer, up or down, U or V]."""


class TableRates(ClassRates):
    """Layers are independent, so the table is summed over one after another."""

    def __init__(
        self, layout: Layout, index: int, degrees: list[FloatArray], knows_links: bool
    ) -> None:
        self._layout, self._index, self._knows_links = layout, index, knows_links
        self._rule = rule = layout.rules[index]
        self._samples = [_Sample(rule, k, layout.degrees_vary) for k in degrees]
        sizes = [sample.sizes for sample in self._samples]
        self._shape = [int(widths(each).sum()) for each in sizes]
        if np.prod(self._shape, dtype=float) > MAX_ENTRIES:
            raise NoTheoryError(
                f"a rule over all neighbours has over {MAX_ENTRIES:,} cases on this network, which "
                "is too many for the theories. Use fewer different degrees, or a panel"
            )
        cases = np.array(list(itertools.product(*sizes)))
        self._cases: Sizes = cases if len(sizes) > 1 else cases[:, 0]
        up, size = (np.atleast_2d(each) for each in entries(self._cases))
        places = [
            (np.cumsum(s + 1) - s - 1)[s.searchsorted(k)] + j
            for s, k, j in zip(sizes, size, up, strict=True)
        ]
        self._order = np.argsort(np.ravel_multi_index(places, self._shape))
        self._last: tuple[bytes, FloatArray] | None = None

    def _table(self, t: FloatArray) -> FloatArray:
        key = repr(np.shape(t)).encode() + np.asarray(t).tobytes()
        if self._last is None or self._last[0] != key:
            points, places = self._layout.points(t)
            rates = by_opponents(self._rule._rates(self._cases, points), self._cases)
            self._last = key, rates[..., self._order][places]
        return self._last[1]

    def __call__(self, logits: FloatArray, t: FloatArray, mixture: Mixture) -> FloatArray:
        chances = [
            sample(logits[..., layer, :], mixture.degrees[layer][..., self._index, :])
            for layer, sample in enumerate(self._samples)
        ]
        found = []
        for layer in range(len(chances)):
            summed = self._table(t)[..., None, :]
            for other in reversed(range(len(chances))):
                known = slice(ANY) if other == layer and self._knows_links else slice(ANY, None)
                rows = summed.reshape(*summed.shape[:-1], -1, self._shape[other])
                summed = (rows @ chances[other][..., known, :, None])[..., 0]
            found.append(summed[..., 0])
        return np.stack(found, axis=-3) * np.ones(2)


class _Sample:
    """The chance of each size of sample and number of opponents in it, in one layer."""

    def __init__(self, rule: OneRule, degrees: FloatArray, degrees_vary: bool) -> None:
        self._k, self._q, self._degrees_vary = degrees, rule.q, degrees_vary
        layout = Entries(rule, np.minimum(degrees, DEGREE))
        self.sizes, self._mixed = layout.sizes, np.empty(0)
        if rule.q is not None:
            self._binomial, self._coefficients = Binomial(rule.q), link_polynomials(layout, degrees)

    def __call__(self, logits: FloatArray, shares: FloatArray) -> FloatArray:
        """[..., up or down, what is known, entry], from [..., up or down] and [..., degree]."""
        by_link = shares * (np.maximum(self._k, 1e-13) if np.isfinite(self._k).all() else 1)
        by_link = by_link / by_link.sum(axis=-1, keepdims=True)
        if self._q is None:
            return self._of_all(logits[..., None], shares[..., None, :], by_link[..., None, :])
        if self._degrees_vary or not self._mixed.size:
            weights = np.stack([by_link, shares], axis=-2)
            mixed = np.einsum("jeuk,...wk->...jwue", self._coefficients, weights, optimize=True)
            mixed = mixed.reshape(*mixed.shape[:-3], -1)
            self._mixed = mixed if self._degrees_vary else mixed.reshape(-1, *mixed.shape[-2:])[0]
        found = (self._binomial.at_logit(logits) @ self._mixed).reshape(*logits.shape, 4, -1)
        z, rest = expit(logits)[..., None], expit(-logits)[..., None]
        found[..., ANY, :] = z * found[..., 2, :] + rest * found[..., 3, :]
        return found[..., :3, :]

    def _of_all(self, logits: FloatArray, shares: FloatArray, by_link: FloatArray) -> FloatArray:
        against, k = entries(self.sizes)
        place, log_z, log_rest = self.sizes.searchsorted(k), log_expit(logits), log_expit(-logits)

        def binomial(n: Sizes, j: Sizes) -> FloatArray:
            return np.exp(log_choose(n, j) + j * log_z + (n - j) * log_rest)

        others = np.maximum(k - 1, 0)
        known = [binomial(others, against - (k > 0)), binomial(others, against)]
        return np.stack(
            [
                *(each * by_link[..., place] for each in known),
                binomial(k, against) * shares[..., place],
            ],
            axis=-2,
        )


class LimitOfRates(ClassRates):
    """A rule with no panel at a huge degree, at which each layer keeps its share of the links."""

    def __init__(self, layout: Layout, index: int) -> None:
        rule, means = (
            layout.rules[index],
            np.array([each.links.sum() for each in layout.cells.layers]),
        )
        assert isinstance(rule, Rule)
        self._layout, self._rule, self._parts = layout, rule, means / means.sum()
        logits = np.log(PROBES / PROBES[::-1])[:, None, None] * np.ones((means.size, 2))
        limit_of(lambda k: self._at(logits, np.zeros(PROBES.size), k))

    def _at(self, logits: FloatArray, t: FloatArray, degree: float) -> FloatArray:
        shape = logits.shape[:-2]
        points, places = self._layout.points(np.broadcast_to(t, shape).ravel())
        k, s = degree * self._parts, np.nan_to_num(logits).reshape(-1, *logits.shape[-2:])
        up = (k[:, None] * expit(s[..., ::-1] * [1, -1])).swapaxes(0, 1)[..., None]
        arguments = (up, k[:, None]) if k.size > 1 else (up[0], k)
        rates = self._rule._evaluate(*arguments, {name: v[places] for name, v in points.items()})
        return rates[:, ::-1, 0].reshape(*shape, 2)

    def __call__(self, logits: FloatArray, t: FloatArray, mixture: Mixture) -> FloatArray:
        rates = self._at(logits, t, DEGREE)[..., None, :, None]
        return np.broadcast_to(rates, (*logits.shape, 2))
