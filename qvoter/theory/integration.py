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
from qvoter.numerics import quiet_numerics
from qvoter.rules.grid import At
from qvoter.rules.table import AnyRule
from qvoter.theory.setting import RuleRange, set_up


def integrate(
    model: AnyRule,
    network: Any = None,
    *,
    p: float | None = None,
    x0: float,
    times: ArrayLike,
    theory: str = "pa",
    at: At = None,
) -> xr.Dataset:
    """x, x_link and rho over ``time``, when each node starts up with probability x0 at time 0.

    Args:
        times: When to report, in sweeps: increasing, and not negative.
        theory: "mf", "pa", "pa-degree" or "ame".
        at: The rule's parameters, where they are not its defaults.
    """
    x0, times = checks.probability("x0", x0), _as_times(times)
    point = RuleRange.constant(model, p, at)
    setting = set_up(point, network, theory)
    equations = setting.equations
    # A small x keeps its digits and a small 1 - x does not, so follow the minority if one can.
    is_mirrored, is_balanced = (
        equations.table.is_symmetric and side for side in (x0 > 0.5, x0 == 0.5)
    )
    start = equations.random_start(1 - x0 if is_mirrored else x0)
    states = start[None]

    def rates(_: float, state: FloatArray) -> FloatArray:
        # From x0 = 1/2, rounding errors would otherwise grow and pick a side.
        return equations.rates((state + equations.mirror(state)) / 2 if is_balanced else state, 0.5)

    def jacobian(_: float, state: FloatArray) -> FloatArray:
        full = equations.jacobian(state, 0.5)
        if not is_balanced:
            return full
        return (full + equations.mirror(full) - equations.mirror(np.zeros_like(state))) / 2

    if times[-1] > 0:
        with quiet_numerics():
            solution = solve_ivp(
                rates,
                (0, times[-1]),
                start,
                method="LSODA",
                t_eval=times,
                jac=jacobian,
                rtol=1e-9,
                atol=1e-13,
            )
        if not (solution.success and np.isfinite(solution.y).all()):
            raise AnalysisError(f"the rate equations could not be integrated: {solution.message}")
        states = solution.y.T
    x, x_link, rho = np.clip(equations.observe(states), 0, 1)
    if is_balanced:
        x = x_link = np.full(times.size, 0.5)
    elif is_mirrored:
        x, x_link = 1 - x, 1 - x_link
    return xr.Dataset(
        {"x": ("time", x), "x_link": ("time", x_link), "rho": ("time", rho)},
        coords={"time": times},
        attrs={
            "kind": "integration",
            "model": str(point),
            "network": setting.network,
            "theory": setting.theory,
            **({"p": point.axes[0].low} if point.axes[0].name == "p" else {}),
            "x0": x0,
        },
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
