"""The steady states of a limit of large degree, from where its drift changes sign.

That limit may jump, as a threshold on the share of opponents does, and then has no curves to
follow. But if all nodes hear the same, bisection in that one variable finds every state, a jump
included. Near all up it also needs fewer digits than Newton's method.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from qvoter.checks import FloatArray
from qvoter.theory.budget import check_time
from qvoter.theory.equations import Equations
from qvoter.theory.frozen_states import ContinuumError
from qvoter.theory.mean_field import MeanFieldEquations
from qvoter.theory.tolerances import (
    LEAST_ORDER,
    LEAST_TAIL_SLOPE,
    LIMIT_CONSENSUS_LOG_ODDS,
    NEUTRAL_DRIFT,
    ROWS,
    SATURATED_LOG_ODDS,
)

# Each round narrows a bracket by the number of sections.
SECTIONS, ROUNDS = 32, 8
# States that are known at a nearby value are looked for at these distances from it.
AROUND = np.r_[-np.geomspace(1e-11, 1e-2, 19), np.geomspace(1e-11, 1e-2, 19)]


def needs_bisection(equations: Equations) -> bool:
    if not (isinstance(equations, MeanFieldEquations) and equations.limits):
        return False
    return equations.has_one_variable or (equations.hears_one_law and equations.jumps)


class Column(NamedTuple):
    """The states at one t, as the logits s of the share of up that nodes hear.

    Attributes:
        s: Where the drift changes sign, ascending. Under symmetry these are the ones above 0.
        rises: Whether the drift is upward below the first.
    """

    t: FloatArray
    s: FloatArray
    rises: bool

    @property
    def pattern(self) -> tuple[int, bool]:
        return self.s.size, self.rises

    @property
    def rises_last(self) -> bool:
        return self.rises == (self.s.size % 2 == 0)


class Drift:
    def __init__(self, equations: Equations) -> None:
        assert isinstance(equations, MeanFieldEquations)
        self.equations, self.is_symmetric = equations, equations.is_symmetric
        last = LIMIT_CONSENSUS_LOG_ODDS
        first = LEAST_ORDER if self.is_symmetric else -last
        self._grid = np.sinh(np.linspace(np.arcsinh(first), np.arcsinh(last), ROWS))

    def _log_gain_over_loss(self, s: FloatArray, t: FloatArray) -> FloatArray:
        check_time()
        return -self.equations.imbalance(self.equations.hearing(s), t)[..., 0]

    def column(self, t: FloatArray, near: FloatArray) -> Column:
        """Return the states at one t. `near` are states that some of them may lie beside."""
        close = np.r_[(near[:, None] + AROUND).ravel(), (near[1:] + near[:-1]) / 2]
        s = np.union1d(self._grid, close.clip(self._grid[0], self._grid[-1]))
        growth = self._log_gain_over_loss(s, t)
        # Near all up a function has few digits left of k - up.
        rounding = NEUTRAL_DRIFT + (0 if self.is_symmetric else 1e-15 * np.exp(s))
        has_sign = np.abs(growth) > 2 * rounding
        stands_still = self.equations.can_stand_still(s, t)
        if (~has_sign & (np.abs(s) > 1)).sum() > ROWS / 10 or stands_still.sum() > ROWS / 100:
            raise ContinuumError("x has no drift over a range")
        s, rises = s[has_sign], growth[has_sign] > 0
        steps = np.flatnonzero(np.diff(rises))
        low, high = s[steps], s[steps + 1]
        for _ in range(ROUNDS if steps.size else 0):
            cuts = np.linspace(low, high, SECTIONS + 1, axis=1)
            is_past = (self._log_gain_over_loss(cuts, t) > 0) != rises[steps, None]
            is_past[:, 0], is_past[:, -1] = False, True
            low, high = (cuts[np.arange(steps.size), is_past.argmax(axis=1) - i] for i in (1, 0))
        below = [] if self.is_symmetric else self._beyond(0, not rises[0], t)
        found = np.r_[below, (low + high) / 2, self._beyond(1, bool(rises[-1]), t)]
        return Column(t, found, bool(rises[0]) != bool(below))

    def _beyond(self, opinion: int, drifts_out: bool, t: FloatArray) -> list[float]:
        """Return any state past an end of the grid. Rates are powers of x there."""
        side = 1 if opinion else -1
        s = side * LIMIT_CONSENSUS_LOG_ODDS * np.array([0.75, 0.875, 1])
        outward = side * self._log_gain_over_loss(s, t)
        earlier, slope = np.diff(outward) / np.abs(np.diff(s))
        is_power = abs(slope) > max(LEAST_TAIL_SLOPE, abs(earlier) / 2)
        # Where no node of the majority flips at all, the tiny rate stands in, and hides the power.
        is_there = is_power and slope * outward[-1] < 0 and abs(outward[-1]) < SATURATED_LOG_ODDS
        if is_there:
            return [s[-1] + side * min(-outward[-1] / slope, SATURATED_LOG_ODDS)]
        is_needed = drifts_out and opinion not in self.equations.absorbing
        return [side * SATURATED_LOG_ODDS] if is_needed else []

    def states(self, column: Column) -> list[tuple[float, bool]]:
        """Return every s with whether it is stable, mirror images included."""
        found = [(s, column.rises == (i % 2 == 0)) for i, s in enumerate(column.s.tolist())]
        if not self.is_symmetric:
            return found
        return [*((-s, stable) for s, stable in found[::-1]), (0.0, not column.rises), *found]

    def attracts(self, opinion: int, t: FloatArray) -> NDArray[np.bool_]:
        columns = [self.column(each, np.empty(0)) for each in t]
        if opinion or self.is_symmetric:
            return np.array([column.rises_last for column in columns])
        return np.array([not column.rises for column in columns])


def distance(one: Column, other: Column) -> float:
    """Return the largest difference in x between the states of two columns of one pattern."""
    return float(np.abs(expit(one.s) - expit(other.s)).max(initial=0))
