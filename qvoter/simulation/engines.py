"""What each engine costs, and the choice that `auto` makes.

The choice rests on counts and never on timings, so it is the same on every machine. The
constants are nanoseconds on the machine of docs/performance.md; only their ratios matter.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks.degrees import DegreeDistribution
from qvoter.networks.graph import Graph, Network
from qvoter.rules.circuit import Circuit
from qvoter.rules.table import AnyRule, OneRule
from qvoter.simulation.job import System
from qvoter.simulation.task import MIN_OWN_NOISE, Task

ENGINES = ("auto", "gillespie", "thinning", "lanes")
BYTES_PER_NODE = {"gillespie": 20, "thinning": 8, "lanes": 40}

PILOT_NODES = 600
PILOT_MAX_DEGREE = 48
PILOT_SWEEPS = (32, 1000)
PILOT_SHARE = 0.004
PILOT_RUNS = 8
# A pilot would cost more than a wrong choice for a shorter run.
MIN_PILOTED_UPDATES = 1e5
LOG_CACHE_SIZES = np.log([2e4, 2e5, 1e6])
TASK_OVERHEAD = 3e5
# For each count of up neighbours that `lanes` tells apart in a table.
TREE_COST = 2
# Where samples differ in size, the processor cannot foresee which tree is next.
UNEVEN_SAMPLES_COST = 25
# How much dearer `lanes` is for copies, and for those that sit out every other update.
OWN_DRAWS, LAZY_DRAWS = 1.5, 4.5

Numbers = NDArray[np.int64]


def runs_per_task(engine: str) -> int:
    return core.LANES if engine == "lanes" else 1


def for_many_runs(rule: AnyRule, network: Network) -> str:
    """`lanes`, unless it would count all n nodes at each update."""
    counts_all = any(each.q is None for each in rule._rules) and not network._stored_edges()
    return "thinning" if counts_all else "lanes"


def task_memory(network: Network, engine: str) -> float:
    """Bytes that one running task takes, beyond a fixed graph."""
    n, edges = network._size(), network._stored_edges()
    if edges == 0 and engine != "lanes" and network.degree_distribution().mean == n - 1:
        return 0  # The complete graph's chain is one number.
    running = BYTES_PER_NODE[engine] * n
    if isinstance(network, Graph):
        return running
    return max(running + 4 * n + 8 * edges, network._bytes_per_edge() * edges + 12 * n)


def choose_engine(
    engine: str,
    system: System,
    point: Numbers,
    x0: FloatArray,
    time: float,
    own_draws: bool = False,
) -> str:
    """`point` and `x0` have one entry for each run of a replica."""
    if checks.choice("engine", engine, ENGINES) != "auto":
        return engine
    costs = _Costs(system, time, own_draws)
    if circuit := system.grid.rule._circuit:
        costs = _CircuitCosts(circuit, system, time, own_draws)
    fewest_flips, most_flips = costs.rate_range(point)
    choice = costs.cheapest(point, fewest_flips)
    is_brief = costs.n * time < MIN_PILOTED_UPDATES and most_flips.max() <= 1
    if is_brief or choice == costs.cheapest(point, most_flips):
        return choice
    order = np.lexsort((x0, system.grid.points(point)[system.grid.name]))
    count = min(PILOT_RUNS, order.size)
    tried = order[((np.arange(count) + 0.5) * order.size / count).astype(int)]
    # Alternate the starts, which the even spacing alone could fail to do.
    starts = np.sort(x0[order])[((np.arange(count) * 0.618 + 0.25) % 1 * x0.size).astype(int)]
    flips = [costs.pilot(*run) for run in zip(point[tried], starts, strict=True)]
    return costs.cheapest(point[tried], np.array(flips), runs=point.size)


class _Costs:
    """The costs of running a rule from its table, where `thinning` and `lanes` make attempts at the
    largest rate. Each engine's method gives nanoseconds for a node and sweep."""

    def __init__(self, system: System, time: float, own_draws: bool) -> None:
        self.own_draws = own_draws
        self.system, self.network = system, system.network
        self.rules = [rule for rule in system.grid.rule._rules if rule._opinion is None]
        self.time, self.n = time, self.network._size()
        self.degrees = self.network.degree_distribution()
        self.k = self.degrees.mean
        self.complete = self.network._stored_edges() == 0 and self.k > 0
        self.whole_rows = all(map(self._takes_whole_rows, self.rules))

    def _takes_whole_rows(self, rule: OneRule) -> bool:
        k = self.k / self.network._shape.layers
        return bool(self.degrees.is_regular and k == rule.q and not rule.repetition)

    def rate_range(self, point: Numbers) -> tuple[FloatArray, FloatArray]:
        """Return about the least and the largest rate at each point."""
        return self.system.survey.least[point], self.system.survey.most[point]

    def _thinning(self, point: Numbers, flips: FloatArray) -> FloatArray:
        attempts = self.system.survey.most[point]
        if self.complete:
            return 4.2 * attempts + 24 * flips
        return self._stored_counts(attempts, flips) * self._cache_penalty(5)

    def _lanes(self) -> float:
        layers, attempt = self.network._shape.layers, 0.0
        for rule in self.rules:
            sample = self.k / layers if rule.q is None else rule.q
            counting = 6 + 1.2 * sample if rule.q is None else self._drawn_panel(rule)
            counting += UNEVEN_SAMPLES_COST * (rule.q is None and not self.degrees.is_regular)
            attempt = max(attempt, layers * counting + TREE_COST * (sample + 1) ** layers)
        return float(attempt * self.system.survey.most.max() * self._cache_penalty(4))

    def pilot(self, point: int, x0: float) -> float:
        """Flips per node and sweep, from a short run on a small graph with similar degrees."""
        most = float(self.system.survey.most[point])
        try:
            longest = min(self.time, PILOT_SWEEPS[1] / max(most, 1))
            return min(most, self._pilot(point, x0, "gillespie", longest))
        except InputError:
            # The small graph lacks a named node, or has a degree that the rule has not.
            return most

    def cheapest(self, point: Numbers, flips: FloatArray, runs: int | None = None) -> str:
        """`flips` is each run's flips per node and sweep."""
        runs = runs or point.size
        ends = 2 * self.network._stored_edges()
        start = TASK_OVERHEAD + ends * (self.network._sampling_cost + 1) + 10 * self.n
        updates = self.n * self.time
        costs = {
            "gillespie": runs * (start + updates * self._gillespie(flips).mean()),
            "thinning": runs * (start + updates * self._thinning(point, flips).mean()),
            "lanes": math.ceil(runs / core.LANES)
            * (start + updates * self._lanes() * self._drawing(point)),
        }
        return min(costs, key=costs.__getitem__)

    def _drawing(self, point: Numbers) -> float:
        least, most = self.rate_range(point)
        is_lazy = least.min() < MIN_OWN_NOISE * most.max()
        return (LAZY_DRAWS if is_lazy else OWN_DRAWS) if self.own_draws else 1

    def _cache_penalty(self, at_a_million: float) -> float:
        """Costs rise once the graph outgrows the cache, and then level off."""
        growth = [1, 1 + (at_a_million - 1) / 4, at_a_million]
        return 1 if self.complete else float(np.interp(math.log(self.n), LOG_CACHE_SIZES, growth))

    def _gillespie(self, flips: FloatArray) -> FloatArray:
        if self.complete:
            return 22 * flips
        # With the whole row as the panel, few neighbours of a flipped node change their rate.
        # With hubs there are many rates to keep apart.
        per_neighbour = 2.2 if self.whole_rows else 10 if self.degrees.is_regular else 14
        per_neighbour *= 1.5 if self.degrees.k[-1] > 10 * self.k else 1
        return flips * (35 + per_neighbour * self.k) * self._cache_penalty(9)

    def _stored_counts(self, attempts: FloatArray, flips: FloatArray) -> FloatArray:
        return 2.8 * attempts + flips * ((12 if self.degrees.is_regular else 21) + 0.9 * self.k)

    def _drawn_panel(self, rule: OneRule) -> float:
        drawn = 10 if rule.repetition or self.complete else 18
        return float(6 + 1.2 * rule.q if self._takes_whole_rows(rule) else drawn + 2.4 * rule.q)

    def _pilot(self, point: int, x0: float, engine: str, longest: float) -> float:
        affordable = PILOT_SHARE * self.n * self.time / PILOT_NODES
        sweeps = min(longest, max(PILOT_SWEEPS[0], min(affordable, PILOT_SWEEPS[1])))
        late = sweeps / 4  # Its rate stands for the rest of the run.
        at = self.system.grid.points([point])
        task = Task(self.system.grid.rule, at, np.array([x0]), engine, sweeps, sweeps - late, 0, 0)
        q, layers = max((rule.q or 1 for rule in self.rules), default=1), self.network._shape.layers
        graph = _miniature(None if self.complete else _quantiles(self.degrees, layers), q)
        graph = graph if layers == 1 else Graph(core.multiplex([graph._compiled] * layers))
        flips_early, flips = task.run(graph).flips
        return (flips + (flips - flips_early) / late * (self.time - sweeps)) / graph.n / self.time


