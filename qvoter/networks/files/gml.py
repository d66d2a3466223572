"""GML files. networkx's reader refuses repeated edges and any text but ASCII."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from qvoter.errors import InputError
from qvoter.networks.edges import Edges
from qvoter.networks.files.nodes import DeclaredNodes
from qvoter.networks.wording import shown

_TOKEN = re.compile(r'"[^"]*"|#.*|[^\s"\[\]]+|[\[\]"\n]')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&(?:#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w{1,10});")


def read_gml(text: str) -> Edges:
    nodes, graphs = DeclaredNodes(), 0
    path: list[str] = []
    item: dict[str, str] = {}
    key, line, item_line = None, 1, 1
    for line, token in _tokens(text):
        if key is None and token == "]" and path:
            if len(path) == 2 and path[0] == "graph":
                _add_item(nodes, path[1], item, item_line)
            path.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token.lower()
        elif key is None or token in ("]", '"'):
            raise InputError(f"line {line} is not valid GML at {shown(token)}")
        elif token == "[":
            path.append(key)
            graphs += path == ["graph"]
            if graphs > 1:
                raise InputError(f"line {line} starts a second graph; keep one in the file")
            if len(path) == 2:
                item, item_line = {}, line
            key = None
        else:
            if len(path) == 2:
                if key in item and key in ("id", "source", "target"):
                    raise InputError(f"line {line} gives a second {key}")
                item[key] = _ENTITY.sub(lambda match: html.unescape(match[0]), token.strip('"'))
            nodes.directed |= len(path) == 1 and key == "directed" and token == "1"
            key = None
    if path or key:
        raise InputError(f"the GML ends early, at line {line}: the file is truncated")
    return nodes.finish()


def _add_item(nodes: DeclaredNodes, kind: str, item: dict[str, str], line: int) -> None:
    if kind == "node":
        nodes.add_node(line, item.get("id"), item.get("label", item.get("name")))
    elif kind == "edge":
        nodes.add_edge(line, item.get("source"), item.get("target"))
        nodes.add_weight(item.get("weight", item.get("value", "1")))
        nodes.add_weight(item.get("sign", "1"))


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] not in "#\n":
            yield line, token
        line += token.count("\n")
