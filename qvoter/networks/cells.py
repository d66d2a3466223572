"""Groups of nodes, their degrees and the links between them: a network as the theories see it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.native import core
from qvoter.networks.degrees import DegreeDistribution

Numbers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Layer:
    """
    Attributes:
        k: The degrees that occur, ascending. A quadrature over them may make them real.
        nodes: [cell, degree], as a share of all nodes.
        links: [listening cell, cell that is heard], for each node of the network.
        heard: On a directed graph, `nodes` with each weighted by its listeners within its cell.
    """

    k: NDArray[Any]
    nodes: FloatArray
    links: FloatArray
    heard: FloatArray | None = None

    def spread(self, shares: FloatArray) -> Layer:
        """One cell as several that mix at random."""
        heard = None if self.heard is None else np.outer(shares, self.heard[0])
        links = self.links * np.outer(shares, shares)
        return Layer(self.k, np.outer(shares, self.nodes[0]), links, heard)


@dataclass(frozen=True, eq=False)
class Cells:
    """Each cell has a block, and a mark that is -1 unless its nodes were named."""

    blocks: Numbers
    marks: Numbers
    layers: tuple[Layer, ...]

    @property
    def shares(self) -> FloatArray:
        return self.layers[0].nodes.sum(axis=1)

    def as_heard(self) -> Cells:
        """With the degrees that a listener meets."""
        layers = (
            each if each.heard is None else replace(each, nodes=each.heard) for each in self.layers
        )
        return replace(self, layers=tuple(layers))

    @classmethod
    def uniform(cls, degrees: DegreeDistribution) -> Cells:
        layer = Layer(degrees.k, degrees.probability[None], np.full((1, 1), degrees.mean))
        return cls(np.zeros(1, dtype=np.int64), np.full(1, -1), (layer,))

    @classmethod
    def measured(cls, graph: core.Graph, blocks: Numbers | None, marks: Numbers | None) -> Cells:
        n = graph.node_count
        marks = np.full(n, -1) if marks is None else marks
        span = marks.max() + 2
        codes, cell = np.unique(
            (0 if blocks is None else blocks) * span + marks + 1, return_inverse=True
        )
        count, layers = codes.size, []
        for layer in graph.layers():
            k, place = np.unique(layer.degrees().astype(np.int64), return_inverse=True)
            nodes = (
                np.bincount(cell * k.size + place, minlength=count * k.size).reshape(count, -1) / n
            )
            if layer.is_complete:
                links = np.outer(nodes, nodes) * (n - 1)
            else:
                pairs = cell[layer.edges()] @ [count, 1]
                links = np.bincount(pairs, minlength=count**2).reshape(count, count) / n
                links = links if layer.is_directed else links + links.T
            heard: FloatArray | None = None
            if graph.is_directed:
                # A cell that nobody hears keeps its own degrees.
                listeners = graph.listener_counts() + 1e-12
                weights = listeners * (np.bincount(cell) / np.bincount(cell, listeners))[cell] / n
                heard = (
                    np.bincount(cell * k.size + place, weights, nodes.size)
                    .reshape(count, -1)
                    .astype(float)
                )
            layers.append(Layer(k, nodes, links, heard))
        return cls(codes // span, codes % span - 1, tuple(layers))
