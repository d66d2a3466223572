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
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError

SIGMAS = 2
# gamma / nu of directed percolation is 1/2 in the mean field and 0.6 in the plane.
CONTINUOUS_POWERS, JUMP_POWER = (0.3, 0.7), 0.8
# Values of the parameter at which V must be above half of its peak.
MIN_PEAK_POINTS = 2
# A threshold's peak moves as n^(-1/2), and a fold's as n^(-2/3) times a slow logarithm.
SHIFT_POWERS = (-0.5, -1.0)


def estimate(
    runs: xr.Dataset, name: str
) -> tuple[xr.Dataset, Order, tuple[float, float], tuple[str, ...]]:
    """The curves, the verdict, p_c with its error, and notes."""
    curves = _curves(runs, name)
    _require_resolved_peaks(curves)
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


def _require_resolved_peaks(curves: Curves) -> None:
    heights: FloatArray
    for n, heights in zip(curves.sizes, curves.susceptibility[0], strict=True):
        is_high = heights >= heights.max() / 2
        if is_high[[0, -1]].any():
            raise AnalysisError(
                f"for n = {n:.0f} the susceptibility has no whole peak for {curves.name} from "
                f"{curves.p[0]:g} to {curves.p[-1]:g}: move or widen the range, "
                "or there is no transition"
            )
        if is_high.sum() < MIN_PEAK_POINTS:
            raise AnalysisError(
                f"for n = {n:.0f} the susceptibility's peak near {curves.name} = "
                f"{curves.p[heights.argmax()]:.4g} is narrower than the grid: use a finer one there"
            )
