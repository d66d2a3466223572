"""Runs taken together: the law of the order that they sample, and whether they have relaxed.

The order is |m|. For a rule with no mirror symmetry it is x, which then fills the fields of |m|.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import stdtr

from qvoter.checks import FloatArray
from qvoter.native import core
from qvoter.simulation.labels import is_symmetric
from qvoter.simulation.statistics import COLUMNS, INDEPENDENCE, combined_error

# A law with one peak has kurtosis - skewness^2 of at least this; two sharp peaks give 1.
ONE_PEAK_BOUND = 189 / 125
# A slow random walk breaks that bound by chance one time in ten, and this one hardly ever.
SHARP_PEAKS_BOUND = 1.25
# The fourth central moment of anything narrower is lost to rounding.
FINEST_WIDTH = 0.002
# A trend is certain at the first of these p-values. Slow runs must not even show the second.
SURE_TREND, POSSIBLE_TREND = 1e-4, 1e-2
# Fewer replicas tell too little of a relaxation time that no single run resolves.
ENSEMBLE = 16
# A run this many times further from a state than its runs usually are has been elsewhere.
STRAY_DISTANCE = 3
# Nodes of one phase keep a little memory, since those of high degree are the more ordered.
MIN_PATTERN, MAX_MEMORY_OF_A_PHASE = 0.05, 0.2
PATTERN_SIGMAS = 4
MIN_LINK_RESPONSE = 0.4
SIGNED_NAMES = {"abs_m": "x", "abs_m_link": "x_link"}


def peak_measure(moments: FloatArray, resolution: float) -> FloatArray:
    """kurtosis - skewness^2 of a law, from its first four moments along the last axis.

    It is blurred by a Gaussian first, so that neighbouring values of a discrete m are one peak.
    """
    m1, m2, m3, m4 = np.moveaxis(moments, -1, 0)
    second, blur = np.maximum(m2 - m1**2, 0), resolution**2
    third = m3 - 3 * m1 * m2 + 2 * m1**3
    fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4 + 6 * second * blur + 3 * blur**2
    return np.asarray(fourth / (second + blur) ** 2 - third**2 / (second + blur) ** 3)


def run_table(runs: xr.Dataset) -> NDArray[np.void]:
    """A field for each column, which is NaN if the file's format lacks it."""
    table = np.full(
        runs["x"].shape,
        np.nan,
        dtype=[(name, float) for name in (*COLUMNS, INDEPENDENCE, "replica")],
    )
    table["replica"], table[INDEPENDENCE] = np.arange(table.size).reshape(table.shape), 1
    if INDEPENDENCE in runs.data_vars and runs["x"].dims[-2:] == ("copy", "replica"):
        table["replica"] = np.arange(table.size // runs.sizes["copy"]).reshape(
            *table.shape[:-2], 1, -1
        )
    for name in {*COLUMNS, INDEPENDENCE} & runs.data_vars.keys():
        table[name] = runs[name].to_numpy()
    if not is_symmetric(runs):
        for name, signed in SIGNED_NAMES.items():
            table[name], table[f"{name}_error"] = runs[signed], runs[f"{signed}_error"]
        m, m2, m3, m4 = (
            2 * table["x"] - 1,
            table["m2"].copy(),
            runs["m3"].to_numpy(),
            table["m4"].copy(),
        )
        table["m2"], table["abs_m3"] = (1 + 2 * m + m2) / 4, (1 + 3 * (m + m2) + m3) / 8
        table["m4"], table["abs_m_drift"] = (1 + 4 * (m + m3) + 6 * m2 + m4) / 16, runs["x_drift"]
    return table


def is_one_phase_in_parts(rho: FloatArray, m2: FloatArray) -> bool:
    """Whether runs that differ in m have nearly as many disagreeing links as each other.

    Order lowers rho by about the share m^2 of its value. Where it does not, the runs of low m are
    as ordered as the rest, in parts that oppose each other.
    """
    centred = m2 - m2.mean()
    return bool(-(centred @ rho) < MIN_LINK_RESPONSE * rho.max() * (centred @ centred))


