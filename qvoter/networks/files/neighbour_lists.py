"""Formats in which a line lists a node's neighbours: adjacency lists and METIS."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from qvoter.errors import InputError
from qvoter.networks.edges import Edges
from qvoter.networks.files.declared import check_declared_size
from qvoter.networks.files.header import unsure_of
from qvoter.networks.files.ids import EdgeCollector
from qvoter.networks.files.table import Row, Table, is_comment, negatives_in_dicts
from qvoter.networks.wording import shown, tidy


def read_adjlist(table: Table, header: bool | None) -> Edges:
    """Each line is a node and then its neighbours."""
    if not header and is_metis(table):
        raise InputError(
            "this is a METIS file, whose lines do not name their node: "
            "give --format metis (format='metis')"
        )
    rows = list(table.rows())[bool(header) :]
    if not rows:
        raise InputError("the file has a header, but no nodes")
    if is_multiline(table):
        edges = _from_lists(_joined(rows))
        edges.weighted, edges.negative = "': " in table.text, negatives_in_dicts(table.text)
        return edges
    widths = {len(row.fields) for row in rows}
    if widths == {1}:
        raise InputError("no line names a neighbour, so this is no adjacency list")
    if len(widths) > 1 and all(row.fields[1:2] == [str(len(row.fields) - 2)] for row in rows):
        raise InputError("the second column counts each node's neighbours: remove it")
    heads = [row.fields[0] for row in rows]
    is_counts = len(rows[0].fields) <= 2 and heads[0] == str(len(rows) - 1)
    if header is None and is_counts and len(rows) > 3 and max(widths) > 2:
        raise unsure_of(rows[0])
    edges = _from_lists(rows)
    if len(set(heads)) < len(heads) and len(widths) > 1:
        edges.notes.append(
            "a node starts more than one line; if line i lists the neighbours of node i without "
            "naming it, this graph is wrong, and the file needs METIS's first line of counts"
        )
    return edges


def is_multiline(table: Table) -> bool:
    """networkx can write a node and its degree, and then a line and a dict for each neighbour."""
    return any(
        len(a.fields) == 2
        and a.fields[1].isdecimal()
        and b.fields[-1].endswith("}")
        and b.fields[1:2]
        and b.fields[1].startswith("{")
        for a, b in zip(table.sample, table.sample[1:50], strict=False)
    )


def _joined(rows: list[Row]) -> Iterator[Row]:
    lines = iter(rows)
    for row in lines:
        node, degree = row.fields[0], row.fields[-1]
        if len(row.fields) != 2 or not degree.isdecimal():
            raise InputError(f"line {row.line} should hold a node and its number of neighbours")
        others = [other.fields[0] for _, other in zip(range(int(degree)), lines, strict=False)]
        if len(others) < int(degree):
            raise InputError(
                f"the file ends among the neighbours of line {row.line}: it is truncated"
            )
        yield Row(row.line, [node, *others])


def _from_lists(rows: Iterable[Row]) -> Edges:
    collector, sources, targets, is_edge = EdgeCollector(), [], [], []
    for row in rows:
        if not all(map(tidy, row.fields)):
            raise InputError(f"line {row.line} has an empty field where a node should be")
        if data := [field for field in row.fields if field.startswith("{")]:
            raise InputError(
                f"line {row.line} has {shown(data[0])}, which is an edge's data and no node"
            )
        # Pairing a node with itself declares it, even with no neighbours.
        node = row.fields[0].removesuffix(":") or ":"
        sources += [node] * len(row.fields)
        targets += [node, *row.fields[1:]]
        is_edge += [False] + [True] * (len(row.fields) - 1)
    collector.add(sources, targets)
    edges = collector.finish()
    edges.pairs = edges.pairs[np.array(is_edge)]
    return edges


def is_metis(table: Table) -> bool:
    """Whether it is valid METIS. If it starts as METIS does, has rows of uneven length and cannot
    be an adjacency list, the fault in it is raised."""
    counts, body = table.sample[0].fields, table.sample[1:]
    if not (2 <= len(counts) <= 4 and all(x.isdecimal() and len(x) < 30 for x in counts) and body):
        return False
    n, is_plain = int(counts[0]), len(counts) == 2 or not int(counts[2])
    numbers = [x for row in body for x in row.fields]
    if not all(x.isdecimal() and len(x) < 30 and (not is_plain or int(x) <= n) for x in numbers):
        return False
    widths = {len(row.fields) for row in body}
    is_nothing_else = (
        is_plain and len(widths) > 2 and len({row.fields[0] for row in body}) < len(body)
    )
    if not is_nothing_else and not n <= table.text.count("\n") + 1 <= 2 * n + 1000:
        return False
    try:
        read_metis(table)
    except InputError:
        if is_nothing_else:
            raise
        return False
    return True


def read_metis(table: Table) -> Edges:
    """The counts of nodes and edges, and then line i lists the neighbours of node i."""
    first = table.sample[0]
    if not (2 <= len(first.fields) <= 4 and all(map(str.isdecimal, first.fields))):
        raise InputError(f"line {first.line} should give METIS's numbers of nodes and edges")
    n, m, kind, *weights = map(int, [*first.fields, "0"][: max(3, len(first.fields))])
    check_declared_size(first.line, n, m)
    # The digits of `kind` say whether a line has its node's size, its weights, and edge weights.
    skipped, stride = kind // 100 % 10 + kind // 10 % 10 * sum(weights or [1]), 1 + kind % 10
    rows, lines = (row for row in table.rows() if row.line > first.line), table.text.split("\n")
    # A blank line is a node with no neighbours.
    comments = np.cumsum([is_comment(line) for line in lines])
    nodes: list[int] = []
    lists: list[int] = []
    for row in rows:
        node = row.line - first.line - int(comments[row.line - 1] - comments[first.line - 1])
        listed = row.fields[skipped::stride]
        if node > n or not all(x.isdecimal() and len(x) < 30 and int(x) <= n for x in listed):
            raise InputError(f"line {row.line} does not fit a METIS graph of {n:,} nodes")
        nodes += [node] * len(listed)
        lists += map(int, listed)
    first_id = min([*lists, 1])  # Some programs count from 0.
    pairs = np.array([nodes, lists], dtype=np.int64).T - [1, first_id]
    forward, backward = (np.sort(pairs @ order) for order in ([n, 1], [1, n]))
    if len(pairs) != 2 * m or pairs.max(initial=0) >= n or not np.array_equal(forward, backward):
        raise InputError(
            f"line {first.line} declares a METIS graph of {m:,} edges, but the lines do not list "
            "each of them from both ends: the file is truncated or damaged"
        )
    return Edges(
        n,
        pairs[pairs[:, 0] < pairs[:, 1]],
        first_id + np.arange(n),
        weighted=stride > 1,
        mutual=True,
    )
