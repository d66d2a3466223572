"""Whether the nodes of a table of numbers with no header are in its first two columns.

The two ends of edges are drawn from one set of nodes, so their columns are alike, and seldom hold
a loop. A column of layers, times or weights is unlike them.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from qvoter.checks import FloatArray
from qvoter.networks.files.table import SAMPLE_ROWS, Row, Table, is_comment, is_number

MAX_COLUMNS = 6
# Fewer different values say nothing about a column.
MIN_IDS = 5
# Two columns are alike if they share this much of their range, and one has at most this many
# times the other's number of different values.
SHARED_RANGE, VARIETY = 0.6, 4


def likelier_ends(table: Table, body: list[Row]) -> tuple[int, int] | None:
    """Two columns, from 0, that look more like nodes than the first two do."""
    values = _sample(table, body)
    first_two, first_faults = values[:, :2], _faults(values[:, :2])
    few = [_variety(column) < MIN_IDS for column in first_two.T]
    # The first column is a node beside a later one only if the second is its layer.
    pairs = [
        pair
        for pair in combinations(range(values.shape[1]), 2)
        if pair[0] or (few[1] and pair[1] > 1)
    ]
    alike = [pair for pair in pairs if _are_alike(values[:, pair])]
    if not alike:
        return None
    pair = min(alike, key=lambda pair: _faults(values[:, pair])[0])
    ends = values[:, pair]
    if _are_alike(first_two):
        is_likelier = (np.diff(values[:, 0]) >= 0).all() and _faults(ends) < first_faults
    elif first_faults != (0, 0):
        is_likelier = True
    elif any(few):  # A star with weights, unless those are just the same numbers as its nodes.
        is_likelier = set(ends[:, 0]) == set(ends[:, 1])
    else:  # A tree with weights, or a time for each edge.
        is_likelier = not _faults(ends)[0] and _variety(ends[:, 1]) > 2 * MIN_IDS
    return pair if is_likelier else None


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
    numbers = [
        [float(x.replace(",", ".")) if is_number(x) else np.nan for x in row]
        for row in rows
        if len(row) == width
    ]
    return np.array(numbers)


def _variety(column: FloatArray) -> int:
    return np.unique(column).size


def _are_alike(ends: FloatArray) -> bool:
    if not (ends == ends.round()).all():
        return False
    fewer, more = sorted(map(_variety, ends.T))
    low, high = ends.min(axis=0), ends.max(axis=0)
    shared = high.min() - low.max() >= SHARED_RANGE * (high.max() - low.min())
    return bool(shared and fewer >= MIN_IDS and more <= VARIETY * fewer)


def _faults(ends: FloatArray) -> tuple[int, int]:
    """Loops, and then repeated pairs."""
    return int((ends[:, 0] == ends[:, 1]).sum()), len(ends) - len(np.unique(ends, axis=0))
