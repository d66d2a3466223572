"""The nodes and edges of the formats that declare each node."""

from __future__ import annotations

from array import array
from collections.abc import Sequence

import numpy as np

from qvoter.errors import InputError
from qvoter.networks.columns import plain
from qvoter.networks.edges import Edges
from qvoter.networks.files.ids import as_labels, compact, integers_if_all
from qvoter.networks.files.table import SPACE, Table, is_comment, is_negative
from qvoter.networks.wording import shown, tidy

_ID_COLUMNS = ("id", "nodeid", "node", "index", "name")


class DeclaredNodes:
    """Edges go by id and may come before their nodes. Nodes keep the file's order."""

    def __init__(self) -> None:
        self.ids: dict[str, int] = {}
        self.names: list[str | None] = []
        self.directed = self.weighted = False
        self._foes: set[int] = set()
        self._ways: list[bool | None] = []
        self._ends: list[str] = []
        self._lines = array("q")

    def add_node(self, line: int, id: str | None, name: str | None = None) -> None:
        if not id:
            raise InputError(f"the node on line {line} has no id")
        if id in self.ids:
            raise InputError(f"line {line} declares the node {shown(id)} a second time")
        self.ids[id] = len(self.ids)
        self.names.append(name)

    def add_edge(
        self, line: int, source: str | None, target: str | None, directed: bool | None = None
    ) -> None:
        """An edge may say for itself whether it is directed."""
        if not source or not target:
            raise InputError(f"the edge on line {line} lacks its source or its target")
        self._ends += source, target
        self._lines.append(line)
        self._ways.append(directed)

    def add_weight(self, text: str) -> None:
        self.weighted |= text.strip() not in ("1", "1.0")
        if is_negative(text.strip()):
            self._foes.add(len(self._lines) - 1)

    def finish(self, *, use_names: bool = True) -> Edges:
        try:
            pairs = np.fromiter(map(self.ids.__getitem__, self._ends), dtype=np.uint32)
        except KeyError as error:
            line = self._lines[self._ends.index(error.args[0]) // 2]
            raise InputError(
                f"the edge on line {line} names the node {shown(error.args[0])}, which the file "
                "does not declare"
            ) from None
        ids = compact(integers_if_all(list(self.ids)))
        edges = Edges(
            len(self.ids),
            pairs.reshape(-1, 2),
            ids,
            self.directed or any(self._ways),
            self.weighted,
        )
        edges.foes, edges.negative = sorted(self._foes), len(self._foes)
        edges.mutual = [
            i for i, way in enumerate(self._ways) if not (self.directed if way is None else way)
        ]
        if use_names:
            label_by_name(edges, self.names)
        return edges


def label_by_name(edges: Edges, names: Sequence[str | None]) -> None:
    """Names replace the ids only if they tell all the nodes apart."""
    given = [tidy(name) for name in names if name and tidy(name)]
    if len(set(given)) == edges.n:
        edges.labels = compact(integers_if_all(given))
    elif given:
        edges.notes.append("some labels are missing or repeated, so nodes go by their ids")


def add_node_table(edges: Edges, table: Table) -> None:
    """A table of every node, with a header that says which column has its id, and perhaps names."""
    heading = table.text.lstrip().partition("\n")[0].strip("#% ")
    names = heading.split(None if table.separator == SPACE else table.separator)
    columns = [plain(name) for name in names]
    rows = [row.fields for row in table.rows()][not is_comment(table.text) :]
    key = next((columns.index(name) for name in _ID_COLUMNS if name in columns), None)
    if key is None or any(len(fields) <= key for fields in rows):
        raise InputError("the zip's table of nodes has no full column headed id; unpack the edges")
    ids = as_labels([fields[key] for fields in rows])
    place = {str(label): i for i, label in enumerate(ids)}
    used = list(map(str, range(edges.n) if edges.labels is None else edges.labels))
    if (unknown := next((node for node in used if node not in place), None)) is not None:
        raise InputError(f"an edge names the node {shown(unknown)}, which the table of nodes lacks")
    if len(place) < len(ids):
        raise InputError("the table of nodes lists a node twice")
    edges.pairs = np.array([place[node] for node in used], dtype=np.uint32)[edges.pairs]
    edges.n, edges.labels = len(ids), compact(ids)
    for column in [columns.index(name) for name in ("name", "label") if name in columns][:1]:
        label_by_name(edges, [fields[column] if column < len(fields) else None for fields in rows])
