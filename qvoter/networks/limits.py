"""The largest graphs that are taken."""

from __future__ import annotations

from qvoter import checks
from qvoter.errors import InputError

MAX_NODES = 10**9
MAX_EDGES = 2 * 10**9


def node_count(n: int | None) -> int | None:
    return None if n is None else checks.whole("the number of nodes n", n, 1, MAX_NODES)


def check_graph_size(nodes: float, edges: float, bytes_per_edge: float = 16) -> None:
    """Refuse a graph past the limits or the memory, before it is built."""
    if nodes > MAX_NODES:
        raise InputError(f"{nodes:,.0f} nodes is past the limit of {MAX_NODES:,}")
    if edges > MAX_EDGES:
        raise InputError(f"{edges:,.0f} edges is past the limit of {MAX_EDGES:,}")
    checks.require_memory(
        f"a graph of {nodes:,.0f} nodes and {edges:,.0f} edges", 12 * nodes + bytes_per_edge * edges
    )
