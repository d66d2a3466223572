"""The order of a transition, from how the law of |m| changes with size."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from qvoter.analysis.pool import is_one_phase_in_parts
from qvoter.analysis.scaling import continuous
from qvoter.analysis.scaling.curves import Curves, pool_at, shape_of, spread
from qvoter.checks import FloatArray

SIGMAS = 3
FALSE_ALARM = 0.001
# `shape_of` is 1.835 in disorder, and no law of one phase has less than 1.8. Below the second
# value the two peaks are so sharp that larger sizes hardly lower it further.
ONE_PEAK, SHARP_PEAKS = 1.78, 1.4
# At this ratio the shape is 1.94 for the mean-field class, 1.86 for the Ising class in two
# dimensions, and 1.88 at a tricritical point. Near it, the shape rises by this polynomial.
CRITICAL_RATIO, RATIO_REACH, TRICRITICAL_SHAPE, SHAPE_RISE = 0.78, 0.08, 1.883, (6.4, 1.4, 0)
# gamma / nu is 1/2 in the mean-field class and 7/8 in that Ising class. A barely discontinuous
# transition takes it from about the first of these values to 1, and by the second its shape has
# fallen below the third.
WEAK_JUMP_POWERS, WEAK_JUMP_SHAPE = (0.61, 0.8), 1.83
# The Binder cumulant is 2/3 in order and 0 in disorder.
ORDERED, DISORDERED = 0.6, 0.1
# 1 / V is close to linear in p within this share of the distance to 0, or to p = 1.
LINEAR_REACH = 0.25
LINEAR_POINTS = 4


def sign_of_jump(curves: Curves, runs: xr.Dataset, usable: np.ndarray) -> str | None:
    """What shows that the transition is discontinuous, if anything does.

    `usable` marks the [size, p] at which two peaks would mean order and disorder.
    """
    shape, error = curves.shape[0], spread(curves.shape)
    sigmas = -stdtrit(runs.sizes["replica"] - 1, FALSE_ALARM)
    rho, m2 = (runs[name].to_numpy().reshape(*shape.shape, -1) for name in ("rho", "m2"))
    in_parts = [list(map(is_one_phase_in_parts, *size)) for size in zip(rho, m2, strict=True)]
    is_mixture = usable & ~np.array(in_parts)
    ceilings = np.where(is_mixture, shape + sigmas * error, np.inf)
    first, last = ceilings[[0, -1]].argmin(axis=1)
    fall = curves.shape[:, 0, first] - curves.shape[:, -1, last]
    deepens = fall[0] > SIGMAS * spread(fall) and ceilings[-1, last] < ONE_PEAK
    # Graphs with hubs order at different p. That gives their pool two peaks, but no one graph.
    largest = runs[["abs_m", "m2", "m4"]].isel(size=-1).mean("copy")
    on_one_graph = shape_of(*(largest[name].to_numpy() for name in largest)).min(axis=1)
    is_sharp = is_mixture[-1] & (np.maximum(shape[-1], on_one_graph) < SHARP_PEAKS)
    if deepens or is_sharp.any():
        minima = ", ".join(f"{value:.2f}" for value in curves.binder[0].min(axis=1))
        return f"|m| has two peaks that part as n grows (Binder minima {minima})"
    if (p := _overlap(curves, runs, usable[-1])) is not None:
        where = f"at {curves.name} = {p:.4g}"
        return f"{where} one phase is found where the other, by its fluctuations, is stable"
    return None


def _overlap(curves: Curves, runs: xr.Dataset, usable: np.ndarray) -> float | None:
    """At a continuous transition 1 / V of each phase vanishes before the other one begins.

    This needs no point between the phases, so it serves where the grid is too coarse for a dip.
    """
    p, binder = curves.p, curves.binder[0, -1]
    is_ordered = binder > ORDERED
    is_disordered = (np.abs(binder) < DISORDERED) & (curves.shape[0, -1] > ONE_PEAK - 0.1)
    clear = np.flatnonzero((is_ordered | is_disordered) & usable)
    variance = np.where(is_ordered, curves.m2[:, -1] - curves.order[:, -1] ** 2, curves.m2[:, -1])
    for change in np.flatnonzero(np.diff(is_ordered[clear])):
        before, after = clear[change::-1], clear[change + 1 :]
        for own, other in [(before, after[0]), (after, before[0])]:
            scale = min(p[other], 1 - p[other]) if curves.name == "p" else abs(p[other])
            is_near = np.abs(p[own] - p[other]) < LINEAR_REACH * scale
            own = own[is_near & (is_ordered[own] == is_ordered[own[0]])][:LINEAR_POINTS]
            if own.size < 2 or not (variance[:, own] > 0).all():
                continue
            slope, there = np.polyfit(p[own] - p[other], 1 / variance[:, own].T, 1)
            kept = there / (there + slope * (p[own[0]] - p[other]))
            if kept[0] - SIGMAS * spread(kept) > 1 / 2 and _persists(runs, p[other]):
                return float(p[other])
    return None


def _persists(runs: xr.Dataset, p: float) -> bool:
    pool = pool_at(runs, -1, p)
    return pool.persists and not pool.is_frozen


def doubt_of_continuity(curves: Curves) -> str | None:
    """Why a transition whose cumulants cross may still be discontinuous, if it may."""
    shapes = _critical_shape(curves)
    if np.isnan(shapes[0, -1]):
        return f"no value of {curves.name} shows the largest size between order and disorder"
    floor = shapes[0, -1] - 2 * spread(shapes[:, -1])
    fall = shapes[:, 0] - shapes[:, -1]
    if floor < ONE_PEAK:
        return "|m| may have two peaks, from a weak jump or from communities that order apart"
    if floor > TRICRITICAL_SHAPE:
        return None
    if fall[0] > SIGMAS * spread(fall):
        return "the law of |m| moves towards two peaks as n grows; larger sizes would tell"
    power = continuous.peak_power(curves)
    (low, high), margin = WEAK_JUMP_POWERS, 2 * spread(power)
    if power[0] + margin < low or (power[0] - margin > high and floor > WEAK_JUMP_SHAPE):
        return None
    return (
        f"the susceptibility grows as n^{power[0]:.2f} and |m| is nearly flat, as near a "
        "tricritical point, where either order is possible; larger sizes would tell"
    )


def _critical_shape(curves: Curves) -> FloatArray:
    """[sample, size], or NaN where the grid has no point near the critical ratio."""
    offsets = curves.ratio - CRITICAL_RATIO
    is_near = np.abs(offsets[0]) < RATIO_REACH
    counts = np.where(is_near.any(axis=1), is_near.sum(axis=1), np.nan)
    return np.asarray(
        ((curves.shape - np.polyval(SHAPE_RISE, offsets)) * is_near).sum(axis=2) / counts
    )
