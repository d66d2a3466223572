"""What finite-size scaling concludes from its runs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from qvoter.analysis.hysteresis import CAUSES, has_fixed_nodes
from qvoter.analysis.scaling import continuous, discontinuous, order, signed
from qvoter.analysis.scaling.curves import Curves, Order, resample
from qvoter.errors import AnalysisError, InputError, warn
from qvoter.native import core
from qvoter.simulation.labels import is_symmetric, varied_in

MINIMA = {"size": 3, "p": 5, "replica": 4}
MIN_TAUS_IN_BURN_IN = 5
# Runs that resolve their own autocorrelation time span at least this many.
MIN_TAUS_IN_WINDOW = 12
# A run with this much memory has domains, and is in neither phase.
PATTERN_MEMORY = 0.3
# <k^2> / <k>^2 is under this for all but the sparsest Erdos-Renyi graphs.
HUBS_MOMENT_RATIO = 1.6
EXPONENTS = ("beta", "gamma", "nu")
# With a larger relative error, an exponent cannot tell one universality class from its neighbour.
USEFUL_EXPONENT_ERROR = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Scaling:
    """The order of a transition, its critical point, and any exponents in powers of n.

    Attributes:
        discontinuous: Whether that is the verdict.
        curves: `order`, `susceptibility` and `binder` over (size, p), each with its `_error`. If
            discontinuous, also `susceptibility_peak` and `binder_dip` over size, and the `_limit`
            of each.
        runs: Every run, over (size, p, copy, replica).
        p_c: If discontinuous, where the ordered state ends; NaN if these runs cannot tell.
        p_c_error: Its standard error, with the usual bias of small sizes. So have the other errors.
        beta: The exponent of the order parameter; None unless the transition may be continuous.
        beta_error: Its error.
        gamma: That of the susceptibility.
        gamma_error: Its error.
        nu: That of the critical window's width.
        nu_error: Its error.
        verdict: "continuous", "discontinuous" or "undecided", from the data alone. If undecided,
            the numbers are those of a continuous transition, should it be one.
        notes: The evidence for the verdict, and what limits the numbers.
        parameter: The name of the varied parameter, which p stands for.

    Examples:
        >>> p = np.linspace(0.22, 0.44, 23)
        >>> result = qv.fss(qv.Model(2), "complete", sizes=[200, 400, 800], p=p, seed=1)
        >>> round(result.p_c, 1)
        0.3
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
    verdict: Order = "undecided"
    notes: tuple[str, ...] = ()

    @property
    def parameter(self) -> str:
        """The name of the varied parameter, which p stands for."""
        return varied_in(self.runs)[0]

    def to_dict(self) -> dict[str, Any]:
        """All but the runs, ready for JSON."""
        return {
            **{k: v for k, v in vars(self).items() if not isinstance(v, xr.Dataset)},
            **{key: self.runs.attrs[key] for key in ("seed", "engine")},
            "notes": list(self.notes),
            "sizes": self.curves["size"].to_numpy().tolist(),
            "parameter": self.parameter,
            "p": self.curves[self.parameter].to_numpy().tolist(),
            **{str(name): values.to_numpy().tolist() for name, values in self.curves.items()},
        }

    def __repr__(self) -> str:
        kind = f"{self.verdict.capitalize()} transition"
        sizes = ", ".join(map(str, self.curves["size"].to_numpy()))
        about = self.runs.attrs
        lines = [f"{kind}; n = {sizes}; engine {about['engine']}, seed {about['seed']}"]
        if self.verdict == "undecided":
            lines.append("If it is continuous:")
        if math.isfinite(self.p_c):
            lines.append(f"{self.parameter + '_c':>6}  {self.p_c:.5f} +/- {self.p_c_error:.5f}")
        for name in () if self.beta is None else EXPONENTS:
            value, error = getattr(self, name), getattr(self, f"{name}_error")
            lines.append(f"{name:>6}  {value:.3f} +/- {error:.3f}")
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])


