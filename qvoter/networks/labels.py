"""One opinion for each node, in and out by the user's labels."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.errors import InputError, warn
from qvoter.networks.files.ids import as_labels
from qvoter.networks.files.separator import find_separator
from qvoter.networks.files.table import Row, Table, is_number
from qvoter.networks.files.text import about_file, load_text
from qvoter.networks.graph import Graph
from qvoter.networks.objects import is_instance
from qvoter.networks.wording import shown, tidy

State = NDArray[np.uint8]

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_WORDS = {"true": 1, "false": 0}

# A set of labels, or each node's opinion in a dict, a Series, a list or an array.
StateLike = Collection[object]


def state_array(graph: Graph, state: Any) -> State:
    """0 or 1 for each node, from a mapping or a Series by label, a set of the labels that are up,
    or an array in node order."""
    if isinstance(state, Set):
        return np.isin(np.arange(graph.n), graph._names.places(state, "the state")).astype(np.uint8)
    if isinstance(state, Mapping) or is_instance(state, "pandas", "Series"):
        nodes = graph._names.places(state.keys(), "the state")
        return _in_node_order(graph, nodes, [value for _, value in state.items()])
    try:
        values = _opinions(state)
        if values.size != graph.n:
            raise InputError(f"the state has {values.size:,} entries for {graph.n:,} nodes")
    except InputError as error:
        raise InputError(f"{error}; to name the nodes that start up, pass a set") from None
    return values


def labels_named(graph: Graph, names: Iterable[str]) -> set[Any]:
    """The labels that are written so, as on a command line."""
    written = {str(label): label for label in graph._names.labels}
    return {written.get(name.strip(), name) for name in names}


def node_index(graph: Graph) -> Any:
    import pandas as pd

    return pd.Index(graph._names.labels, name="node", tupleize_cols=False)


def state_csv(graph: Graph, state: State) -> str:
    """The columns node and state. Names are quoted, so that none is read as a comment."""
    out = io.StringIO()
    out.write("node,state\n")
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(zip(_cells(graph), state_array(graph, state).tolist(), strict=True))
    return out.getvalue()


def read_state(graph: Graph, path: str | os.PathLike[str], encoding: str | None = None) -> State:
    """A table of node and state, as `state_csv` writes it or a spreadsheet saves it again."""
    with about_file(path) as file:
        nodes, values = [], []
        for line, node, cell in _node_rows(graph, load_text(file, encoding).content, "state"):
            if (value := _opinion(cell)) is None:
                raise InputError(
                    f"line {line} has the state {shown(cell)}, not 0, 1, -1, true or false"
                )
            nodes.append(node)
            values.append(value)
        return _in_node_order(graph, nodes, values)


def read_partition(graph: Graph, path: str | os.PathLike[str]) -> dict[Any, str]:
    """A table of node and block, with or without a header."""
    with about_file(path) as file:
        rows = list(_node_rows(graph, load_text(file, None).content, "block"))
        graph._names.require_each_once(np.array([node for _, node, _ in rows], np.int64), "block")
        spellings: dict[str, str] = {}
        for line, _, block in rows:
            if not block:
                raise InputError(f"line {line} should hold a node and its block")
            if (first := spellings.setdefault(block.casefold(), block)) != block:
                warn(f"{shown(first)} and {shown(block)} (line {line}) are read as two blocks")
                spellings[block.casefold()] = block
    return {graph._names.labels[node]: block for _, node, block in rows}


def _node_rows(graph: Graph, text: str, column: str) -> Iterator[tuple[int, int, str]]:
    """Each row's line, its node, and its cell in that column."""
    written = {_loosely(str(cell)): i for i, cell in enumerate(_cells(graph))}
    place = {_loosely(str(label)): i for i, label in enumerate(graph._names.labels)} | written
    rows = list(Table(text, find_separator(text)).rows())
    rows, node_column, value_column = _below_header(rows, place, column)
    for row in rows:
        if len(row.fields) <= max(node_column, value_column):
            raise InputError(f"line {row.line} should hold a node and its {column}")
        name = row.fields[node_column]
        node = place.get(_loosely(name))
        node = place.get(_loosely(str(as_labels([name])[0]))) if node is None else node
        if node is None:
            raise graph._names.unknown(name, f"line {row.line}")
        yield row.line, node, row.fields[value_column]


def _below_header(
    rows: list[Row], known: Mapping[str, int], column: str
) -> tuple[list[Row], int, int]:
    """Rows that come first and have neither a node nor a state are titles or the header."""
    for i, row in enumerate(rows):
        names = [field.lower() for field in row.fields]
        if "node" in names and column in names:
            return rows[i + 1 :], names.index("node"), names.index(column)
        if _loosely(row.fields[0]) in known or any(_opinion(x) is not None for x in names[1:2]):
            if len(names) > 2:
                raise InputError(
                    f"line {row.line} has over two columns; head them node and {column}"
                )
            return rows[i:], 0, 1
    return [], 0, 1


def _cells(graph: Graph) -> list[int | str]:
    cells = [
        int(x) if isinstance(x, int | np.integer) else _as_text(str(x)) for x in graph._names.labels
    ]
    if len({_loosely(str(cell)) for cell in cells}) < graph.n:
        raise InputError("two nodes have labels that are written alike, such as 1 and '1'")
    return cells


def _as_text(name: str) -> str:
    name = " ".join(name.splitlines())
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name


def _loosely(name: str) -> str:
    """Without differences of spacing. The prefix stops `tidy` from removing apostrophes."""
    return tidy(f"_{' '.join(name.split())}")


def _opinion(field: str) -> float | None:
    value = float(field.replace(",", ".")) if is_number(field) else _WORDS.get(field.lower())
    return value if value in (0, 1, -1) else None


def _opinions(given: Any) -> State:
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.empty(())
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        raise InputError("a state is one 0, 1, -1 or bool for each node, by label or in node order")
    wrong = values[~np.isin(values, (0, 1, -1))]
    if wrong.size:
        raise InputError(f"a node's state must be 0, 1, -1 or a bool, not {wrong[0]}")
    if (values == 0).any() and (values == -1).any():
        raise InputError("the state holds both 0 and -1; write the two opinions as 0/1 or -1/+1")
    return (values == 1).astype(np.uint8)


def _in_node_order(graph: Graph, nodes: Iterable[int], values: list[Any]) -> State:
    order = np.fromiter(nodes, dtype=np.int64)
    graph._names.require_each_once(order, "state")
    state = np.empty(graph.n, dtype=np.uint8)
    state[order] = _opinions(values)
    return state
