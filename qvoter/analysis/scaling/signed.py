"""Finite-size scaling for a rule with no mirror symmetry, from the peak of its susceptibility.

V = n var(x) / (x (1 - x)), over all runs of a point. Its peak grows as n where x jumps, as about
sqrt(n) where a state merges with a consensus that absorbs, and not at all at a crossover.
"""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

from qvoter.analysis.pool import run_table
from qvoter.analysis.scaling.curves import Curves, Order, line, resampled_means, spread
from qvoter.errors import AnalysisError

SIGMAS = 2
# gamma / nu of directed percolation is 1/2 in the mean field and 0.6 in the plane.
# At its tricritical point, beyond which x jumps, it is 2/3.
CONTINUOUS_POWERS, JUMP_POWER = (0.3, 2 / 3), 0.7
MIN_TAUS_IN_WINDOW = 12
# Values of the parameter at which V must be above half of its peak.
MIN_PEAK_POINTS = 2
# A threshold's peak moves as n^(-1/2), and a fold's as n^(-2/3) times a slow logarithm.
SHIFT_POWERS = (-0.5, -1.0)


def estimate(
    runs: xr.Dataset, name: str
) -> tuple[xr.Dataset, Order, tuple[float, float], tuple[str, ...]]:
    """The curves, the verdict, p_c with its error, and notes."""
    curves = _curves(runs, name)
    _require_whole_peaks(curves)
    _require_relaxed(curves, runs)
    # Weighted by V, so that one noisy point decides neither the height nor the place.
    weights = np.maximum(
        curves.susceptibility - curves.susceptibility.max(axis=2, keepdims=True) / 2, 1e-300
    )
    weights = weights * np.gradient(curves.p)
    height, place = (
        (weights * each).sum(axis=2) / weights.sum(axis=2)
        for each in (curves.susceptibility, curves.p)
    )
    power = line(np.log(curves.sizes), np.log(np.maximum(height, 1e-100)))[1]
    low, high = power[0] + SIGMAS * spread(power) * np.array([-1, 1])
    growth = f"the peak of the susceptibility grows as n^({power[0]:.2f} +/- {spread(power):.2f})"
    verdict: Order = "discontinuous"
    # A peak between two values of the grid seems lower than it is, which cannot feign a jump.
    _require_fine_grid(curves, 1 if low > JUMP_POWER else curves.sizes.size)
    if not low > JUMP_POWER:
        verdict = "continuous"
        # Without symmetry, only a consensus that absorbs makes a sharp transition continuous.
        if not (
            runs.attrs["absorbing"] and CONTINUOUS_POWERS[0] < low < high < CONTINUOUS_POWERS[1]
        ):
            raise AnalysisError(
                f"the order of the transition is undecided: {growth}, where a jump gives 1, a "
                "threshold about 1/2, and a smooth crossover 0. Larger sizes would tell"
            )
    limit, other_form = (line(curves.sizes**shift, place)[0] for shift in SHIFT_POWERS)
    step = float(np.interp(place[0, -1], curves.p, np.gradient(curves.p)))
    error = math.hypot(spread(limit), limit[0] - other_form[0], step / 2)
    table = curves.to_dataset()
    table["susceptibility_peak"] = "size", place[0]
    table["susceptibility_peak_error"] = "size", spread(place)
    table["susceptibility_peak_limit"] = limit[0]
    notes = growth, f"{name}_c is where the state reached from x0 = {float(runs['x0'][0]):g} ends"
    if verdict == "continuous":
        top = curves.order[0, -1, curves.susceptibility[0, -1].argmax()]
        hidden = f"a jump of under about {2 * min(top, 1 - top):.1g} in x would need larger sizes"
        return table, verdict, (float(limit[0]), error), (*notes, hidden)
    return table, verdict, (float(limit[0]), error), notes


def _curves(runs: xr.Dataset, name: str) -> Curves:
    table, sizes = run_table(runs), runs["size"].to_numpy().astype(float)
    x, x2, x3, x4 = resampled_means([table[key] for key in ("abs_m", "m2", "abs_m3", "m4")])
    # A variance that rounding could make is none.
    variance = np.where(x2 - x**2 > 1e-14, x2 - x**2, 0)
    fourth = x4 - 4 * x * x3 + 6 * x**2 * x2 - 3 * x**4
    binder = np.where(variance > 1e-7, 1 - fourth / (3 * np.maximum(variance, 1e-7) ** 2), 0)
    susceptibility = sizes[:, None] * variance / np.maximum(x * (1 - x), 1e-100)
    return Curves(sizes, runs["p"].to_numpy(), x, x2, susceptibility, binder, name)


def _upper_halves(curves: Curves) -> np.ndarray:
    """[size, p]"""
    return np.asarray(
        curves.susceptibility[0] >= curves.susceptibility[0].max(axis=1, keepdims=True) / 2
    )


def _require_whole_peaks(curves: Curves) -> None:
    for n in curves.sizes[_upper_halves(curves)[:, [0, -1]].any(axis=1)][:1]:
        raise AnalysisError(
            f"for n = {n:.0f} the susceptibility has no whole peak for {curves.name} from "
            f"{curves.p[0]:g} to {curves.p[-1]:g}: move or widen the range, "
            "or there is no transition"
        )


def _require_fine_grid(curves: Curves, sizes: int) -> None:
    for index in np.flatnonzero(_upper_halves(curves)[:sizes].sum(axis=1) < MIN_PEAK_POINTS)[:1]:
        near = curves.p[curves.susceptibility[0, index].argmax()]
        raise AnalysisError(
            f"for n = {curves.sizes[index]:.0f} the susceptibility's peak near {curves.name} = "
            f"{near:.4g} is narrower than the grid: use a finer one there"
        )


def _require_relaxed(curves: Curves, runs: xr.Dataset) -> None:
    """Beside the peak, in the state that the start leads to. Short runs would outlive it."""
    for index, is_high in enumerate(_upper_halves(curves)):
        beside = np.flatnonzero(is_high)[[0, -1]] + np.array([-1, 1])
        place = beside[np.abs(curves.order[0, index, beside] - float(runs["x0"][0])).argmin()]
        point = runs.isel(size=index, p=place)
        tau, window = float(point["tau"].median()), float(point["time"] - point["burn_in"])
        if MIN_TAUS_IN_WINDOW * tau > window:
            raise AnalysisError(
                f"for n = {curves.sizes[index]:.0f} the runs beside the transition span under "
                f"{MIN_TAUS_IN_WINDOW} autocorrelation times (tau is {tau:.3g} or more), which "
                "would misplace it. A longer time helps"
            )
