"""Edges as the user gave them, and their reduction to a simple graph."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvoter.errors import InputError, warn
from qvoter.native import core
from qvoter.networks.graph import Dropped, Graph, Labels, Source
from qvoter.networks.limits import check_graph_size
from qvoter.networks.wording import counted

DIRECTIONS = ("listens", "influences")


@dataclass(frozen=True)
class Keep:
    """What the user asks to keep of what a simple undirected graph would drop."""

    directed: str | None = None
    signed: bool = False

    def __post_init__(self) -> None:
        if self.directed is not None and self.directed not in DIRECTIONS:
            raise InputError(
                'directed is "listens" if an edge from u to v means that u listens to v, or '
                f'"influences" if v listens to u; not {self.directed!r}'
            )
        if not isinstance(self.signed, bool):
            raise InputError(f"signed must be True or False, not {self.signed!r}")


NOTHING = Keep()


@dataclass
class Edges:
    """Pairs of node numbers below n, loops and repeats included.

    Attributes:
        directed: Whether the input says that it is.
        negative: The number of negative edges; `foes` has their rows, where those are known.
        mutual: The rows that the input says go both ways, or True for all.
        layers: For a multilayer list, each row's layer from 0.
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
    foes: Any = ()
    mutual: Any = ()
    layers: NDArray[Any] | None = None

    def mark_foes(self, is_negative: ArrayLike) -> None:
        self.foes = np.flatnonzero(is_negative)
        self.negative = self.foes.size

    def to_graph(
        self, source: Source | None = None, keep: Keep = NOTHING, *, quiet: bool = False
    ) -> Graph:
        if self.n == 0:
            raise InputError("the network has no nodes")
        check_graph_size(self.n, len(self.pairs), bytes_per_edge=24)
        pairs = np.ascontiguousarray(self.pairs, dtype=np.uint32).reshape(-1, 2)
        is_mutual = self.mutual is True or len(self.mutual) == len(pairs) > 0
        is_directed, said = keep.directed is not None and not is_mutual, [*self.notes]
        if keep.directed and is_mutual:
            said.append("gives no directions, so every link goes both ways")
        layer = self._signs() if keep.signed else self.layers
        if is_directed:
            both = np.asarray(self.mutual, dtype=np.int64)
            pairs = np.concatenate([pairs, pairs[both, ::-1]])
            pairs = pairs if keep.directed == "listens" else pairs[:, ::-1].copy()
            layer = None if layer is None else np.r_[layer, layer[both]]
        parts = (
            [pairs]
            if layer is None
            else [pairs[layer == i] for i in range(max(layer.max(), 1) + 1)]
        )
        layers = [core.graph_from_edges(self.n, part, is_directed) for part in parts]
        loops = int(np.count_nonzero(pairs[:, 0] == pairs[:, 1]))
        repeats = len(pairs) - loops - sum(each.edge_count for each in layers)
        lost = self.directed and not is_directed, self.weighted and not keep.signed
        dropped = Dropped(
            loops, repeats, self.zero_entries, *lost, self.negative * (not keep.signed)
        )
        if dropped != Dropped():
            kind = "graph" if is_directed or layers[1:] else "undirected graph"
            cure = "; --directed (directed=) keeps directions" * dropped.directions
            said.append(f"reduced to a simple {kind}, dropping {dropped}{cure}")
        if dropped.negative_weights:
            said.append(
                f"read {counted(self.negative, 'negative edge')} like the rest, so foes count as "
                "friends; --signed (signed=True) makes them a second layer"
            )
        for note in [] if quiet else said:
            warn(f"{source.name}: {note}" if source else f"network {note}")
        compiled = core.multiplex(layers) if layers[1:] else layers[0]
        return Graph(compiled, _unless_trivial(self.labels), source, dropped)

    def _signs(self) -> NDArray[np.int64]:
        if self.layers is not None:
            raise InputError("a network is read by its layers or by its signs, not by both")
        if not self.negative:
            raise InputError("no edge has a negative weight or sign, so there is no layer of foes")
        if len(self.foes) != self.negative:
            raise InputError("signs are not read from dicts: read the file with networkx first")
        return np.bincount(self.foes, minlength=len(self.pairs))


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
