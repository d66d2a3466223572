"""What every network offers to theory and simulation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from qvoter import checks
from qvoter.errors import InputError
from qvoter.networks.degrees import DegreeDistribution

if TYPE_CHECKING:
    from qvoter.networks.graph import Graph

MAX_NODES = 10**9
MAX_EDGES = 2 * 10**9


class Network(ABC):
    """One graph, or an ensemble that samples graphs. Theory needs no size, so n may be None."""

    n: int | None

    # Nanoseconds for each end of an edge in `sample`; it weighs in the choice of engine.
    _sampling_cost = 10.0

    @abstractmethod
    def degree_distribution(self) -> DegreeDistribution: ...

    def sample(self, seed: int) -> Graph:
        """One graph; the same seed gives the same graph."""
        n = self._size()
        check_graph_size(n, self._stored_edges(), bytes_per_edge=self._bytes_per_edge())
        return self._sample(n, checks.seed(seed))

    @abstractmethod
    def _sample(self, n: int, seed: int) -> Graph: ...

    @abstractmethod
    def __str__(self) -> str:
        """The command line's spec where there is one, else a short description."""

    def _for_replica(self, replica: int) -> Network:
        """What the replica with this number samples its graph from."""
        return self

    def _labelled(self) -> Graph:
        """A graph with the nodes that all of them have."""
        return self.sample(0)

    def _identity(self) -> str:
        """Stored with results: two networks with the same identity give the same graphs."""
        return str(self)

    def _resized(self, n: int) -> Network:
        raise InputError(f"{self} has one size only; give an ensemble such as regular:k=12")

    def _size(self) -> int:
        if self.n is None:
            raise InputError(f"simulation needs the number of nodes: add n to {self}")
        return self.n

    def _stored_edges(self) -> float:
        return self._size() * self.degree_distribution().mean / 2

    def _bytes_per_edge(self) -> float:
        """At the peak of sampling."""
        return 16

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self}>"


def node_count(n: int | None) -> int | None:
    return None if n is None else checks.whole("the number of nodes n", n, 1, MAX_NODES)


def check_graph_size(nodes: float, edges: float, bytes_per_edge: float = 16) -> None:
    """Refuse a graph past the limits or the memory, before it is built."""
    if nodes > MAX_NODES:
        raise InputError(f"{nodes:,.0f} nodes is past the limit of {MAX_NODES:,}")
    if edges > MAX_EDGES:
        raise InputError(f"{edges:,.0f} edges is past the limit of {MAX_EDGES:,}")
    checks.require_memory(
        f"a graph of {nodes:,.0f} nodes and {edges:,.0f} edges", 12 * nodes + bytes_per_edge * edges
    )
