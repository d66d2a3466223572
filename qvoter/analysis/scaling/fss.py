"""Runs at several sizes, and the critical point that they give."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.analysis.hysteresis import starts
from qvoter.analysis.scaling import continuous as continuous_fit
from qvoter.analysis.scaling import discontinuous as discontinuous_fit
from qvoter.analysis.scaling.curves import resample
from qvoter.errors import InputError, warn
from qvoter.model import Model, as_model
from qvoter.simulation import arguments, engines
from qvoter.simulation.executors import Resources
from qvoter.simulation.runner import run_study
from qvoter.simulation.study import Size, Study, check_result_size

MIN_SIZES = 3
MIN_NOISES = 5
MIN_REPLICAS = 4
SWEEPS_PER_ROOT_N = 40
MIN_TAUS_IN_BURN_IN = 5
EXPONENTS = ("beta", "gamma", "nu")

Duration = float | Callable[[int], float] | None


@dataclass(frozen=True, eq=False, repr=False)
class Scaling:
    """A critical point, and for a continuous transition its exponents in powers of n.

    Attributes:
        curves: `order`, `susceptibility` and `binder` over (size, p), each with its `_error`.
            If discontinuous, also `susceptibility_peak` and `binder_dip` over size, and the
            `_limit` of each.
        runs: Every run, over (size, p, copy, replica).
    """

    discontinuous: bool
    curves: xr.Dataset
    runs: xr.Dataset
    p_c: float
    p_c_error: float
    beta: float | None = None
    beta_error: float | None = None
    gamma: float | None = None
    gamma_error: float | None = None
    nu: float | None = None
    nu_error: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """All but the runs, ready for JSON."""
        return {
            **{k: v for k, v in vars(self).items() if not isinstance(v, xr.Dataset)},
            **{key: self.runs.attrs[key] for key in ("seed", "engine")},
            "sizes": self.curves["size"].to_numpy().tolist(),
            "p": self.curves["p"].to_numpy().tolist(),
            **{str(name): values.to_numpy().tolist() for name, values in self.curves.items()},
        }

    def __repr__(self) -> str:
        kind = "Discontinuous" if self.discontinuous else "Continuous"
        sizes = ", ".join(map(str, self.curves["size"].to_numpy()))
        about = self.runs.attrs
        lines = [f"{kind} transition; n = {sizes}; engine {about['engine']}, seed {about['seed']}"]
        lines.append(f"{'p_c':>6}  {self.p_c:.5f} +/- {self.p_c_error:.5f}")
        for name in () if self.discontinuous else EXPONENTS:
            value, error = getattr(self, name), getattr(self, f"{name}_error")
            lines.append(f"{name:>6}  {value:.3f} +/- {error:.3f}")
        return "\n".join(lines)


def fss(
    model: Model,
    network: Any,
    *,
    sizes: Sequence[int],
    p: ArrayLike,
    discontinuous: bool = False,
    x0: float | None = None,
    replicas: int = 16,
    time: Duration = None,
    burn_in: Duration = None,
    seed: int | None = None,
    engine: str = "auto",
    workers: int | None = None,
    client: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Scaling:
    """Finite-size scaling. Raises AnalysisError if the runs do not support a critical point.

    Args:
        network: An ensemble, or a function from the number of nodes to a graph or an ensemble.
        x0: By default 1/2, or the ordered state for a discontinuous transition.
        time: A number, or a function of n. Default 40 sqrt(n), or 10 sqrt(n) if
            discontinuous, and at least 1000.

    The other arguments are those of `sweep`.
    """
    model, networks = as_model(model), arguments.resized(network, sizes)
    noises = np.sort(arguments.distinct("p", checks.probabilities("p", p)))
    for name, count, least in [
        ("sizes", len(networks), MIN_SIZES),
        ("values of p", noises.size, MIN_NOISES),
        ("replicas", checks.whole("replicas", replicas, 1), MIN_REPLICAS),
    ]:
        if count < least:
            raise InputError(f"finite-size scaling needs at least {least} {name}, not {count}")
    start = starts(model)[bool(discontinuous)] if x0 is None else checks.probability("x0", x0)
    engine = checks.choice("engine", engine, engines.ENGINES).replace("auto", "lanes")
    # Spare lanes cost nothing, so each replica fills them with more runs at every p.
    copies = np.full(max(1, engines.runs_per_task(engine) // noises.size), start)
    check_result_size(len(networks) * noises.size * copies.size * replicas)
    if time is None:
        time = arguments.default_time if discontinuous else _critical_time
    timed = tuple(Size(each, *_times(time, burn_in, each._size())) for each in networks)
    study = Study(
        "fss",
        model,
        timed,
        noises,
        copies,
        int(replicas),
        engine,
        discontinuous=bool(discontinuous),
    )
    runs = run_study(study, seed, Resources(workers, client, progress), out, overwrite)
    return scaling(runs)


def scaling(runs: xr.Dataset) -> Scaling:
    """The analysis of `fss` alone, for stored runs or a selection of their sizes or p."""
    if not isinstance(runs, xr.Dataset) or runs.attrs.get("kind") != "fss":
        raise InputError("scaling needs the runs of a finite-size study")
    for dim, least in [("size", MIN_SIZES), ("p", MIN_NOISES), ("replica", MIN_REPLICAS)]:
        if runs.sizes.get(dim, 1) < least:
            raise InputError(f"finite-size scaling needs at least {least} values of {dim}")
    if runs["abs_m"].isnull().any():
        raise InputError("this study is unfinished: run its command again to carry on")
    curves = resample(runs)
    if runs.attrs["discontinuous"]:
        estimates, positions = discontinuous_fit.estimate(curves)
        return Scaling(True, curves.to_dataset().merge(positions), runs, **estimates)
    _warn_if_short(runs)
    return Scaling(False, curves.to_dataset(), runs, **continuous_fit.estimate(curves))


def _critical_time(n: int) -> float:
    return max(1000, round(SWEEPS_PER_ROOT_N * math.sqrt(n)))


def _times(time: Duration, burn_in: Duration, n: int) -> tuple[float, float]:
    whole, leading = (given(n) if callable(given) else given for given in (time, burn_in))
    return arguments.times(whole, leading, n)


def _warn_if_short(runs: xr.Dataset) -> None:
    """Moments pooled over many runs are unbiased however short each is, once it has relaxed."""
    pool = ("copy", "replica")
    variance = runs["m2"].mean(pool) - runs["abs_m"].mean(pool) ** 2
    window = runs["time"] - runs["burn_in"]
    tau = (window * runs["abs_m"].var(pool) / (2 * variance.where(variance > 1e-14))).max("p")
    short = tau.where(runs["burn_in"] < MIN_TAUS_IN_BURN_IN * tau, drop=True)
    if short.size:
        warn(
            f"for n = {', '.join(map(str, short['size'].to_numpy()))} the burn-in is under "
            f"{MIN_TAUS_IN_BURN_IN} autocorrelation times (tau reaches {float(short.max()):.0f} "
            "sweeps or more), which biases the result. A longer time helps."
        )
