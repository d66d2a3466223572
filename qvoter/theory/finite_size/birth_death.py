"""Exact results on the complete graph, where the number of up nodes is a birth-death chain."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError, InputError, NoTheoryError
from qvoter.rules.grid import At, Grid
from qvoter.rules.population import Population
from qvoter.rules.table import AnyRule, OneRule
from qvoter.theory.polynomials import Binomial, log_choose

BLOCK = 4096
BYTES_PER_NODE = 200


def stationary_law(model: AnyRule, n: int, *, p: float | None = None, at: At = None) -> FloatArray:
    """The exact stationary law on the complete graph.

    Args:
        model: A rule, or a Population of one rule and zealots.
        n: The number of nodes.
        p: The noise; short for `at={"p": ...}`.
        at: The rule's parameters, where they are not its defaults.

    Returns:
        The probabilities of 0 to n up nodes.

    Examples:
        >>> qv.stationary_law(qv.Model(1), 2, p=0.5).round(3).tolist()
        [0.375, 0.25, 0.375]
    """
    return np.asarray(softmax(BirthDeath.of(Grid.point(model, p, at), n).log_law()))


def exit_probability(
    model: AnyRule, n: int, *, x0: ArrayLike, p: float | None = None, at: At = None
) -> FloatArray:
    """The exact chance that all nodes are up before all are down, on the complete graph.

    Args:
        model: A rule, or a Population of one rule and zealots, who are then not counted.
        n: The number of nodes.
        x0: One or more fractions of the nodes that start up, each rounded to whole nodes.
        p: The noise; short for `at={"p": ...}`. For a Model, by default 0.
        at: The rule's parameters, where they are not its defaults.

    Returns:
        One probability for each x0, in the same shape.

    Examples:
        >>> qv.exit_probability(qv.Model(1), 100, x0=[0.1, 0.5]).round(6).tolist()
        [0.1, 0.5]
    """
    chain = BirthDeath.of(Grid.point(model, p, at, default_p=0), n)
    inner = (
        np.r_[-np.inf, chain.log_births[1:-1], -np.inf],
        np.r_[-np.inf, chain.log_deaths[1:-1], -np.inf],
    )
    # The mean time is the exit probability, if only the last step up takes any.
    costs = np.where(np.arange(chain.free + 1) == chain.free - 1, inner[0], -np.inf)
    found = np.exp(log_mean_times(costs, *inner))
    found[-1] = 1
    return np.asarray(found[chain.starts(x0)])


def log_passage_time(
    model: AnyRule, n: int, *, x0: ArrayLike, to: ArrayLike, p: float | None = None, at: At = None
) -> FloatArray:
    """The exact mean time until x first reaches a value, on the complete graph.

    Args:
        model: A rule, or a Population of one rule and zealots.
        n: The number of nodes.
        x0: One or more fractions of the nodes that start up, zealots apart.
        to: The x at or beyond which a run ends; or two, for whichever comes first. (0, 1) gives
            the time to consensus.
        p: The noise; short for `at={"p": ...}`. For a Model, by default 0.
        at: The rule's parameters, where they are not its defaults.

    Returns:
        The natural logarithm of the time in sweeps, for each x0 and in its shape. It is infinite
        if a run may never get there.

    Examples:
        >>> log_time = qv.log_passage_time(qv.Model(7), 1000, p=0.1, x0=1, to=0.5)
        >>> round(float(log_time), 4)
        34.5423
    """
    chain = BirthDeath.of(Grid.point(model, p, at, default_p=0), n)
    starts, up = chain.starts(x0), chain.held_up + np.arange(chain.free + 1)
    found = np.empty(starts.shape)
    ends = [goal_levels(to, chain.held_up + start, chain.n) for start in starts.ravel().tolist()]
    for low, high in set(ends):
        closed = np.where((up <= low) | (up >= high), -np.inf, 0)
        times = log_mean_times(closed, chain.log_births + closed, chain.log_deaths + closed)
        is_here = np.reshape([each == (low, high) for each in ends], starts.shape)
        found[is_here] = times[starts[is_here]]
    return found


def goal_levels(to: ArrayLike, start: int, n: int) -> tuple[int, int]:
    """The numbers of up nodes that end a run from `start`; -1 or n + 1 where none does."""
    goals = np.sort(checks.probabilities("to", to)) * n
    if goals.size > 2:
        raise InputError("to is one value of x, or two for whichever comes first")
    low, high = math.floor(goals[0] + 1e-9), math.ceil(goals[-1] - 1e-9)
    if goals.size == 1:
        return (low, n + 1) if goals[0] <= start else (-1, high)
    return low, high


def log_mean_times(log_costs: FloatArray, log_ups: FloatArray, log_downs: FloatArray) -> FloatArray:
    """Solves (u + d) T = cost + u T[next] + d T[previous] with no subtraction.

    A state with no way out has T = 0 if it costs nothing, and else T is infinite. So has a step
    off either end.
    """
    rows: list[tuple[float, float]] = []
    # T = alone + onward T[next], and leak = 1 - onward.
    alone, leak = -math.inf, 0.0
    for cost, up, down in zip(
        log_costs.tolist(), log_ups.tolist(), log_downs.tolist(), strict=True
    ):
        total, spent = _add(up, down + leak), _add(cost, _times(down, alone))
        if total == -math.inf:
            alone, onward, leak = (math.inf if spent > -math.inf else spent), -math.inf, 0.0
        else:
            alone, onward, leak = spent - total, up - total, down + leak - total
        rows.append((alone, onward))
    times = [-math.inf]
    for alone, onward in reversed(rows):
        times.append(_add(alone, _times(onward, times[-1])))
    return np.array(times[:0:-1])


def _add(a: float, b: float) -> float:
    larger = max(a, b)
    return larger if math.isinf(larger) else larger + math.log1p(math.exp(-abs(a - b)))


def _times(chance: float, value: float) -> float:
    return chance if chance == -math.inf else chance + value


@dataclass(frozen=True, eq=False)
class BirthDeath:
    """The rates are by the number of up nodes among those that can flip."""

    n: int
    held_up: int
    log_births: FloatArray
    log_deaths: FloatArray

    @property
    def free(self) -> int:
        return self.log_births.size - 1

    @classmethod
    def of(cls, grid: Grid, n: Any) -> BirthDeath:
        n = checks.whole("the number of nodes n", n, 1)
        checks.require_memory(f"a chain over {n:,} nodes", BYTES_PER_NODE * n)
        rules = grid.rule._rules
        counts = (
            grid.rule._counts(grid.points(), n)[0] if isinstance(grid.rule, Population) else [n]
        )
        free = [i for i, rule in enumerate(rules) if rule._opinion is None]
        if len(free) != 1 or not counts[free[0]]:
            raise NoTheoryError("the exact chain takes one rule that flips, perhaps beside zealots")
        held_up = int(sum(c for c, rule in zip(counts, rules, strict=True) if rule._opinion == 1))
        up = np.arange(counts[free[0]] + 1)
        rates = _flip_rates(rules[free[0]], grid, n - 1)[:, held_up + up[:-1]]
        with np.errstate(divide="ignore"):
            births, deaths = np.log(up[::-1] * np.r_[rates[0], 0]), np.log(up * np.r_[0, rates[1]])
        return cls(n, held_up, births, deaths)

    def starts(self, x0: ArrayLike) -> NDArray[np.int64]:
        shares = checks.probabilities("x0", np.ravel(x0)).reshape(np.shape(x0))
        return np.asarray(np.floor(shares * self.free + 0.5), dtype=np.int64)

    def log_law(self) -> FloatArray:
        """Over 0 to n up nodes, but for a constant."""
        if not np.isfinite([self.log_births[:-1], self.log_deaths[1:]]).all():
            raise AnalysisError(
                "some states are never left (consensus, for one), so there is no stationary law "
                "over all of them"
            )
        found = np.full(self.n + 1, -np.inf)
        steps = self.log_births[:-1] - self.log_deaths[1:]
        found[self.held_up : self.held_up + self.free + 1] = np.r_[0, np.cumsum(steps)]
        return found


def _flip_rates(rule: OneRule, grid: Grid, k: int) -> FloatArray:
    """[own opinion, up neighbours], over all panels."""
    size = int(rule._sample_size(k))
    table = rule._rates(np.array([size]), grid.points())[0]
    if size == 0 or (size == k and not rule.repetition):
        return table * np.ones(k + 1)
    parts = []
    for first in range(0, k + 1, BLOCK):
        up = np.arange(first, min(first + BLOCK, k + 1))[:, None]
        if rule.repetition:
            panels = Binomial(size)(up[:, 0] / k)
        else:
            # Falling factorials, since log C(k, j) loses digits when k is large.
            ways = log_choose(size, np.arange(size + 1)) + _log_falling(up, size)
            ways += _log_falling(k - up, size)[:, ::-1]
            panels = np.exp(ways - _log_falling(np.array([[k]]), size)[0, -1])
        parts.append(table @ panels.T)
    return np.hstack(parts)


def _log_falling(n: Any, q: int) -> FloatArray:
    """[row, j]: log of n (n - 1) ... (n - j + 1) for a column of n, and j from 0 to q."""
    with np.errstate(divide="ignore"):
        factors = np.log(np.maximum(n - np.arange(q), 0))
    return np.pad(np.cumsum(factors, axis=1), [(0, 0), (1, 0)])
