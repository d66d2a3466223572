"""Where the edges of a table start, and which columns hold their ends."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from qvoter.errors import InputError
from qvoter.networks.columns import is_attribute, named_ends, plain
from qvoter.networks.files.ids import tidy
from qvoter.networks.files.table import SPACE, Row, Table, is_number
from qvoter.networks.notices import shown

MAX_TITLE_ROWS = 20
COLUMNS_FLAG = "--columns (columns=)"
HEADER_FLAGS = (
    "--header (header=True) to skip it or --no-header (header=False) to read it as an edge"
)

Columns = tuple[int | str, int | str]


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
    ends: tuple[int, int] | None = None
    notes: list[str] = field(default_factory=list)


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0] if rows else 0


def find_layout(table: Table, header: bool | None, columns: Columns | None) -> Layout:
    if header is False:
        layout = Layout(table.sample)
    else:
        layout = _known_header(table, header, columns) or _unknown_header(table, header)
    if not layout.body:
        raise InputError("the file has a header or a title, but no edges")
    if layout.names is None and header is not False:
        _use_commented_header(table, layout)
    if columns is not None:
        layout.ends = _column(columns[0], layout), _column(columns[1], layout)
    elif layout.names is not None:
        _refuse_row_names(layout.names, layout.body)
        layout.ends = layout.ends or _ends_by_elimination(layout.names)
    if layout.ends and layout.ends[0] == layout.ends[1]:
        raise InputError(f"{COLUMNS_FLAG} names one column twice")
    return layout


def _known_header(table: Table, header: bool | None, columns: Columns | None) -> Layout | None:
    """A row of words such as source and target, and the titles above it."""
    wanted = {plain(name) for name in columns or () if isinstance(name, str)}
    for i, row in enumerate(table.sample[:MAX_TITLE_ROWS]):
        if _is_numeric(row):
            return None
        titles, body = table.sample[:i], table.sample[i + 1 :]
        ends = named_ends(row.fields)
        if wanted and wanted <= set(map(plain, row.fields)):
            return Layout(body, row.fields)
        if ends is None or not _fits(row, ends, body, table.separator):
            continue
        layout = Layout(body, row.fields, ends)
        if header or _heads_numbers(row, body):
            return layout
        edge_like = [title for title in titles if len(title.fields) == len(row.fields)]
        if any(_recurs(table, title, (0, 1)) for title in edge_like):
            return None
        names = [row.fields[end] for end in ends]
        shapes = {_shape(name) for other in body for name in other.fields}
        if _recurs(table, row, ends):
            if _shape(names[0]) == _shape(names[1]):
                return None
            raise _unsure(row)
        if _shape(names[0]) == _shape(names[1]) and _shape(names[0]) in shapes:
            raise _unsure(row)
        layout.notes += [_skipped(title, "a title") for title in edge_like]
        return layout
    return None


def _unknown_header(table: Table, header: bool | None) -> Layout:
    rows = table.sample
    later = rows[len(rows) // 2 :]
    if sum(map(_is_numeric, later)) > len(later) / 2:
        return _above_numbers(table, header)
    start = next((i for i, row in enumerate(rows[:MAX_TITLE_ROWS]) if len(row.fields) > 1), 0)
    first, body = rows[start], rows[start + 1 :]
    notes = [
        _skipped(row, "a title") for row in rows[:start] if not row.fields[0].startswith("sep=")
    ]
    if header or (len(first.fields) > 1 and not first.fields[0] and body):
        return Layout(body, first.fields)
    if len(first.fields) < 2 or not body or _recurs(table, first, (0, 1)):
        return Layout(rows[start:], notes=notes)
    if _heads_numbers(first, body):
        return Layout(body, first.fields, notes=[_skipped(first, "a header")])
    raise _unsure(first)


def _above_numbers(table: Table, header: bool | None) -> Layout:
    """Words above numbered nodes are titles or a header, unless they are nodes further down."""
    rows = table.sample
    start = next(i for i, row in enumerate(rows) if _is_numeric(row))
    if header and start == 0:
        return Layout(rows[1:])
    layout, width = Layout(rows[start:]), usual_width(rows[start:])
    for i, row in enumerate(rows[:start]):
        has_number = any(map(is_number, row.fields[:2]))
        if not header and 1 < len(row.fields) <= width and _recurs(table, row, (0, 1)):
            return Layout(rows[i:], notes=layout.notes)
        if not header and has_number and len(row.fields) <= width and row.fields[0]:
            raise _unsure(row)
        is_header = len(row.fields) == width or (table.separator != SPACE and len(row.fields) > 1)
        if is_header and i == start - 1:
            layout.names = row.fields
        if is_header and not header:
            layout.notes.append(_skipped(row, "a header"))
    return layout


def _use_commented_header(table: Table, layout: Layout) -> None:
    """NumPy and SNAP write the header as the last comment above the edges."""
    first = layout.body[0]
    above = [line for line in table.text[:100_000].split("\n")[: first.line - 1] if line.strip()]
    if above:
        names = re.split(r"[\s,;|]+", above[-1].strip("#% \t"))
        ends = named_ends(names)
        if ends and len(names) == len(first.fields):
            layout.names, layout.ends = names, ends


def _fits(row: Row, ends: tuple[int, int], body: list[Row], separator: str) -> bool:
    """A title may hold "from" and "to" too, but has another number of words than the rows."""
    widest = max((len(other.fields) for other in body), default=len(row.fields))
    return len(row.fields) <= widest if separator == SPACE else max(ends) < widest


def _is_numeric(row: Row) -> bool:
    return len(row.fields) > 1 and is_number(row.fields[0]) and is_number(row.fields[1])


def _heads_numbers(row: Row, body: list[Row]) -> bool:
    """Whether the row has a word above a column of numbers."""
    others = [other.fields for other in body if other.fields != row.fields]
    return any(
        not is_number(name)
        and plain(name) not in ("", "na", "nan", "null", "none", "inf")
        and all(len(fields) > column and is_number(fields[column]) for fields in others)
        for column, name in enumerate(row.fields[:100])
    )


def _recurs(table: Table, row: Row, ends: tuple[int, int]) -> bool:
    """Whether a name in the row is a node of another row."""
    names = {row.fields[end] for end in ends}
    if not _is_numeric(row):  # The 1 of "Table 1" shows nothing.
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


def _refuse_row_names(names: list[str], body: list[Row]) -> None:
    """R's write.table numbers the rows and gives that column no name, which shifts the rest."""
    is_wider = all(len(row.fields) == len(names) + 1 for row in body)
    firsts = [row.fields[0] for row in body]
    if is_wider and len(set(firsts)) == len(firsts) and all(map(str.isdecimal, firsts)):
        raise InputError(
            f"line {body[0].line} has one more column than the header, so the first may number "
            f"the rows; give the columns of nodes with {COLUMNS_FLAG}: 2,3 if so, else 1,2"
        )


def _column(column: int | str, layout: Layout) -> int:
    if isinstance(column, int):
        return column - 1
    for spell in (str, plain):
        names = [spell(name) for name in layout.names or []]
        if names.count(spell(column)) == 1:
            return names.index(spell(column))
    known = f"the header is {shown(layout.names)}" if layout.names else "no header has it"
    raise InputError(f"there is no single column {shown(column)}: {known}")


def _ends_by_elimination(names: list[str]) -> tuple[int, int]:
    rest = [i for i, name in enumerate(names) if len(names) == 2 or not is_attribute(name)]
    if len(rest) != 2:
        raise InputError(
            f"cannot tell which of the columns {shown(names)} hold the nodes; "
            f"give two names or numbers with {COLUMNS_FLAG}"
        )
    return rest[0], rest[1]


def _unsure(row: Row) -> InputError:
    return InputError(
        f"line {row.line}, {shown(' '.join(row.fields))}, could be a header or an edge; "
        f"give {HEADER_FLAGS}"
    )


def _skipped(row: Row, role: str) -> str:
    undo = "; if it is an edge, give --no-header (header=False)" if len(row.fields) > 1 else ""
    return f"took line {row.line}, {shown(' '.join(row.fields))}, for {role}{undo}"
