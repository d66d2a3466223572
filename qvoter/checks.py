"""Argument checks that every layer shares. Each returns the value in its plain Python type."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.errors import InputError
from qvoter.machine import available_memory

FloatArray = NDArray[np.float64]
# For less than this, asking the system costs more than the work.
SMALL_BYTES = 1e8
MAX_SEED = 2**63 - 1
# Drawn seeds stay exact in JSON readers and spreadsheets, which hold numbers as doubles.
DRAWN_SEED_BITS = 48

Seed = int | np.random.Generator | np.random.SeedSequence | None


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}")
    _check_range(name, number, low, high)
    return number


def whole(name: str, value: Any, low: float = 0, high: float = math.inf) -> int:
    """An integer in [low, high]; 1e4 counts as one."""
    is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_integer and not real(name, value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    _check_range(name, int(value), low, high)
    return int(value)


def seed(value: Any) -> int:
    """An integer that stands for any of NumPy's kinds of seed. A generator is drawn from."""
    if isinstance(value, np.random.Generator | np.random.RandomState):
        value = np.random.SeedSequence(int.from_bytes(value.bytes(16), "little"))
    elif not isinstance(value, np.random.SeedSequence):
        if (value := whole("seed", value)) <= MAX_SEED:
            return int(value)
        value = np.random.SeedSequence(value)
    return int(value.generate_state(1, np.uint64)[0]) >> (64 - DRAWN_SEED_BITS)


def frozen_random(seed: int, stream: int = 0) -> np.random.RandomState:
    """NumPy never changes this generator's draws, so a stored study can be run again."""
    return np.random.RandomState([stream, seed >> 32, seed % 2**32])


def probability(name: str, value: Any) -> float:
    return real(name, value, 0, 1)


def reals(name: str, values: Any) -> FloatArray:
    """One finite number or a flat sequence of them, as a new array."""
    try:
        array = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers, not {values!r}") from None
    if array.ndim != 1 or array.size == 0 or not np.isfinite(array).all():
        raise InputError(f"{name} must be one finite number or a flat, non-empty list of them")
    return array


def probabilities(name: str, values: Any) -> FloatArray:
    """One probability or a flat sequence of them, as a new array."""
    try:
        array = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers between 0 and 1, not {values!r}") from None
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} must be one number or a flat, non-empty list of numbers")
    outside = array[~((array >= 0) & (array <= 1))]
    if outside.size:
        raise InputError(f"{name} must be between 0 and 1, not {outside[0]}")
    return array


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    close = difflib.get_close_matches(str(value).lower(), list(options), n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise InputError(f"unknown {name} {value!r}{hint}; choose from {', '.join(options)}")


def require_memory(what: str, size_in_bytes: float) -> None:
    """Refuse work that would not fit, before anything is allocated."""
    if size_in_bytes < SMALL_BYTES:
        return
    free = available_memory()
    if size_in_bytes > free:
        raise InputError(
            f"{what} needs about {size_in_bytes / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is available"
        )


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if value < low and high == math.inf:
        raise InputError(f"{name} must be at least {low:,}, not {value}")
    if not low <= value <= high:
        raise InputError(f"{name} must be between {low:,} and {high:,}, not {value}")
