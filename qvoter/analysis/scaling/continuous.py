"""A continuous transition: p_c from the crossing of Binder cumulants, and the exponents."""

from __future__ import annotations

from dataclasses import dataclass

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
# The leading correction to scaling falls as 1 / sqrt(n) in the mean-field class, and faster on a
# lattice. A few sizes cannot measure it, so errors hold its usual amplitude: in units of the
# critical window for p_c, and relative for the exponents. scripts/verification checks them.
CORRECTION_POWER = -0.5
USUAL_CORRECTIONS = {"p_c": 2.5, "beta": 4.0, "gamma": 1.5, "nu": 2.0}


@dataclass(frozen=True)
class Crossing:
    """Each size where its law of |m| has the same ratio as at the crossing, as [sample, size].

    Powers of n are read there and not at one p, so that the error of p_c does not enter them.
    """

    p: FloatArray
    log_order: FloatArray
    log_susceptibility: FloatArray
    log_steepness: FloatArray


def estimate(curves: Curves) -> dict[str, float]:
    """p_c, beta, gamma and nu, with errors that include the bias of small sizes.

    To the bootstrap's error are added in quadrature the usual correction to scaling at these
    sizes, and as much of a fitted one as exceeds its own noise.
    """
    crossing = _at_equal_ratio(curves, _crossing_noise(curves))
    plain, corrected = (_powers(curves.sizes, crossing, terms) for terms in (2, 3))
    if not plain[0, -1] > SIGMAS * spread(plain[:, -1]):
        raise AnalysisError("the curves do not steepen with size, so there is no scaling to fit")
    values = _exponents(plain, plain[0])
    corrections = _exponents(corrected, plain[0]) - values
    fitted = np.maximum(np.abs(corrections[0]) - 2 * spread(corrections), 0)
    units = np.r_[np.exp(-crossing.log_steepness[0].mean()), np.abs(values[0, 1:])]
    typical_size = np.exp(np.log(curves.sizes).mean())
    usual = np.array(list(USUAL_CORRECTIONS.values())) * typical_size**CORRECTION_POWER
    usual[1:] /= 1 - np.minimum(usual[1:], 0.5)  # A share of the true value, not of the estimate.
    usual *= units
    errors = np.sqrt(spread(values) ** 2 + usual**2 + fitted**2)
    result: dict[str, float] = {}
    for name, value, error in zip(USUAL_CORRECTIONS, values[0], errors, strict=True):
        result |= {name: float(value), f"{name}_error": float(error)}
    return result


def peak_power(curves: Curves) -> FloatArray:
    """gamma / nu for each sample."""
    return _powers(curves.sizes, _at_equal_ratio(curves, _crossing_noise(curves)), 2)[:, 2]


def _powers(sizes: FloatArray, crossing: Crossing, terms: int) -> FloatArray:
    """[sample, (p_c, -beta / nu, gamma / nu, 1 / nu)]. A third term is the correction."""

    def weights(leading: FloatArray, following: FloatArray) -> FloatArray:
        return np.linalg.pinv(np.column_stack([np.ones(sizes.size), leading, following][:terms]))

    correction = (sizes / sizes[-1]) ** CORRECTION_POWER
    window = np.exp(crossing.log_steepness[0, -1] - crossing.log_steepness[0])
    limit, power = weights(window, window * correction)[0], weights(np.log(sizes), correction)[1]
    logs = crossing.log_order, crossing.log_susceptibility, crossing.log_steepness
    return np.column_stack([crossing.p @ limit, *(samples @ power for samples in logs)])


def _exponents(powers: FloatArray, about: FloatArray) -> FloatArray:
    """[sample, (p_c, beta, gamma, nu)], to first order in 1 / nu, which noise may take to zero."""
    nu = (2 - powers[:, 3] / about[3]) / about[3]
    return np.column_stack([powers[:, 0], -nu * powers[:, 1], nu * powers[:, 2], nu])


def _crossing_noise(curves: Curves) -> float:
    """Where the cumulant does not depend on size. Counting the points before it, rather than
    taking one root, copes with noisy curves that cross more than once."""
    fine = np.linspace(*_bracket(curves), FINE_POINTS)
    binder = _apply(_smoothers(curves, fine)[0], curves.binder[:1])
    trend = line(np.log(curves.sizes), binder)[1][0]
    return float(fine[min((np.sign(trend) == np.sign(trend[0] - trend[-1])).sum(), fine.size - 1)])


def _at_equal_ratio(curves: Curves, near: float) -> Crossing:
    matrices = _smoothers(curves, np.array([near]))

    def derivatives(samples: FloatArray) -> FloatArray:
        return np.stack([_apply(matrix, samples)[..., 0] for matrix in matrices])

    ratio, ratio_slope, _ = derivatives(curves.ratio)
    step = (ratio[0].mean() - ratio) / ratio_slope[0]
    order, susceptibility, m2 = (
        derivatives(np.log(np.maximum(samples, 1e-100)))
        for samples in (curves.order, curves.susceptibility, curves.m2)
    )
    steepness = np.abs(m2[1] + step * m2[2, 0])
    return Crossing(
        p=near + step,
        log_order=order[0] + step * order[1, 0],
        log_susceptibility=susceptibility[0] + step * susceptibility[1, 0],
        log_steepness=np.log(steepness),
    )


def _smoothers(curves: Curves, at: FloatArray) -> FloatArray:
    """[derivative, size, at, p]"""
    in_band = (curves.binder[0] > BAND[0]) & (curves.binder[0] < BAND[1])
    widths = SMOOTHING * (in_band @ np.gradient(curves.p))
    return np.stack([smoother(curves.p, at, width) for width in widths], axis=1)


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
            f"the largest size's Binder cumulant jumps by {steps[step]:.2f} between "
            f"{curves.name} = {p[step]:.4g} and {p[step + 1]:.4g}: use a finer grid there"
        )
    if changes.size == 0 and largest.min() < BAND[0] and largest.max() > BAND[1] + 0.1:
        raise AnalysisError(
            "order is lost within this range, but the Binder cumulants do not cross beyond "
            "doubt. That takes more replicas or a wider span of sizes, or x0 = 1 where domains "
            "last; or there is no transition"
        )
    if changes.size == 0:
        side = "ordered" if ordered.any() else "disordered"
        seen = f"only the {side} side shows" if sides.size else "the sizes cannot be told apart"
        raise AnalysisError(
            f"the Binder cumulants do not cross for {curves.name} from {p[0]:g} to {p[-1]:g} "
            f"({seen}): move or widen the range, or add replicas"
        )
    if changes.size > 1:
        near = ", ".join(f"{p[sides[change]]:.4g}" for change in changes)
        raise AnalysisError(
            f"the Binder cumulants cross more than once, near {curves.name} = {near}: "
            "narrow the range"
        )
    first, last = sides[changes[0]], sides[changes[0] + 1]
    # One point wider on each side, so that no resample's crossing is cut off.
    return p[max(first - 1, 0)], p[min(last + 1, p.size - 1)]
