"""Several networks as the layers of one."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks import degrees
from qvoter.networks.cells import Cells
from qvoter.networks.convert import NetworkLike, as_network, resize
from qvoter.networks.degrees import DegreeDistribution
from qvoter.networks.graph import Graph, Network, Shape
from qvoter.networks.limits import check_graph_size
from qvoter.networks.wording import shown

# For what a rule is like, this many of each layer's degrees stand for all.
TYPICAL_DEGREES = 40


class Multiplex(Network):
    """Two or three networks on one set of nodes. A rule gets `up[0]` and `k[0]` for the first.

    Args:
        layers: Anything that `as_network` takes. Graphs are matched by their labels, which must be
            the same. Ensembles are sampled independently, and take their size from the others.

    Examples:
        >>> graph = qv.Multiplex(["regular:n=100,k=4", "regular:k=6"]).sample(seed=1)
        >>> [layer.edge_count for layer in graph.layers]
        [200, 300]
    """

    def __init__(self, layers: Sequence[NetworkLike]) -> None:
        if not isinstance(layers, list | tuple) or not 2 <= len(layers) <= core.MAX_LAYERS:
            raise InputError(f"a Multiplex takes a list of 2 to {core.MAX_LAYERS} networks")
        given = [as_network(layer) for layer in layers]
        if any(layer._shape.layers > 1 for layer in given):
            raise InputError("a layer cannot have layers of its own: pass those")
        graphs = [layer for layer in given if isinstance(layer, Graph)]
        given = [_matched(each, graphs[0]) if isinstance(each, Graph) else each for each in given]
        sizes = sorted({layer.n for layer in given if layer.n is not None})
        if len(sizes) > 1:
            raise InputError(
                f"the layers must have one size, not {sizes[0]:,} and {sizes[1]:,} nodes"
            )
        self.n = sizes[0] if sizes else None
        self.layers = tuple(
            resize(each, self.n) if self.n and not each.n else each for each in given
        )
        self._sampling_cost = max(layer._sampling_cost for layer in self.layers)
        parted = [layer for layer in self.layers if layer._shape.blocks]
        first, *others = [_partition(layer) for layer in parted] or [()]
        if any(not np.array_equal(first, other) for other in others):
            raise InputError("layers that have blocks must have the same ones")
        self._blocks = parted[0]._shape.blocks if parted else ()

    @property
    def _shape(self) -> Shape:
        return Shape(
            len(self.layers), any(each._shape.directed for each in self.layers), self._blocks
        )

    @cached_property
    def _fixed(self) -> Graph | None:
        is_fixed = all(isinstance(layer, Graph) for layer in self.layers)
        return self._joined([layer.sample(0) for layer in self.layers]) if is_fixed else None

    def degree_distribution(self) -> DegreeDistribution:
        """Of all layers together."""
        from scipy.signal import convolve

        if self._fixed:
            return self._fixed.degree_distribution()
        total, least = np.ones(1), 0
        for law in (layer.degree_distribution() for layer in self.layers):
            total, least = (
                convolve(total, np.bincount(law.k - law.k[0], law.probability)),
                least + law.k[0],
            )
        return degrees.from_weights(least + np.arange(total.size), total * (total > 1e-15))

    def _degree_cases(self) -> tuple[NDArray[np.int64], FloatArray]:
        if self._fixed:
            return self._fixed._degree_cases()
        typical = []
        for law in (layer.degree_distribution() for layer in self.layers):
            large = np.geomspace(1, law.k.size, TYPICAL_DEGREES).astype(int) - 1
            starts = np.union1d(np.arange(law.k.size)[:TYPICAL_DEGREES], large)
            typical.append(
                zip(law.k[starts], np.add.reduceat(law.probability, starts), strict=True)
            )
        cases = np.array(list(itertools.product(*typical)))
        k = cases[..., 0].astype(np.int64)
        return k, cases[..., 1].prod(axis=1) * k.any(axis=1)

    def _cells(self) -> Cells:
        """Layers are taken as independent within a block."""
        if self._fixed or (self._blocks and any(isinstance(each, Graph) for each in self.layers)):
            return self._labelled()._cells()
        parts = [layer._cells() for layer in self.layers]
        finest = max(parts, key=lambda cells: cells.blocks.size)
        layers = [
            c.layers[0].spread(finest.shares) if c.blocks.size == 1 else c.layers[0] for c in parts
        ]
        return replace(finest, layers=tuple(layers))

    def _for_replica(self, replica: int) -> Network:
        layers = [layer._for_replica(replica) for layer in self.layers]
        is_same = all(ours is theirs for ours, theirs in zip(layers, self.layers, strict=True))
        return self if is_same else Multiplex(layers)

    def _sample(self, n: int, seed: int) -> Graph:
        seeds = np.random.SeedSequence(seed).generate_state(len(self.layers), np.uint64) >> 1
        pairs = zip(self.layers, seeds.tolist(), strict=True)
        return self._fixed or self._joined([layer.sample(each) for layer, each in pairs])

    def _joined(self, graphs: list[Graph]) -> Graph:
        named = next((graph for graph in graphs if graph.labels is not None), graphs[0])
        graphs = [each if each.labels is None else _matched(each, named) for each in graphs]
        layers = [graph._compiled for graph in graphs]
        if not all(layer.is_complete for layer in layers):
            check_graph_size(named.n, sum(layer.edge_count for layer in layers), bytes_per_edge=32)
            layers = [
                core.graph_from_edges(named.n, c.edges()) if c.is_complete else c for c in layers
            ]
        joined = Graph(core.multiplex(layers), named.labels)
        parted = next((graph for graph in graphs if graph.blocks is not None), None)
        return joined._in_blocks(parted.blocks, parted.block_names) if parted else joined

    def _resized(self, n: int) -> Network:
        return Multiplex([resize(layer, n) for layer in self.layers])

    def _stored_edges(self) -> float:
        if not any(layer._stored_edges() for layer in self.layers):
            return 0
        return self._size() * self.degree_distribution().mean / 2

    def _bytes_per_edge(self) -> float:
        return 16 + max(layer._bytes_per_edge() for layer in self.layers)

    def _identity(self) -> str:
        return " | ".join(layer._identity() for layer in self.layers)

    def __str__(self) -> str:
        return "layers " + " | ".join(map(str, self.layers))


def _partition(layer: Network) -> Any:
    return layer._cells().shares if layer.n is None else layer._labelled().blocks


def _matched(graph: Graph, first: Graph) -> Graph:
    """With its nodes in the order of the first."""
    ours, theirs = graph._names.labels, first._names.labels
    if graph is first or list(ours) == list(theirs):
        return graph
    for labels, other in [(ours, first), (theirs, graph)]:
        for label in [label for label in labels if label not in other._names.place][:1]:
            raise InputError(
                f"the layers must have the same nodes, but {other} lacks {shown(label)}; "
                "add it there as an isolated node"
            )
    places = first._names.places(ours, "a layer")
    compiled = core.graph_from_edges(
        graph.n, places.astype(np.uint32)[graph.edges()], graph.directed
    )
    matched = Graph(compiled, first.labels, graph.source, graph.dropped)
    if graph.blocks is None:
        return matched
    return matched._in_blocks(graph.blocks[np.argsort(places)], graph.block_names)
