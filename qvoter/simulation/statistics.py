"""A run's block averages, reduced to means, errors and signs of trouble."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.errors import warn
from qvoter.simulation.labels import span, varied_in

# In the order in which the core returns them.
AVERAGES = {
    "x": "fraction of nodes that are up",
    "abs_m": "|m|, where m = 2x - 1",
    "m2": "m^2",
    "m4": "m^4",
    "rho": "fraction of links whose ends disagree",
    "abs_m_link": "|m| with each node weighted by its degree",
}
FORMAT_1_COLUMNS = {
    **{name: f"time average of {meaning}" for name, meaning in AVERAGES.items()},
    **{f"{name}_error": f"standard error of {name} within the run" for name in AVERAGES},
    "tau": "integrated autocorrelation time of |m|, in sweeps",
    "drifting": "1 if |m| drifted or jumped while it was averaged",
}
COLUMNS = {
    **FORMAT_1_COLUMNS,
    "abs_m3": "time average of |m|^3",
    "abs_m_drift": "|m| in the second half of the window, less that in the first",
    "rho_drift": "rho in the second half of the window, less that in the first",
    "memory": "covariance over nodes of their opinions at the two ends of the window",
}
# A rule with no mirror symmetry is judged by the signed m.
SIGNED_COLUMNS = {
    **COLUMNS,
    "tau": "integrated autocorrelation time of x, in sweeps",
    "drifting": "1 if x drifted or jumped while it was averaged",
    "x_link": "time average of x with each node weighted by its degree",
    "x_link_error": "standard error of x_link within the run",
    "m3": "time average of m^3",
    "x_drift": "x in the second half of the window, less that in the first",
}
# Those that are kept for each type and each block too.
GROUP_COLUMNS = (
    *("x", "x_error", "abs_m", "abs_m_error", "m2", "m2_error", "m3", "abs_m3", "m4"),
    *("tau", "drifting", "x_drift", "abs_m_drift"),
)

# A shorter window underestimates tau itself, and the errors with it.
MIN_TAUS_IN_WINDOW = 50
MAX_LAG = 8
# Two errors are to reach this quantile, but two replicas would need them four times as wide.
COVERED, MAX_WIDENING = 0.96, 2
INDEPENDENCE = "independence"
# The blocks of independent runs seem this much more variable together, one time in a hundred.
CHANCE_EXCESS = 1.7
DRIFT_SIGMAS = 6
JUMP_SIGMAS = 10
MIN_JUMP = 0.02
MAD_TO_SIGMA = 1.4826


def summarize(
    blocks: FloatArray, memory: FloatArray, window: float, n: int, is_signed: bool
) -> dict[str, FloatArray]:
    """From [run, block, average] to each column over the runs."""
    abs_m3, m3 = (blocks[..., place].mean(axis=1) for place in (6, 7))
    names = [*AVERAGES, *["x_link"] * is_signed]
    blocks = np.ascontiguousarray(blocks[..., [0, 1, 2, 3, 4, 5, 8][: len(names)]])
    means, variances_of_mean = blocks.mean(axis=1), _variance_of_mean(blocks)
    columns = dict(zip(names, means.T, strict=True))
    columns |= {f"{name}_error": np.sqrt(variances_of_mean[:, i]) for i, name in enumerate(names)}

    series, mean, variance_of_mean = blocks[:, :, 1], means[:, 1], variances_of_mean[:, 1]
    if is_signed:
        series, mean = 2 * blocks[:, :, 0] - 1, 2 * means[:, 0] - 1
        variance_of_mean = 4 * variances_of_mean[:, 0]
    variance = columns["m2"] - mean**2
    moves = variance > 1e-14  # Below this it is rounding: m stood still.
    tau = np.where(moves, window * variance_of_mean / (2 * np.where(moves, variance, 1)), 0)
    first, second = np.split(blocks[:, :, [0, 1, 4]], 2, axis=1)
    drifts = zip(
        ("x_drift", "abs_m_drift", "rho_drift"), (second - first).mean(axis=1).T, strict=True
    )
    columns |= {"tau": tau, "drifting": moves & _is_drifting(series, n), "memory": memory}
    return columns | {"abs_m3": abs_m3, "m3": m3} | dict(drifts)


def independence(series: FloatArray, labels: FloatArray) -> FloatArray:
    """From [run, block, quantity] to the share of an independent run that each is worth, among
    those with its label: the variance of one over that of their mean, and over their number. It is
    the least of any quantity."""
    noise, shares = series - series.mean(axis=1, keepdims=True), np.ones(len(series))
    group = np.unique(labels, axis=0, return_inverse=True)[1].ravel()
    for runs in (group == number for number in range(group.max() + 1)):
        apart = np.square(noise[runs]).sum(axis=(0, 1))
        together = np.square(noise[runs].sum(axis=0)).sum(axis=0)[apart > 1e-20]
        excess = (together / apart[apart > 1e-20]).max(initial=1)
        if not together.size and not np.ptp(series[runs], axis=0).any():
            excess = runs.sum()
        shares[runs] = 1 / excess if excess > CHANCE_EXCESS else 1
    return shares


def combined_error(within: float, scatter: float, count: int) -> float:
    """Of the mean of `count` replicas, given the variance that their own errors imply and the one
    that they show. A few often scatter too little by chance, and their own errors leave out how
    graphs differ. So the scatter adds what it has over those, widened as Student's law asks."""
    from scipy.special import stdtrit

    excess = max(scatter - within, 0)
    widening = np.clip(stdtrit(count - 1, COVERED) / 2, 1, MAX_WIDENING) if excess else 1
    return math.sqrt((within + widening**2 * excess) / count)


