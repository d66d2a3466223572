"""A discontinuous transition: two extrema, extrapolated to infinite size."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

from qvoter.analysis.scaling.curves import FINE_POINTS, Curves, line, smoother, spread
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError

SIGMAS = 3
SMOOTHING = 0.3
# The paper extrapolates in n^(-1/nu) with nu = 2.
SHIFT_POWER = -0.5
# The cumulant is 2/3 in order and 0 in disorder. Runs of both kinds together make it negative.
CLEARLY_ORDERED, CLEARLY_DISORDERED = 0.5, 0.15
# A shallower dip can be noise. A deeper one than the second comes from rare ordered runs, so
# its error is large and yet its sign is sure.
DIP_DEPTHS = (0.15, 1.0)


def estimate(curves: Curves, runs: xr.Dataset) -> tuple[tuple[float, float], xr.Dataset, list[str]]:
    """p_c with its error, each size's positions with their extrapolations, and notes.

    p_c is the mean of the two extrapolations. Its error adds, in quadrature, the bootstrap's,
    half their difference, the shift if they are made in 1 / n, as is usual for a first-order
    transition, and half the distance between the two extrema of the largest size.
    """
    unknown = (math.nan, math.nan)
    if abs(2 * float(runs["x0"][0]) - 1) < 0.5:
        peaks = ", ".join(f"{p:.4g}" for p in curves.p[curves.susceptibility[0].argmax(axis=1)])
        note = (
            f"the susceptibility is largest at {curves.name} = {peaks}, but the place of a jump "
            f"depends on the start. For a {curves.name}_c, --discontinuous (discontinuous=True) "
            "finds where order ends"
        )
        return unknown, xr.Dataset(), [note]
    try:
        sizes = [_OneSize(curves, index) for index in range(curves.sizes.size)]
        positions = {
            "susceptibility_peak": np.column_stack([size.susceptibility_peak() for size in sizes]),
            "binder_dip": np.column_stack([size.binder_dip() for size in sizes]),
        }
    except AnalysisError as error:
        return unknown, xr.Dataset(), [f"there is no {curves.name}_c, because {error}"]
    table, limits = xr.Dataset(), []
    for name, samples in positions.items():
        limits.append(line(curves.sizes**SHIFT_POWER, samples)[0])
        table[name], table[f"{name}_error"] = ("size", samples[0]), ("size", spread(samples))
        table[f"{name}_limit"] = limits[-1][0]
    p_c, disagreement = (limits[0] + limits[1]) / 2, (limits[0][0] - limits[1][0]) / 2
    other_form = np.mean([line(1 / curves.sizes, samples)[0][0] for samples in positions.values()])
    width = positions["binder_dip"][0, -1] - positions["susceptibility_peak"][0, -1]
    error_of_p_c = math.hypot(spread(p_c), disagreement, other_form - p_c[0], width / 2)
    return (float(p_c[0]), error_of_p_c), table, []


class _OneSize:
    """Positions in p, for each sample. An extremum that is narrower than the grid is known only
    to within a step, so its resamples are spread over that step."""

    def __init__(self, curves: Curves, index: int) -> None:
        self._p, self._n = curves.p, curves.sizes[index]
        self._binder, self._susceptibility = (
            curves.binder[:, index],
            curves.susceptibility[:, index],
        )
        binder = self._binder[0]
        if not binder.max() > CLEARLY_ORDERED or not binder.min() < CLEARLY_DISORDERED:
            raise self._outside("the transition")
        self.has_dip = bool((binder < -np.clip(SIGMAS * spread(self._binder), *DIP_DEPTHS)).any())
        self._step = int(np.abs(np.diff(binder.clip(0))).argmax())
        low, high = sorted(binder[self._step : self._step + 2])
        self.jumps = bool(low < CLEARLY_DISORDERED and high > CLEARLY_ORDERED)
        self._within_step = np.random.RandomState(index).uniform(-0.5, 0.5, len(self._binder))
        self._within_step[0] = 0

    def susceptibility_peak(self) -> FloatArray:
        if self.jumps and not self.has_dip:
            return self._somewhere_in_jump()
        return self._peak(self._susceptibility, "the susceptibility's maximum")

    def binder_dip(self) -> FloatArray:
        if self.has_dip:
            return self._peak(-self._binder, "the Binder cumulant's minimum")
        if np.ptp(self._binder[0, self._step : self._step + 2]) > CLEARLY_DISORDERED:
            return self._somewhere_in_jump()
        raise AnalysisError(
            f"for n = {self._n:.0f} the Binder cumulant has no minimum: leave out this size"
        )

    def _somewhere_in_jump(self) -> FloatArray:
        low, high = self._p[self._step : self._step + 2]
        return np.asarray((low + high) / 2 + (high - low) * self._within_step)

    def _peak(self, heights: FloatArray, name: str) -> FloatArray:
        p, top, steps = self._p, heights[0].argmax(), np.gradient(self._p)
        if top in (0, p.size - 1):
            raise self._outside(name)
        is_high = heights[0] > (heights[0, top] + heights[0, [0, -1]].max()) / 2
        fine = np.linspace(p[0], p[-1], 4 * FINE_POINTS)
        value = smoother(p, fine, SMOOTHING * (is_high @ steps))[0]
        found = fine[(heights @ value.T).argmax(axis=1)]
        return np.asarray(found + (is_high.sum() == 1) * steps[top] * self._within_step)

    def _outside(self, name: str) -> AnalysisError:
        return AnalysisError(
            f"for n = {self._n:.0f}, {name} is not inside the range from {self._p[0]:g} to "
            f"{self._p[-1]:g}: move or widen the range"
        )
