"""GraphML and GEXF, streamed through expat so that no entity is ever expanded."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from qvoter.errors import InputError
from qvoter.networks.edges import Edges
from qvoter.networks.files.nodes import DeclaredNodes

PIECE = 2**20
_WAYS = {"true": True, "directed": True, "false": False, "undirected": False, "mutual": False}


class _Reader:
    def __init__(self, skipped_lines: int) -> None:
        self.nodes = DeclaredNodes()
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.EntityDeclHandler = self.refuse_entity
        self.skipped_lines = skipped_lines
        self.path: list[str] = []
        self.root = ""
        self.graphs = 0
        self.keys: dict[str | None, str] = {}
        self.text: list[str] = []
        self.use_text: Callable[[str], None] | None = None

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped_lines

    def refuse_entity(self, *_: Any) -> None:
        raise InputError(f"line {self.line} declares an XML entity, which qvoter does not expand")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name, parent = tag.rpartition(":")[2], self.path[-1] if self.path else None
        self.path.append(name)
        get = attributes.get
        if parent is None:
            self.root = name
            if name not in ("graphml", "gexf"):
                raise InputError(f"this is XML of the kind <{name[:40]}>, not GraphML or GEXF")
        elif name == "key":
            self.keys[get("id")] = get("attr.name", "").lower()
        elif name == "graph":
            self.graphs += 1
            if self.graphs > 1:
                raise InputError(f"line {self.line} starts a second or nested graph; keep only one")
            self.nodes.directed |= get("edgedefault", get("defaultedgetype")) == "directed"
        elif name == "hyperedge":
            raise InputError(f"line {self.line} has a hyperedge, which a simple graph cannot hold")
        elif name == "node" and parent in ("graph", "nodes"):
            self.nodes.add_node(self.line, get("id"), get("label"))
        elif name == "edge" and parent in ("graph", "edges"):
            way = get("directed", get("type"))
            self.nodes.add_edge(self.line, get("source"), get("target"), _WAYS.get(way or ""))
            self.nodes.add_weight(get("weight", "1"))
        elif name == "data":
            meaning = self.keys.get(get("key"))
            if parent == "edge" and meaning in ("weight", "sign"):
                self.nodes.weighted = True
                self.collect(self.nodes.add_weight)
            elif parent == "node" and meaning in ("name", "label", "shared name"):
                self.collect(self.name_node)
        elif name == "NodeLabel":  # yEd's
            self.collect(self.name_node)

    def collect(self, use: Callable[[str], None]) -> None:
        self.use_text, self.parser.CharacterDataHandler = use, self.text.append

    def name_node(self, name: str) -> None:
        if name.strip() and self.nodes.names and self.nodes.names[-1] is None:
            self.nodes.names[-1] = name

    def end(self, tag: str) -> None:
        if self.path.pop() in ("data", "NodeLabel") and self.use_text:
            self.use_text("".join(self.text))
            self.use_text = self.parser.CharacterDataHandler = None
            self.text.clear()


def read_markup(text: str) -> Edges:
    start = len(text) - len(text.lstrip())
    reader = _Reader(text.count("\n", 0, start))
    try:
        for piece in range(start, len(text), PIECE):
            reader.parser.Parse(text[piece : piece + PIECE], False)
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno + reader.skipped_lines} is not valid XML "
            f"({expat.ErrorString(error.code)}): the file is truncated or damaged"
        ) from None
    # In GraphML the id is the user's name for a node, unless a program made it up: igraph and yEd
    # count n0, n1, and Cytoscape uses its SUID.
    made_up = all(re.fullmatch(r"n\d+", node) for node in reader.nodes.ids)
    made_up |= bool({"suid", "shared name"} & set(reader.keys.values()))
    return reader.nodes.finish(use_names=reader.root == "gexf" or made_up)
