"""Finding a graph's communities."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.native import core

MAX_BLOCKS = 256
BYTES_PER_EDGE = 1000


def find_communities(graph: core.Graph) -> NDArray[np.int64]:
    """Each node's block, the largest first. Past the limit, the smallest are one block."""
    import networkx as nx

    checks.require_memory("finding communities", BYTES_PER_EDGE * graph.edge_count)
    simple = nx.empty_graph(graph.node_count)
    simple.add_edges_from(graph.edges().tolist())
    found = sorted(
        nx.community.louvain_communities(simple, seed=0), key=lambda c: (-len(c), min(c))
    )
    blocks = np.empty(graph.node_count, dtype=np.int64)
    for number, members in enumerate(found):
        blocks[list(members)] = min(number, MAX_BLOCKS - 1)
    return blocks
