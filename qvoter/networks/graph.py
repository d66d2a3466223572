"""What every network offers, and the graph that each of them samples."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks.blocks import MAX_BLOCKS, find_communities
from qvoter.networks.cells import Cells
from qvoter.networks.degrees import DegreeDistribution, from_sequence
from qvoter.networks.limits import check_graph_size
from qvoter.networks.names import Names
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


@dataclass(frozen=True)
class Shape:
    """What all graphs of a network share, beyond their size. `blocks` has the blocks' names."""

    layers: int = 1
    directed: bool = False
    blocks: tuple[str, ...] = ()


class Network(ABC):
    """One graph, or an ensemble that samples graphs. Theory needs no size, so n may be None.

    Attributes:
        n: The number of nodes, or None.

    Examples:
        >>> network = qv.as_network("er:n=100,k=4")
        >>> isinstance(network, qv.Network), network.n
        (True, 100)
    """

    n: int | None

    # Nanoseconds for each end of an edge in `sample`; it weighs in the choice of engine.
    _sampling_cost = 10.0

    @abstractmethod
    def degree_distribution(self) -> DegreeDistribution:
        """The degrees `k` that occur, the `probability` of each, and their `mean`."""

    def sample(self, seed: int) -> Graph:
        """One graph; the same seed gives the same graph.

        Args:
            seed: An integer, or NumPy's Generator or SeedSequence.

        Args:
            seed: An integer, or NumPy's Generator or SeedSequence.
        """
        n = self._size()
        check_graph_size(n, self._stored_edges(), bytes_per_edge=self._bytes_per_edge())
        return self._sample(n, checks.seed(seed))

    @abstractmethod
    def _sample(self, n: int, seed: int) -> Graph: ...

    @abstractmethod
    def __str__(self) -> str:
        """The command line's spec where there is one, else a short description."""

    @property
    def _shape(self) -> Shape:
        return Shape()

    def _degree_cases(self) -> tuple[NDArray[np.int64], FloatArray]:
        """The degrees that occur, on a multiplex as [case, layer], and the share of nodes that have
        each and a listener."""
        if self._shape.layers > 1 or self._shape.directed:
            return self._labelled()._degree_cases()
        degrees = self.degree_distribution()
        return degrees.k, degrees.probability * (degrees.k > 0)

    def _cells(self) -> Cells:
        """What the theories know of it, with a cell for each block."""
        if self._shape == Shape():
            return Cells.uniform(self.degree_distribution())
        return self._labelled()._cells()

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
        n: The number of nodes.
        labels: The user's name for each node, or None where the names are 0 to n - 1.
        source: The name and SHA-256 of the file it was read from, if any.
        dropped: What was left out to make the input simple and undirected.
        blocks: Each node's block by number, or None; `block_names` has their names.

    Examples:
        >>> graph = qv.as_network([("Ann", "Bo"), ("Bo", "Cy")])
        >>> graph.labels, graph.degrees().tolist()
        (['Ann', 'Bo', 'Cy'], [1, 2, 1])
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
        self.blocks: NDArray[np.int64] | None = None
        self.block_names: tuple[str, ...] = ()

    @property
    def directed(self) -> bool:
        """Whether its links have directions."""
        return self._compiled.is_directed

    @property
    def layers(self) -> list[Graph]:
        """Each as a graph of its own."""
        return [Graph(layer, self.labels, self.source) for layer in self._compiled.layers()]

    @property
    def _shape(self) -> Shape:
        return Shape(len(self._compiled.layers()), self.directed, self.block_names)

    def with_blocks(self, partition: Iterable[object] | None = None) -> Graph:
        """The same graph with communities, which theory and simulation then follow one by one.

        Args:
            partition: Each node's block, as a dict or a Series by label or a list in node order;
                or a list of sets of labels. By default, networkx's Louvain method finds one.
        """
        blocks = (
            find_communities(self._simple)
            if partition is None
            else self._names.blocks_by_node(partition)
        )
        names, numbers = np.unique(blocks, return_inverse=True)
        if not 2 <= names.size <= MAX_BLOCKS:
            raise InputError(f"a partition needs 2 to {MAX_BLOCKS} blocks, not {names.size:,}")
        return Graph(self._compiled, self.labels, self.source, self.dropped)._in_blocks(
            numbers, names
        )

    def _in_blocks(self, numbers: Any, names: Any) -> Graph:
        self.blocks, self.block_names = np.asarray(numbers, np.int64), tuple(map(str, names))
        return self

    @cached_property
    def _names(self) -> Names:
        return Names(self.labels, self.n)

    @property
    def edge_count(self) -> int:
        """The number of edges, in all layers together."""
        return self._compiled.edge_count

    def edges(self) -> NDArray[np.int64]:
        """One row (u, v) with u < v for each edge, sorted. If directed, u listens to v."""
        return self._compiled.edges().astype(np.int64)

    def degrees(self) -> NDArray[np.int64]:
        """Each node's number of neighbours, in node order."""
        return self._compiled.degrees().astype(np.int64)

    def degree_distribution(self) -> DegreeDistribution:
        return self._degree_distribution

    @cached_property
    def _degree_distribution(self) -> DegreeDistribution:
        return from_sequence(self._compiled.degrees())

    def _degree_cases(self) -> tuple[NDArray[np.int64], FloatArray]:
        return self._known_cases

    @cached_property
    def _known_cases(self) -> tuple[NDArray[np.int64], FloatArray]:
        if self._shape.layers == 1 and not self.directed:
            return super()._degree_cases()
        by_layer = [layer.degrees() for layer in self._compiled.layers()]
        spans = [int(k.max()) + 1 for k in by_layer]
        codes, case = np.unique(np.ravel_multi_index(by_layer, spans), return_inverse=True)
        cases = np.column_stack(np.unravel_index(codes, spans))
        heard = np.bincount(case, self._compiled.listener_counts() > 0) / self.n
        return (cases if len(by_layer) > 1 else cases[:, 0]), heard

    def _cells(self, marks: NDArray[np.int64] | None = None) -> Cells:
        """`marks` parts the nodes further, by numbers from -1 on."""
        if marks is None and self._shape == Shape():
            return super()._cells()
        return Cells.measured(self._compiled, self.blocks, marks)

    @cached_property
    def _simple(self) -> core.Graph:
        """Without directions and layers."""
        if self._compiled.is_complete or (self._shape.layers == 1 and not self.directed):
            return self._compiled
        return core.graph_from_edges(self.n, self._compiled.edges())

    def summary(self) -> dict[str, Any]:
        """Counts, degrees, components, clustering and what was dropped, ready for JSON."""
        distribution = self.degree_distribution()
        k, share = distribution.k, distribution.probability
        return {
            "nodes": self.n,
            "edges": self.edge_count,
            "min_degree": int(k[0]),
            "mean_degree": (2 - self.directed) * self.edge_count / self.n,
            "max_degree": int(k[-1]),
            "isolated_nodes": round(float(share[0]) * self.n) if k[0] == 0 else 0,
            "components": self._components[0],
            "largest_component": self._components[1],
            **asdict(self._structure),
            "directed": self.directed,
            "layer_edges": [layer.edge_count for layer in self.layers],
            "block_sizes": [] if self.blocks is None else np.bincount(self.blocks).tolist(),
            "dropped": asdict(self.dropped),
            "source": asdict(self.source) if self.source else None,
        }

    def largest_component(self) -> Graph:
        """The largest connected part, with its labels; of equals, that with the earliest node."""
        if self._components[0] == 1:
            return self
        component = component_of_each_node(self._simple)
        kept = component == component[np.bincount(component)[component].argmax()]
        nodes = np.flatnonzero(kept)
        places = np.cumsum(kept, dtype=np.uint32) - np.uint32(1)
        parts = [(layer.edges(), layer.is_directed) for layer in self._compiled.layers()]
        layers = [
            core.graph_from_edges(nodes.size, places[e[kept[e[:, 0]]]], way) for e, way in parts
        ]
        compiled = core.multiplex(layers) if layers[1:] else layers[0]
        labels: Labels = nodes
        if isinstance(self.labels, np.ndarray):
            labels = self.labels[nodes]
        elif self.labels is not None:
            labels = [self.labels[node] for node in nodes.tolist()]
        part = Graph(compiled, labels, self.source, self.dropped)
        return (
            part
            if self.blocks is None
            else part.with_blocks(np.array(self.block_names)[self.blocks[nodes]])
        )

    @cached_property
    def _components(self) -> tuple[int, int]:
        return component_sizes(self._simple)

    @cached_property
    def _structure(self) -> Structure:
        return measure_structure(self._simple)

    def sample(self, seed: int) -> Graph:
        """The graph itself.

        Args:
            seed: Not used.
        """
        return self._sample(self.n, seed)

    def _sample(self, n: int, seed: int) -> Graph:
        return self

    def _labelled(self) -> Graph:
        return self

    def _stored_edges(self) -> float:
        return 0 if self._compiled.is_complete else self.edge_count

    def _identity(self) -> str:
        # The edges and not the file: two sets of reading options make two graphs of one file.
        digest = hashlib.sha256()
        for layer in self._compiled.layers():
            digest.update(
                b"complete" if layer.is_complete else layer.edges().astype("<u4", copy=False).data
            )
            digest.update(b"directed" * layer.is_directed + b"layer" * (self._shape.layers > 1))
        if self.blocks is not None:
            digest.update(
                self.blocks.astype(np.uint8).tobytes() + "\n".join(self.block_names).encode()
            )
        return f"graph:n={self.n},sha256={digest.hexdigest()}"

    def __str__(self) -> str:
        name, shape = self.source.name if self.source else "graph", self._shape
        parts = [
            f"{self.n:,} nodes",
            f"{self.edge_count:,} {'directed links' if self.directed else 'edges'}",
        ]
        parts += [f"{shape.layers} layers"] * (shape.layers > 1)
        parts += [f"{len(shape.blocks)} blocks"] * bool(shape.blocks)
        return f"{name} ({', '.join(parts)})"
