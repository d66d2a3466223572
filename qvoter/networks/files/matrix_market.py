"""Matrix Market files. SciPy's reader takes neither their common faults nor names the line."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.networks.edges import Edges
from qvoter.networks.files.declared import check_declared_size
from qvoter.networks.files.table import Row, Table, is_number
from qvoter.networks.matrices import matrix_edges, not_square
from qvoter.networks.wording import shown

BANNER = re.compile(r"^[ \t]*%+[ \t]*MatrixMarket\b(.*)", re.IGNORECASE | re.MULTILINE)


def starts_with_size(table: Table) -> bool:
    """Whether a table without a banner starts with rows, columns and the number of entries."""
    size, entries = _size(table.sample[0]), table.sample[1:]
    if size is None or len(size) != 3 or not entries:
        return False
    if all(len(row.fields) == 2 for row in entries):
        return size[0] == size[1]
    ids = [field for row in entries for field in row.fields[:2]]
    if not all(x.isdecimal() and 0 < float(x) <= size[i % 2] for i, x in enumerate(ids)):
        return False
    return size[2] == sum(1 for _ in table.rows()) - 1


def read_matrix_market(table: Table) -> Edges:
    banner = BANNER.search(table.text, 0, 2**16)
    words = re.findall(r"[\w-]+", banner[1].lower()) if banner else []
    is_dense, is_general = "array" in words, not re.search("symmetric|hermitian", " ".join(words))
    first = table.sample[0]
    size = _size(first)
    if size is None or len(size) != 3 - is_dense:
        raise InputError(
            f"line {first.line} should give the matrix's size, not {shown(' '.join(first.fields))}"
            "; if the file only lists edges, give --format edgelist (format='edgelist')"
        )
    n = size[0]
    if n != size[1] and banner is None:
        raise InputError(
            f"line {first.line} looks like the size of a {n} by {size[1]} matrix, which is not "
            "square; if it is an edge, give --no-header (header=False)"
        )
    if n != size[1]:
        raise not_square(tuple(size[:2]))
    skips_diagonal = "skew-symmetric" in words
    stored = n * n if is_general else n * (n + 1 - 2 * skips_diagonal) // 2
    expected = stored if is_dense else size[2]
    check_declared_size(first.line, n, expected)
    width = len(table.sample[1].fields) if len(table.sample) > 1 else 2
    width = max(width, 1 if is_dense else 2)
    entries = np.concatenate([np.empty((0, width)), *_entries(table, first.line, width)])
    if len(entries) != expected:
        raise InputError(
            f"line {first.line} declares {expected:,} entries, but the file has {len(entries):,}: "
            "it is truncated or damaged"
        )
    values = entries if is_dense else entries[:, 2:]
    weights = values[:, 0] if values.shape[1] == 1 else abs(values).sum(axis=1) + (not values.size)
    if is_dense and is_general:
        return matrix_edges(weights.reshape(n, n), np.arange(1, n + 1))
    if is_dense:
        pairs = np.column_stack(np.triu_indices(n, int(skips_diagonal)))
    else:
        pairs = _indices(table, entries[:, :2], n)
    present = weights != 0
    edges = Edges(n, pairs[present], np.arange(1, n + 1), is_general and banner is not None)
    edges.weighted = bool((weights[present] != 1).any())
    edges.mutual = () if is_general else True
    edges.mark_foes(weights[present] < 0)
    edges.zero_entries = 0 if is_dense else int(np.count_nonzero(~present))
    return edges


def _size(row: Row) -> list[int] | None:
    if all(field.isdecimal() and len(field) < 30 for field in row.fields):
        return [int(field) for field in row.fields]
    return None


def _entries(table: Table, size_line: int, width: int) -> Iterator[FloatArray]:
    for first, block in table.blocks():
        columns = table.uniform_columns(block) if first > size_line else None
        if columns and len(columns) == width:
            try:
                values = np.array(columns, dtype=np.float64).T
            except ValueError:
                values = np.full(1, np.nan)
            if np.isfinite(values).all():
                yield values
                continue
        rows = [row for row in table.split(block, first) if row.line > size_line]
        for row in rows:
            if len(row.fields) != width or not all(map(is_number, row.fields)):
                raise InputError(
                    f"line {row.line}, {shown(' '.join(row.fields))}, is not an entry of "
                    f"{width} numbers: the file is truncated or damaged"
                )
        numbers = [float(field.replace(",", ".")) for row in rows for field in row.fields]
        yield np.reshape(numbers, (-1, width))


def _indices(table: Table, ends: FloatArray, n: int) -> np.ndarray:
    wrong = np.flatnonzero(((ends < 1) | (ends > n) | (ends != ends.round())).any(axis=1))
    if wrong.size:
        row = next(row for i, row in enumerate(table.rows()) if i == wrong[0] + 1)
        raise InputError(
            f"line {row.line}, {shown(' '.join(row.fields))}, is outside the matrix, whose rows "
            f"and columns are numbered 1 to {n:,}"
        )
    return (ends - 1).astype(np.uint32)
