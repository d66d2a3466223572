"""The entries of a rule's table at which its properties are looked for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.rules.rule import Rule
from qvoter.rules.table import (
    OneRule,
    Points,
    Sizes,
    by_opponents,
    entries,
    require_table_fits,
    widths,
)

# The sketch has the smallest samples in full, up to this many entries, and up to so many others at
# six counts. Stored digests and the choice of engine rest on it, so it never changes.
SKETCH_ENTRIES, SKETCH_SAMPLES = 20_000, 1000
# The samples that a graph is likely to have are looked at in full, up to this many entries.
LIKELY_ENTRIES = 10**7
# An ensemble may have any degree up to n, and that table would not fit. So many of its unlikely
# samples are looked at, each at twice so many counts.
TAIL_SAMPLES, TAIL_COUNTS = 32, 32


@dataclass(frozen=True, eq=False)
class Probe:
    """Some entries of the rows of a table. A row is one size of sample.

    Attributes:
        sizes: The size of each row's sample, on a multiplex as [row, layer].
        opponents: The counts that are looked at, as [layer, row, place], or None for all. Read
            backwards, the counts of a row are their own complements.
    """

    sizes: Sizes
    opponents: Sizes | None = None

    def layout(self) -> tuple[Sizes, Sizes, Sizes]:
        """Return each entry's row, and as [layer, entry] its opponents and the size of sample."""
        if self.opponents is None:
            row = np.repeat(np.arange(len(self.sizes)), widths(self.sizes))
            opponents, size = entries(self.sizes)
            return row, np.atleast_2d(opponents), np.atleast_2d(size)
        row = np.repeat(np.arange(len(self.sizes)), self.opponents.shape[-1])
        return row, self.opponents.reshape(-1, row.size), _by_layer(self.sizes)[:, row, 0]

    def rates(self, rule: OneRule, points: Points) -> FloatArray:
        """Return the rates as [point, up or down, entry]."""
        if self.opponents is None:
            return by_opponents(rule._rates(self.sizes, points), self.sizes)
        assert isinstance(rule, Rule)  # Any other rule has a panel, whose table is taken whole.
        _, up, size = self.layout()
        if self.sizes.ndim == 1:
            up, size = up[0], size[0]
        last_place = np.full(len(self.sizes), self.opponents.shape[-1] - 1)
        return by_opponents(rule._evaluate(up, size, points), last_place)


@dataclass(frozen=True, eq=False)
class Probes:
    """Where one rule is looked at on one network.

    Attributes:
        sketch: A small part of the table, which depends on the network's degrees alone.
        rest: What else a graph of the network is likely to use, and a little of all others.
    """

    sketch: list[Probe]
    rest: list[Probe]

    @classmethod
    def chosen(cls, rule: OneRule, degrees: Sizes, is_likely: NDArray[np.bool_]) -> Probes:
        """`is_likely` says for each case of degrees whether a graph is expected to have it."""
        sizes = rule._sample_sizes(degrees)
        if rule.q is not None:
            require_table_fits(sizes, 1)
            return cls([Probe(sizes)], [])
        is_small = _smallest(sizes, SKETCH_ENTRIES)
        large = sizes[~is_small]
        sketch = [Probe(sizes[is_small]), _at_six_counts(_thinned(large, SKETCH_SAMPLES))]
        is_whole = is_among(large, rule._sample_size(degrees[is_likely]))
        is_whole[is_whole] = _smallest(large[is_whole], LIKELY_ENTRIES)
        rest = [Probe(large[is_whole]), _at_spread_counts(_thinned(large[~is_whole], TAIL_SAMPLES))]
        return cls(*([probe for probe in part if len(probe.sizes)] for part in (sketch, rest)))


def is_among(sizes: Sizes, others: Sizes) -> NDArray[np.bool_]:
    """Return for each size of sample, or on a multiplex each row of them, whether it is listed."""
    if sizes.ndim == 1:
        return np.isin(sizes, others)
    listed = set(map(tuple, others.tolist()))
    return np.array([tuple(row) in listed for row in sizes.tolist()], dtype=bool)


def _by_layer(sizes: Sizes) -> Sizes:
    """Return the sizes as [layer, row, 1]."""
    return np.atleast_2d(sizes.T)[..., None]


def _smallest(sizes: Sizes, most_entries: int) -> NDArray[np.bool_]:
    counts = (_by_layer(sizes)[..., 0] + 1.0).prod(axis=0)
    order = np.argsort(counts, kind="stable")
    fits = np.zeros(len(sizes), dtype=bool)
    fits[order] = np.cumsum(counts[order]) <= most_entries
    return fits


def _thinned(sizes: Sizes, count: int) -> Sizes:
    """Return up to `count` of the sizes, further and further apart."""
    if not len(sizes):
        return sizes
    return sizes[np.unique(np.geomspace(1, len(sizes), count).astype(int)) - 1]


def _at_six_counts(sizes: Sizes) -> Probe:
    k = _by_layer(sizes)
    return _with_complements(sizes, np.concatenate([0 * k, np.minimum(k, 1), k // 2], axis=-1))


def _at_spread_counts(sizes: Sizes) -> Probe:
    k = _by_layer(sizes)
    jitter = checks.frozen_random(0).random_sample((*k.shape[:2], TAIL_COUNTS))
    shares = (np.arange(TAIL_COUNTS) + jitter) / (2 * TAIL_COUNTS)
    return _with_complements(sizes, (shares * k).astype(np.int64))


def _with_complements(sizes: Sizes, opponents: Sizes) -> Probe:
    complements = _by_layer(sizes) - opponents[..., ::-1]
    return Probe(sizes, np.concatenate([opponents, complements], axis=-1))
