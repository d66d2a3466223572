"""A user's list of graphs, as an ensemble."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import numpy as np

from qvoter.errors import InputError
from qvoter.networks.degrees import DegreeDistribution, from_sequence
from qvoter.networks.graph import Graph, Network, Shape
from qvoter.networks.summary import Structure


class GraphList(Network):
    """Replicas take the graphs in turn. Theory takes the degrees of them all."""

    n: int
    _sampling_cost = 0.0

    def __init__(self, graphs: Sequence[Graph]) -> None:
        self._graphs, self.n = tuple(graphs), graphs[0].n
        for index, graph in enumerate(graphs):
            if graph.n != self.n:
                raise InputError(
                    f"the graphs of an ensemble must have one size, but graph 0 has {self.n:,} "
                    f"nodes and graph {index} has {graph.n:,}"
                )
        if len({graph._shape for graph in graphs}) > 1:
            raise InputError("the graphs of an ensemble must agree in layers, direction and blocks")
        self._distribution = from_sequence(np.concatenate([g._compiled.degrees() for g in graphs]))

    @property
    def _shape(self) -> Shape:
        return self._graphs[0]._shape

    def degree_distribution(self) -> DegreeDistribution:
        return self._distribution

    def _for_replica(self, replica: int) -> Graph:
        return self._graphs[replica % len(self._graphs)]

    def _sample(self, n: int, seed: int) -> Graph:
        return self._for_replica(seed)

    def _labelled(self) -> Graph:
        first, *others = (graph.labels for graph in self._graphs)
        if not all(np.array_equal(np.array(first, object), np.array(x, object)) for x in others):
            raise InputError("an initial state needs graphs with the same nodes in the same order")
        return self._graphs[0]

    @property
    def _structure(self) -> Structure:
        return self._graphs[0]._structure

    def _identity(self) -> str:
        content = " ".join(graph._identity() for graph in self._graphs)
        return f"graphs:n={self.n},sha256={hashlib.sha256(content.encode()).hexdigest()}"

    def __str__(self) -> str:
        return f"a list of {len(self._graphs):,} graphs ({self.n:,} nodes)"