def error_of_copies(values: FloatArray) -> float:
    """Of the mean of [replica, copy]."""
    replicas, copies = values.shape
    within = values.var(axis=1, ddof=1).mean() / copies if copies > 1 else 0
    return combined_error(within, values.mean(axis=1).var(ddof=1) if replicas > 1 else 0, replicas)


def by_group(column: str, kind: str) -> str:
    """As in x_by_type and x_by_type_error."""
    return f"{column.removesuffix('_error')}_by_{kind}" + "_error" * column.endswith("_error")


def summarize_groups(
    blocks: FloatArray, kinds: dict[str, list[str]], window: float, n: int, is_signed: bool
) -> dict[str, FloatArray]:
    """From [run, block, group, average] to columns as [run, group], NaN for an empty group."""
    found, first = {}, 0
    for kind, names in kinds.items():
        series = (
            blocks[:, :, first : first + len(names)].swapaxes(1, 2).reshape(-1, *blocks.shape[1::2])
        )
        is_empty, first = np.isnan(series[:, 0, 0]), first + len(names)
        columns = summarize(np.nan_to_num(series), np.empty(0), window, n, is_signed)
        for name in GROUP_COLUMNS:
            found[by_group(name, kind)] = np.where(is_empty, np.nan, columns[name]).reshape(
                -1, len(names)
            )
    return found


def _variance_of_mean(blocks: FloatArray) -> FloatArray:
    """Batch means, with the autocovariances of the blocks added while they are positive."""
    count = blocks.shape[1]
    deviations = blocks - blocks[:, :1]  # Exactly zero for a frozen run.
    deviations -= deviations.mean(axis=1, keepdims=True)
    total = (deviations**2).sum(axis=1)
    positive = np.ones(total.shape, dtype=bool)
    for lag in range(1, MAX_LAG + 1):
        covariance = (deviations[:, lag:] * deviations[:, :-lag]).sum(axis=1)
        positive &= covariance > 0
        if not positive.any():
            break
        total += 2 * covariance * positive
    return total / (count * (count - 1))


def _is_drifting(series: FloatArray, n: int) -> FloatArray:
    halves = series.reshape(len(series), 2, -1)
    means = halves.mean(axis=2)
    error = np.sqrt(halves.var(axis=2, ddof=1).sum(axis=1) / halves.shape[2])
    shifted = np.abs(means[:, 1] - means[:, 0]) > DRIFT_SIGMAS * error
    # A collapse near either end of the window barely moves the halves apart.
    distances = np.sort(np.abs(series - _median(np.sort(series))[:, None]))
    scatter = MAD_TO_SIGMA * _median(distances)
    return shifted | (distances[:, -1] > np.maximum(JUMP_SIGMAS * scatter, MIN_JUMP + 4 / n))


def _median(sorted_rows: FloatArray) -> FloatArray:
    return sorted_rows[:, sorted_rows.shape[1] // 2]


def warn_of_doubtful_runs(runs: xr.Dataset) -> None:
    """One sentence about the runs whose own errors cannot be trusted."""
    tau, drifting = runs["tau"].to_numpy().ravel(), runs["drifting"].to_numpy().ravel() > 0
    short = ~drifting & (MIN_TAUS_IN_WINDOW * tau > runs.attrs["time"] - runs.attrs["burn_in"])
    too_short = (
        f"averaged over fewer than {MIN_TAUS_IN_WINDOW} autocorrelation times "
        f"(tau is about {tau.max():.3g} sweeps or more)"
    )
    faults = [(drifting, "had not settled"), (short, too_short)]
    found = [f"{_which(mask, runs)} {fault}" for mask, fault in faults if mask.any()]
    if found:
        warn(f"{'; '.join(found)}. A longer time or burn-in helps.")


def _which(mask: NDArray[np.bool_], runs: xr.Dataset) -> str:
    if mask.size == 1:
        return "the run"
    varied = {name: runs[name].broadcast_like(runs["tau"]).to_numpy() for name in varied_in(runs)}
    where = ", ".join(span(name, values.ravel()[mask]) for name, values in varied.items())
    return f"{mask.sum()} of {mask.size} runs ({where})"
