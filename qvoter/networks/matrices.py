"""Adjacency matrices, whether objects or read from a file."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.errors import InputError
from qvoter.networks.edges import Edges
from qvoter.networks.graph import Labels
from qvoter.networks.limits import check_graph_size

# An edge list may have this many columns: two nodes, a weight and a time.
EDGE_COLUMNS = 4


def matrix_edges(matrix: Any, labels: Labels | None = None) -> Edges:
    """Every nonzero entry of a dense or sparse matrix is an edge."""
    from scipy import sparse

    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise not_square(matrix.shape)
    if matrix.dtype.kind not in "biufc":
        raise InputError("an adjacency matrix must hold numbers only")
    n = matrix.shape[0]
    stored = matrix.nnz if sparse.issparse(matrix) else int(np.count_nonzero(matrix))
    check_graph_size(n, stored, bytes_per_edge=64)
    if matrix.dtype == np.float16:
        matrix = matrix.astype(np.float32)
    rows = sparse.csr_array(matrix, copy=True)
    rows.sum_duplicates()
    zeros = int(np.count_nonzero(rows.data == 0))
    rows.eliminate_zeros()
    if np.isnan(rows.data).any():
        raise InputError("the adjacency matrix holds NaN; write 0 where there is no edge")
    weighted = bool((rows.data != 1).any())
    pattern = rows.astype(bool)
    directed = any((kind != kind.T).nnz > 0 for kind in (pattern, rows.real < 0))
    entries = rows.tocoo() if directed else sparse.triu(rows)
    pairs = np.column_stack([entries.row, entries.col])
    edges = Edges(n, pairs, labels, directed, weighted, zeros, mutual=() if directed else True)
    edges.mark_foes(entries.data.real < 0)
    return edges


def not_square(shape: tuple[int, ...]) -> InputError:
    return InputError(
        f"an adjacency matrix must be square, and this one is {' by '.join(map(str, shape))}; "
        "give a bipartite or an incidence matrix as a list of edges"
    )


def is_adjacency(square: NDArray[Any]) -> bool | None:
    """Whether a square table of numbers is a matrix and not edges with weights; None if unsure."""
    symmetric = np.array_equal(square, square.T)
    hollow = not square.diagonal().any()
    if np.isin(square, (0, 1)).all() or (symmetric and hollow):
        return True
    if len(square) > EDGE_COLUMNS:
        return True if symmetric or hollow else None
    return None if symmetric or hollow else False
