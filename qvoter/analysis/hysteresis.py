"""Phases and the hysteresis loop, from simulation alone."""

from __future__ import annotations

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter.analysis.states import GAP_IN_FLUCTUATIONS, as_sweep, fluctuation
from qvoter.checks import FloatArray
from qvoter.continuation.phases import Phase, PhaseColumn, PhaseDiagram, PhaseInterval
from qvoter.errors import InputError, QVoterWarning
from qvoter.model import Model, as_model
from qvoter.networks.convert import as_network
from qvoter.simulation.arguments import seed_or_drawn
from qvoter.simulation.sweep import sweep

# <|m|>^2 / <m^2> is 0.64 in disorder, 0.71 at a mean-field critical point and 1 in order.
ORDERED_RATIO = 0.8
# Random opinions give |m| of about 1 / sqrt(n), and keep it if the run freezes.
MIN_ORDER_IN_SIGMAS = 4


@dataclass(frozen=True, eq=False)
class Hysteresis:
    """Where the two starts of a sweep end in different phases.

    Attributes:
        p: The sweep's values, ascending.
        phase: "ordered", "disordered" or "coexisting" at each.
        p_min: The loop's lower limit, or None if there is no loop.
        p_max: Its upper limit. Both lie midway between values of p, or at the sweep's end.
    """

    p: FloatArray
    phase: tuple[Phase, ...]
    p_min: float | None
    p_max: float | None


def hysteresis(runs: xr.Dataset) -> Hysteresis:
    """The phase at each p, from the sweep's most and least ordered starts."""
    runs = as_sweep(runs).sortby("p")
    order = np.abs(2 * runs["x0"].to_numpy() - 1)
    if order.min() > 0.1 or order.max() < 0.5:
        raise InputError("hysteresis needs a disordered and an ordered start, such as x0 = 0.5, 1")
    # The median replica, since a mean would lie between the states where replicas disagree.
    ends = runs.isel(x0=[order.argmin(), order.argmax()]).transpose("p", "x0", "replica")
    middle = np.argsort(ends["abs_m"].to_numpy())[..., [runs.sizes["replica"] // 2]]
    abs_m, m2 = (
        np.take_along_axis(ends[k].to_numpy(), middle, -1)[..., 0] for k in ("abs_m", "m2")
    )
    is_apart = np.ptp(abs_m, axis=1) > GAP_IN_FLUCTUATIONS * fluctuation(abs_m, m2).sum(axis=1)
    n = runs.attrs["n"]
    is_split = is_apart & ~_is_ordered(abs_m, m2, n).all(axis=1)
    pooled = ends.mean(("x0", "replica"))
    is_ordered = is_apart | _is_ordered(pooled["abs_m"], pooled["m2"], n)
    labels = np.where(is_split, "coexisting", np.where(is_ordered, "ordered", "disordered"))
    p, phase = runs["p"].to_numpy(), tuple(labels.tolist())
    loop = [part for part in _intervals(p, phase) if part.phase == "coexisting"]
    return Hysteresis(p, phase, loop[0].p_min if loop else None, loop[-1].p_max if loop else None)


def _is_ordered(abs_m: Any, m2: Any, n: int) -> Any:
    return np.asarray((abs_m**2 > ORDERED_RATIO * m2) & (abs_m > MIN_ORDER_IN_SIGMAS / n**0.5))


def _intervals(p: FloatArray, phase: Sequence[Phase]) -> tuple[PhaseInterval, ...]:
    edges = np.r_[p[0], (p[1:] + p[:-1]) / 2, p[-1]].tolist()
    parts = [list(part) for _, part in groupby(range(p.size), phase.__getitem__)]
    return tuple(PhaseInterval(edges[i[0]], edges[i[-1] + 1], phase[i[0]]) for i in parts)


def simulated_phases(
    model: Model,
    network: Any,
    *,
    p: ArrayLike | None = None,
    replicas: int = 3,
    seed: int | None = None,
    **options: Any,
) -> PhaseDiagram:
    """`phase_diagram` from simulation: one sweep and its `hysteresis` for each q0.

    A transition counts as continuous if no loop shows at this size and spacing of p, which by
    default runs from 0.008 to 1 in 125 steps. Other options go to `sweep`.
    """
    if not as_model(model).has_threshold:
        raise InputError("a phase diagram varies the threshold q0, and a custom response has none")
    network, seed = as_network(network), seed_or_drawn(seed)
    p = np.linspace(0, 1, 126)[1:] if p is None else p
    columns = []
    for q0 in range(1, model.q + 1):
        rule = Model(**model._arguments() | {"q0": q0})
        with warnings.catch_warnings():
            # Runs at a transition are always slow; they move a boundary by about one step.
            warnings.filterwarnings("ignore", r"\d+ of \d+ runs", QVoterWarning)
            runs = sweep(
                rule, network, p=p, x0=starts(rule), replicas=replicas, seed=seed, **options
            )
        found = hysteresis(runs)
        intervals = _intervals(found.p, found.phase)
        continuous = found.p_min is None if len(intervals) > 1 else None
        columns.append(PhaseColumn(q0, intervals, continuous))
    rule_text = str(model_of(runs)).replace(f", q0 = {model.q}", "")
    description = f"{rule_text}; {network}; seed {seed}"
    return PhaseDiagram(model.q, "simulation", tuple(columns), description)


def starts(model: Model) -> list[float]:
    """Disordered and ordered. A consensus that absorbs would hold even where it is unstable."""
    return [0.5, 0.99 if model.conform[0] == model.noise[0] == 0 else 1.0]


def model_of(runs: xr.Dataset) -> Model:
    return Model(**json.loads(runs.attrs["model"]))
