"""Where the edges of a table start: below its titles and its header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from qvoter.errors import InputError
from qvoter.networks.columns import named_ends, plain
from qvoter.networks.files.table import SPACE, Row, Table, is_number
from qvoter.networks.wording import shown, tidy

MAX_TITLE_ROWS = 20
HEADER_FLAGS = (
    "--header (header=True) to skip it or --no-header (header=False) to read it as an edge"
)

Columns = tuple[int | str, int | str]
Ends = tuple[int, int]


@dataclass
class Layout:
    """
    Attributes:
        body: A sample of the rows that are edges, from the first on.
        names: The header's fields, if there is one.
        ends: The two columns of nodes, from 0, if the header or the user says.
    """

    body: list[Row]
    names: list[str] | None = None
    ends: Ends | None = None
    notes: list[str] = field(default_factory=list)


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0] if rows else 0


def find_layout(table: Table, header: bool | None, columns: Columns | None) -> Layout:
    first, second = columns or (1, 2)
    likely = (
        (first - 1, second - 1) if isinstance(first, int) and isinstance(second, int) else (0, 1)
    )
    if header is False:
        layout = Layout(table.sample)
    else:
        layout = _known_header(table, header, columns) or _unknown_header(table, header, likely)
    if not layout.body:
        raise InputError("the file has a header or a title, but no edges")
    return layout


def _known_header(table: Table, header: bool | None, columns: Columns | None) -> Layout | None:
    """A row of words such as source and target, and the titles above it."""
    wanted = {plain(name) for name in columns or () if isinstance(name, str)}
    for i, row in enumerate(table.sample[:MAX_TITLE_ROWS]):
        if _is_numeric(row, (0, 1)):
            return None
        titles, body = table.sample[:i], table.sample[i + 1 :]
        ends = named_ends(row.fields)
        if wanted and wanted <= set(map(plain, row.fields)):
            return Layout(body, row.fields)
        if ends is None or not _fits(row, ends, body, table.separator):
            continue
        layout = Layout(body, row.fields, ends)
        if _heads_numbers(row, body):
            return layout
        # Nodes are often called a and b, or node1 and node2, but seldom source and target.
        shape = _shape(row.fields[ends[0]])
        is_series = shape == _shape(row.fields[ends[1]])
        edge_like = [title for title in titles if len(title.fields) == len(row.fields)]
        if any(is_series or _recurs(table, title, (0, 1)) for title in edge_like):
            return None
        if header is None and _recurs(table, row, ends):
            if is_series:
                return None
            raise unsure_of(row)
        if header is None and is_series and (not body or shape in _shapes(body, ends)):
            raise unsure_of(row)
        layout.notes += [_skipped(title, "a title") for title in edge_like]
        return layout
    return None


def _unknown_header(table: Table, header: bool | None, ends: Ends) -> Layout:
    rows = table.sample
    later = rows[len(rows) // 2 :]
    if sum(_is_numeric(row, ends) for row in later) > len(later) / 2:
        return _above_numbers(table, header, ends)
    start = next((i for i, row in enumerate(rows[:MAX_TITLE_ROWS]) if len(row.fields) > 1), 0)
    first, body = rows[start], rows[start + 1 :]
    titles = [row for row in rows[:start] if not row.fields[0].startswith("sep=")]
    notes = [_skipped(row, "a title") for row in titles]
    if header and table.separator == SPACE and len(first.fields) > usual_width(body):
        return Layout(body)
    if header or _is_pandas_header(first) or (not first.fields[0] and _heads_numbers(first, body)):
        return Layout(body, first.fields)
    if len(first.fields) <= max(ends) or not body or _recurs(table, first, ends):
        return Layout(rows[start:], notes=notes)
    if _heads_numbers(first, body):
        return Layout(body, first.fields, notes=[_skipped(first, "a header")])
    raise unsure_of(first)


def _above_numbers(table: Table, header: bool | None, ends: Ends) -> Layout:
    """Words above numbered nodes are titles or a header, unless they are nodes further down."""
    rows = table.sample
    start = next(i for i, row in enumerate(rows) if _is_numeric(row, ends))
    if start == 0 and (header or _is_pandas_header(rows[0])):
        return Layout(rows[1:])
    layout, width = Layout(rows[start:]), usual_width(rows[start:])
    for i, row in enumerate(rows[:start]):
        size, is_known = len(row.fields), header or _is_pandas_header(row)
        if not is_known and size <= width:
            if size > max(ends) and _recurs(table, row, ends):
                return Layout(rows[i:], notes=layout.notes)
            if any(is_number(row.fields[end]) for end in ends if end < size):
                raise unsure_of(row)
        is_header = size == width or (table.separator != SPACE and size > 1)
        if is_header and i == start - 1:
            layout.names = row.fields
        if is_header and not is_known:
            layout.notes.append(_skipped(row, "a header"))
    return layout


def _is_pandas_header(row: Row) -> bool:
    """An unnamed index, then the columns 0, 1 and so on."""
    return len(row.fields) > 2 and row.fields == ["", *map(str, range(len(row.fields) - 1))]


def _fits(row: Row, ends: Ends, body: list[Row], separator: str) -> bool:
    """A title may hold "from" and "to" too, but has another number of words than the rows."""
    widest = max((len(other.fields) for other in body), default=len(row.fields))
    return len(row.fields) <= widest if separator == SPACE else max(ends) < widest


def _is_numeric(row: Row, ends: Ends) -> bool:
    return len(row.fields) > max(ends) and all(is_number(row.fields[end]) for end in ends)


def _heads_numbers(row: Row, body: list[Row]) -> bool:
    """Whether the row has a word above a column of numbers."""
    others = [other.fields for other in body if other.fields != row.fields]
    return bool(others) and any(
        not is_number(name)
        and plain(name) not in ("", "na", "nan", "null", "none", "inf")
        and all(len(fields) > column and is_number(fields[column]) for fields in others)
        for column, name in enumerate(row.fields[:100])
    )


def _recurs(table: Table, row: Row, ends: Ends) -> bool:
    """Whether a name in the row is a node of another row."""
    names = {row.fields[end] for end in ends}
    if not _is_numeric(row, ends):  # The 1 of "Table 1" shows nothing.
        names = {name for name in names if not is_number(name)}
    blocks = (block for block in table.blocks() if any(name in block[1] for name in names))
    names = set(map(tidy, names))
    return any(
        other.line > row.line
        and other.fields != row.fields
        and any(tidy(other.fields[end]) in names for end in ends if end < len(other.fields))
        for first, block in blocks
        for other in table.split(block, first)
    )


def _shape(name: str) -> str:
    """The same for the names of one series: a and b, or node1 and node22."""
    return re.sub(r"\d+$|(?<![a-z])[a-z]$|(?<=[a-z])[A-Z]$|(?<![A-Za-z])[A-Z]$", "*", name[:100])


def _shapes(rows: list[Row], ends: Ends) -> set[str]:
    return {_shape(row.fields[end]) for row in rows for end in ends if end < len(row.fields)}


def unsure_of(row: Row) -> InputError:
    return InputError(
        f"line {row.line}, {shown(' '.join(row.fields))}, could be a header or an edge; "
        f"give {HEADER_FLAGS}"
    )


def _skipped(row: Row, role: str) -> str:
    undo = "; if it is an edge, give --no-header (header=False)" if len(row.fields) > 1 else ""
    return f"took line {row.line}, {shown(' '.join(row.fields))}, for {role}{undo}"
