"""What every network offers, and the one simple undirected graph that each of them samples."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks.degrees import DegreeDistribution, from_sequence
from qvoter.networks.limits import check_graph_size
from qvoter.networks.summary import (
    Structure,
    component_of_each_node,
    component_sizes,
    measure_structure,
)
from qvoter.networks.wording import counted

Labels = Sequence[Any] | NDArray[Any]


@dataclass(frozen=True)
class Source:
    """The file that a graph was read from."""

    name: str
    sha256: str


@dataclass(frozen=True)
class Dropped:
    """What the input had and a simple undirected graph has not.

    Attributes:
        repeated_edges: Further mentions of a pair of nodes, in either direction.
        zero_entries: Zeros stored in a sparse matrix, which are not edges.
        weights: Whether edges had weights or other columns.
        negative_weights: The edges, repeats included, whose weight or sign was negative.
    """

    self_loops: int = 0
    repeated_edges: int = 0
    zero_entries: int = 0
    directions: bool = False
    weights: bool = False
    negative_weights: int = 0

    def __str__(self) -> str:
        parts = {
            "directions": self.directions,
            "weights or other edge data": self.weights,
            counted(self.self_loops, "self-loop"): self.self_loops,
            counted(self.repeated_edges, "repeated or reversed edge"): self.repeated_edges,
            counted(self.zero_entries, "stored zero"): self.zero_entries,
        }
        return ", ".join(part for part, present in parts.items() if present) or "nothing"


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


class _IntegerLabels(np.ndarray):  # type: ignore[type-arg,unused-ignore]
    """An array that is true if it has entries, as a list of names is. Results from it are plain."""

    def __bool__(self) -> bool:
        return self.size > 0

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        def plain(values: Any) -> tuple[Any, ...]:
            return tuple(np.asarray(x) if isinstance(x, _IntegerLabels) else x for x in values)

        options |= {"out": plain(options["out"])} if "out" in options else {}
        return getattr(ufunc, method)(*plain(inputs), **options)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _as_public(labels: Labels | None) -> Labels | None:
    if not isinstance(labels, np.ndarray):
        return labels
    if labels.max(initial=0) > np.iinfo(np.int64).max:
        return list(labels.tolist())
    return labels.astype(np.int64, copy=False).view(_IntegerLabels)


class Graph(Network):
    """A fixed graph on the nodes 0 to n - 1. Get one from `as_network`, `read_network`
    or an ensemble's `sample`.

    Attributes:
        labels: The user's name for each node, or None where the names are 0 to n - 1.
        source: The name and SHA-256 of the file it was read from, if any.
        dropped: What was left out to make the input simple and undirected.
    """

    n: int
    _sampling_cost = 0.0

    def __init__(
        self,
        compiled: core.Graph,
        labels: Labels | None = None,
        source: Source | None = None,
        dropped: Dropped | None = None,
    ) -> None:
        self._compiled = compiled
        self.n = compiled.node_count
        self.labels = _as_public(labels)
        self.source = source
        self.dropped = dropped or Dropped()

    @property
    def edge_count(self) -> int:
        return self._compiled.edge_count

    def edges(self) -> NDArray[np.int64]:
        """One row (u, v) with u < v for each edge, sorted."""
        return self._compiled.edges().astype(np.int64)

    def degrees(self) -> NDArray[np.int64]:
        return self._compiled.degrees().astype(np.int64)

    def degree_distribution(self) -> DegreeDistribution:
        return self._degree_distribution

    @cached_property
    def _degree_distribution(self) -> DegreeDistribution:
        return from_sequence(self._compiled.degrees())

    def summary(self) -> dict[str, Any]:
        """Counts, degrees, components, clustering and what was dropped, ready for JSON."""
        distribution = self.degree_distribution()
        k, share = distribution.k, distribution.probability
        return {
            "nodes": self.n,
            "edges": self.edge_count,
            "min_degree": int(k[0]),
            "mean_degree": 2 * self.edge_count / self.n,
            "max_degree": int(k[-1]),
            "isolated_nodes": round(float(share[0]) * self.n) if k[0] == 0 else 0,
            "components": self._components[0],
            "largest_component": self._components[1],
            **asdict(self._structure),
            "dropped": asdict(self.dropped),
            "source": asdict(self.source) if self.source else None,
        }

    def largest_component(self) -> Graph:
        """The largest connected part, with its labels; of equals, that with the earliest node."""
        if self._components[0] == 1:
            return self
        component = component_of_each_node(self._compiled)
        kept = component == component[np.bincount(component)[component].argmax()]
        nodes, edges = np.flatnonzero(kept), self._compiled.edges()
        places = np.cumsum(kept, dtype=np.uint32) - np.uint32(1)
        compiled = core.graph_from_edges(nodes.size, places[edges[kept[edges[:, 0]]]])
        labels: Labels = nodes
        if isinstance(self.labels, np.ndarray):
            labels = self.labels[nodes]
        elif self.labels is not None:
            labels = [self.labels[node] for node in nodes.tolist()]
        return Graph(compiled, labels, self.source, self.dropped)

    @cached_property
    def _components(self) -> tuple[int, int]:
        return component_sizes(self._compiled)

    @cached_property
    def _structure(self) -> Structure:
        return measure_structure(self._compiled)

    def sample(self, seed: int) -> Graph:
        return self._sample(self.n, seed)

    def _sample(self, n: int, seed: int) -> Graph:
        return self

    def _labelled(self) -> Graph:
        return self

    def _stored_edges(self) -> float:
        return 0 if self._compiled.is_complete else self.edge_count

    def _identity(self) -> str:
        # The edges and not the file: two sets of reading options make two graphs of one file.
        content = (
            b"complete"
            if self._compiled.is_complete
            else self._compiled.edges().astype("<u4", copy=False).data
        )
        return f"graph:n={self.n},sha256={hashlib.sha256(content).hexdigest()}"

    def __str__(self) -> str:
        name = self.source.name if self.source else "graph"
        return f"{name} ({self.n:,} nodes, {self.edge_count:,} edges)"
