"""One simple undirected graph."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.native import core
from qvoter.networks import degrees
from qvoter.networks.base import Network


@dataclass(frozen=True)
class Source:
    """The file that a graph was read from."""

    name: str
    sha256: str


class Graph(Network):
    """A fixed graph on the nodes 0 to n - 1. Get one from `as_network`, `read_network`
    or an ensemble's `sample`.

    Attributes:
        labels: The user's name for each node, or None where the names are 0 to n - 1.
    """

    n: int
    _sampling_cost = 0.0

    def __init__(
        self,
        compiled: core.Graph,
        labels: Sequence[Any] | NDArray[Any] | None = None,
        source: Source | None = None,
    ) -> None:
        self._compiled = compiled
        self.n = compiled.node_count
        self.labels = labels
        self.source = source

    @property
    def edge_count(self) -> int:
        return self._compiled.edge_count

    def edges(self) -> NDArray[np.uint32]:
        """One row (u, v) with u < v for each edge, sorted."""
        return self._compiled.edges()

    def degrees(self) -> NDArray[np.uint32]:
        return self._compiled.degrees()

    def degree_distribution(self) -> degrees.DegreeDistribution:
        return self._degree_distribution

    @cached_property
    def _degree_distribution(self) -> degrees.DegreeDistribution:
        return degrees.from_sequence(self.degrees())

    def sample(self, seed: int) -> Graph:
        return self._sample(self.n, seed)

    def _sample(self, n: int, seed: int) -> Graph:
        return self

    def _stored_edges(self) -> float:
        return 0 if self._compiled.is_complete else self.edge_count

    def _identity(self) -> str:
        # The edges and not the file: two sets of reading options make two graphs of one file.
        content = b"complete" if self._compiled.is_complete else self.edges().astype("<u4").data
        return f"graph:n={self.n},sha256={hashlib.sha256(content).hexdigest()}"

    def __str__(self) -> str:
        name = self.source.name if self.source else "graph"
        return f"{name} ({self.n:,} nodes, {self.edge_count:,} edges)"