def scaling(runs: xr.Dataset) -> Scaling:
    """The analysis of `fss` alone, for stored runs or a selection of their sizes or p.

    Args:
        runs: The `runs` of a Scaling, or those that `load` gives.

    Returns:
        The same as `fss`.

    Examples:
        >>> p = np.linspace(0.22, 0.44, 23)
        >>> result = qv.fss(qv.Model(2), "complete", sizes=[200, 400, 800], p=p, seed=1)
        >>> round(result.p_c, 1)
        0.3
        >>> qv.scaling(result.runs).p_c == result.p_c
        True
    """
    if not isinstance(runs, xr.Dataset) or runs.attrs.get("kind") != "fss":
        raise InputError("scaling needs the runs of a finite-size study")
    (name,) = varied_in(runs)
    for dim, least in {name if k == "p" else k: v for k, v in MINIMA.items()}.items():
        if runs.sizes.get(dim, 1) < least:
            raise InputError(f"finite-size scaling needs at least {least} values of {dim}")
    if runs["abs_m"].isnull().any():
        raise InputError("this study is unfinished: run its command again to carry on")
    ascending = (
        runs.drop_dims(["type", "block"], errors="ignore")
        .sortby(["size", name])
        .transpose("size", name, "copy", "replica")
    )
    ascending = ascending if name == "p" else ascending.rename({name: "p"})
    if not is_symmetric(runs):
        table, verdict, place, remarks = signed.estimate(ascending, name)
        return Scaling(
            verdict == "discontinuous", table, runs, *place, verdict=verdict, notes=remarks
        )
    curves = resample(ascending, name)
    if has_fixed_nodes(runs) and float(runs["x0"][0]) != 0.5:
        raise _undecided(f"{CAUSES['fixed nodes']}; start from x0 = 0.5")
    if evidence := order.sign_of_jump(curves, ascending, _usable(ascending)):
        estimates, positions, notes = discontinuous.estimate(curves, ascending)
        table = curves.to_dataset().merge(positions)
        p_c, error = estimates
        return Scaling(
            True, table, runs, p_c, error, verdict="discontinuous", notes=(evidence, *notes)
        )
    return _without_a_jump(curves, runs, _shortness(ascending))


def _without_a_jump(curves: Curves, runs: xr.Dataset, shortness: str | None) -> Scaling:
    if shortness:
        warn(shortness)
    try:
        estimates: dict[str, Any] = continuous.estimate(curves)
    except AnalysisError as error:
        raise _undecided(f"nothing shows that it is discontinuous, and {error}") from None
    doubt = shortness or order.doubt_of_continuity(curves)
    notes = [doubt] if doubt else []
    if estimates["beta_error"] > USEFUL_EXPONENT_ERROR * abs(estimates["beta"]):
        notes.append("these sizes are too small for exponents: their bias is most of the errors")
    if runs.attrs.get("degree_moment_ratio", 1) > HUBS_MOMENT_RATIO:
        notes.append("with hubs, exponents can drift as log n, which their errors leave out")
    if runs.attrs["discontinuous"]:
        found = "do not show one" if doubt else "contradict it: the transition is continuous"
        warn(f"a discontinuous transition was expected, but the data {found}")
    verdict: Order = "undecided" if doubt else "continuous"
    table = curves.to_dataset()
    return Scaling(False, table, runs, **estimates, verdict=verdict, notes=tuple(notes))


def _undecided(reason: str) -> AnalysisError:
    return AnalysisError(f"the order of the transition is undecided: {reason}")


def _usable(runs: xr.Dataset) -> np.ndarray:
    """[size, p]. Domains, absorption by chance and a window that holds the start all give |m| a
    second peak that is no phase."""
    spoilt = runs["tau"] == 0
    if "memory" in runs:
        chance = 4 / np.sqrt(np.minimum(runs["size"], core.MEMORY_NODES / 2))
        spoilt |= runs["memory"] > PATTERN_MEMORY + chance
    spoilt |= 4 * runs["burn_in"] < runs["time"]
    return ~spoilt.any(("copy", "replica")).to_numpy()


def _shortness(runs: xr.Dataset) -> str | None:
    """Moments pooled over many runs are unbiased however short each is, once it has relaxed."""
    pool, window = ("copy", "replica"), runs["time"] - runs["burn_in"]
    variance = runs["m2"].mean(pool) - runs["abs_m"].mean(pool) ** 2
    across = window * runs["abs_m"].var(pool) / (2 * variance.where(variance > 1e-14))
    weights = runs["m2"] - runs["abs_m"] ** 2
    within = (runs["tau"] * weights).sum(pool) / weights.sum(pool).where(variance > 1e-14)
    # Graphs differ too, so the scatter of runs counts only where they cannot measure tau alone.
    is_resolved = window > MIN_TAUS_IN_WINDOW * within
    tau = within.where(is_resolved, np.maximum(within, across)).max("p")
    short = tau.where(runs["burn_in"] < MIN_TAUS_IN_BURN_IN * tau, drop=True)
    if not short.size:
        return None
    return (
        f"for n = {', '.join(map(str, short['size'].to_numpy()))} the burn-in is under "
        f"{MIN_TAUS_IN_BURN_IN} autocorrelation times (tau reaches {float(short.max()):.0f} "
        "sweeps or more), which biases the result. A longer time helps."
    )
