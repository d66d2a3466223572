"""Components, clustering and degree correlation, at a cost linear in the edges."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.native import core

# Triangles are counted while there are at most this many pairs of edges that share a node.
MAX_EXACT_WEDGES = 2 * 10**7
# Each is closed or not, so the standard error of an estimate is at most 0.001.
SAMPLED_WEDGES = 250_000


@dataclass(frozen=True)
class Structure:
    """What the degree distribution does not tell.

    Attributes:
        clustering: The share of pairs of edges at a node that close a triangle (transitivity).
        mean_local_clustering: That share for each node, 0 below degree 2, averaged over nodes.
        degree_correlation: Pearson's r between the degrees at an edge's ends, if they vary.
    """

    clustering: float
    mean_local_clustering: float
    clustering_is_sampled: bool
    degree_correlation: float | None


def component_of_each_node(graph: core.Graph) -> NDArray[np.int32]:
    if _is_complete(graph):
        return np.zeros(graph.node_count, dtype=np.int32)
    from scipy.sparse.csgraph import connected_components

    return connected_components(_upper_triangle(graph, np.float64), directed=False)[1]


def component_sizes(graph: core.Graph) -> tuple[int, int]:
    """How many components there are, and the nodes in the largest."""
    if _is_complete(graph):
        return 1, graph.node_count
    sizes = np.bincount(component_of_each_node(graph))
    return sizes.size, int(sizes.max())


def measure_structure(graph: core.Graph) -> Structure:
    if _is_complete(graph):
        return Structure(float(graph.node_count > 2), float(graph.node_count > 2), False, None)
    upper = _upper_triangle(graph, np.int32)
    k = graph.degrees().astype(np.float64)
    correlation = _degree_correlation(upper, k)
    wedges = k * (k - 1) / 2
    if not wedges.any():
        return Structure(0.0, 0.0, False, correlation)
    adjacency = upper + upper.T
    if wedges.sum() <= MAX_EXACT_WEDGES:
        triangles = (adjacency @ upper).multiply(adjacency).sum(axis=1)
        local = triangles / np.maximum(wedges, 1)
        return Structure(
            float(triangles.sum() / wedges.sum()), float(local.mean()), False, correlation
        )
    adjacency.sort_indices()
    overall = _closed_share(adjacency, wedges)
    mean_local = _closed_share(adjacency, k > 1) * float(np.mean(k > 1))
    return Structure(overall, mean_local, True, correlation)


def _is_complete(graph: core.Graph) -> bool:
    return graph.edge_count == graph.node_count * (graph.node_count - 1) // 2


def _upper_triangle(graph: core.Graph, dtype: Any) -> Any:
    from scipy.sparse import csr_array

    checks.require_memory("measuring the graph", 48 * (graph.edge_count + graph.node_count))
    edges = graph.edges()
    starts = np.zeros(graph.node_count + 1, dtype=np.int32)
    np.cumsum(np.bincount(edges[:, 0], minlength=graph.node_count), out=starts[1:])
    entries = np.ones(len(edges), dtype=dtype), edges[:, 1].astype(np.int32), starts
    return csr_array(entries, shape=(graph.node_count, graph.node_count))


def _degree_correlation(upper: Any, k: checks.FloatArray) -> float | None:
    if not k.any() or k[k > 0].min() == k.max():
        return None
    excess = k - (k * k).sum() / k.sum()
    return float(2 * (excess * (upper @ excess)).sum() / (k * excess**2).sum())


def _closed_share(adjacency: Any, node_weights: NDArray[Any]) -> float:
    """How often two random neighbours of a random node are joined."""
    random = np.random.default_rng(0)
    nodes = random.choice(node_weights.size, SAMPLED_WEDGES, p=node_weights / node_weights.sum())
    start = adjacency.indptr[nodes]
    k = adjacency.indptr[nodes + 1] - start
    first = random.integers(k)
    second = (first + 1 + random.integers(k - 1)) % k
    u, v = adjacency.indices[start + first], adjacency.indices[start + second]
    # Bisection in each row, since SciPy's look-up may scan the whole row of a hub.
    low, high = adjacency.indptr[u].astype(np.int64), adjacency.indptr[u + 1].astype(np.int64) - 1
    while (low < high).any():
        middle = (low + high) // 2
        above = adjacency.indices[middle] < v
        low, high = (
            np.where(above, np.minimum(middle + 1, high), low),
            np.where(above, high, middle),
        )
    return float(np.mean(adjacency.indices[low] == v))
