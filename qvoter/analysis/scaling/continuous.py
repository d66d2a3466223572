"""A continuous transition: p_c from the crossing of Binder cumulants, and the exponents."""

from __future__ import annotations

import numpy as np

from qvoter.analysis.scaling.curves import FINE_POINTS, Curves, line, smoother, spread
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError

SIGMAS = 3
# The cumulant falls from 2/3 to 0. Its passage through this band sets the smoothing, which
# then shrinks with size as the curves do, and biases all sizes alike.
BAND = (1 / 6, 1 / 2)
SMOOTHING = 0.35
MAX_STEP = 0.3
MIN_CROSSING_HEIGHT = 0.1


def estimate(curves: Curves) -> dict[str, float]:
    """p_c, beta, gamma and nu. Each error adds, in quadrature, the bootstrap's and the shift
    when the smallest size is left out, which stands for corrections to scaling."""
    fine = np.linspace(*_bracket(curves), FINE_POINTS)
    value, slope = _smoothers(curves, fine)
    smooth = {
        "binder": _apply(value, curves.binder),
        "order": _apply(value, np.log(np.maximum(curves.order, 1e-100))),
        "susceptibility": _apply(value, np.log(np.maximum(curves.susceptibility, 1e-100))),
        "steepness": np.log(np.abs(_apply(slope, np.log(curves.m2)))),
    }
    all_sizes = _fit(np.log(curves.sizes), fine, smooth)
    larger = _fit(np.log(curves.sizes[1:]), fine, {k: v[:, 1:] for k, v in smooth.items()})
    if not all_sizes["nu"][0] > 0:
        raise AnalysisError("the curves do not steepen with size, so there is no scaling to fit")
    result = {}
    for name, samples in all_sizes.items():
        result[name] = float(samples[0])
        result[f"{name}_error"] = float(np.hypot(spread(samples), larger[name][0] - samples[0]))
    return result


def _fit(
    log_sizes: FloatArray, fine: FloatArray, smooth: dict[str, FloatArray]
) -> dict[str, FloatArray]:
    # At p_c the cumulant does not depend on size. Counting the points before it, rather than
    # taking one root, copes with noisy curves that cross more than once.
    trend = line(log_sizes, smooth["binder"])[1]
    before = (np.sign(trend) == np.sign(trend[0, 0] - trend[0, -1])).sum(axis=1)
    index = np.minimum(before, fine.size - 1)

    def power(name: str) -> FloatArray:
        return line(log_sizes, smooth[name][np.arange(index.size), :, index])[1]

    nu = 1 / power("steepness")
    beta, gamma = -nu * power("order"), nu * power("susceptibility")
    return {"p_c": fine[index], "beta": beta, "gamma": gamma, "nu": nu}


def _smoothers(curves: Curves, at: FloatArray) -> FloatArray:
    """[value or slope, size, at, p]"""
    in_band = (curves.binder[0] > BAND[0]) & (curves.binder[0] < BAND[1])
    widths = in_band @ np.gradient(curves.p)
    return np.stack([smoother(curves.p, at, SMOOTHING * width) for width in widths], axis=1)


def _apply(matrices: FloatArray, samples: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("sap,bsp->bsa", matrices, samples, optimize=True))


def _bracket(curves: Curves) -> tuple[float, float]:
    """Two values of p at which the sizes are ranked in opposite orders, beyond doubt."""
    p, largest = curves.p, curves.binder[0, -1]
    binder = _apply(_smoothers(curves, p)[0], curves.binder)
    trend = line(np.log(curves.sizes), binder)[1]
    doubt = SIGMAS * spread(trend)
    ordered = (trend[0] > doubt) & (largest > MIN_CROSSING_HEIGHT)
    sides = np.flatnonzero(ordered | (trend[0] < -doubt))
    changes = np.flatnonzero(np.diff(ordered[sides]))
    steps = np.abs(np.diff(largest))
    if steps.max() > MAX_STEP:
        step = steps.argmax()
        raise AnalysisError(
            f"the largest size's Binder cumulant jumps by {steps[step]:.2f} between p = "
            f"{p[step]:.4g} and {p[step + 1]:.4g}: use a finer grid of p there or, if the "
            "transition is discontinuous, --discontinuous (discontinuous=True)"
        )
    if changes.size == 0:
        side = "ordered" if ordered.any() else "disordered"
        seen = f"only the {side} side shows" if sides.size else "the sizes cannot be told apart"
        raise AnalysisError(
            f"the Binder cumulants do not cross for p from {p[0]:g} to {p[-1]:g} ({seen}): "
            "move or widen the range, or add replicas"
        )
    if changes.size > 1:
        near = ", ".join(f"{p[sides[change]]:.4g}" for change in changes)
        raise AnalysisError(
            f"the Binder cumulants cross more than once, near p = {near}: narrow the range"
        )
    first, last = sides[changes[0]], sides[changes[0] + 1]
    # One point wider on each side, so that no resample's crossing is cut off.
    return p[max(first - 1, 0)], p[min(last + 1, p.size - 1)]
