"""Whether the nodes of a table with no header are in its first two columns.

A column of layers or times has few values, or never decreases. Taken for a node, it makes loops
and repeated edges that the true pair of columns does not have.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import count

import numpy as np

from qvoter.checks import FloatArray
from qvoter.networks.files.table import SAMPLE_ROWS, Row, Table, is_comment, is_number

MAX_COLUMNS = 4
# A column with fewer different values is one of layers or weights, or the hub of a star.
MIN_IDS = 5
# The largest ids of the two ends of edges differ by at most this factor.
MAGNITUDE = 20


def likelier_ends(table: Table, body: list[Row]) -> tuple[int, int] | None:
    """Two columns, from 0, that look more like nodes than the first two do."""
    values = _sample(table, body)
    first, second, third, *fourth = values.T
    # Most edges of a list of node, layer, node, layer stay within their layer.
    if fourth and np.mean(second == fourth[0]) > 0.5 and _variety(third) > 1:
        return (0, 2) if _variety(second) < len(values) / 2 or len(values) < MIN_IDS else None
    is_id = (first == first.round()).all()
    if is_id and _variety(first) >= MIN_IDS and not (np.diff(first) >= 0).all():
        is_index = _variety(first) == len(values) or 4 * _variety(first) < _variety(second)
        if not is_index:
            return None
    pair = (2, 3) if fourth and _variety(second) < MIN_IDS else (1, 2)
    ends, faults = values[:, pair], _faults(values[:, :2])
    low, high = sorted(np.abs(ends).max(axis=0))
    if (
        (ends != ends.round()).any()
        or min(map(_variety, ends.T)) < MIN_IDS
        or high > MAGNITUDE * low
    ):
        return None
    loops, repeats = _faults(ends)
    ids, others = set(ends[:, 0]), set(ends[:, 1])
    if len(ids & others) > max(2 * MIN_IDS, 0.8 * len(ids | others)) > 2 * len(
        ids.intersection(first)
    ) and any(faults):
        return pair
    if any(faults):
        return pair if (loops, repeats) < faults and loops + repeats <= 4 * sum(faults) else None
    # The first two columns make a simple graph too: a star or a tree with weights, perhaps.
    if _variety(first) < MIN_IDS and is_id and first.min() <= ends.max():
        return pair if ids == others else None
    is_time = not is_id or first.min() > ends.max()
    counts_rows = _variety(first) == len(values) and len(ids & others) > 2 * MIN_IDS
    return pair if not loops and (is_time or counts_rows) else None


def _sample(table: Table, body: list[Row]) -> FloatArray:
    """The first rows and, as a sorted file starts with a few of its nodes, rows from all over."""
    width, text = min(MAX_COLUMNS, *(len(row.fields) for row in body)), table.text
    rows = [row.fields[:width] for row in body]
    if len(table.sample) == SAMPLE_ROWS:
        start = sum(len(line) + 1 for line in text.split("\n", body[-1].line)[:-1])
        places = np.linspace(start, len(text), SAMPLE_ROWS, dtype=int).tolist()
        for place in sorted({text.find("\n", place) + 1 for place in places} - {0}):
            line = text[place : text.find("\n", place) + 1]
            if '"' not in line and not is_comment(line):
                rows += [row.fields[:width] for row in table.split(line, 0)]
    # Each word stands for a number of its own that is no id.
    words: dict[str, float] = defaultdict(count(0.5).__next__)
    numbers = [
        [float(x.replace(",", ".")) if is_number(x) else words[x] for x in row]
        for row in rows
        if len(row) == width
    ]
    return np.array(numbers)


def _variety(column: FloatArray) -> int:
    return np.unique(column).size


def _faults(ends: FloatArray) -> tuple[int, int]:
    """Loops, and then repeated pairs."""
    return int((ends[:, 0] == ends[:, 1]).sum()), len(ends) - len(np.unique(ends, axis=0))
