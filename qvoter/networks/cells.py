"""Groups of nodes, their degrees and the links between them: a network as the theories see it."""

from __future__ import annotations

from dataclasses import dataclass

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
        k: The degrees that occur, ascending.
        nodes: [cell, degree], as a share of all nodes.
        links: [listening cell, cell that is heard], for each node of the network.
    """

    k: Numbers
    nodes: FloatArray
    links: FloatArray

    def spread(self, shares: FloatArray) -> Layer:
        """One cell as several that mix at random."""
        return Layer(self.k, np.outer(shares, self.nodes[0]), self.links * np.outer(shares, shares))


@dataclass(frozen=True, eq=False)
class Cells:
    """Each cell has a block, and a mark that is -1 unless its nodes were named."""

    blocks: Numbers
    marks: Numbers
    layers: tuple[Layer, ...]

    @property
    def shares(self) -> FloatArray:
        return self.layers[0].nodes.sum(axis=1)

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
            layers.append(Layer(k, nodes, links))
        return cls(codes // span, codes % span - 1, tuple(layers))
