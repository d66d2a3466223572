"""A file's format, from its content."""

from __future__ import annotations

import re

from qvoter.errors import InputError
from qvoter.networks.files.matrix_market import BANNER
from qvoter.networks.files.table import is_comment, numbered_lines

HEAD = 2**16

_GML = re.compile(r'(?:\w+\s+(?:"[^"]*"|[\d.]+)\s+){0,20}graph\s*\[', re.IGNORECASE)
_PAJEK = re.compile(r"^\*(?:vertices|network|edges|arcs)\b", re.IGNORECASE | re.MULTILINE)
_XML = re.compile(r"<(?:[?!]|(?:\w+:)?(?:graphml|gexf|html)\b)", re.IGNORECASE)
_C_COMMENTS = re.compile(r"(?:/\*.*?\*/\s*|//[^\n]*\s*)*", re.DOTALL)
# Each of these has lines that would pass for edges.
_UNSUPPORTED = {
    "Graphviz DOT": r"(?:strict\s+)?(?:di)?graph\b[^\n{,;]{0,200}\s?\{(?!['}])",
    "JSON": r'\{\s*["}]|\[\s*[\[{\]]',
    "UCINET DL": r"dl[\s,]+(?:n|nr|nm)\s*=",
    "DIMACS": r"(?:c\b.*\n){0,500}p (?:edge|col|sp|tw|max|min) \d+ \d+",
    "GDF": r"nodedef>",
    "Tulip": r"\(tlp\b",
    "LEDA": r"LEDA\.GRAPH",
    "a Git LFS pointer": r"version https://git-lfs",
}


def detect_format(text: str) -> str | None:
    """The format that the content announces, or None for a table of some kind."""
    lines, size = [], 0
    for _, line in numbered_lines(text):
        if size > HEAD:
            break
        if not is_comment(line):
            lines.append(line[:HEAD])
            size += len(line) + 1
        elif BANNER.match(line):
            return "mtx"
    head = "\n".join(lines)
    if _XML.match(head):
        return "graphml"
    if _PAJEK.search(head):
        return "pajek"
    if _GML.match(head) or re.search(r"^graph\s*\[", head, re.MULTILINE):
        return "gml"
    comments = _C_COMMENTS.match(head)
    assert comments is not None
    for name, pattern in _UNSUPPORTED.items():
        if re.match(pattern, head[comments.end() :], re.IGNORECASE):
            raise InputError(
                f"this looks like {name}, which qvoter does not read; give an edge list, "
                "Matrix Market, Pajek, GML, GraphML or GEXF"
            )
    return None
