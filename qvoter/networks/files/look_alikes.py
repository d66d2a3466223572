"""Signs that a table is not the edge list it can be read as."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from qvoter.errors import InputError
from qvoter.networks.columns import is_two_mode, named_ends
from qvoter.networks.files.header import Layout, unsure_of, usual_width
from qvoter.networks.files.named_columns import COLUMNS_FLAG
from qvoter.networks.files.node_columns import likelier_ends
from qvoter.networks.files.separator import SEPARATOR_FLAG
from qvoter.networks.files.table import (
    SPACE,
    SPREADSHEET_ERRORS,
    Row,
    Table,
    is_comment,
    is_number,
    is_whole,
    numbered_lines,
)
from qvoter.networks.wording import shown, tidy

MAX_UNNAMED_COLUMNS = 8
INSIST = "--format edgelist (format='edgelist')"
_ADJLIST = "--format adjlist (format='adjlist')"
_FOOTER = re.compile(r"(?:grand |sub)?total:?|sum:?|count:?", re.IGNORECASE)
_BRACKETS = {"(": ")", "[": "]", "{": "}"}


def check_unnamed_columns(table: Table, body: list[Row]) -> None:
    """Without a header, the first two columns are the nodes unless the rest say otherwise."""
    rows = [row.fields for row in body if len(row.fields) > 2]
    if len(rows) < len(body) or (len(rows) < 2 and len(rows[0]) <= MAX_UNNAMED_COLUMNS):
        return
    first, second, third = ({fields[column] for fields in rows} for column in range(3))
    is_numeric = all(is_number(field) for fields in rows for field in fields[:100])
    is_binary = (
        all(float(x.replace(",", ".")) in (0, 1) for x in first | second) if is_numeric else 0
    )
    if is_numeric and (usual_width(body) > MAX_UNNAMED_COLUMNS or is_binary):
        raise InputError(
            f"this looks like a matrix with {usual_width(body)} columns, but is not square: it is "
            f"truncated, bipartite or an incidence matrix; if it does list edges, give {INSIST}"
        )
    links = {(fields[0], other) for fields in rows for other in fields[1:]}
    # A directed list is not symmetric, but holds nodes alone, of many kinds, and no loops.
    has_only_nodes = len(third) > max(4, len(rows) / 3) and all(
        len(first.intersection(fields)) == len(fields) for fields in rows
    )
    if len(first) == len(rows) and (has_only_nodes or all((v, u) in links for u, v in links)):
        raise InputError(f"this looks like an adjacency list; give {_ADJLIST}, or {INSIST}")
    shared = len(third & (first | second))
    third_is_text = all(name[:1].isalpha() for name in third)
    has_names = not all(map(is_number, second))
    if not has_names and (ends := likelier_ends(table, body)):
        raise InputError(
            f"the nodes seem to be in columns {ends[0] + 1} and {ends[1] + 1}, as in a list with "
            f"layers or times: give {COLUMNS_FLAG} {ends[0] + 1},{ends[1] + 1} to read it so, with "
            "all layers as one, or 1,2 if the first two hold the nodes; --layers all (layers=True) "
            "keeps the layers apart"
        )
    if first & second:
        doubtful = third_is_text and shared > len(third) / 2
    else:
        doubtful = has_names and (shared > 0 or third_is_text)
        doubtful |= len(second) == 1 and has_names and not any(map(str.isalnum, second))
    if doubtful:
        quote = ", and quote names that hold spaces" if table.separator == SPACE else ""
        raise InputError(
            f"cannot tell which columns of line {body[0].line}, {shown(' '.join(rows[0]))}, hold "
            f"the nodes; give their numbers, from 1, with {COLUMNS_FLAG}{quote}"
        )


def check_not_headed_matrix(layout: Layout) -> None:
    """A matrix that is not square has a row of labels, too."""
    names, rows = layout.names or [], [row.fields for row in layout.body]
    if len(names) < 3 or len(rows) < 2 or named_ends(names, letters=False):
        return
    entries = {field for fields in rows for field in fields[1:]} - {""}
    repeats_labels = len({fields[0] for fields in rows} & set(names)) > 1 and not is_number(
        names[1]
    )
    if entries <= {"0", "1", "0.0", "1.0"} or (repeats_labels and all(map(is_number, entries))):
        raise InputError(
            f"this looks like a matrix with the columns {shown(names)}, but its rows do not match "
            f"them: it is truncated or bipartite; if it does list edges, give {INSIST}"
        )


def check_one_kind_of_node(layout: Layout) -> None:
    if not (layout.names and layout.ends):
        return
    source, target = (layout.names[end] for end in layout.ends)
    first, second = (
        {x for row in layout.body for x in row.fields[end:][:1]} for end in layout.ends
    )
    if is_two_mode(source, target) and (first & second or all(map(is_number, first | second))):
        raise InputError(
            f"the columns {shown(source)} and {shown(target)} may number different nodes; give "
            f"--format bipartite (format='bipartite') if so, and else {INSIST}"
        )


def width_check(layout: Layout) -> Callable[[Row], None]:
    """A check of each row, for neighbour lists, cut lines and names split at a separator."""
    ends = layout.ends or (0, 1)
    width = len(layout.names) if layout.names else usual_width(layout.body)
    full = [row.fields for row in layout.body if len(row.fields) >= width]
    numeric = sum(is_number(fields[ends[0]]) for fields in full) > len(full) / 2

    def could_be_node(field: str) -> bool:
        return is_whole(field) if numeric else not is_number(field) and field[:1] != "{"

    lists_nodes = width > 2 and not layout.names and any(could_be_node(x[2]) for x in full)
    # Weights that the header does not name are in every row.
    allowed = usual_width(layout.body) if numeric else width

    is_ragged = len({len(row.fields) for row in layout.body}) > 2

    def check(row: Row) -> None:
        size = len(row.fields)
        is_long = size > max(width, allowed) and could_be_node(row.fields[width])
        if size < width and row.line == layout.body[0].line and lists_nodes and not is_ragged:
            raise unsure_of(row)
        if is_long or (size < width and lists_nodes):
            raise InputError(
                f"line {row.line} has {size} columns where others have {width}: the file is "
                f"damaged, or a name needs quotes; if each line is a node and its neighbours give "
                f"{_ADJLIST}" + f", and to ignore the extra columns {INSIST}" * (not is_ragged)
            )

    return check


def check_labels(table: Table, layout: Layout, labels: list[str], *, insist: bool) -> list[str]:
    """Refuse ids that are more likely damage than names, and return notes on the doubtful."""
    words = [label for label in labels if not is_number(label)]
    notes = _padded_twins(labels)
    _check_hashtags(table, words, notes)
    if insist:
        return notes
    ends = layout.ends or (0, 1)

    def refuse(label: str, why: str) -> InputError:
        return InputError(
            f"line {_first_row(table, layout, label).line} has the node {shown(label)}, {why}; "
            f"if that is its name, give {INSIST}"
        )

    for word in words:
        if word.startswith(SPREADSHEET_ERRORS):
            raise refuse(word, "which is a spreadsheet's error")
        if word[0] in _BRACKETS and _BRACKETS[word[0]] not in word:
            raise refuse(word, "with an unclosed bracket")
    columns = [
        [row.fields[end] for row in layout.body if row.fields != layout.names] for end in ends
    ]
    for column in columns:
        if all(map(is_number, column)) and not all(map(is_whole, column)):
            label = next(field for field in column if not is_whole(field))
            if not re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", label):
                raise refuse(label, f"which looks like a weight (see {COLUMNS_FLAG})")
    numeric = [sum(map(is_number, column)) > len(column) / 2 for column in columns]
    if words and all(numeric):
        for word in words[:10]:
            if _FOOTER.fullmatch(word) or re.search(r"\d[\s,;|#]|[\s,;|]\d", word):
                raise refuse(word, f"among numbered nodes (see {SEPARATOR_FLAG})")
        row = _first_row(table, layout, words[0])
        if named_ends(row.fields, letters=False):
            raise refuse(words[0], "which looks like a second header")
        if len(words) <= 2 and not any(is_number(row.fields[end]) for end in ends):
            raise refuse(words[0], "on a line of words among numbered nodes")
        notes.append(f"line {row.line} has the node {shown(words[0])} among numbered nodes")
    elif any(numeric) and not all(numeric) and not set(columns[0]) & set(columns[1]):
        notes.append("one column holds names and the other numbers; both are read as nodes")
    return notes


def _padded_twins(labels: list[str]) -> list[str]:
    spelling: dict[str, str] = {}
    for label in filter(is_number, labels):
        twin = spelling.setdefault(re.sub(r"^[+0]+|[.,]0{1,20}$", "", label), label)
        if twin != label:
            return [f"the ids {twin} and {label} are read as different nodes"]
    return []


def _check_hashtags(table: Table, words: list[str], notes: list[str]) -> None:
    """A line that starts with a name such as #topic would be lost as a comment."""
    if not words or not any(mark in table.text for mark in "#%"):
        return
    known, tagged = set(words), {word[0] for word in words if word[0] in "#%"}
    for number, line in numbered_lines(table.text):
        if is_comment(line) and line[0] in "#%" and line[1:2].strip("#% \t"):
            fields = line.split(None if table.separator == SPACE else table.separator)
            if len(fields) > 1 and line[0] in tagged:
                raise InputError(
                    f"line {number}, {shown(line)}, could be a comment or an edge; put names "
                    f"that start with {line[0]} in double quotes, or a space after a comment's mark"
                )
            if len(fields) > 1 and tidy(fields[1]) in known:
                notes.append(f"took line {number}, {shown(line)}, for a comment")
                return


def _first_row(table: Table, layout: Layout, label: str) -> Row:
    rows: Iterable[Row] = (row for row in table.rows() if row.line >= layout.body[0].line)
    return next((row for row in rows if tidy(label) in map(tidy, row.fields)), layout.body[0])
