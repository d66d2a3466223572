"""Edge lists with layers: "layer node node", or "node layer node layer", and perhaps a weight."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks.columns import is_attribute, is_layer, named_ends
from qvoter.networks.edges import Edges
from qvoter.networks.files.ids import EdgeCollector, as_labels
from qvoter.networks.files.table import Row, Table, is_number
from qvoter.networks.wording import counted, shown

LAYERS_FLAG = "--layers (layers=)"


def read_multilayer(table: Table, header: bool | None, wanted: Sequence[str] | None) -> Edges:
    """`wanted` names the layers to keep, in order. By default they are all, ascending."""
    rows = list(table.rows())
    if header is None and rows:
        first = rows[0].fields
        header = any(map(is_layer, first)) and not all(map(is_number, first))
        header = header and (
            len(rows) == 1 or not set(first) & {x for row in rows[1:] for x in row.fields}
        )
    names, rows = (rows[0].fields, rows[1:]) if header and rows else (None, rows)
    if not rows:
        raise InputError("the file has no edges")
    width = len(rows[0].fields)
    for row in rows:
        if len(row.fields) != width or width < 3 or not all(row.fields):
            raise InputError(
                f"line {row.line}, {shown(' '.join(row.fields))}, is no full row of a list of "
                "layer, node, node or of node, layer, node, layer, each perhaps with a weight"
            )
    columns = [list(column) for column in zip(*(row.fields for row in rows), strict=True)]
    ends, marks = _named(names) if names else _unnamed(columns, rows[0])
    collector = EdgeCollector()
    collector.add(*(columns[end] for end in ends))
    edges = collector.finish()
    labels = as_labels([name for mark in marks for name in columns[mark]])
    present = [str(name) for name in sorted(set(labels))]
    layers = _chosen(present, wanted)
    number = np.array([layers.index(name) if name in layers else -1 for name in map(str, labels)])
    by_end = number.reshape(len(marks), -1)
    first_layer = by_end[0]
    is_kept = (first_layer >= 0) & (by_end == first_layer).all(axis=0)
    if between := int(((by_end >= 0).all(axis=0) & ~is_kept).sum()):
        edges.notes.append(f"left out {counted(between, 'link')} between layers")
    edges.pairs, edges.layers = edges.pairs[is_kept], first_layer[is_kept]
    if np.unique(edges.layers).size < len(layers):
        raise InputError("one of the layers has no links within it")
    extras = (column for i, column in enumerate(columns) if i not in (*ends, *marks))
    edges.weighted = any(set(column) - {"1", "1.0"} for column in extras)
    return edges


def _named(names: list[str]) -> tuple[Sequence[int], Sequence[int]]:
    marks = [i for i, name in enumerate(names) if "layer" in name.lower()]
    marks = marks or [i for i, name in enumerate(names) if is_layer(name)]
    ends = named_ends(names) or [i for i, name in enumerate(names) if not is_attribute(name)]
    if len(ends) != 2 or len(marks) not in (1, 2) or set(ends) & set(marks):
        raise InputError(f"cannot tell which of the columns {shown(names)} hold nodes and layers")
    return ends, marks


def _unnamed(columns: list[list[str]], first: Row) -> tuple[Sequence[int], Sequence[int]]:
    """Layers are fewer than nodes, and most links stay within theirs."""
    variety = [len(set(column)) for column in columns]
    if (
        len(columns) > 3
        and set(columns[1]) == set(columns[3])
        and variety[1] < max(variety[0], variety[2])
    ):
        return (0, 2), (1, 3)
    if len(columns) > 4 or variety[0] > max(min(variety[1:3]), core.MAX_LAYERS):
        raise InputError(
            f"line {first.line} and those below hold neither layer, node, node nor node, layer, "
            "node, layer: add a header such as source,target,layer"
        )
    return (1, 2), (0,)


def _chosen(present: list[str], wanted: Sequence[str] | None) -> list[str]:
    layers = present if wanted is None else list(dict.fromkeys(wanted))
    if unknown := [name for name in layers if name not in present]:
        raise InputError(f"there is no layer {shown(unknown[0])}: the file has {shown(present)}")
    if not 2 <= len(layers) <= core.MAX_LAYERS:
        raise InputError(
            f"a multiplex has 2 to {core.MAX_LAYERS} layers, not {len(layers)}: name some of "
            f"{shown(present)} with {LAYERS_FLAG}"
        )
    return layers
