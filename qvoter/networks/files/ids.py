"""Node ids as a file spells them, turned into labels and node numbers."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.errors import InputError
from qvoter.networks.edges import Edges, number_integers
from qvoter.networks.files.table import is_number
from qvoter.networks.graph import Labels
from qvoter.networks.wording import tidy

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_WITH_ZEROS = re.compile(r"(0|-?[1-9][0-9]{0,99})[.,](?:0|00|0{4,})")
_EXPONENT = re.compile(r"-?[0-9](?:[.,]([0-9]{1,30}))?[eE]\+?([0-9]{1,2})")
_DECIMAL = re.compile(r"-?[0-9]+\.0*[1-9][0-9]*")
_LEADING_ZERO = re.compile(rb" 0[0-9]")
# A spreadsheet shows ids of 12 digits or more as 1.23457E+11, and saves what it shows.
ROUNDED_FROM_EXPONENT = 11


class EdgeCollector:
    """Gathers the ends of edges. Plain integers stand for themselves, other ids for a negative
    code, so that the common case needs no dictionary."""

    def __init__(self) -> None:
        self._parts: list[NDArray[np.int64]] = [np.empty((0, 2), dtype=np.int64)]
        self._codes: dict[str, int] = defaultdict(count(-1, -1).__next__)

    def add(self, sources: list[str], targets: list[str]) -> None:
        self._parts.append(np.column_stack([self._encode(sources), self._encode(targets)]))

    def _encode(self, ids: list[str]) -> NDArray[np.int64]:
        numbers = plain_integers(ids)
        if numbers is not None:
            return numbers
        return np.fromiter(map(self._codes.__getitem__, ids), dtype=np.int64, count=len(ids))

    def finish(self) -> Edges:
        """Nodes in the order of their labels, whatever the order of the lines."""
        ends, self._parts = np.concatenate(self._parts), []
        distinct, places = number_integers(ends)
        del ends
        if not self._codes:
            return Edges(len(distinct), places, distinct)
        spellings = list(self._codes)
        meant = as_labels([spellings[~x] if x < 0 else str(x) for x in distinct.tolist()])
        labels = sorted(set(meant))
        place = {label: i for i, label in enumerate(labels)}
        merged = np.fromiter(map(place.__getitem__, meant), dtype=np.uint32)
        return Edges(len(labels), merged[places], compact(labels))


def plain_integers(ids: list[str]) -> NDArray[np.int64] | None:
    """The ids as numbers if each is up to 18 digits with no leading zero, else None."""
    joined = (" " + " ".join(ids)).encode(errors="replace")
    if joined.translate(None, b"0123456789") != b" " * len(ids) or _LEADING_ZERO.search(joined):
        return None
    if "" in ids:
        return None
    numbers = np.fromstring(joined, dtype=np.int64, sep=" ")
    return numbers if numbers.max() < 10**18 else None


def as_labels(spellings: Sequence[str]) -> list[Any]:
    """Integers if every id is one, saved as 3.0 or 1e+05 or not; else strings."""
    names = [tidy(spelling) for spelling in spellings]
    if all(name.endswith(".000") for name in names):  # Among others, 3.000 may be 3000.
        names = [name[:-2] for name in names]
    if any(map(_DECIMAL.fullmatch, names)):  # Where 1.1 is a name, so is 1.0.
        return names
    names = [match[1] if (match := _WITH_ZEROS.fullmatch(name)) else name for name in names]
    for name in names:
        if "+" in name:
            _refuse_rounded(name)
    if all(map(is_number, names)):
        names = [_without_exponent(name) for name in names]
    return integers_if_all(names)


def integers_if_all(names: list[str]) -> list[Any]:
    return list(map(int, names)) if all(map(_INTEGER.fullmatch, names)) else names


def compact(labels: list[Any]) -> Labels:
    if labels and all(isinstance(label, int) and abs(label) < 2**63 for label in labels):
        return np.array(labels, dtype=np.int64)
    return labels


def _without_exponent(name: str) -> str:
    # 1E5 with neither a sign nor a point is as likely a name, such as a well of a plate.
    if _EXPONENT.fullmatch(name) and not name.isalnum():
        value = Decimal(name.replace(",", "."))
        if value == int(value):
            return str(int(value))
    return name


def _refuse_rounded(name: str) -> None:
    match = _EXPONENT.fullmatch(name)
    if match and int(match[2]) >= ROUNDED_FROM_EXPONENT:
        digits, exponent = len(match[1] or ""), int(match[2])
        if digits < exponent or exponent > 15:
            raise InputError(
                f"the id {name} was rounded when it was saved, which merges different nodes; "
                "export the ids as text or integers"
            )
