"""What the comments of a SNAP or KONECT edge list declare."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import islice, takewhile

import numpy as np

from qvoter import checks
from qvoter.errors import InputError
from qvoter.networks.edges import Edges
from qvoter.networks.files.table import is_comment, numbered_lines
from qvoter.networks.limits import check_graph_size

MAX_COMMENTS = 100

_SNAP_SIZE = re.compile(r"\bnodes:\s*(\d{1,30})[\s,;]+edges:\s*(\d{1,30})\b", re.IGNORECASE)
_KONECT_KIND = re.compile(r"%\s*(sym|asym|bip|bipartite)\b")
_KONECT_SIZE = re.compile(r"%\s*(\d{1,30})\s+(\d{1,30})\s+(\d{1,30})")


@dataclass
class Declared:
    """
    Attributes:
        nodes: The number of nodes; for a bipartite file, that of each column.
    """

    line: int = 0
    nodes: tuple[int, ...] = ()
    edges: int = 0
    directed: bool = False
    bipartite: bool = False
    undirected: bool = False

    def check_complete(self, rows: int) -> None:
        if rows < self.edges:
            raise InputError(
                f"line {self.line} declares {self.edges:,} edges, but the file has {rows:,}: it "
                "is truncated (delete that line if edges were removed on purpose)"
            )

    def add_isolated(self, edges: Edges, nodes: int) -> None:
        """Keep the declared nodes that no edge names, if the ids show which they are."""
        ids = edges.labels
        if nodes <= edges.n:
            return
        if isinstance(ids, np.ndarray) and ids[0] >= 0 and ids[-1] < nodes + (ids[0] > 0):
            first = int(ids[0] > 0)
            edges.pairs = (ids - first).astype(np.uint32)[edges.pairs]
            edges.n, edges.labels = nodes, np.arange(first, nodes + first)
        else:
            edges.notes.append(
                f"line {self.line} declares {nodes:,} nodes, but the edges name {edges.n:,} and "
                "the ids do not show which are missing, so those are left out"
            )


def read_declared(text: str) -> Declared:
    declared, is_konect = Declared(), False
    comments = takewhile(lambda item: is_comment(item[1]), numbered_lines(text))
    for number, whole_line in islice(comments, MAX_COMMENTS):
        line = whole_line.rstrip(",; \t")
        if kind := _KONECT_KIND.match(line):
            is_konect, declared.undirected = True, kind[1] == "sym"
            declared.directed, declared.bipartite = kind[1] == "asym", kind[1].startswith("bip")
        elif re.match(r"#\s*directed graph", line, re.IGNORECASE):
            declared.directed = True
        elif re.match(r"#\s*undirected graph", line, re.IGNORECASE):
            declared.undirected = True
        elif size := _SNAP_SIZE.search(line):
            declared.line, declared.nodes, declared.edges = number, (int(size[1]),), int(size[2])
        elif is_konect and (size := _KONECT_SIZE.fullmatch(line)):
            declared.line, declared.edges = number, int(size[1])
            declared.nodes = (int(size[2]), int(size[3]))[: 1 + declared.bipartite]
    check_declared_size(declared.line, sum(declared.nodes), declared.edges)
    return declared


def check_declared_size(line: int, nodes: int, edges: int = 0) -> None:
    try:
        check_graph_size(nodes, edges)
        checks.require_memory(f"reading {nodes:,} nodes and {edges:,} edges", 48 * (nodes + edges))
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None
