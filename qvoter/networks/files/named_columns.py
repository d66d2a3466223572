"""Which two columns of a table hold the ends of its edges."""

from __future__ import annotations

import re

from qvoter.errors import InputError
from qvoter.networks.columns import is_attribute, is_layer, named_ends, plain
from qvoter.networks.files.header import Columns, Ends, Layout
from qvoter.networks.files.table import Row, Table, is_number, is_whole
from qvoter.networks.wording import shown

COLUMNS_FLAG = "--columns (columns=)"


def choose_ends(table: Table, layout: Layout, header: bool | None, columns: Columns | None) -> None:
    """Sets `layout.ends`, unless neither the user nor a header says anything."""
    if layout.names is None and header is not False:
        _use_commented_header(table, layout)
    if columns is not None:
        layout.ends = _column(columns[0], layout), _column(columns[1], layout)
    elif layout.names is not None:
        _refuse_row_names(layout.names, layout.body)
        layout.ends = layout.ends or _ends_by_elimination(layout.names)
    if layout.ends and layout.ends[0] == layout.ends[1]:
        raise InputError(f"{COLUMNS_FLAG} names one column twice")


def _use_commented_header(table: Table, layout: Layout) -> None:
    """NumPy and SNAP write the header as the last comment above the edges."""
    first = layout.body[0]
    above = [line for line in table.text[:100_000].split("\n")[: first.line - 1] if line.strip()]
    if above:
        names = re.split(r"[\s,;|]+", above[-1].strip("#% \t"))
        ends = named_ends(names)
        if (ends or any(map(is_layer, names[:2]))) and len(names) == len(first.fields):
            layout.names, layout.ends = names, ends


def _refuse_row_names(names: list[str], body: list[Row]) -> None:
    """R's write.table numbers the rows and gives that column no name, which shifts the rest."""
    is_wider = all(len(row.fields) == len(names) + 1 for row in body)
    if (
        any(is_number(row.fields[-1]) and not is_whole(row.fields[-1]) for row in body)
        and len(names) == 2
    ):
        return  # The column without a name holds weights.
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


def _ends_by_elimination(names: list[str]) -> Ends:
    rest = [i for i, name in enumerate(names) if len(names) == 2 or not is_attribute(name)]
    if len(rest) != 2:
        raise InputError(
            f"cannot tell which of the columns {shown(names)} hold the nodes; "
            f"give two names or numbers with {COLUMNS_FLAG}; if this is a matrix, it must be "
            "square, with the same labels on its rows and columns"
        )
    return rest[0], rest[1]
