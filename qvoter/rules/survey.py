"""What a rule's table is like on a network: properties that are found, and never assumed."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.rules.grid import Grid
from qvoter.rules.population import Population
from qvoter.rules.probes import Probe, Probes, is_among
from qvoter.rules.symmetry import mirror_types
from qvoter.rules.table import OneRule, Points, Sizes, are_equal

RATES_AT_ONCE = 10**6
# The complete digest is that of one weighted sum of the rates' logarithms, rounded to this step.
# Among millions of rates that were rounded one by one, another maths library would tip some over.
DIGEST_STEP = 1e-4
# In those logarithms, rates below this share of their row's largest count as rounding errors.
DIGEST_FLOOR = 1e-6
# An odd number with evenly spread bits, for a multiplicative hash.
HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class Survey:
    """The properties that hold at every point of a grid.

    Attributes:
        down_absorbs: Whether a down node with no up neighbour never flips; likewise `up_absorbs`.
        lone_nodes_stick: For each type, whether a node with no sample never leaves one opinion.
        fixed_share: The share of nodes that others listen to, and that keep their start.
        least: At each point, about the smallest rate of the types that flip, times their share.
        most: At each point, about the largest rate. These two are for estimates of cost.
        digest: The hash of a sketch of the rates, which is part of a stored study's identity.
        complete_digest: The hash of all rates that were looked at.
        digest_is_partial: Whether the sketch leaves out some rates.
        whole_degrees: The cases of degrees of which all rates were looked at.
    """

    is_symmetric: bool
    down_absorbs: bool
    up_absorbs: bool
    lone_nodes_stick: tuple[bool, ...]
    fixed_share: float
    least: FloatArray
    most: FloatArray
    digest: str
    complete_digest: str
    digest_is_partial: bool
    whole_degrees: Sizes

    @property
    def absorbing(self) -> list[str]:
        return ["down"] * self.down_absorbs + ["up"] * self.up_absorbs

    @property
    def starts(self) -> list[float]:
        """The two that show hysteresis. A consensus that absorbs would hold even where it is
        unstable, so they keep a little away from one."""
        low = 0.5 if self.is_symmetric else 0.01 if self.down_absorbs else 0.0
        return [low, 0.99 if self.up_absorbs else 1.0]


@dataclass(frozen=True)
class RowSurvey:
    """The properties of some whole rows of a table, which mean what they do in a Survey.

    Attributes:
        log_sum: The weighted sum of the logarithms of the rates, for the types with no panel. That
            of two sets of rows is the sum of their own.
    """

    is_symmetric: bool
    down_absorbs: bool
    up_absorbs: bool
    log_sum: float


def survey(
    grid: Grid, degrees: Sizes, heard: FloatArray, is_likely: NDArray[np.bool_], n: int | None
) -> Survey:
    """Look at a rule's table, which also finds its faults.

    Args:
        grid: The rule and its points.
        degrees: The cases of degrees that a graph of the network may have.
        heard: The share of nodes that have each case, and a listener.
        is_likely: Whether a graph is expected to have each case.
        n: The number of nodes, if it is known.
    """
    if grid.rule._circuit:  # Each p mixes the same two responses, so one stands for all.
        grid = Grid(grid.rule, {"p": np.array([0.5])}, {})
    tables = [
        _Table(rule, Probes.chosen(rule, degrees, is_likely), grid) for rule in grid.rule._rules
    ]
    shares, present = _types(grid, n)
    digest = hashlib.sha256(shares.astype("<f4").tobytes() + b"".join(t.digest for t in tables))
    complete = digest.copy()
    complete.update(repr([round(table.log_sum / DIGEST_STEP) for table in tables]).encode())
    least, most = np.stack([tables[i].extremes for i in present], axis=1)
    flips = np.array([grid.rule._rules[i]._opinion is None for i in present])
    return Survey(
        is_symmetric=_is_symmetric(grid, tables, shares),
        down_absorbs=all(tables[i].stays(0) for i in present),
        up_absorbs=all(tables[i].stays(1) for i in present),
        lone_nodes_stick=tuple(table.lone_nodes_stick for table in tables),
        fixed_share=float(
            sum(shares[:, i].max() * heard[tables[i].is_fixed(degrees)].sum() for i in present)
        ),
        least=least[flips | ~flips.any()].min(axis=0) * shares[:, present][:, flips].sum(axis=1),
        most=most.max(axis=0),
        digest=digest.hexdigest()[:16],
        complete_digest=complete.hexdigest()[:16],
        digest_is_partial=any(table.sketch_is_partial for table in tables),
        whole_degrees=degrees[np.all([table.is_whole(degrees) for table in tables], axis=0)],
    )


def survey_rows(grid: Grid, degrees: Sizes, n: int | None) -> RowSurvey:
    """Look at every rate of the nodes that have these cases of degrees."""
    rules = grid.rule._rules
    tables = [
        _Table(rule, Probes([], [Probe(rule._sample_sizes(degrees))]), grid) for rule in rules
    ]
    shares, present = _types(grid, n)
    return RowSurvey(
        is_symmetric=_is_symmetric(grid, tables, shares),
        down_absorbs=all(tables[i].stays(0) for i in present),
        up_absorbs=all(tables[i].stays(1) for i in present),
        log_sum=sum(tables[i].log_sum for i in present if rules[i].q is None),
    )


def _types(grid: Grid, n: int | None) -> tuple[FloatArray, list[int]]:
    """Return the shares as [point, type], and the types that have nodes."""
    if not isinstance(grid.rule, Population):
        return np.ones((grid.size, 1)), [0]
    shares = grid.rule._shares(grid.points(), n)
    return shares, np.flatnonzero(shares.any(axis=0)).tolist()


def _digest_weights(opponents: Sizes, size: Sizes) -> FloatArray:
    """Return weights as [up or down, entry], from 1 to 2 in size and of either sign. They look
    random, and each depends on its own entry alone. The arguments are [layer, entry]."""
    code = np.zeros(size.shape[1], dtype=np.uint64)
    for counts in (*size, *opponents, 0, 0):  # The last two rounds only mix the bits.
        code = (code + np.asarray(counts + 1, dtype=np.uint64)) * HASH_FACTOR
        code ^= code >> np.uint64(32)
    centred = np.stack(np.divmod(code, np.uint64(2**32))) / 2**31 - 1
    return np.asarray(centred + np.sign(centred))


def _logarithms(rates: FloatArray, row: Sizes) -> FloatArray:
    """Return the rates' logarithms, with a floor that depends on each one's own row alone."""
    starts = np.flatnonzero(np.diff(row, prepend=-1))
    largest = np.maximum.reduceat(rates.max(axis=1), starts, axis=-1)
    floor = np.maximum(DIGEST_FLOOR * largest, np.finfo(float).tiny)
    return np.asarray(np.log(rates + floor[:, None, row]))


def _is_symmetric(grid: Grid, tables: list[_Table], shares: FloatArray) -> bool:
    images = mirror_types(grid.rule, shares, lambda one, other: tables[one].mirrors(tables[other]))
    return images is not None


class _Table:
    """One rule over a grid, in brief. Rates are [point, up or down, entry], by opponents."""

    def __init__(self, rule: OneRule, probes: Probes, grid: Grid) -> None:
        self._rule, self._grid = rule, grid
        self._probes = [*probes.sketch, *probes.rest]
        self.sketch_is_partial = any(probe.opponents is not None for probe in probes.sketch)
        layouts = [probe.layout() for probe in self._probes]
        self._rows = [row for row, _, _ in layouts]
        has_sample = np.concatenate([size.any(axis=0) for _, _, size in layouts])
        is_opposed = np.concatenate([opponents.any(axis=0) for _, opponents, _ in layouts])
        self._is_unopposed = has_sample & ~is_opposed
        self._scan(layouts[len(probes.sketch) :])
        self.lone_nodes_stick = not self._moves[:, ~has_sample].all()

    def _scan(self, rest: list[tuple[Sizes, Sizes, Sizes]]) -> None:
        """Go through all points once. `rest` has the layout of each probe after the sketch."""
        sketched = self._is_unopposed.size - sum(row.size for row, _, _ in rest)
        weights = [_digest_weights(opponents, size) for _, opponents, size in rest]
        random = checks.frozen_random(0)
        digest, extremes = hashlib.sha256(), []
        self._is_symmetric, self.log_sum = True, 0.0
        self._moves = np.zeros((2, self._is_unopposed.size), dtype=bool)
        for points in self._batches():
            rates = self._rates(points)
            sketch = rates[..., :sketched]
            # Single precision, so that another maths library's last digits change nothing.
            digest.update(sketch.astype("<f4").tobytes())
            extremes.append([sketch.min((1, 2), initial=np.inf), sketch.max((1, 2), initial=0)])
            first, point_weights = sketched, random.uniform(1, 2, len(rates))
            for (row, _, _), weight in zip(rest, weights, strict=True):
                logs = _logarithms(rates[..., first : first + row.size], row)
                self.log_sum += float((logs * weight).sum(axis=(1, 2)) @ point_weights)
                first += row.size
            self._is_symmetric &= are_equal(rates[:, 0], rates[:, 1])
            self._moves |= rates.any(axis=0)
        self.digest, self.extremes = digest.digest(), np.hstack(extremes)

    def _batches(self) -> Iterator[Points]:
        step = max(1, RATES_AT_ONCE // self._is_unopposed.size)
        for first in range(0, self._grid.size, step):
            yield self._grid.points(np.arange(first, min(first + step, self._grid.size)))

    def _rates(self, points: Points) -> FloatArray:
        return np.concatenate([probe.rates(self._rule, points) for probe in self._probes], axis=-1)

    def is_whole(self, degrees: Sizes) -> NDArray[np.bool_]:
        """Return for each case of degrees whether all of its rates were looked at."""
        whole = [probe.sizes for probe in self._probes if probe.opponents is None]
        return is_among(self._rule._sample_size(degrees), np.concatenate([degrees[:0], *whole]))

    def is_fixed(self, degrees: Sizes) -> NDArray[np.bool_]:
        """Return for each case of degrees whether its nodes keep their start. Zealots do not."""
        starts = np.cumsum([row.size for row in self._rows])[:-1]
        moves = np.split(self._moves.any(axis=0), starts)
        can_flip = np.concatenate(
            [np.bincount(row, part) > 0 for row, part in zip(self._rows, moves, strict=True)]
        )
        if can_flip.all() or self._rule._opinion is not None:
            return np.zeros(len(degrees), dtype=bool)
        probed = np.concatenate([probe.sizes for probe in self._probes])
        sizes = self._rule._sample_size(degrees)
        return is_among(sizes, probed[~can_flip]) & ~is_among(sizes, probed[can_flip])

    def stays(self, opinion: int) -> bool:
        moves = self._moves[1 - opinion, self._is_unopposed].any()
        return not moves and self._rule._opinion in (None, opinion)

    def mirrors(self, other: _Table) -> bool:
        if other is self:
            return self._is_symmetric
        return all(are_equal(self._rates(at), other._rates(at)[:, ::-1]) for at in self._batches())
