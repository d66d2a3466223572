"""What each engine costs, and the choice that `auto` makes.

The choice rests on counts and never on timings, so it is the same on every machine. The
constants are nanoseconds on the machine of docs/performance.md; only their ratios matter.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks.degrees import DegreeDistribution
from qvoter.networks.graph import Graph, Network
from qvoter.rules.model import Model
from qvoter.simulation.task import Task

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


def runs_per_task(engine: str) -> int:
    return core.LANES if engine == "lanes" else 1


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
    engine: str, model: Model, network: Network, p: FloatArray, x0: FloatArray, time: float
) -> str:
    """`p` and `x0` have one entry for each run of a replica."""
    if checks.choice("engine", engine, ENGINES) != "auto":
        return engine
    costs = _Costs(model, network, time)
    fewest_flips = (1 - p) * model.conform.min() + p * model.noise.min()
    most_flips = (1 - p) * model.conform.max() + p * model.noise.max()
    choice = costs.cheapest(p, fewest_flips)
    is_brief = costs.n * time < MIN_PILOTED_UPDATES
    if is_brief or choice == costs.cheapest(p, most_flips):
        return choice
    order = np.lexsort((x0, p))
    count = min(PILOT_RUNS, order.size)
    tried = order[((np.arange(count) + 0.5) * order.size / count).astype(int)]
    # Alternate the starts, which the even spacing alone could fail to do.
    starts = np.sort(x0[order])[((np.arange(count) * 0.618 + 0.25) % 1 * x0.size).astype(int)]
    flips = [costs.pilot(*run) for run in zip(p[tried], starts, strict=True)]
    return costs.cheapest(p[tried], np.array(flips), runs=p.size)


@dataclass
class _Costs:
    model: Model
    network: Network
    time: float

    def __post_init__(self) -> None:
        self.n = self.network._size()
        self.degrees = self.network.degree_distribution()
        self.k = self.degrees.mean
        self.complete = self.network._stored_edges() == 0 and self.k > 0
        self.whole_rows = (
            self.degrees.is_regular and self.k == self.model.q and not self.model.repetition
        )

    def cheapest(self, p: FloatArray, flips: FloatArray, runs: int | None = None) -> str:
        """`flips` is each run's flips per node and sweep."""
        runs = runs or p.size
        ends = 2 * self.network._stored_edges()
        start = TASK_OVERHEAD + ends * (self.network._sampling_cost + 1) + 10 * self.n
        updates = self.n * self.time
        costs = {
            "gillespie": runs * (start + updates * self._gillespie(flips).mean()),
            "thinning": runs * (start + updates * self._thinning(p, flips).mean()),
            "lanes": math.ceil(runs / core.LANES) * (start + updates * self._lanes()),
        }
        return min(costs, key=costs.__getitem__)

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

    def _thinning(self, p: FloatArray, flips: FloatArray) -> FloatArray:
        if self.complete:
            return 4.2 + 24 * flips
        attempts = ((1 - p[:, None]) * self.model.conform + p[:, None] * self.model.noise).max(1)
        stored = 2.8 * attempts + flips * ((12 if self.degrees.is_regular else 21) + 0.9 * self.k)
        if self.degrees.is_regular and self.k <= 24:
            recounts = 4 * p * self.model.noise.min() > attempts
            stored = np.where(recounts, attempts * (3.5 + 0.55 * self.k), stored)
        return np.asarray(stored * self._cache_penalty(5))

    def _lanes(self) -> float:
        drawn = 10 if self.model.repetition or self.complete else 18
        panel = 6 + 1.2 * self.model.q if self.whole_rows else drawn + 2.4 * self.model.q
        links = 0 if self.complete else 0.1 * self.k
        return (panel + links) * self._cache_penalty(4)

    def pilot(self, p: float, x0: float) -> float:
        """Flips per node and sweep, from a short run on a small graph with similar degrees."""
        affordable = PILOT_SHARE * self.n * self.time / PILOT_NODES
        sweeps = min(self.time, max(PILOT_SWEEPS[0], min(affordable, PILOT_SWEEPS[1])))
        late = sweeps / 4  # Its rate stands for the rest of the run.
        task = Task(
            self.model, np.array([p]), np.array([x0]), "thinning", sweeps, sweeps - late, 0, 0
        )
        graph = _miniature(None if self.complete else _quantiles(self.degrees), self.model.q)
        flips_early, flips = task.run(graph).flips
        return (flips + (flips - flips_early) / late * (self.time - sweeps)) / graph.n / self.time


def _quantiles(degrees: DegreeDistribution) -> bytes:
    ranks = (np.arange(PILOT_NODES) + 0.5) / PILOT_NODES
    found = np.searchsorted(np.cumsum(degrees.probability)[:-1], ranks)
    return degrees.k[found].astype(np.uint32).tobytes()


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
