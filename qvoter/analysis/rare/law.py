"""The stationary law of x as a result."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from qvoter.analysis.rare import estimates
from qvoter.analysis.rare.pilot import is_pilot
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError, InputError
from qvoter.simulation.labels import rule_at_point

# Where a replica has fewer samples than this on average, its logarithm is not to be trusted.
MIN_SAMPLES = 20
START_SIGMAS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """The stationary law that `distribution` measured, at each x that it resolved.

    Attributes:
        x: Multiples of 1 / n, ascending.
        log_density: The natural logarithm of a density that integrates to 1 over x. A probability
            is the density over n.
        log_density_error: Its standard error.
        method: "histogram" or "splitting".
        problems: Why it has not converged; empty if it has.
        runs: Each replica's law, as it is stored.

    Examples:
        >>> law = qv.distribution(qv.Model(2), "complete:n=100", p=0.8, seed=1)
        >>> law.method, round(float(law.x[law.potential.argmin()]), 1)
        ('histogram', 0.5)
    """

    x: FloatArray
    log_density: FloatArray
    log_density_error: FloatArray
    method: str
    problems: tuple[str, ...]
    runs: xr.Dataset

    @property
    def converged(self) -> bool:
        """Whether there are no `problems`."""
        return not self.problems

    @property
    def potential(self) -> FloatArray:
        """-ln P / n, from a least value of 0."""
        return np.asarray((self.log_density.max() - self.log_density) / self.runs.attrs["n"])

    def to_dict(self) -> dict[str, Any]:
        """Everything but the runs, ready for JSON."""
        arrays = ("x", "log_density", "log_density_error", "potential")
        return {name: getattr(self, name).tolist() for name in arrays} | {
            "method": self.method,
            "converged": self.converged,
            "problems": list(self.problems),
            **{key: self.runs.attrs[key] for key in ("n", "seed", "time")},
        }

    def __repr__(self) -> str:
        about = self.runs.attrs
        parts = np.split(self.x, np.flatnonzero(np.diff(self.x) > 1.5 / about["n"]) + 1)
        spans = " and ".join(
            f"{part[0]:.4g} to {part[-1]:.4g}" for part in parts if part.size > 1 or len(parts) < 3
        )
        lines = [
            f"Stationary law by {self.method}; {rule_at_point(self.runs, about.get('p'))}; "
            f"{about['network']}; {self.runs.sizes['replica']} replicas, seed {about['seed']}",
            f"resolved for x = {spans}, over {np.ptp(self.log_density) / math.log(10):.1f} decades",
            f"{'':<8}{'x':>10}{'ln density':>13}{'error':>10}",
        ]
        for kind, i in self._extrema():
            numbers = (
                f"{self.x[i]:>10.4f}{self.log_density[i]:>13.3f}{self.log_density_error[i]:>10.2g}"
            )
            lines.append(f"{kind:<8}{numbers}")
        return "\n".join(lines + [f"NOT CONVERGED: {problem}" for problem in self.problems])

    def _extrema(self) -> list[tuple[str, int]]:
        """Those that stand out of their errors."""
        from scipy.signal import find_peaks

        padded, least = (
            np.pad(self.log_density, 1, constant_values=-1e300),
            6 * self.log_density_error,
        )
        # Of two equal peaks, each would count as the higher.
        padded += 1e-9 * np.linspace(0, 1, padded.size)
        peaks = find_peaks(padded, prominence=np.pad(least + 0.1, 1))[0] - 1
        valleys = [
            a + np.argmin(self.log_density[a:b])
            for a, b in pairwise(peaks)
            if self.x[b] - self.x[a] < (b - a + 0.5) / self.runs.attrs["n"]
        ]
        found = [("peak", i) for i in peaks.tolist()] + [("valley", int(i)) for i in valleys]
        return sorted(found, key=lambda entry: entry[1])


def distribution_of(runs: xr.Dataset) -> Distribution:
    if is_pilot(runs):
        raise InputError("this study has made only pilot runs so far: run its command again")
    done = runs.isel(replica=runs["status"].notnull())
    if done.sizes["replica"] < estimates.MIN_REPLICAS:
        raise InputError("too few replicas of this study have finished yet")
    status, logs, gaps = (done[name].to_numpy() for name in ("status", "log_weight", "gap"))
    if (status != estimates.DONE).any():
        raise AnalysisError(f"the law was not found: {estimates.faults(status, gaps[:, :0])[0]}")
    count, method, n = len(logs), runs.attrs["method"], runs.attrs["n"]
    if method == "histogram":
        weights = np.exp(logs)
        is_kept = (weights > 0).all(axis=0) & (weights.mean(axis=0) >= MIN_SAMPLES)
        total = weights.sum(axis=0)
        with np.errstate(divide="ignore"):
            whole, others = np.log(total), np.log(total - weights)
        # No error is below that of independent samples.
        least = np.sqrt((total.sum() - total[is_kept] + 1) / total.sum() / total[is_kept])
        problems = _start_still_shows(done)
    else:
        is_found = np.isfinite(logs).all(axis=0)
        is_kept = is_found & (done["within_depth"] > 0).all("replica").to_numpy()
        logs = np.where(is_found, logs, -1e100)
        whole, least = logs.mean(axis=0), np.zeros(1)
        others = np.array(
            [np.delete(logs, left_out, axis=0).mean(axis=0) for left_out in range(count)]
        )
        problems = estimates.faults(status, gaps[:, is_kept])
    if not is_kept.any():
        raise AnalysisError("no value of x was sampled often enough: use a longer time")
    others = others[:, is_kept] - logsumexp(others, axis=1, keepdims=True)
    scatter = np.maximum(math.sqrt(count - 1) * others.std(axis=0), least)
    error = estimates.error_of_logs(scatter, gaps[:, is_kept])
    density = whole[is_kept] - logsumexp(whole) + math.log(n)
    return Distribution(
        runs["x"].to_numpy()[is_kept], density, error, method, tuple(problems), runs
    )


def _start_still_shows(runs: xr.Dataset) -> list[str]:
    shift = float(runs["start_shift"].mean())
    error = math.sqrt(float((runs["start_shift_error"] ** 2).mean()) / runs.sizes["replica"])
    if abs(shift) <= START_SIGMAS * error:
        return []
    return [
        f"runs from high and from low starts still differ by {shift:.2g} in x, so they have not "
        "mixed; use a longer time, or the method splitting"
    ]
