"""Which node of a graph has which type and which first opinion, in each run of a task."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.native import core
from qvoter.networks.graph import Graph
from qvoter.networks.named_types import named_types
from qvoter.rules.model import Model
from qvoter.rules.population import Population
from qvoter.rules.table import AnyRule, Points, point_count

State = NDArray[np.uint8]
NO_STATE: State = np.empty(0, dtype=np.uint8)
TYPE_STREAM, START_STREAM = 1, 2


class Casting:
    """Runs draw their types from one order of the nodes, so that close shares differ in few."""

    def __init__(self, rule: AnyRule, points: Points, graph: Graph, seed: int) -> None:
        self._rule, self._graph, self._seed, self._runs = rule, graph, seed, points
        distinct, variant = np.unique(
            np.column_stack([*points.values()]), axis=0, return_inverse=True
        )
        self._variants, self._variant = dict(zip(points, distinct.T, strict=True)), variant.ravel()

    def compiled(self) -> tuple[core.Population, FloatArray]:
        """With each run's setting of it."""
        graph, rule = self._graph, self._rule
        blocks = NO_STATE if graph.blocks is None else graph.blocks.astype(np.uint8)
        if isinstance(rule, Model) and graph._shape.layers == 1:
            return core.Population([rule._as_responses()], blocks=blocks), self._runs["p"]
        rules = [each._compiled(graph._degree_cases()[0], self._variants) for each in rule._rules]
        setting = self._variant.astype(np.float64)
        if len(rules) == 1:
            return core.Population(rules, blocks=blocks), setting
        return core.Population(rules, *self._classes, blocks), setting

    def types(self, run: int) -> State:
        if len(self._rule._rules) == 1:
            return np.zeros(self._graph.n, dtype=np.uint8)
        classes, types = self._classes
        return np.asarray(types[self._variant[run]][classes])

    @cached_property
    def _classes(self) -> tuple[NDArray[np.uint32], State]:
        """Each node's class, and the types as [variant, class]. A class is never split."""
        counts, of_variant = np.unique(self._counts(), axis=0, return_inverse=True)
        classes, types = np.zeros(self._graph.n, dtype=np.int64), np.zeros((0, 1), dtype=np.uint8)
        for by_node in self._assignments(counts):
            codes = classes * counts.shape[1] + by_node
            is_used = np.bincount(codes) > 0
            classes, (before, added) = (
                (np.cumsum(is_used) - 1)[codes],
                np.divmod(np.flatnonzero(is_used), counts.shape[1]),
            )
            types = np.vstack([types[:, before], added.astype(np.uint8)])
        return classes.astype(np.uint32), np.ascontiguousarray(types[of_variant.ravel()])

    def _counts(self) -> NDArray[np.int64]:
        """[variant, type]. Equal shares get equal counts, and one type takes the remainder."""
        assert isinstance(self._rule, Population)
        n, types = self._graph.n, self._rule.types
        shares = self._rule._shares(self._variants, n)
        counts = np.floor(shares * n + 0.5).astype(np.int64)
        rank = np.array(
            [-1 if t.labels is not None else 2 if t.share is None else 0 for t in types]
        )
        for row, share in zip(counts, shares, strict=True):
            for index in np.argsort(-(rank + share), kind="stable"):
                row[index] = max(0, row[index] + n - row.sum())
        return counts

    def _assignments(self, counts: NDArray[np.int64]) -> Iterator[NDArray[np.int64]]:
        assert isinstance(self._rule, Population)
        types, named = self._rule.types, named_types(self._rule, self._graph)
        random = checks.frozen_random(self._seed, TYPE_STREAM)
        shuffled = random.permutation(np.flatnonzero(named < 0))
        on_hubs = [i for i, each in enumerate(types) if each.on_hubs]
        at_random = [i for i, each in enumerate(types) if each.is_random]
        by_listeners = self._hubs_first(random.permutation(shuffled)) if on_hubs else shuffled
        for row in counts:
            by_node = named.copy()
            by_node[by_listeners[: row[on_hubs].sum()]] = np.repeat(on_hubs, row[on_hubs])
            by_node[shuffled[by_node[shuffled] < 0]] = np.repeat(at_random, row[at_random])
            yield by_node

    def _hubs_first(self, nodes: NDArray[np.int64]) -> NDArray[np.int64]:
        listeners = self._graph._compiled.listener_counts().astype(np.int64)
        return nodes[np.argsort(-listeners[nodes], kind="stable")]

    def starts(
        self, x0: FloatArray, state: State, placement: str, seed: int
    ) -> Iterator[State] | None:
        """Each run's opinions, or None where the core can draw them. x0 leaves out zealots."""
        held = np.array(
            [-1 if rule._opinion is None else rule._opinion for rule in self._rule._rules]
        )
        if (held < 0).all() and placement != "blocks":
            return None
        order = checks.frozen_random(seed, START_STREAM).permutation(self._graph.n)
        if placement == "hubs":
            order = self._hubs_first(order)
        elif placement == "blocks" and self._graph.blocks is not None:
            order = order[np.argsort(self._graph.blocks[order], kind="stable")]

        def start(run: int) -> State:
            fixed = held[self.types(run)]
            opinions = state.copy() if state.size else np.zeros(order.size, dtype=np.uint8)
            if not state.size:
                free = order[fixed[order] < 0]
                opinions[free[: int(x0[run] * free.size + 0.5)]] = 1
            return np.where(fixed < 0, opinions, fixed).astype(np.uint8)

        return map(start, range(point_count(self._runs)))


def as_lanes(states: Iterator[State], n: int) -> NDArray[np.uint64]:
    words = np.zeros((core.LANES // 64, n), dtype=np.uint64)
    for lane, opinions in enumerate(states):
        words[lane // 64] |= opinions.astype(np.uint64) << np.uint64(lane % 64)
    return np.ascontiguousarray(words.T)
