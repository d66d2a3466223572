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


def settings(given: list[str] | None) -> dict[str, float]:
    """From "h=0.1", each perhaps a comma list of such."""
    found = {}
    for name, text in _named(
        "--at", [part for each in given or [] for part in each.split(",")]
    ).items():
        try:
            found[name] = float(text)
        except ValueError:
            raise InputError(f"--at {name} takes one number, not {text!r}") from None
    return found


def variations(given: list[str] | None, ranges: bool) -> dict[str, list[float]]:
    """From "T=1:4:31", or if `ranges` will do from "T=1:4"."""
    return {
        name: numbers(
            f"--vary {name}", text.replace(":", ",") if ranges and text.count(":") == 1 else text
        )
        for name, text in _named("--vary", given or []).items()
    }


def _named(flag: str, given: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for each in given:
        name, equals, text = (part.strip() for part in each.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} takes a parameter's name, an = and its value, not {each!r}")
        if name in found:
            raise InputError(f"{flag} names {name} twice")
        found[name] = text
    return found
