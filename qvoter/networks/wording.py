"""Wording that the readers share."""

from __future__ import annotations

import unicodedata
from typing import Any

_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060]) | {0xA0: " ", 0x202F: " "}
_QUOTES = ("''", "\u2018\u2019", "\u201c\u201d")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(value: Any) -> str:
    """A value as a message quotes it: on one line, and short."""
    text = repr(value.item() if hasattr(value, "item") else value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def tidy(name: str) -> str:
    """Without what the eye cannot see: padding, and the two ways to encode an accent."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", name.translate(_INVISIBLE))
    name = name.strip()
    return name[1:-1] if len(name) > 2 and name[0] + name[-1] in _QUOTES else name
