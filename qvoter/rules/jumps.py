"""Finding where rates jump as a parameter changes, as they do at a threshold."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qvoter.checks import FloatArray

# Odd primes, so that no round value is met. A tie there would split a jump into two like halves.
FIRST_STEPS, STEPS, ZOOMS = 31, 7, 8
# A jump under this share of the largest rate is a rounding error.
LEAST_JUMP = 1e-9


def find_jump(
    rates_at: Callable[[FloatArray], FloatArray], low: float, high: float
) -> float | None:
    """Return a value between low and high at which some rate jumps, or None.

    It zooms in on the step whose change is least like those of its neighbours. A smooth change
    shrinks with the step, and a jump does not.

    Args:
        rates_at: It takes values of the parameter, and gives their rates along the first axis.
        low: The least value to look at.
        high: The largest.
    """
    values, sizes = np.linspace(low, high, FIRST_STEPS + 1), []
    for _ in range(ZOOMS):
        rates = rates_at(values).reshape(values.size, -1)
        changes = np.diff(rates, axis=0)
        padded = np.vstack([changes[2], changes, changes[-3]])
        surprise = np.minimum(np.abs(changes - padded[:-2]), np.abs(changes - padded[2:]))
        step, entry = np.unravel_index(surprise.argmax(), surprise.shape)
        sizes.append(abs(changes[step, entry]))
        if surprise[step, entry] <= LEAST_JUMP * np.abs(rates).max():
            return None
        values = np.linspace(values[step], values[step + 1], STEPS + 1)
    return float(values[STEPS // 2]) if sizes[-1] > 0.9 * sizes[-2] else None
