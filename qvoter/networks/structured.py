"""Ensembles with blocks or with directions."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks import degrees
from qvoter.networks.blocks import MAX_BLOCKS
from qvoter.networks.cells import Cells, Layer
from qvoter.networks.degrees import MAX_TABLE_DEGREE, DegreeDistribution
from qvoter.networks.ensembles import NamedEnsemble
from qvoter.networks.graph import Graph, Shape


@dataclass(kw_only=True, repr=False)
class BlockModel(NamedEnsemble):
    """The stochastic block model. Nodes are numbered block by block.

    Args:
        n: The number of nodes. Theory needs none.
        k: The mean degree; or a matrix of the mean number of neighbours that a node of one block
            (the row) has in another.
        mixing: With one k, the share of a node's links that leave its block.
        blocks: With one k, the number of equal blocks; by default 2.
        shares: With a matrix, each block's share of the nodes; by default equal.

    Examples:
        >>> qv.BlockModel(n=100, k=6, mixing=0.1).sample(seed=1).block_names
        ('0', '1')
    """

    name = "sbm"
    _sampling_cost = 60.0
    k: float | Sequence[Sequence[float]]
    mixing: float | None = None
    blocks: int | None = None
    shares: Sequence[float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._degrees = self._from_mixing() if np.isscalar(self.k) else self._from_matrix()
        count = len(self._degrees)
        self._shares = np.full(count, 1 / count)
        if self.shares is not None:
            self._shares = checks.probabilities("the blocks' shares", self.shares)
            self.shares = self._shares.tolist()
        if (
            self._shares.size != count
            or not self._shares.all()
            or abs(self._shares.sum() - 1) > 1e-9
        ):
            raise InputError(f"the {count} blocks need one share each, above 0 and adding up to 1")
        links = self._shares[:, None] * self._degrees
        if not np.allclose(links, links.T, rtol=1e-6, atol=0):
            raise InputError(
                "as many links must lead from one block to another as back: "
                "shares[i] k[i][j] = shares[j] k[j][i]"
            )
        if self.n is not None and not (self._chances(self.n) <= 1).all():
            raise InputError(f"with n = {self.n} the blocks are too small for these degrees")

    def _from_mixing(self) -> FloatArray:
        if self.mixing is None or self.shares is not None:
            raise InputError("a block model takes k with mixing, or a matrix k with shares")
        self.k = checks.real("the mean degree k", self.k, 0, MAX_TABLE_DEGREE)
        self.mixing = checks.probability("mixing", self.mixing)
        count = self.blocks = checks.whole(
            "blocks", 2 if self.blocks is None else self.blocks, 2, MAX_BLOCKS
        )
        return self.k * np.where(np.eye(count), 1 - self.mixing, self.mixing / (count - 1))

    def _from_matrix(self) -> FloatArray:
        if self.mixing is not None or self.blocks is not None:
            raise InputError("a matrix k says all that mixing and blocks would: leave them out")
        rows = [checks.reals("a row of k", row) for row in cast("Sequence[object]", self.k)]
        if not 2 <= len(rows) <= MAX_BLOCKS or any(
            r.size != len(rows) or r.min() < 0 for r in rows
        ):
            raise InputError("k must be a square matrix of mean degrees, with a row for each block")
        self.k = np.array(rows).tolist()
        return np.array(rows)

    def _ends(self, n: int) -> NDArray[np.int64]:
        return np.r_[0, (n * np.cumsum(self._shares)).round()].astype(np.int64)

    def _chances(self, n: int) -> FloatArray:
        others = np.diff(self._ends(n)) - np.eye(self._shares.size)
        return np.where(others > 0, self._degrees / np.maximum(others, 1), np.inf)

    @property
    def _shape(self) -> Shape:
        return Shape(blocks=tuple(map(str, range(self._shares.size))))

    def _cells(self) -> Cells:
        laws = [degrees.poisson(mean) for mean in self._degrees.sum(axis=1)]
        k = np.unique(np.concatenate([law.k for law in laws]))
        nodes = np.zeros((len(laws), k.size))
        for row, law, share in zip(nodes, laws, self._shares, strict=True):
            row[k.searchsorted(law.k)] = share * law.probability
        layer = Layer(k, nodes, self._shares[:, None] * self._degrees)
        return Cells(np.arange(len(laws)), np.full(len(laws), -1), (layer,))

    def degree_distribution(self) -> DegreeDistribution:
        (layer,) = self._cells().layers
        return degrees.from_weights(layer.k, layer.nodes.sum(axis=0))

    def _sample(self, n: int, seed: int) -> Graph:
        random, ends, chances = checks.frozen_random(seed), self._ends(n), self._chances(n)
        sizes, parts = np.diff(ends), []
        for a, b in itertools.combinations_with_replacement(range(sizes.size), 2):
            u, v = np.divmod(_successes(random, int(sizes[a] * sizes[b]), chances[a, b]), sizes[b])
            pairs = np.column_stack([u + ends[a], v + ends[b]]).astype(np.uint32)
            parts.append(pairs[pairs[:, 0] < pairs[:, 1]])
        graph = Graph(core.graph_from_edges(n, np.concatenate(parts)))
        return graph._in_blocks(np.repeat(np.arange(sizes.size), sizes), self._shape.blocks)

    def _bytes_per_edge(self) -> float:
        return 128


def _successes(random: np.random.RandomState, trials: int, chance: float) -> NDArray[np.int64]:
    found, last = [np.empty(0, dtype=np.int64)], -1
    while chance > 0 and last < trials:
        gaps = random.geometric(chance, int((trials - last) * chance) + 16).clip(1, trials + 1)
        found.append(last + np.cumsum(gaps))
        last = int(found[-1][-1])
    places = np.concatenate(found)
    return places[places < trials]


@dataclass(kw_only=True, repr=False)
class RandomDirected(NamedEnsemble):
    """Random directed graphs in which every one of n nodes listens to k others.

    Args:
        n: The number of nodes. Theory needs none.
        k: How many others each node listens to.

    Examples:
        >>> qv.RandomDirected(n=100, k=3).sample(seed=1).edge_count
        300
    """

    name = "directed"
    _sampling_cost = 60.0
    k: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self.k = checks.whole("the degree k", self.k, 1, MAX_TABLE_DEGREE)
        self._check_degree_fits("k", self.k)

    @property
    def _shape(self) -> Shape:
        return Shape(directed=True)

    def degree_distribution(self) -> DegreeDistribution:
        return degrees.regular(self.k)

    def _degree_cases(self) -> tuple[NDArray[np.int64], FloatArray]:
        return np.array([self.k]), np.ones(1)

    def _cells(self) -> Cells:
        return Cells.uniform(self.degree_distribution())

    def _sample(self, n: int, seed: int) -> Graph:
        random = checks.frozen_random(seed)
        if 4 * self.k > n:
            heard = random.random_sample((n, n - 1)).argsort(axis=1)[:, : self.k]
        else:
            heard = np.sort(random.randint(n - 1, size=(n, self.k), dtype=np.int64), axis=1)
            while (repeats := heard[:, 1:] == heard[:, :-1]).any():
                heard[:, 1:][repeats] = random.randint(n - 1, size=repeats.sum(), dtype=np.int64)
                heard.sort(axis=1)
        listeners = np.repeat(np.arange(n), self.k)
        arcs = np.column_stack([listeners, heard.ravel() + (heard.ravel() >= listeners)])
        return Graph(core.graph_from_edges(n, arcs.astype(np.uint32), directed=True))

    def _bytes_per_edge(self) -> float:
        return 128
