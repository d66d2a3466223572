"""Edge lists."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator
from itertools import compress, count

import numpy as np

from qvoter.errors import InputError
from qvoter.networks.columns import is_weight, signed_column
from qvoter.networks.edges import Edges, number_integers
from qvoter.networks.files import look_alikes
from qvoter.networks.files.declared import Declared, check_declared_size, read_declared
from qvoter.networks.files.header import HEADER_FLAGS, Columns, Layout, find_layout, usual_width
from qvoter.networks.files.ids import EdgeCollector
from qvoter.networks.files.named_columns import choose_ends
from qvoter.networks.files.separator import SEPARATOR_FLAG
from qvoter.networks.files.table import Row, Table, is_negative, negatives_in_dicts
from qvoter.networks.wording import counted, shown, tidy

# An id this many times their usual spacing from all others is unlike them.
STRANGE_SPACINGS = 5
_ZEROS = frozenset(["0", "0.0", "0,0", "0.00", "0.000000", "0.000000000000000000e+00"])


def read_edgelist(
    table: Table, header: bool | None, columns: Columns | None, *, format: str | None
) -> Edges:
    """Doubts about what the table is are raised only if the user has not said."""
    insist = format is not None or columns is not None
    declared = read_declared(table.text)
    layout = find_layout(table, header, columns)
    if not insist:
        look_alikes.check_not_headed_matrix(layout)
    choose_ends(table, layout, header, columns)
    if layout.ends is None and not insist:
        look_alikes.check_unnamed_columns(table, layout.body)
    if not insist and not declared.bipartite:
        look_alikes.check_one_kind_of_node(layout)
    check_width = None if insist else look_alikes.width_check(layout)
    collector, weight = EdgeCollector(), _weight_column(layout)
    source, target = layout.ends or (0, 1)
    has_extras, zero_weights, rows, foes = False, 0, 0, array("q")
    signed = _signed_column(layout) if "-" in table.text or "\N{MINUS SIGN}" in table.text else None
    for block in _column_blocks(table, layout, check_width):
        collector.add(block[source], block[target])
        extras = (column for i, column in enumerate(block) if i not in (source, target))
        has_extras = has_extras or any(set(column) - {"", "{}"} for column in extras)
        if weight is not None and weight < len(block):
            zero_weights += sum(map(_ZEROS.__contains__, block[weight]))
        if signed is not None and signed < len(block):
            negatives = set(filter(is_negative, set(block[signed])))
            foes.extend(compress(count(rows), map(negatives.__contains__, block[signed])))
        rows += len(block[source])
    edges = collector.finish()
    edges.foes, edges.mutual = foes, declared.undirected or ()
    edges.negative = len(foes) + (negatives_in_dicts(table.text) if signed else 0)
    edges.directed, edges.weighted, edges.notes = declared.directed, has_extras, layout.notes
    if isinstance(edges.labels, list) and isinstance(edges.labels[0], str):
        if not edges.labels[0]:
            raise _blank_id(table, layout)
        edges.notes += look_alikes.check_labels(table, layout, edges.labels, insist=insist)
    if zero_weights:
        edges.notes.append(f"kept {counted(zero_weights, 'edge')} of weight 0")
    if not declared.nodes and not layout.names:
        declared = _size_row(table, layout, edges, header, declared)
    declared.check_complete(len(edges.pairs))
    if declared.bipartite or format == "bipartite":
        return _two_sided(edges, declared)
    declared.add_isolated(edges, sum(declared.nodes))
    return edges


def _column_blocks(
    table: Table, layout: Layout, check_width: Callable[[Row], None] | None
) -> Iterator[list[list[str]]]:
    start, ends, width = layout.body[0].line, layout.ends or (0, 1), usual_width(layout.body)
    if max(ends) >= max(len(row.fields) for row in layout.body):
        _check_ends(layout.body[0], ends)
    kept = max(*ends, _weight_column(layout) or 0, _signed_column(layout) or 0, 2) + 1
    for first, block in table.blocks():
        columns = table.uniform_columns(block) if first > start else None
        if columns and len(columns) == width > max(ends):
            repeats_header = layout.names and layout.names[0] in columns[0]
            if not repeats_header and all("" not in columns[end] for end in ends):
                yield columns
                continue
        rows = []
        for row in table.split(block, first):
            if row.line >= start and (row.fields != layout.names or row.line == start):
                _check_ends(row, ends)
                if check_width:
                    check_width(row)
                rows.append(row.fields)
        if rows:
            yield [[fields[i] if i < len(fields) else "" for fields in rows] for i in range(kept)]


def _check_ends(row: Row, ends: tuple[int, int]) -> None:
    fields = row.fields
    if empty := [end + 1 for end in ends if end < len(fields) and not fields[end]]:
        raise InputError(f"line {row.line} does not name two nodes: its cell {empty[0]} is empty")
    if len(fields) <= max(ends):
        raise InputError(
            f"line {row.line}, {shown(' '.join(fields))}, does not name two nodes: the file is "
            f"truncated or is no edge list, or needs {SEPARATOR_FLAG}; lines of one node and any "
            "number of neighbours need --format adjlist (format='adjlist')"
        )
    if "\n" in fields[ends[0]] or "\n" in fields[ends[1]]:
        raise InputError(f"line {row.line} has a quotation mark that is not closed")


def _blank_id(table: Table, layout: Layout) -> InputError:
    ends, start = layout.ends or (0, 1), layout.body[0].line
    rows = (row for row in table.rows() if row.line >= start)
    blank = (
        row for row in rows if len([x for end in ends for x in row.fields[end:][:1] if tidy(x)]) < 2
    )
    return InputError(f"line {next(blank, layout.body[0]).line} does not name two nodes")


def _weight_column(layout: Layout) -> int | None:
    if layout.names:
        return next((i for i, name in enumerate(layout.names) if is_weight(name)), None)
    return 2 if layout.ends is None and usual_width(layout.body) > 2 else None


def _signed_column(layout: Layout) -> int | None:
    if layout.names:
        return signed_column(layout.names)
    # After the nodes, or in a multilayer list after the second one's layer.
    first, second = sorted(layout.ends or (0, 1))
    return 2 * second - first


def _size_row(
    table: Table, layout: Layout, edges: Edges, header: bool | None, declared: Declared
) -> Declared:
    """Some lists start with the numbers of nodes and edges, or with a heading of numbers."""
    first, ids = table.sample[0], edges.labels
    if header is False or not isinstance(ids, np.ndarray) or layout.ends:
        return declared
    if not all(field.isdecimal() and len(field) < 30 for field in first.fields):
        return declared
    numbers, is_read = list(map(int, first.fields)), first.line == layout.body[0].line
    rest = edges.pairs[is_read:]
    if len(rest) < 3 * is_read:
        return declared
    low, high = int(ids[rest.min()]), int(ids[rest.max()])
    # Edges may be counted from both ends, or be listed from both.
    counts = [[], [len(rest)], [2 * len(rest)], [len(rest) / 2]]
    are_counts = numbers[0] >= high and numbers[1:] in counts
    is_pandas = table.separator == "," and len(numbers) > 2 and numbers == [*range(len(numbers))]
    is_heading = (is_pandas and low > 0) or (numbers[-1] >= high and numbers[:-1] == [len(rest)])
    if is_read and (are_counts or is_heading or _are_strangers(numbers[:2], low, high, ids.size)):
        raise InputError(
            f"line {first.line}, {shown(' '.join(first.fields))}, could be the numbers of nodes "
            f"and edges, a heading, or an edge; give {HEADER_FLAGS}"
        )
    if is_read or not are_counts:
        return declared
    check_declared_size(first.line, numbers[0])
    return Declared(first.line, (numbers[0],), len(rest), declared.directed, declared.bipartite)


def _are_strangers(pair: list[int], low: int, high: int, count: int) -> bool:
    """Whether the pair lies at or beyond the ends of the other ids, one of them well beyond."""
    gap = STRANGE_SPACINGS * max(1, (high - low) / count)
    is_far = min(pair) < low - gap or max(pair) > high + gap
    return is_far and all(number < low or number >= high for number in pair)


def _two_sided(edges: Edges, declared: Declared) -> Edges:
    """The two columns number different nodes, so the id 1 is two of them."""
    assert edges.labels is not None
    labels: list[str] = []
    counts = declared.nodes if len(declared.nodes) == 2 else (0, 0)
    for column, side in enumerate(("left", "right")):
        used, places = number_integers(edges.pairs[:, column])
        known = edges.labels
        ids = known[used] if isinstance(known, np.ndarray) else [known[i] for i in used]
        half = Edges(len(used), places, ids, notes=edges.notes)
        declared.add_isolated(half, counts[column])
        edges.pairs[:, column] = half.pairs + len(labels)
        labels += [f"{side}:{label}" for label in (ids if half.labels is None else half.labels)]
    edges.n, edges.labels = len(labels), labels
    edges.notes.append("read as bipartite: the columns name different nodes, left:ID and right:ID")
    return edges
