"""A discontinuous transition: two extrema, extrapolated to infinite size."""

from __future__ import annotations

import numpy as np
import xarray as xr

from qvoter.analysis.scaling.curves import FINE_POINTS, Curves, line, smoother, spread
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError

SIGMAS = 3
SMOOTHING = 0.3
# The paper extrapolates in n^(-1/nu) with nu = 2.
SHIFT_POWER = -0.5
EXTREMA = {
    "susceptibility_peak": "the susceptibility's maximum",
    "binder_dip": "the Binder cumulant's minimum",
}


def estimate(curves: Curves) -> tuple[dict[str, float], xr.Dataset]:
    """p_c is the mean of the two extrapolations. Its error adds, in quadrature, the bootstrap's
    and half their difference. The Dataset has each size's positions and each extrapolation."""
    positions = {
        "susceptibility_peak": _peaks(curves, curves.susceptibility, "susceptibility_peak"),
        "binder_dip": _peaks(curves, -curves.binder, "binder_dip"),
    }
    dip = curves.binder[0, -1].argmin()
    if curves.binder[0, -1, dip] + SIGMAS * spread(curves.binder)[-1, dip] >= 0:
        raise AnalysisError(
            "the largest size's Binder cumulant has no negative minimum, so nothing shows that "
            "the transition is discontinuous: try it as continuous, or add replicas"
        )
    table, limits = xr.Dataset(), []
    for name, samples in positions.items():
        limits.append(line(curves.sizes**SHIFT_POWER, samples)[0])
        table[name], table[f"{name}_error"] = ("size", samples[0]), ("size", spread(samples))
        table[f"{name}_limit"] = limits[-1][0]
    p_c, disagreement = (limits[0] + limits[1]) / 2, (limits[0][0] - limits[1][0]) / 2
    return {"p_c": float(p_c[0]), "p_c_error": float(np.hypot(spread(p_c), disagreement))}, table


def _peaks(curves: Curves, samples: FloatArray, name: str) -> FloatArray:
    """[sample, size]"""
    p, found = curves.p, []
    fine = np.linspace(p[0], p[-1], 4 * FINE_POINTS)
    for size, heights in zip(curves.sizes, samples.swapaxes(0, 1), strict=True):
        if heights[0].argmax() in (0, p.size - 1):
            raise AnalysisError(
                f"for n = {size:.0f}, {EXTREMA[name]} is not inside the range of p from "
                f"{p[0]:g} to {p[-1]:g}: move or widen the range"
            )
        base = max(heights[0, 0], heights[0, -1])
        width = (heights[0] > (heights[0].max() + base) / 2) @ np.gradient(p)
        value, _ = smoother(p, fine, SMOOTHING * width)
        found.append(fine[(heights @ value.T).argmax(axis=1)])
    return np.column_stack(found)
