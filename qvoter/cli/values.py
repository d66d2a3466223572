"""Lists of numbers as the command line writes them."""

from __future__ import annotations

from typing import overload

from qvoter.errors import InputError

MAX_COUNT = 10**6


@overload
def numbers(flag: str, text: str) -> list[float]: ...
@overload
def numbers(flag: str, text: None) -> None: ...
def numbers(flag: str, text: str | None) -> list[float] | None:
    """From "0.1,0.2" or "start:stop:count", with both ends included."""
    if text is None:
        return None
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        start, stop, count = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"{flag} takes a comma list or start:stop:count, not {text!r}") from None
    if not (count.is_integer() and 1 <= count <= MAX_COUNT):
        raise InputError(
            f"in {flag} {text}, the last number is the count of values, not a step: "
            f"it must be a whole number from 1 to {MAX_COUNT:,}"
        )
    # Rounded, so that 0:1:11 holds 0.3 and not 0.30000000000000004.
    step = (stop - start) / max(count - 1, 1)
    return [float(f"{start + i * step:.13g}") for i in range(int(count) - 1)] + [
        stop if count > 1 else start
    ]