class _CircuitCosts(_Costs):
    """What a rule's circuit changes in those costs."""

    def __init__(self, circuit: Circuit, system: System, time: float, own_draws: bool) -> None:
        super().__init__(system, time, own_draws)
        self.circuit = circuit

    def rate_range(self, point: Numbers) -> tuple[FloatArray, FloatArray]:
        p = self.system.grid.points(point)["p"]
        conform, noise = self.circuit.conform, self.circuit.noise
        return (1 - p) * conform.min() + p * noise.min(), (1 - p) * conform.max() + p * noise.max()

    def _thinning(self, point: Numbers, flips: FloatArray) -> FloatArray:
        if self.complete:
            return 4.2 + 24 * flips
        p = self.system.grid.points(point)["p"]
        attempts = self.circuit.chances(p).max(axis=1)
        stored = self._stored_counts(attempts, flips)
        if self.degrees.is_regular and self.k <= 24:
            recounts = 4 * p * self.circuit.noise.min() > attempts
            stored = np.where(recounts, attempts * (3.5 + 0.55 * self.k), stored)
        return np.asarray(stored * self._cache_penalty(5))

    def _lanes(self) -> float:
        (rule,), links = self.rules, 0 if self.complete else 0.1 * self.k
        return (self._drawn_panel(rule) + links) * self._cache_penalty(4)

    def pilot(self, point: int, x0: float) -> float:
        return self._pilot(point, x0, "thinning", self.time)


def _quantiles(degrees: DegreeDistribution, layers: int) -> bytes:
    ranks = (np.arange(PILOT_NODES) + 0.5) / PILOT_NODES
    found = np.searchsorted(np.cumsum(degrees.probability)[:-1], ranks)
    return (degrees.k[found] // layers).astype(np.uint32).tobytes()


@functools.lru_cache(maxsize=8)
def _miniature(degrees: bytes | None, q: int) -> Graph:
    if degrees is None or q >= PILOT_NODES // 2:
        return Graph(core.complete_graph(max(PILOT_NODES, 2 * q)))
    sequence = np.minimum(np.frombuffer(degrees, dtype=np.uint32), max(q, PILOT_MAX_DEGREE))
    sequence[-1] -= sequence.sum() % 2
    try:
        return Graph(core.configuration_model(sequence, 0))
    except InputError:  # Nearly all nodes are isolated, and the rest cannot link among themselves.
        return _miniature(None, q)
