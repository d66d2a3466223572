"""Adjacency matrices written as tables, with or without labels."""

from __future__ import annotations

from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter import checks
from qvoter.errors import InputError
from qvoter.networks.columns import named_ends
from qvoter.networks.edges import Edges
from qvoter.networks.files.header import MAX_TITLE_ROWS
from qvoter.networks.files.ids import as_labels, compact
from qvoter.networks.files.look_alikes import INSIST
from qvoter.networks.files.table import Row, Table, is_number
from qvoter.networks.matrices import is_adjacency, matrix_edges, not_square
from qvoter.networks.wording import shown


def read_adjacency(table: Table, header: bool | None, *, insist: bool) -> Edges | None:
    """The table as a matrix, or None if it is not one and the user has not said so."""
    start = table.sample[:MAX_TITLE_ROWS]
    width = max(len(row.fields) for row in start)
    if width < 3 and not insist:
        return None
    # The rows of a long edge list are never all held.
    rows = list(islice(table.rows(), width + MAX_TITLE_ROWS + 2))
    checks.require_memory("reading the matrix", 40 * width * len(rows))
    for skip in range(len(start)):
        if not insist and named_ends(rows[skip].fields, letters=False):
            return None
        edges = _read_square(rows[skip:], header, insist)
        if edges is not None:
            return edges
        is_numbers = all(map(is_number, rows[skip].fields[1:] or rows[skip].fields))
        if is_numbers and not (header and skip == 0):
            break
    if insist:
        for row in rows[1:]:
            _numbers([row], 1)
        raise not_square((len(table.sample), width))
    return None


def _read_square(rows: list[Row], header: bool | None, insist: bool) -> Edges | None:
    top, body = rows[0].fields, rows[1:]
    n = len(body)
    if header is not False and n > 1 and len(top) in (n, n + 1):
        names, sides = top[-n:], [row.fields[0] for row in body]
        labels = as_labels(names + sides)
        is_labelled = len(set(labels[:n])) == n and set(labels[:n]) == set(labels[n:])
        # A number in the corner makes the first row an ordinary one.
        has_corner = len(top) == n or not is_number(top[0]) or header
        is_wide = max(len(row.fields) for row in body) > n or not top[0]
        if is_labelled and has_corner and is_wide:
            place = {label: i for i, label in enumerate(labels[n:])}
            values = _numbers(body, 1, n)[[place[label] for label in labels[:n]]]
            return matrix_edges(values, compact(labels[:n]))
        counts_up = names in ([str(i + base) for i in range(n)] for base in (0, 1))
        is_named = header or counts_up or not any(map(is_number, names))
        if len(top) == n and is_named and len(set(names)) == n and _is_square(body, 0):
            values = _numbers(body, 0)
            # Only the values can show it: three edges under three headings are square too.
            if insist or (n > 2 and _decide(values, header_known=True)):
                return matrix_edges(values, compact(as_labels(names)))
    sides = [row.fields[0] for row in rows]
    if _is_square(rows, 0):
        values = _numbers(rows, 0)
        return matrix_edges(values) if insist or (len(rows) > 2 and _decide(values)) else None
    if len(set(sides)) == len(rows) > 2 and _is_square(rows, 1):
        values = _numbers(rows, 1)
        if insist or (is_adjacency(values) and np.array_equal(values, values.T)):
            return matrix_edges(values, compact(as_labels(sides)))
    return None


def _decide(values: NDArray[Any], *, header_known: bool = False) -> bool:
    verdict = is_adjacency(values)
    if verdict is None and not header_known:
        raise InputError(
            f"this {len(values)} by {len(values)} table could be an adjacency matrix or edges "
            f"with weights; give --format matrix (format='matrix') or {INSIST}"
        )
    return bool(verdict)


def _is_square(rows: list[Row], skip: int) -> bool:
    if any(len(row.fields) != len(rows) + skip for row in rows):
        return False
    return all(is_number(field) for row in rows for field in set(row.fields[skip:]))


def _numbers(rows: list[Row], skip: int, width: int | None = None) -> NDArray[np.float64]:
    """An empty cell is a zero, as spreadsheets leave it."""
    values = np.zeros((len(rows), width or len(rows[0].fields) - skip))
    for i, row in enumerate(rows):
        cells = row.fields[skip:]
        if len(cells) > values.shape[1]:
            raise InputError(f"line {row.line} has more entries than the matrix has columns")
        value = {"": 0.0}
        for cell in set(cells) - {""}:
            if not is_number(cell):
                raise InputError(f"line {row.line} of the matrix has {shown(cell)} for a number")
            value[cell] = float(cell.replace(",", "."))
        values[i, : len(cells)] = [value[cell] for cell in cells]
    return values
