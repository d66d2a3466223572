"""Which node of a graph has which type and which first opinion, in each run of a task."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks.graph import Graph
from qvoter.networks.named_types import named_types
from qvoter.rules.grid import Grid
from qvoter.rules.population import Population
from qvoter.rules.table import AnyRule, Points

State = NDArray[np.uint8]
NO_STATE: State = np.empty(0, dtype=np.uint8)
TYPE_STREAM, START_STREAM = 1, 2
CHECKED_DEGREES = 30


def type_counts(grid: Grid, n: int) -> list[int]:
    """At the grid's first point."""
    rule = grid.rule
    return rule._counts(grid.points([0]), n)[0].tolist() if isinstance(rule, Population) else [n]


@dataclass(frozen=True)
class Reach:
    """The least and the largest number of up nodes that the zealots allow."""

    low: int
    high: int
    n: int

    @classmethod
    def of(cls, grid: Grid, n: int) -> Reach:
        pairs = list(zip(grid.rule._rules, type_counts(grid, n), strict=True))
        down, up = (sum(count for rule, count in pairs if rule._opinion == held) for held in (0, 1))
        if down + up == n:
            raise InputError("all nodes are zealots, so nothing ever changes")
        return cls(up, n - down, n)

    def level(self, x0: float) -> int:
        return self.low + int(x0 * (self.high - self.low) + 0.5)

    def share_of_free(self, x: ArrayLike) -> FloatArray:
        """The x0 that gives this x."""
        return np.clip((np.asarray(x) * self.n - self.low) / (self.high - self.low), 0, 1)


class Casting:
    """Runs draw their types from one order of the nodes, so that close shares differ in few."""

    def __init__(self, rule: AnyRule, points: Points, graph: Graph, seed: int) -> None:
        self._rule, self._graph, self._seed, self._runs = rule, graph, seed, points
        distinct, variant = np.unique(
            np.column_stack([*points.values()]), axis=0, return_inverse=True
        )
        self._variants, self._variant = dict(zip(points, distinct.T, strict=True)), variant.ravel()

    def compiled(
        self, own_draws: bool = False, as_table: bool = False
    ) -> tuple[core.Population, FloatArray]:
        """Return the core's population, and each run's setting of it.

        This is the one place that chooses between a rule's circuit and its table.
        """
        graph, rule, circuit = self._graph, self._rule, self._rule._circuit
        blocks = NO_STATE if graph.blocks is None else graph.blocks.astype(np.uint8)
        if (
            circuit
            and graph._shape.layers == 1
            and not (as_table or (own_draws and not circuit.needs_coins_only))
        ):
            return core.Population([circuit.compiled()], blocks=blocks), self._runs["p"]
        rules = [each._compiled(graph._degree_cases()[0], self._variants) for each in rule._rules]
        setting = self._variant.astype(np.float64)
        if len(rules) == 1:
            return core.Population(rules, blocks=blocks), setting
        return core.Population(rules, *self._classes, blocks), setting

    def least_rate(self) -> float:
        """As a share of the largest, among nodes that are no zealots."""
        degrees, rules = self._graph._degree_cases()[0][:CHECKED_DEGREES], self._rule._rules
        rates = [
            r._rates(r._sample_sizes(degrees), self._variants) for r in rules if r._opinion is None
        ]
        most = max((each.max() for each in rates), default=0)
        return float(min(each.min() for each in rates) / most) if most else 0.0

    def types(self, run: int) -> State:
        if len(self._rule._rules) == 1:
            return np.zeros(self._graph.n, dtype=np.uint8)
        classes, types = self._classes
        return np.asarray(types[self._variant[run]][classes])

    @cached_property
    def _classes(self) -> tuple[NDArray[np.uint32], State]:
        """Each node's class, and the types as [variant, class]. A class is never split."""
        assert isinstance(self._rule, Population)
        counts, of_variant = np.unique(
            self._rule._counts(self._variants, self._graph.n), axis=0, return_inverse=True
        )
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
        self, x0: FloatArray, state: State, placement: str, seed: int, apart: bool = False
    ) -> Iterator[State] | None:
        """`start_states`, or None where the core can draw them."""
        is_drawn_there = placement == "random" or (placement == "hubs" and not apart)
        if is_drawn_there and all(rule._opinion is None for rule in self._rule._rules):
            return None
        return self.start_states(x0, state, placement, seed, apart)

    def start_states(
        self, x0: FloatArray, state: State, placement: str, seed: int, apart: bool
    ) -> Iterator[State]:
        """Each run's opinions; x0 leaves out zealots. Unless `apart`, all use one order."""
        held = np.array(
            [-1 if rule._opinion is None else rule._opinion for rule in self._rule._rules]
        )
        random = checks.frozen_random(seed, START_STREAM)
        for run, share in enumerate(x0.tolist()):
            if apart or run == 0:
                order = self._placed(random.permutation(self._graph.n), placement)
            fixed = held[self.types(min(run, self._variant.size - 1))]
            opinions = state.copy() if state.size else np.zeros(order.size, dtype=np.uint8)
            if not state.size:
                free = order[fixed[order] < 0]
                opinions[free[: int(share * free.size + 0.5)]] = 1
            yield np.where(fixed < 0, opinions, fixed).astype(np.uint8)

    def _placed(self, order: NDArray[np.int64], placement: str) -> NDArray[np.int64]:
        if placement == "blocks" and self._graph.blocks is not None:
            return order[np.argsort(self._graph.blocks[order], kind="stable")]
        return self._hubs_first(order) if placement == "hubs" else order

    def core_start(
        self, x0: FloatArray, state: State, placement: str, seed: int, on_lanes: bool, apart: bool
    ) -> dict[str, Any]:
        """The core's arguments that say how runs start."""
        start: dict[str, Any] = {"x0": x0, "state": state, "from_hubs": placement == "hubs"}
        if (states := self.starts(x0, state, placement, seed, apart)) is None:
            return start
        if on_lanes:
            return start | {"lane_states": as_lanes(states, self._graph.n), "state": NO_STATE}
        return start | {"state": next(states)}


def as_lanes(states: Iterator[State], n: int) -> NDArray[np.uint64]:
    words = np.zeros((core.LANES // 64, n), dtype=np.uint64)
    for lane, opinions in enumerate(states):
        words[lane // 64] |= opinions.astype(np.uint64) << np.uint64(lane % 64)
    return np.ascontiguousarray(words.T)