def _median(values: FloatArray) -> float:
    """NumPy's costs ten times as much for a few values."""
    ascending = np.sort(values)
    return float(ascending[(values.size - 1) // 2] + ascending[values.size // 2]) / 2


@dataclass(frozen=True, eq=False)
class Pool:
    """Independent runs of one (p, x0), and in `others` those of the same p from other starts."""

    runs: NDArray[np.void]
    others: NDArray[np.void]
    n: int
    x0: float
    burn_in: float
    window: float
    is_signed: bool = False

    def __len__(self) -> int:
        return len(self.runs)

    def __getitem__(self, chosen: Any) -> Pool:
        return replace(self, runs=self.runs[chosen])

    def joined(self, other: Pool) -> Pool:
        return replace(self, runs=np.concatenate([self.runs, other.runs]))

    @property
    def resolution(self) -> float:
        return max(1 / self.n, FINEST_WIDTH)

    def mean(self, name: str) -> float:
        return float(self.runs[name].sum()) / len(self)

    def error(self, name: str) -> float:
        within = float(np.square(self.runs[f"{name}_error"]).sum()) / len(self)
        apart = combined_error(within, self._scatter(name), len(self))
        _, replica, copies = np.unique(
            self.runs["replica"], return_inverse=True, return_counts=True
        )
        if copies.size == len(self):
            return apart
        apart *= math.sqrt(len(self) / self.worth)
        if copies.size == 1:
            return apart
        # Copies share their graph, so replicas tell what that and any correlation add.
        offsets = np.bincount(replica, self.runs[name] - self.mean(name)) / copies.mean()
        return combined_error(apart**2 * copies.size, float(offsets.var(ddof=1)), copies.size)

    @cached_property
    def worth(self) -> float:
        """In independent runs."""
        replicas = np.unique(self.runs["replica"]).size
        if replicas == len(self):
            return replicas
        return max(replicas, len(self) / float(np.mean(1 / self.runs[INDEPENDENCE])))

    def _scatter(self, name: str) -> float:
        return float(self.runs[name].var(ddof=1)) if len(self) > 1 else 0.0

    @cached_property
    def moments(self) -> FloatArray:
        """[run, power] of |m|"""
        return np.column_stack([self.runs[name] for name in ("abs_m", "m2", "abs_m3", "m4")])

    @cached_property
    def variances(self) -> FloatArray:
        """Of |m| within each run."""
        return np.maximum(self.runs["m2"] - self.runs["abs_m"] ** 2, 0)

    @cached_property
    def widths(self) -> FloatArray:
        return np.sqrt(self.variances + self.resolution**2)

    @property
    def width(self) -> float:
        """Of the law of all runs together."""
        return math.sqrt(max(self.mean("m2") - self.mean("abs_m") ** 2, 0) + self.resolution**2)

    @cached_property
    def _peak_measure(self) -> float:
        return float(peak_measure(self.moments.mean(axis=0), self.resolution))

    @property
    def has_two_peaks(self) -> bool:
        return self._peak_measure < ONE_PEAK_BOUND

    @property
    def surely_has_two_peaks(self) -> bool:
        return self._peak_measure < SHARP_PEAKS_BOUND or (self.has_two_peaks and self.is_relaxed)

    @property
    def is_frozen(self) -> bool:
        return not (self.runs["tau"].any() or self.runs["rho_error"].any())

    def is_patterned(self, uniform: Pool) -> bool:
        """Whether parts of the network keep opposite opinions, more so than in `uniform`."""
        chance = PATTERN_SIGMAS / math.sqrt(min(self.n, core.MEMORY_NODES / 2) * len(self))
        if self.is_signed:
            return self.mean("memory") > MAX_MEMORY_OF_A_PHASE + max(MIN_PATTERN, chance)
        usual = np.clip(uniform.mean("memory"), 0, MAX_MEMORY_OF_A_PHASE)
        rho, m2 = (np.array([self.mean(name), uniform.mean(name)]) for name in ("rho", "m2"))
        is_lower = self.mean("abs_m") + 2 * self.width < uniform.mean("abs_m") - 2 * uniform.width
        has_memory = self.mean("memory") - usual > max(MIN_PATTERN, chance)
        return bool(has_memory or (is_lower and is_one_phase_in_parts(rho, m2)))

    def strays(self, candidates: Pool) -> NDArray[np.bool_]:
        """For each candidate, whether it spends time far from where these runs are."""
        centre = _median(self.runs["abs_m"])
        ours, theirs = (np.hypot(p.runs["abs_m"] - centre, p.widths) for p in (self, candidates))
        return np.asarray(theirs > STRAY_DISTANCE * _median(ours))

    @cached_property
    def _with_peers(self) -> Pool:
        """Runs from other starts that are in the same state help to measure how slow it is."""
        others = replace(self, runs=self.others)
        return self.joined(others[~self.strays(others)])

    @cached_property
    def tau(self) -> float:
        """Within runs. It cannot come out much above an eighth of the window."""
        weights = self.variances
        return float(self.runs["tau"] @ weights / weights.sum()) if weights.any() else 0.0

    @property
    def is_resolved(self) -> bool:
        """Whether each run spans many autocorrelation times. A random walk seems to span 8,
        and one in a hundred 30, so a few runs must show more than many."""
        peers = self._with_peers
        is_long = self.window >= (15 + 35 / peers.worth) * peers.tau
        return is_long and self.mean("drifting") <= 0.5

    @property
    def persists(self) -> bool:
        """Whether the runs stay in one state, which asks less than that their mean be accurate."""
        is_long = self.window >= (10 + 10 / self.worth) * self.tau
        is_steady = is_long and not self._least_trend < SURE_TREND
        return not self.has_two_peaks and (is_steady or self.is_relaxed)

    @cached_property
    def _least_trend(self) -> float:
        return min(self._trend("abs_m"), self._trend("rho"))

    @cached_property
    def is_relaxed(self) -> bool:
        """Whether the runs show no trend, and what is left of their start is within the error."""
        trend = self._least_trend
        if self.is_resolved:
            return not trend < SURE_TREND and self._has_forgotten_start(self._with_peers.tau)
        if self.worth < ENSEMBLE or not trend >= POSSIBLE_TREND:
            return False
        return self._has_forgotten_start(max(self.tau, self._tau_across_runs()))

    def _trend(self, name: str) -> float:
        """The p-value of the runs' common drift, or 1 if that is too small to matter."""
        drift = abs(self.mean(f"{name}_drift"))
        if len(self) == 1 or drift <= self.error(name) + 1e-12:
            return 1.0
        # A few drifts can agree by chance, so their variance is at least what the runs' own errors
        # imply. That is four times the square of an error, less the most that a real trend adds.
        implied = 4 * float(np.square(self.runs[f"{name}_error"]).mean()) - drift**2
        error = math.sqrt(max(self._scatter(f"{name}_drift"), implied) / self.worth)
        return 2 * float(stdtr(max(self.worth - 1, 1), -drift / max(error, 1e-300)))

    def _has_forgotten_start(self, tau: float) -> bool:
        if tau == 0:
            return True
        distance = abs((self.x0 if self.is_signed else abs(2 * self.x0 - 1)) - self.mean("abs_m"))
        distance = max(distance, math.sqrt(self.variances.mean()))
        left = distance * math.exp(-self.burn_in / tau) * min(1, tau / self.window)
        return left <= self.error("abs_m")

    def _tau_across_runs(self) -> float:
        """An upper limit, from the share of the variance of |m| that lies between the runs."""
        between = self._scatter("abs_m") * (1 + 2 * math.sqrt(2 / (len(self) - 1)))
        spans = np.geomspace(1e4, 1e-2, 200)
        shares = 2 * (spans + np.expm1(-spans)) / spans**2
        share = between / max(between + self.variances.mean(), 1e-300)
        return self.window / float(np.interp(share, shares, spans))
