"""Lines of text as rows of fields."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from qvoter.errors import InputError

BLOCK = 2**18
SAMPLE_ROWS = 1000
MAX_CELL_LINES = 100
SPACE = " "
SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!")

_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"[+-]?\d+(?:[.,]0+|(?:\.\d+)?[eE]\+?\d+)?", re.ASCII)
_TUPLE = r'\([^()\n",]+,[^()\n"]+\)'
_WORD = re.compile(r""""((?:[^"]|"")*)"(?!\S)|['‘“]([^'’”]{0,999})['’”](?!\S)|(\S+)""")  # noqa: RUF001


class Row(NamedTuple):
    line: int
    fields: list[str]


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field))


def is_negative(field: str) -> bool:
    """A number below zero, or a bare minus; typesetters' minus counts too."""
    if field[:1] not in ("-", "\N{MINUS SIGN}"):
        return False
    return len(field) == 1 or (is_number(field[1:]) and float(field[1:].replace(",", ".")) > 0)


def negatives_in_dicts(text: str) -> int:
    """networkx writes an edge's data as a Python dict."""
    return len(re.findall(r"'(?:weight|sign)': -[0.]*[1-9]", text)) if "{" in text else 0


def is_whole(field: str) -> bool:
    return bool(_WHOLE.fullmatch(field))


def is_comment(line: str) -> bool:
    start = line.lstrip()
    return start.startswith(("#", "%", "// ")) and not start.startswith(SPREADSHEET_ERRORS)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, without splitting the whole text first."""
    for first, block in Table(text, SPACE).blocks():
        for number, line in enumerate(block.split("\n"), first):
            if stripped := line.strip():
                yield number, stripped


def with_quoted_tuples(text: str) -> str:
    """networkx writes the nodes of a grid as (0, 1), with a space between nodes and no quotes."""
    lines = (line for _, line in numbered_lines(text[:BLOCK]) if not is_comment(line))
    start = "\n".join(islice(lines, 2))
    has_tuples = re.match(rf"{_TUPLE}[ \t]+(?:\d+\n)?{_TUPLE}", start)
    return re.sub(_TUPLE, r'"\g<0>"', text) if has_tuples else text


def split_words(line: str, number: int) -> list[str]:
    """Split at white space outside quotes."""
    if line.isascii() and '"' not in line and "'" not in line:
        return line.split()
    words = _WORD.findall(line)
    if any(bare.startswith('"') for *_, bare in words):
        raise InputError(f"line {number} has a quotation mark that is not closed")
    return [double.replace('""', '"').strip() or single or bare for double, single, bare in words]


@dataclass
class Table:
    """Text split by a separator, in blocks so that the fields never fill the memory."""

    text: str
    separator: str

    @cached_property
    def sample(self) -> list[Row]:
        return list(islice(self.rows(), SAMPLE_ROWS))

    def rows(self) -> Iterator[Row]:
        for first, block in self.blocks():
            yield from self.split(block, first)

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Runs of whole lines, each with the number of its first line."""
        start, line = 0, 1
        while start < len(self.text):
            end = self._block_end(start)
            block = self.text[start:end]
            yield line, block
            start, line = end, line + block.count("\n")

    def _block_end(self, start: int) -> int:
        end = longer = self.text.find("\n", start + BLOCK) + 1 or len(self.text)
        quotes = self.text.count('"', start, end)
        for _ in range(MAX_CELL_LINES):  # A quoted cell may hold line breaks.
            if quotes % 2 == 0:
                return longer
            previous, longer = longer, self.text.find("\n", longer) + 1 or len(self.text)
            quotes += self.text.count('"', previous, longer)
        return end

    def split(self, block: str, first: int) -> Iterator[Row]:
        """The rows of a block, without comments, blank lines or trailing empty fields."""
        lines = [_without_comment(line).rstrip(" \t,;") for line in block.split("\n")]
        rows: Iterator[Row]
        if self.separator == SPACE:
            rows = (
                Row(number, split_words(line, number)) for number, line in enumerate(lines, first)
            )
        else:
            rows = self._split_cells(lines, first)
        for row in rows:
            while row.fields and not row.fields[-1]:
                row.fields.pop()
            # A spreadsheet quotes a comment that holds a separator.
            if len(row.fields) > 1 or (row.fields and not is_comment(row.fields[0])):
                yield row

    def _split_cells(self, lines: list[str], first: int) -> Iterator[Row]:
        padding = re.compile(f'" +(?={re.escape(self.separator)})')
        tight = (padding.sub('"', line) + "\n" if '"' in line else line for line in lines)
        reader = csv.reader(tight, delimiter=self.separator, skipinitialspace=True, strict=True)
        number = first
        try:
            for cells in reader:
                yield Row(number, [cell.strip() for cell in cells])
                number = first + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"line {number} has a stray or unclosed quotation mark, or a huge field ({error})"
            ) from None

    def uniform_columns(self, block: str) -> list[list[str]] | None:
        """The columns of a block of plain rows of one width: ten times faster than `split`."""
        if any(mark in block for mark in "#%") or "// " in block or not block.endswith("\n"):
            return None
        if self.separator == SPACE and _has_other_quotes(block):
            return None
        if '"' in block and not _has_idle_quotes(block, self.separator):
            return None
        block = block.replace('"', "")
        for trailing in " \t,;\n":
            block = block.replace(trailing + "\n", "\n")
        if any(trailing + "\n" in block for trailing in " \t,;"):
            return None
        # No text holds a NUL, so it can mark the end of each row.
        rows, gap = block.count("\n"), self.separator
        if gap == SPACE:
            fields = block.replace("\n", " \0 ").split()
        else:
            fields = block.replace(gap + " ", gap).replace("\n", f"{gap}\0{gap}").split(gap)[:-1]
        step = fields.index("\0") + 1
        if len(fields) != rows * step or fields[step - 1 :: step].count("\0") != rows:
            return None
        return [fields[column::step] for column in range(step - 1)]


def _has_idle_quotes(block: str, separator: str) -> bool:
    """Whether every quotation is a whole field that would read the same without it."""
    quoted = block.split('"')[1::2]
    inside = "".join(quoted)
    if "" in quoted or any(mark in inside for mark in f"{separator}\n,;"):
        return False
    if separator == SPACE and inside.split() != [inside]:
        return False
    line = separator + block.replace("\n", separator)
    return line.count(separator + '"') == line.count('"' + separator) == len(quoted)


def _has_other_quotes(block: str) -> bool:
    return any(mark in block for mark in "'\u2018\u201c")


def _without_comment(line: str) -> str:
    if is_comment(line):
        return ""
    if "#" not in line:
        return line
    # A # may be part of a name, as in "C#", "Flat 5 #2" or "Room # 5".
    start = re.match(r"[\d\s,;|.+-]*\d[,;]?\s+(?=#(?![A-Z/0]+[!?]|N/A))", line, re.ASCII)
    if start and len(re.findall(r"\d+", start[0])) > 1:
        return start[0]
    for match in re.finditer(r"\s#\s(?!\d)", line):
        if line.count('"', 0, match.start()) % 2 == 0:
            return line[: match.start()]
    return line
