"""From a path and the user's options to a graph."""

from __future__ import annotations

import os
from collections.abc import Sequence

from qvoter import checks
from qvoter.errors import InputError
from qvoter.networks.edges import Edges, Keep
from qvoter.networks.files.adjacency import read_adjacency
from qvoter.networks.files.detect import detect_format
from qvoter.networks.files.edgelist import read_edgelist
from qvoter.networks.files.gml import read_gml
from qvoter.networks.files.header import Columns
from qvoter.networks.files.markup import read_markup
from qvoter.networks.files.matrix_market import read_matrix_market, starts_with_size
from qvoter.networks.files.multilayer import read_multilayer
from qvoter.networks.files.named_columns import COLUMNS_FLAG
from qvoter.networks.files.neighbour_lists import is_metis, is_multiline, read_adjlist, read_metis
from qvoter.networks.files.nodes import add_node_table
from qvoter.networks.files.pajek import read_pajek
from qvoter.networks.files.separator import find_separator, given_separator
from qvoter.networks.files.table import Table, with_quoted_tuples
from qvoter.networks.files.text import ENCODING_FLAG, about_file, load_text
from qvoter.networks.graph import Graph, Source
from qvoter.networks.wording import shown

_DOCUMENTS = {"pajek": read_pajek, "gml": read_gml, "graphml": read_markup, "gexf": read_markup}
FORMATS = ("edgelist", "bipartite", "adjlist", "metis", "matrix", "mtx", *_DOCUMENTS)


def read_network(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    header: bool | None = None,
    columns: str | Sequence[int | str] | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    directed: str | None = None,
    signed: bool = False,
    layers: bool | Sequence[int | str] = False,
) -> Graph:
    """The graph in a file, plain or compressed, recognised by its content.

    It is simple and undirected unless the last three options ask for more. The others are needed
    only where a file is ambiguous, and the error then names the one.

    Args:
        path: The file.
        format: edgelist, bipartite, adjlist, metis, matrix, mtx, pajek, gml, graphml or gexf.
        header: Whether the first row of a table is a header.
        columns: The two columns of nodes, by name or by number from 1: ("a", "b") or "2,3".
        separator: The character between columns, or "tab" or "space".
        encoding: The text's encoding, such as "cp1250", if it has no byte-order mark.
        directed: Keep directions: "listens" if an edge u v means that u listens to v, or
            "influences" for the reverse.
        signed: Make two layers: of friends, and of foes, whose weight is negative.
        layers: Read a list of "layer node node" or of "node layer node layer". True takes all
            layers in ascending order, and a list those that it names.

    Returns:
        The graph, with its `labels`, its `source` and what was `dropped`.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("friends.csv").write_text("source,target\\nAnn,Bo\\nBo,Cy\\n")
        >>> qv.read_network("friends.csv").labels
        ['Ann', 'Bo', 'Cy']
    """
    keep = Keep(directed, signed)
    if isinstance(layers, str) or not isinstance(layers, bool | Sequence):
        raise InputError(f"layers must be True, False or a list of their names, not {layers!r}")
    if layers and (columns is not None or format not in (None, "edgelist")):
        raise InputError("layers are read from an edge list, whose header can name its columns")
    if format is not None:
        checks.choice("format", format, FORMATS)
    if not (header is None or isinstance(header, bool)):
        raise InputError(f"header must be True, False or None, not {header!r}")
    ends = None if columns is None else _two_columns(columns)
    mark = None if separator is None else given_separator(separator)
    with about_file(path) as file:
        text = load_text(file, encoding)
        kind = format or detect_format(text.content)
        if layers:
            if kind not in (None, "edgelist"):
                raise InputError(f"layers are read from an edge list, and this is {kind}")
            table = Table(text.content, mark or find_separator(text.content))
            edges = read_multilayer(table, header, None if layers is True else [*map(str, layers)])
        elif kind in _DOCUMENTS:
            edges = _DOCUMENTS[kind](text.content)
        else:
            content = with_quoted_tuples(text.content)
            edges = _read_table(Table(content, mark or find_separator(content)), kind, header, ends)
        if text.node_table is not None:
            add_node_table(edges, Table(text.node_table, find_separator(text.node_table)))
        if text.guessed_encoding and isinstance(edges.labels, list):
            for name in [name for name in edges.labels if not str(name).isascii()][:1]:
                edges.notes.append(
                    f"not UTF-8, so read as {text.guessed_encoding}; if names such as "
                    f"{shown(name)} look wrong, give {ENCODING_FLAG}"
                )
        name_as_text = os.fsencode(file.name).decode(errors="backslashreplace")
        return edges.to_graph(Source(name_as_text, text.sha256), keep)


def _read_table(
    table: Table, format: str | None, header: bool | None, columns: Columns | None
) -> Edges:
    if not table.sample:
        raise InputError("the file has no edges: every line is blank or a comment (# or %)")
    is_open = format is None and columns is None
    if format == "adjlist" or (is_open and is_multiline(table)):
        return read_adjlist(table, header)
    if format == "metis" or (is_open and header is not False and is_metis(table)):
        return read_metis(table)
    if format == "mtx" or (is_open and header is not False and starts_with_size(table)):
        return read_matrix_market(table)
    if format == "matrix" or is_open:
        edges = read_adjacency(table, header, insist=not is_open)
        if edges is not None:
            return edges
    return read_edgelist(table, header, columns, format=format)


def _two_columns(columns: str | Sequence[int | str]) -> Columns:
    given = columns
    if isinstance(columns, str):
        parts = [part.strip() for part in columns.split(",")]
        given = [int(part) if part.isdecimal() and len(part) < 10 else part for part in parts]
    if not isinstance(given, Sequence) or len(given) != 2:
        raise InputError(f"{COLUMNS_FLAG} takes two names or numbers, not {columns!r}")
    first, second = (x if isinstance(x, str) else checks.whole("a column", x, 1) for x in given)
    return first, second
