"""Wording that the readers and the cautions share."""

from __future__ import annotations

import inspect
import warnings
from typing import Any

from qvoter.errors import QVoterWarning


def warn(message: str) -> None:
    """Warn from the user's own line, so that Python shows a repeated warning only once."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "qvoter":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QVoterWarning, stacklevel=level)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(value: Any) -> str:
    """A value as a message quotes it: on one line, and short."""
    text = repr(value.item() if hasattr(value, "item") else value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"
