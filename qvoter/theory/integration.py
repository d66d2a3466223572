"""The theories' trajectories, to lay over simulated ones."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError, InputError
from qvoter.networks.convert import NetworkLike
from qvoter.numerics import quiet_numerics
from qvoter.rules.grid import At
from qvoter.rules.table import AnyRule
from qvoter.theory.classes.setting import ClassSetting, set_up_classes
from qvoter.theory.setting import RuleRange, Setting, checked_network, has_classes, set_up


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

    Returns:
        A Dataset over `time`, which `plot` draws.

    Examples:
        >>> curve = qv.integrate(qv.Model(2), p=0.2, x0=0.6, times=[0, 100], theory="mf")
        >>> curve["x"].values.round(4).tolist()
        [0.6, 0.8536]
    """
    x0, times = checks.probability("x0", x0), _as_times(times)
    point = RuleRange.constant(model, p, at)
    network = checked_network(point.rule, network, theory)
    setting: Setting | ClassSetting
    if has_classes(point.rule, network):
        setting = set_up_classes(point, network, theory)
        found = _of_classes(setting, x0, placement, times)
    else:
        checks.choice("placement", placement, ["random"])
        setting = set_up(point, network, theory)
        found = _of_one_rule(setting, x0, times)
    about = {"kind": "integration", "model": str(point), "network": setting.network}
    noise = {"p": point.axes[0].low} if point.axes[0].name == "p" else {}
    return found.assign_attrs(about, theory=setting.theory, x0=x0, **noise)


def _solve(rates: Any, start: FloatArray, times: FloatArray, jacobian: Any = None) -> FloatArray:
    if times[-1] == 0:
        return start[None]
    with quiet_numerics():
        solution = solve_ivp(
            rates, (0, times[-1]), start, "LSODA", times, jac=jacobian, rtol=1e-9, atol=1e-13
        )
    if not (solution.success and np.isfinite(solution.y).all()):
        raise AnalysisError(f"the rate equations could not be integrated: {solution.message}")
    return np.asarray(solution.y.T)


def _of_classes(setting: ClassSetting, x0: float, placement: str, times: FloatArray) -> xr.Dataset:
    equations, t = setting.equations, np.zeros(())
    layout, shares = equations.layout, equations.layout.mixture(t).shares
    up = np.full(layout.size, x0)
    if checks.choice("placement", placement, ("random", "blocks")) == "blocks":
        free = np.bincount(layout.block, shares * [rule._opinion is None for rule in layout.rules])
        up = ((x0 * free.sum() - np.cumsum(free) + free) / np.maximum(free, 1e-300)).clip(0, 1)[
            layout.block
        ]
    start = equations.random_start(equations.opinions(up, 1 - up), 0.0)
    seen = equations.observe(_solve(lambda _, state: equations.rates(state, 0.0), start, times), t)
    columns = {"x": seen.x @ shares, "x_link": seen.heard[:, 0], "rho": seen.rho}
    found = xr.Dataset(
        {name: ("time", v.clip(0, 1)) for name, v in columns.items()}, {"time": times}
    )
    for name, groups in layout.by_group(seen.x.clip(0, 1), shares).items():
        if groups:
            labels = {"time": times, name.removeprefix("x_by_"): list(groups)}
            found[name] = xr.DataArray(np.column_stack([*groups.values()]), labels, list(labels))
    return found


def _of_one_rule(setting: Setting, x0: float, times: FloatArray) -> xr.Dataset:
    equations = setting.equations
    # A small x keeps its digits and a small 1 - x does not, so follow the minority if one can.
    is_mirrored, is_balanced = (
        equations.table.is_symmetric and side for side in (x0 > 0.5, x0 == 0.5)
    )
    start = equations.random_start(1 - x0 if is_mirrored else x0)

    def rates(_: float, state: FloatArray) -> FloatArray:
        # From x0 = 1/2, rounding errors would otherwise grow and pick a side.
        return equations.rates((state + equations.mirror(state)) / 2 if is_balanced else state, 0.5)

    def jacobian(_: float, state: FloatArray) -> FloatArray:
        full = equations.jacobian(state, 0.5)
        if not is_balanced:
            return full
        return (full + equations.mirror(full) - equations.mirror(np.zeros_like(state))) / 2

    x, x_link, rho = np.clip(equations.observe(_solve(rates, start, times, jacobian)), 0, 1)
    if is_balanced:
        x = x_link = np.full(times.size, 0.5)
    elif is_mirrored:
        x, x_link = 1 - x, 1 - x_link
    return xr.Dataset(
        {"x": ("time", x), "x_link": ("time", x_link), "rho": ("time", rho)}, {"time": times}
    )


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
