"""The lattices and growth models that the literature compares with."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks import degrees
from qvoter.networks.degrees import DegreeDistribution
from qvoter.networks.ensembles import NamedEnsemble
from qvoter.networks.graph import Graph

MAX_RING_DEGREE = 10**5
# Cutting the k^-3 tail here lowers the mean degree by a fraction (m + 1) / 10^5.
ATTACHMENT_KMAX = 10**5


@dataclass(kw_only=True, repr=False)
class SquareLattice(NamedEnsemble):
    """The periodic square lattice of n = L * L nodes. Node i is in row i // L, column i % L.

    Args:
        n: The number of nodes: a square, of at least 9.

    Examples:
        >>> qv.SquareLattice(n=25).sample(seed=1).edge_count
        50
    """

    name = "lattice"
    _sampling_cost = 15.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n is not None and (self.n < 9 or math.isqrt(self.n) ** 2 != self.n):
            side = max(3, math.isqrt(self.n))
            raise InputError(
                f"a square lattice has n = L * L nodes with L >= 3, such as {side**2} or "
                f"{(side + 1) ** 2}, not {self.n}"
            )

    def degree_distribution(self) -> DegreeDistribution:
        return degrees.regular(4)

    def _sample(self, n: int, seed: int) -> Graph:
        grid = np.arange(n, dtype=np.uint32).reshape(math.isqrt(n), -1)
        ends = [grid, np.roll(grid, -1, axis=1), grid, np.roll(grid, -1, axis=0)]
        return _graph(n, np.stack(ends, axis=-1))

    def _bytes_per_edge(self) -> float:
        return 32


@dataclass(kw_only=True, repr=False)
class Ring(NamedEnsemble):
    """A ring of n nodes, each joined to its k nearest: k / 2 on either side.

    Args:
        n: The number of nodes. Theory needs none.
        k: The degree, which is even.

    Examples:
        >>> qv.Ring(n=4).sample(seed=1).edges().tolist()
        [[0, 1], [0, 3], [1, 2], [2, 3]]
    """

    name = "ring"
    _sampling_cost = 15.0
    k: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.k = _ring_degree(self.k)
        self._check_degree_fits("k", self.k)

    def degree_distribution(self) -> DegreeDistribution:
        return degrees.regular(self.k)

    def _sample(self, n: int, seed: int) -> Graph:
        pairs = np.empty((n, self.k // 2, 2), dtype=np.uint32)
        pairs[...] = np.arange(n, dtype=np.uint32)[:, None, None]
        pairs[..., 1] += np.arange(1, self.k // 2 + 1, dtype=np.uint32)
        pairs[..., 1] %= n
        return _graph(n, pairs)

    def _bytes_per_edge(self) -> float:
        return 32


@dataclass(kw_only=True, repr=False)
class WattsStrogatz(NamedEnsemble):
    """The ring of degree k, with one end of each edge moved at random with probability beta.

    Args:
        n: The number of nodes. Theory needs none.
        k: The ring's degree, which is even.
        beta: The chance that an edge is moved.

    Examples:
        >>> qv.WattsStrogatz(n=100, k=4, beta=0.1).sample(seed=1).edge_count
        200
    """

    name = "ws"
    _sampling_cost = 20.0
    k: int
    beta: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self.k = _ring_degree(self.k)
        self.beta = checks.probability("beta", self.beta)
        self._check_degree_fits("k", self.k)

    def degree_distribution(self) -> DegreeDistribution:
        """Exact as n grows."""
        return _rewired_degrees(self.k // 2, self.beta)

    def _sample(self, n: int, seed: int) -> Graph:
        return Graph(core.watts_strogatz(n, self.k, self.beta, seed))

    def _bytes_per_edge(self) -> float:
        return 32


@dataclass(kw_only=True, repr=False)
class BarabasiAlbert(NamedEnsemble):
    """Preferential attachment: each new node brings m edges, so the mean degree is 2 m.

    Args:
        n: The number of nodes. Theory needs none.
        m: The edges that each new node brings.

    Examples:
        >>> qv.BarabasiAlbert(n=100, m=3).sample(seed=1).edge_count
        291
    """

    name = "ba"
    _sampling_cost = 40.0
    m: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self.m = checks.whole("m", self.m, 1, ATTACHMENT_KMAX // 100)
        self._check_degree_fits("m", self.m)

    def degree_distribution(self) -> DegreeDistribution:
        """The law 2 m (m + 1) / (k (k + 1) (k + 2)) of large n, up to n - 1 or 10^5."""
        kmax = ATTACHMENT_KMAX if self.n is None else min(self.n - 1, ATTACHMENT_KMAX)
        return _attachment_degrees(self.m, kmax)

    def _sample(self, n: int, seed: int) -> Graph:
        return Graph(core.barabasi_albert(n, self.m, seed))

    def _bytes_per_edge(self) -> float:
        return 32


def _ring_degree(k: Any) -> int:
    degree = checks.whole("the degree k", k, 2, MAX_RING_DEGREE)
    if degree % 2:
        raise InputError(f"k must be even, with k / 2 neighbours on either side, not {degree}")
    return degree


@lru_cache(maxsize=8)
def _rewired_degrees(half: int, beta: float) -> DegreeDistribution:
    """A node keeps its own k / 2 ends, a binomial share of the rest, and gains a Poisson number."""
    from scipy.special import gammaln, xlogy

    kept = np.arange(half + 1)
    ways = gammaln(half + 1) - gammaln(kept + 1) - gammaln(half - kept + 1)
    binomial = np.exp(ways + xlogy(kept, 1 - beta) + xlogy(half - kept, beta))
    gained = degrees.poisson(half * beta)
    mass = np.convolve(binomial, gained.probability)
    k = half + gained.k[0] + np.arange(mass.size)
    return degrees.from_weights(k, np.where(mass > degrees.POISSON_TAIL, mass, 0))


@lru_cache(maxsize=8)
def _attachment_degrees(m: int, kmax: int) -> DegreeDistribution:
    k = np.arange(m, kmax + 1)
    return degrees.from_weights(k, 1 / (k * (k + 1.0) * (k + 2.0)))


def _graph(n: int, ends: NDArray[np.uint32]) -> Graph:
    return Graph(core.graph_from_edges(n, ends.reshape(-1, 2)))
