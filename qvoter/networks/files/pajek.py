"""Pajek files. networkx's reader needs a line for each vertex and merges equal labels."""

from __future__ import annotations

import re
from array import array

import numpy as np

from qvoter.errors import InputError
from qvoter.networks.edges import Edges
from qvoter.networks.files.declared import check_declared_size
from qvoter.networks.files.nodes import label_by_name
from qvoter.networks.files.table import (
    is_comment,
    is_negative,
    is_number,
    numbered_lines,
    split_words,
)
from qvoter.networks.wording import shown

_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
# A project file lists these after the network, each with a *Vertices line of its own.
_NODE_DATA = ("partition", "vector", "permutation", "cluster", "hierarchy")
_VERTEX = re.compile(r'(\S+)\s*(?:"(.*?)"(?!\S)|(\S*))')


class _Reader:
    def __init__(self) -> None:
        self.n = self.first_mode = 0
        self.section = ""
        self.names: dict[int, str] = {}
        self.ends = array("I")
        self.matrix_cells = 0
        self.foes, self.mutual = array("q"), array("q")
        self.has_links = self.directed = self.weighted = False

    def start_section(self, number: int, line: str) -> None:
        self.check_matrix_complete(number)
        section, *rest = line[1:].lower().split() or [""]
        if section == "vertices" and self.section in _NODE_DATA:
            return
        if section == "vertices":
            if self.n:
                raise InputError(f"line {number} starts a second network; keep one in the file")
            if not rest or not all(x.isdecimal() and len(x) < 30 for x in rest[:2]):
                raise InputError(f"line {number} should give the number of vertices")
            self.n, self.first_mode = int(rest[0]), int(rest[1]) if rest[1:] else 0
            check_declared_size(number, self.n)
        elif section in _LINKS:
            if not self.n:
                raise InputError(f"line {number} starts the edges before any *Vertices")
            self.has_links, self.matrix_cells = True, 0
        elif section != "network" and section not in _NODE_DATA:
            raise InputError(f"line {number} starts the unknown Pajek section {shown(line)}")
        self.section = section

    def read_line(self, number: int, line: str) -> None:
        if self.section == "vertices":
            match = _VERTEX.match(line)
            assert match is not None
            node, name = self.node(number, match[1]), match[2] or match[3] or ""
            if node in self.names or (match[3] or "").startswith('"'):
                raise InputError(f"line {number} repeats a vertex or leaves a quotation open")
            self.names[node] = name
        elif self.section == "matrix":
            self.read_matrix_cells(number, line.split())
        elif self.section in _LINKS:
            words = split_words(line, number)
            is_list = self.section.endswith("list")
            if len(words) < 2 and not is_list:
                raise InputError(f"line {number} does not name two vertices: is it truncated?")
            source = self.node(number, words[0])
            for word in words[1:] if is_list else words[1:2]:
                if self.section.startswith("edges"):
                    self.mutual.append(len(self.ends) // 2)
                self.ends.extend((source, self.node(number, word)))
            self.directed |= self.section.startswith("arcs")
            self.weighted |= not is_list and words[2:3] not in ([], ["1"], ["1.0"])
            if not is_list and any(map(is_negative, words[2:3])):
                self.foes.append(len(self.ends) // 2 - 1)
        elif self.section not in _NODE_DATA:
            raise InputError(f"line {number}, {shown(line)}, is outside any Pajek section")

    def node(self, number: int, word: str) -> int:
        if not (word.isdecimal() and len(word) < 20 and 1 <= int(word) <= self.n):
            raise InputError(
                f"line {number} has the vertex {shown(word)}, but they are numbered 1 to {self.n:,}"
            )
        return int(word) - 1

    def read_matrix_cells(self, number: int, cells: list[str]) -> None:
        """The rows of a two-mode matrix are the first mode, and its columns the second."""
        rows, columns = self.first_mode or self.n, self.n - self.first_mode
        for cell in cells:
            if not is_number(cell) or self.matrix_cells >= rows * columns:
                raise InputError(f"line {number} does not fit a {rows} by {columns} matrix")
            if value := float(cell.replace(",", ".")):
                row, column = divmod(self.matrix_cells, columns)
                self.ends.extend((row, self.first_mode + column))
                self.weighted |= value != 1
                if value < 0:
                    self.foes.append(len(self.ends) // 2 - 1)
            self.matrix_cells += 1

    def check_matrix_complete(self, number: int) -> None:
        cells = (self.first_mode or self.n) * (self.n - self.first_mode)
        if self.section == "matrix" and self.matrix_cells < cells:
            raise InputError(f"the matrix ends early, at line {number}: the file is truncated")


def read_pajek(text: str) -> Edges:
    reader, number = _Reader(), 0
    for number, line in numbered_lines(text):
        if line.startswith("*"):
            reader.start_section(number, line)
        elif not is_comment(line):
            reader.read_line(number, line)
    reader.check_matrix_complete(number)
    if not reader.has_links:
        raise InputError(f"it ends at line {number} with no *Edges or *Arcs: is it truncated?")
    pairs = np.array(reader.ends, dtype=np.uint32).reshape(-1, 2)
    edges = Edges(reader.n, pairs, np.arange(1, reader.n + 1), reader.directed, reader.weighted)
    edges.foes, edges.negative, edges.mutual = reader.foes, len(reader.foes), reader.mutual
    label_by_name(edges, [reader.names[node] for node in sorted(reader.names)])
    return edges
