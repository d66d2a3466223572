"""The graphs, matrices and edge arrays of other libraries."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.errors import InputError
from qvoter.networks.columns import named_ends, signed_column
from qvoter.networks.edges import Edges, number_integers
from qvoter.networks.matrices import EDGE_COLUMNS, is_adjacency, matrix_edges
from qvoter.networks.wording import shown

_SAY_WHICH = "pass edges as a list of (u, v) tuples, or a matrix as scipy.sparse.csr_array(matrix)"


def object_edges(given: Any) -> Edges:
    if is_instance(given, "networkx", "Graph"):
        return networkx_edges(given)
    if is_degree_view(given):
        raise InputError(
            "these are a graph's degrees, not its edges: pass the graph itself, or "
            "ConfigurationModel(G.degree) for random graphs with those degrees"
        )
    if is_instance(given, "igraph", "Graph"):
        return _igraph_edges(given)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(given):
        return matrix_edges(given)
    if is_instance(given, "pandas", "DataFrame"):
        return _frame_edges(given)
    if isinstance(given, np.ndarray):
        if np.ma.is_masked(given):
            raise InputError("the array has masked entries; fill them or leave them out")
        return _array_edges(np.asarray(given))
    # A networkx edge view is a mapping too, whose keys are the pairs.
    if isinstance(given, Iterable) and not isinstance(given, dict | bytes | bytearray):
        return _row_edges(given)
    raise InputError(
        f"cannot use a {type(given).__name__} as a network; give a spec such as "
        "'regular:n=1000,k=4', a path, a networkx or igraph graph, a matrix, or pairs of nodes"
    )


def is_instance(given: Any, module: str, name: str) -> bool:
    """Without importing the module: if it is not loaded, nobody holds one of its objects."""
    return isinstance(given, getattr(sys.modules.get(module), name, ()))


def is_degree_view(given: Any) -> bool:
    return is_instance(given, "networkx.classes.reportviews", "DiDegreeView")


def _are_negative(weights: Iterable[Any]) -> list[bool]:
    return [
        float(w) < 0 if isinstance(w, Real) else isinstance(w, str) and w == "-" for w in weights
    ]


def _weight_in(data: Any) -> Any:
    if not isinstance(data, Mapping):
        return data
    return -1 if any(_are_negative([data.get("sign")])) else data.get("weight", 1)


def networkx_edges(graph: Any) -> Edges:
    place = {node: i for i, node in enumerate(graph)}
    pairs = np.fromiter(map(place.__getitem__, chain.from_iterable(graph.edges())), np.uint32)
    weights = [w for *_, data in graph.edges(data=True) if data and (w := _weight_in(data)) != 1]
    edges = Edges(len(place), pairs.reshape(-1, 2), list(place), graph.is_directed(), bool(weights))
    edges.mutual = () if edges.directed else True
    if any(_are_negative(weights)):
        edges.mark_foes(_are_negative(_weight_in(data) for *_, data in graph.edges(data=True)))
    return edges


def _igraph_edges(graph: Any) -> Edges:
    pairs = np.array(graph.get_edgelist(), dtype=np.uint32).reshape(-1, 2)
    weighted = graph.is_weighted() and any(weight != 1 for weight in graph.es["weight"])
    edges = Edges(graph.vcount(), pairs, None, graph.is_directed(), weighted)
    edges.mutual = () if edges.directed else True
    signs = next((key for key in ("sign", "weight") if key in graph.es.attributes()), None)
    edges.mark_foes(_are_negative(graph.es[signs] if signs else []))
    key = next((key for key in ("name", "_nx_name") if key in graph.vs.attributes()), None)
    if key and len(set(graph.vs[key]) - {None}) == edges.n:
        edges.labels = graph.vs[key]
    elif key:
        edges.notes.append("has missing or repeated vertex names, so its nodes go by their index")
    return edges


def _frame_edges(frame: Any) -> Edges:
    import pandas as pd

    names = list(frame.columns)
    if isinstance(frame.columns, pd.RangeIndex) and frame.shape[0] == frame.shape[1]:
        return _array_edges(frame.to_numpy())
    # pandas reads the labels of a file's rows as numbers, but those of its columns as text.
    rows = {str(label): label for label in frame.index}
    if len(rows) == len(names) == len(frame) and rows.keys() == set(map(str, names)):
        labels = [rows[str(name)] for name in names]
        return matrix_edges(frame.loc[labels].to_numpy(), labels)
    ends = (0, 1) if len(names) == 2 else named_ends([str(name) for name in names])
    if ends is None:
        raise InputError(
            f"cannot tell which of the columns {shown(names)} hold the nodes; pass those two "
            "alone, or a matrix whose rows and columns have the same labels"
        )
    columns = [frame.iloc[:, end] for end in ends]
    # A common type could round large integers to floats, and so merge nodes.
    kind = None if columns[0].dtype == columns[1].dtype else object
    edges = _pair_edges(np.column_stack([column.to_numpy(dtype=kind) for column in columns]))
    edges.weighted = len(names) > 2
    signed = signed_column(["" if i in ends else str(name) for i, name in enumerate(names)])
    edges.mark_foes(_are_negative([] if signed is None else frame.iloc[:, signed]))
    return edges


def _array_edges(array: NDArray[Any]) -> Edges:
    if array.ndim != 2:
        raise InputError(f"an array of shape {array.shape} is neither pairs of nodes nor a matrix")
    rows, columns = array.shape
    if rows == columns and array.dtype.kind in "biufc" and _is_matrix(array):
        return matrix_edges(array)
    if columns == 2:
        return _pair_edges(array)
    hint = "array.T" if rows == 2 else "array[:, :2]"
    raise InputError(
        f"an array of shape {array.shape} is neither pairs of nodes, of shape (m, 2), nor a "
        f"square matrix of numbers; if it lists edges, pass {hint}"
    )


def _is_matrix(square: NDArray[Any]) -> bool:
    size = len(square)
    if size not in range(2, EDGE_COLUMNS + 1) or square.dtype.kind in "bc":
        return True
    ids = square[:, :2]
    if (ids != ids.round()).any():
        return True
    if size > 2:
        if is_adjacency(square):
            return True
    elif square.tolist() == [[0, 1], [1, 0]]:  # One edge on either reading.
        return True
    elif square.diagonal().any() and not np.isin(square, (0, 1)).all():
        return False
    raise InputError(f"a {size} by {size} array could be edges or a matrix; {_SAY_WHICH}")


def _row_edges(given: Iterable[Any]) -> Edges:
    rows: list[Any] = []
    for row in given:
        if not isinstance(row, tuple | list | set | frozenset | np.ndarray) or not _has_ends(row):
            raise InputError(
                f"item {len(rows)} of the edges, {shown(row)}, is not a pair of nodes "
                "(for a list of degrees, use ConfigurationModel)"
            )
        rows.append(sorted(row, key=repr) if isinstance(row, set | frozenset) else row)
    if isinstance(given, set | frozenset):  # A set's order changes from one run to the next.
        rows.sort(key=repr)
    is_square = all(len(row) == len(rows) for row in rows)
    is_tuples = all(isinstance(row, tuple) for row in rows)
    if is_square and all(
        isinstance(x, int | float | np.number | np.bool_) for r in rows for x in r
    ):
        square = np.array(rows)
        if not is_tuples or (len(rows) > 2 and is_adjacency(square) is not False):
            return _array_edges(square)
    widths = {len(row) for row in rows}
    if widths - {2} and not (is_tuples and widths <= {2, 3}):
        raise InputError(f"rows of {max(widths)} items are neither pairs of nodes nor a matrix")
    ends = np.fromiter((end for row in rows for end in row[:2]), dtype=object, count=2 * len(rows))
    edges = _pair_edges(ends.reshape(-1, 2))
    extras = [row[2] for row in rows if len(row) == 3]
    if extras:
        edges.mark_foes(_are_negative(_weight_in(row[2]) if len(row) == 3 else 1 for row in rows))
    edges.weighted = any(not isinstance(extra, Mapping) or "weight" in extra for extra in extras)
    return edges


def _has_ends(row: Any) -> bool:
    return getattr(row, "ndim", 1) == 1 and len(row) >= 2


def _pair_edges(pairs: NDArray[Any]) -> Edges:
    """The entries are labels, so a gap in the numbers makes no node."""
    if pairs.dtype.kind == "f":
        exact = 2.0 ** (np.finfo(pairs.dtype).nmant + 1)
        wrong = np.argwhere(~((pairs == pairs.round()) & (abs(pairs) < min(exact, 2.0**63))))
        if wrong.size:
            raise InputError(
                f"edge {wrong[0, 0]} has the node {pairs[tuple(wrong[0])]}, which is not an exact "
                "whole number; give nodes as integers or strings"
            )
        pairs = pairs.astype(np.int64)
    if pairs.dtype.kind in "iu":
        ids, places = number_integers(pairs)
        return Edges(len(ids), places, ids)
    import pandas as pd

    missing = np.argwhere(pd.isna(pairs))
    if missing.size:
        raise InputError(
            f"edge {missing[0, 0]} lacks a node (None or NaN); if pandas read a name such as "
            "'NA' as missing, pass the file's path instead"
        )
    ends = pairs.ravel().tolist()
    try:
        labels = list(dict.fromkeys(ends))
    except TypeError as error:
        raise InputError(f"a node must be a number, a string or a tuple: {error}") from None
    names = {label for label in labels if isinstance(label, str)}
    if len(names) == len(labels) or all(isinstance(x, int | float | np.number) for x in labels):
        labels.sort()
    twin = next((x for x in labels if not isinstance(x, str) and str(x) in names), None)
    if twin is not None:
        raise InputError(f"the node {twin} is given both as a string and not; use one type")
    place = {label: i for i, label in enumerate(labels)}
    places = np.fromiter(map(place.__getitem__, ends), dtype=np.uint32)
    return Edges(len(labels), places.reshape(-1, 2), labels)
