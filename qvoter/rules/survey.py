"""What a rule's table is like on a network: properties that are found, and never assumed."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np

from qvoter.checks import FloatArray
from qvoter.rules.grid import Grid
from qvoter.rules.population import Population
from qvoter.rules.rule import Rule
from qvoter.rules.table import OneRule, Points, Sizes, are_equal, by_opponents, entries, widths

# An ensemble may have any degree up to n, and its table would not fit. The smallest samples are
# looked at in full, up to this many entries, and up to so many others at a few numbers up.
FULL_ENTRIES, SPARSE_SAMPLES = 20_000, 1000
RATES_AT_ONCE = 10**6


@dataclass(frozen=True, eq=False)
class Survey:
    """They hold at every point of a grid.

    Attributes:
        down_absorbs: Whether a down node with no up neighbour never flips; likewise `up_absorbs`.
        lone_nodes_stick: For each type, whether a node with no sample never leaves one opinion.
        fixed_share: The share of nodes that others listen to, and that keep their start.
        least: At each point, the smallest rate of the types that flip, times their share.
        most: At each point, the largest rate.
    """

    is_symmetric: bool
    down_absorbs: bool
    up_absorbs: bool
    lone_nodes_stick: tuple[bool, ...]
    fixed_share: float
    least: FloatArray
    most: FloatArray
    digest: str

    @property
    def absorbing(self) -> list[str]:
        return ["down"] * self.down_absorbs + ["up"] * self.up_absorbs

    @property
    def starts(self) -> list[float]:
        """The two that show hysteresis. A consensus that absorbs would hold even where it is
        unstable, so they keep a little away from one."""
        low = 0.5 if self.is_symmetric else 0.01 if self.down_absorbs else 0.0
        return [low, 0.99 if self.up_absorbs else 1.0]


def survey(grid: Grid, degrees: Sizes, heard: FloatArray, n: int | None) -> Survey:
    """`heard` is the share of nodes that have each case of degrees, and a listener.

    It also finds a rule's faults.
    """
    # Each p of a Model mixes the same two responses, so one stands for all.
    grid = Grid(grid.rule, {"p": np.array([0.5])}, {}) if grid.is_model else grid
    tables = [_Table(rule, degrees, grid) for rule in grid.rule._rules]
    shares, is_random = np.ones((grid.size, 1)), [True]
    if isinstance(grid.rule, Population):
        shares = grid.rule._shares(grid.points(), n)
        is_random = [each.is_random for each in grid.rule.types]
    present = [i for i in range(len(tables)) if shares[:, i].any()]
    unmatched = [i for i in present if not tables[i].mirrors(tables[i])]
    # Two types that are each other's mirror image keep the symmetry, if they are placed alike.
    while len(unmatched) > 1 and is_random[first := unmatched[0]]:
        alike = [
            i
            for i in unmatched[1:]
            if is_random[i] and np.allclose(shares[:, i], shares[:, first], 0, 1e-12)
        ]
        if (partner := next((i for i in alike if tables[i].mirrors(tables[first])), None)) is None:
            break
        unmatched = [i for i in unmatched[1:] if i != partner]
    digest = hashlib.sha256(shares.astype("<f4").tobytes() + b"".join(t.digest for t in tables))
    least, most = np.stack([tables[i].extremes for i in present], axis=1)
    flips = np.array([grid.rule._rules[i]._opinion is None for i in present])
    return Survey(
        is_symmetric=not unmatched,
        down_absorbs=all(tables[i].stays(0) for i in present),
        up_absorbs=all(tables[i].stays(1) for i in present),
        lone_nodes_stick=tuple(table.lone_nodes_stick for table in tables),
        fixed_share=float(
            sum(shares[:, i].max() * heard[tables[i].is_fixed].sum() for i in present)
        ),
        least=least[flips | ~flips.any()].min(axis=0) * shares[:, present][:, flips].sum(axis=1),
        most=most.max(axis=0),
        digest=digest.hexdigest()[:16],
    )


class _Table:
    """One rule over a grid, in brief. Rates are [point, up or down, entry], by opponents."""

    def __init__(self, rule: OneRule, degrees: Sizes, grid: Grid) -> None:
        self._rule, cases = rule, rule._sample_sizes(degrees)
        order = np.argsort(widths(cases), kind="stable")
        fits = np.zeros(len(cases), dtype=bool)
        fits[order] = (np.cumsum(widths(cases)[order]) <= FULL_ENTRIES) | (rule.q is not None)
        self._full, large = cases[fits], cases[~fits]
        self._large = large[
            np.unique(np.geomspace(1, len(large) or 1, SPARSE_SAMPLES).astype(int))[: len(large)]
            - 1
        ]
        self._lay_out()
        digest, extremes, self._is_symmetric = hashlib.sha256(), [], True
        self._moves, step = (
            np.zeros((2, self._case.size), dtype=bool),
            max(1, RATES_AT_ONCE // self._case.size),
        )
        for first in range(0, grid.size, step):
            rates = self._rates(grid.points(np.arange(first, min(first + step, grid.size))))
            # Single precision, so that another maths library's last digits change nothing.
            digest.update(rates.astype("<f4").tobytes())
            self._is_symmetric &= are_equal(rates[:, 0], rates[:, 1])
            self._moves |= rates.any(axis=0)
            extremes.append([rates.min(axis=(1, 2)), rates.max(axis=(1, 2))])
        self.digest, self.extremes, self._grid, self._step = (
            digest.digest(),
            np.hstack(extremes),
            grid,
            step,
        )
        can_flip = np.bincount(self._case, self._moves.any(axis=0)) > 0
        frozen = {case.tobytes() for case in np.concatenate([self._full, self._large])[~can_flip]}
        sizes = rule._sample_size(degrees if frozen and rule._opinion is None else degrees[:0])
        self.is_fixed = [i for i, case in enumerate(sizes) if case.tobytes() in frozen]
        self.lone_nodes_stick = not self._moves[:, self._has_no_sample].all()

    def _lay_out(self) -> None:
        k = np.repeat(self._large, 6, axis=0).T
        few = np.arange(6 * len(self._large)) % 6
        self._sparse = (
            np.choose(few, [0 * k, np.minimum(k, 1), k // 2, k - k // 2, np.maximum(k - 1, 0), k]),
            k,
        )
        pairs = (
            zip(entries(self._full), self._sparse, strict=True)
            if len(self._full)
            else zip(self._sparse)
        )
        against, size = (np.atleast_2d(np.concatenate(pair, axis=-1)) for pair in pairs)
        self._has_no_sample = ~size.any(axis=0)
        self._is_unopposed = ~against.any(axis=0) & ~self._has_no_sample
        counts = [*(widths(self._full) if len(self._full) else []), *[6] * len(self._large)]
        self._case = np.repeat(np.arange(len(counts)), counts)

    def _rates(self, points: Points) -> FloatArray:
        parts = (
            [by_opponents(self._rule._rates(self._full, points), self._full)]
            if len(self._full)
            else []
        )
        if isinstance(self._rule, Rule) and len(self._large):
            sparse = self._rule._evaluate(*self._sparse, points)
            parts.append(by_opponents(sparse, np.full(len(self._large), 5)))
        return np.concatenate(parts, axis=-1)

    def stays(self, opinion: int) -> bool:
        moves = self._moves[1 - opinion, self._is_unopposed].any()
        return not moves and self._rule._opinion in (None, opinion)

    def mirrors(self, other: _Table) -> bool:
        ours, theirs = self._rule, other._rule
        if ours._opinion is not None or theirs._opinion is not None:
            return {ours._opinion, theirs._opinion} == {0, 1}
        if other is self:
            return self._is_symmetric
        if (ours.q, ours.repetition, ours.ask_all) != (theirs.q, theirs.repetition, theirs.ask_all):
            return False
        numbers = np.arange(self._grid.size)
        batches = (self._grid.points(numbers[i : i + self._step]) for i in numbers[:: self._step])
        return all(are_equal(self._rates(at), other._rates(at)[:, ::-1]) for at in batches)
