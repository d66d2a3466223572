"""The theories' trajectories, to lay over simulated ones."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError, warn
from qvoter.networks.convert import NetworkLike
from qvoter.rules.grid import At
from qvoter.rules.table import AnyRule
from qvoter.theory.budget import OutOfTimeError, within_budget
from qvoter.theory.classes import Classes
from qvoter.theory.equations import NO_T
from qvoter.theory.measures import as_dataset, measures
from qvoter.theory.parameters import RuleRange
from qvoter.theory.setting import checked_network, set_up
from qvoter.theory.tolerances import (
    DEFAULT_BUDGET,
    LEAST_CHANCE,
)
from qvoter.theory.trajectory import states_at


def integrate(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    p: float | None = None,
    x0: float,
    times: ArrayLike,
    theory: str = "pa",
    at: At = None,
    placement: str = "random",
    budget: float = DEFAULT_BUDGET,
    progress: bool | None = None,
) -> xr.Dataset:
    """x, x_link and rho over ``time``, when each node starts up with probability x0 at time 0.

    With types or blocks, it has x_by_type or x_by_block too.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes. The mean
            field needs none.
        p: The noise; short for `at={"p": ...}`.
        x0: The chance that a node starts up, zealots apart.
        times: When to report, in sweeps: increasing, and not negative.
        theory: "mf", "pa", "pa-degree" or "ame".
        at: The rule's parameters, where they are not its defaults.
        placement: With "blocks", the up nodes fill one block after another.
        budget: The seconds after which it stops, with a warning and NaN at the later times.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        A Dataset over `time`, which `plot` draws.

    Examples:
        >>> curve = qv.integrate(qv.Model(2), p=0.2, x0=0.6, times=[0, 100], theory="mf")
        >>> curve["x"].values.round(4).tolist()
        [0.6, 0.8536]
    """
    x0, times = checks.probability("x0", x0), _as_times(times)
    network = checked_network(model, network, theory)
    point = RuleRange.point(model, p, at, network)
    with within_budget(budget, progress):
        setting = set_up(point, network, theory)
        equations = setting.equations
        start = equations.start(start_shares(equations.classes, x0, placement), NO_T)
        states: list[FloatArray] = []
        try:
            states.extend(states_at(equations, start, times))
        except OutOfTimeError as error:
            warn(f"the trajectory ends before the time {times[len(states)]:g}: {error}")
        seen = equations.observe(np.reshape(states or [start * np.nan], (-1, start.size)), NO_T)
        found = as_dataset(measures(equations.classes, seen, NO_T), "time", times[: len(seen.rho)])
    about = {"kind": "integration", "model": str(point), "network": setting.network}
    noise = {name: value for name, value in point.fixed if name == "p"}
    return found.reindex(time=times).assign_attrs(about, theory=setting.theory, x0=x0, **noise)


def start_shares(classes: Classes, x0: float, placement: str) -> FloatArray:
    """Return the share of each class that starts in each state."""
    has_blocks = bool(classes.names["block"])
    choices = ("random", "blocks") if has_blocks or classes.count > 1 else ("random",)
    up = np.full(classes.count, x0)
    if checks.choice("placement", placement, choices) == "blocks":
        free = np.bincount(classes.block, classes.structure(NO_T).shares * (classes.held < 0))
        before = np.cumsum(free) - free
        up = ((x0 * free.sum() - before) / np.maximum(free, LEAST_CHANCE)).clip(0, 1)[classes.block]
    return classes.state_shares(np.column_stack([1 - up, up]))


def _as_times(times: Any) -> FloatArray:
    try:
        array = np.array(times, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"times must be numbers, not {times!r}") from None
    if array.ndim != 1 or array.size == 0:
        raise InputError("times must be one number or a flat, non-empty list of numbers")
    if not np.isfinite(array).all() or array[0] < 0 or np.any(np.diff(array) <= 0):
        raise InputError("times must be finite, increasing and not negative")
    return array
