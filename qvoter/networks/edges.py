"""Edges as the user gave them, and their reduction to a simple undirected graph."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.errors import InputError, warn
from qvoter.native import core
from qvoter.networks.graph import Dropped, Graph, Labels, Source
from qvoter.networks.limits import check_graph_size
from qvoter.networks.wording import counted


@dataclass
class Edges:
    """Pairs of node numbers below n, loops and repeats included.

    Attributes:
        notes: What the reader had to assume, to be said to the user.
    """

    n: int
    pairs: NDArray[Any]
    labels: Labels | None = None
    directed: bool = False
    weighted: bool = False
    zero_entries: int = 0
    negative: int = 0
    notes: list[str] = field(default_factory=list)

    def to_graph(self, source: Source | None = None, *, quiet: bool = False) -> Graph:
        if self.n == 0:
            raise InputError("the network has no nodes")
        check_graph_size(self.n, len(self.pairs), bytes_per_edge=24)
        pairs = np.ascontiguousarray(self.pairs, dtype=np.uint32).reshape(-1, 2)
        compiled = core.graph_from_edges(self.n, pairs)
        loops = int(np.count_nonzero(pairs[:, 0] == pairs[:, 1]))
        repeats = len(pairs) - loops - compiled.edge_count
        dropped = Dropped(
            loops, repeats, self.zero_entries, self.directed, self.weighted, self.negative
        )
        said = self.notes
        if dropped != Dropped():
            said = [*said, f"reduced to a simple undirected graph, dropping {dropped}"]
        if self.negative:
            foes = counted(self.negative, "negative edge")
            said = [*said, f"read {foes} like the rest, so foes count as friends"]
        for note in [] if quiet else said:
            warn(f"{source.name}: {note}" if source else f"network {note}")
        return Graph(compiled, _unless_trivial(self.labels), source, dropped)


def number_integers(ids: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.uint32]]:
    """The distinct ids in ascending order, and each id's place among them."""
    if ids.size and ids.min() >= 0 and ids.max() < 4 * ids.size:
        present = np.zeros(int(ids.max()) + 1, dtype=bool)
        present[ids] = True
        places = np.cumsum(present, dtype=np.uint32) - np.uint32(1)
        return np.flatnonzero(present), places[ids]
    import pandas as pd

    # Hashing, since sorting all the ids takes several times the time and the memory.
    codes, distinct = pd.factorize(ids.ravel())
    order = np.argsort(distinct)
    places = np.empty(order.size, dtype=np.uint32)
    places[order] = np.arange(order.size)
    return distinct[order], places[codes].reshape(ids.shape)


def _unless_trivial(labels: Labels | None) -> Labels | None:
    if labels is None:
        return None
    if isinstance(labels, np.ndarray):
        return None if np.array_equal(labels, np.arange(labels.size)) else labels
    is_place = (isinstance(name, int | np.integer) and name == i for i, name in enumerate(labels))
    return None if all(is_place) else labels
