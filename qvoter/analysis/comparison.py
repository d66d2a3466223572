"""The main job: theory's branches, and simulation over the range that they suggest."""

from __future__ import annotations

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter.analysis.hysteresis import hysteresis, starts
from qvoter.analysis.states import steady_states
from qvoter.checks import FloatArray
from qvoter.continuation.bifurcation import bifurcation
from qvoter.continuation.diagram import Diagram
from qvoter.errors import InputError, QVoterWarning
from qvoter.model import Model, as_model
from qvoter.networks.base import Network
from qvoter.networks.convert import as_network
from qvoter.simulation import arguments
from qvoter.simulation.sweep import sweep

EVEN_POINTS = 48
WINDOW_POINTS = 20
MARGIN = 1.25
# Special points closer together than this share of their p get a window of their own.
NARROW_WINDOW = 0.25
PROBE_SWEEPS = 300
PROBE_ORDER = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """One diagram for each theory, and the sweep to lay over them."""

    diagrams: tuple[Diagram, ...]
    runs: xr.Dataset

    def to_dict(self) -> dict[str, Any]:
        """The first theory's special points, every diagram, and the simulated states."""
        diagrams = [diagram.to_dict() for diagram in self.diagrams]
        states = steady_states(self.runs).to_json(orient="records", double_precision=15)
        return {
            **{key: diagrams[0][key] for key in ("pitchforks", "folds", "maxwell", "regions")},
            **{key: self.runs.attrs[key] for key in ("seed", "engine", "time", "burn_in")},
            "hysteresis": self._loop(),
            "diagrams": diagrams,
            "states": json.loads(states),
        }

    def _loop(self) -> dict[str, float | None] | None:
        """None if the starts cannot show one."""
        try:
            found = hysteresis(self.runs)
        except InputError:
            return None
        return {"p_min": found.p_min, "p_max": found.p_max}

    def __repr__(self) -> str:
        lines = [*map(repr, self.diagrams), describe(self.runs)]
        if (loop := self._loop()) and loop["p_min"] is not None:
            lines[-1] += f"\nHysteresis from p = {loop['p_min']:.3g} to {loop['p_max']:.3g}"
        return "\n\n".join(lines)


def describe(runs: xr.Dataset) -> str:
    about = runs.attrs
    return (
        f"Simulation; {runs['x'].size} runs of {about['time']:g} sweeps on {about['network']}; "
        f"engine {about['engine']}, seed {about['seed']}"
    )


def compare(
    model: Model,
    network: Any,
    *,
    theory: str | Sequence[str] = "pa",
    p: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    replicas: int = 4,
    time: float | None = None,
    **options: Any,
) -> Comparison:
    """Theory and simulation for one rule on one network, ready for `plot`.

    Args:
        theory: One name or several.
        p: By default, a range that holds every transition.
        x0: By default a disordered and an ordered start, so that hysteresis shows.
        time: By default twice that of `sweep`.

    Other options go to `sweep`.
    """
    model, network = as_model(model), as_network(network)
    time = 2 * arguments.default_time(network._size()) if time is None else time
    arguments.times(time, options.get("burn_in"), network._size())
    theories = [theory] if isinstance(theory, str) else list(dict.fromkeys(theory))
    if not theories:
        raise InputError("give at least one theory")
    diagrams = tuple(bifurcation(model, network, theory=name) for name in theories)
    if p is None:
        p = _noises(diagrams, _last_ordered(model, network, options))
    x0 = starts(model) if x0 is None and options.get("state") is None else x0
    runs = sweep(model, network, p=p, x0=x0, replicas=replicas, time=time, **options)
    return Comparison(diagrams, runs)


def special_noises(diagrams: Sequence[Diagram]) -> list[float]:
    return sorted(at.p for d in diagrams for at in (*d.pitchforks, *d.folds, *d.transcritical))


def narrow_window(diagrams: Sequence[Diagram]) -> tuple[float, float] | None:
    """The range to magnify, if a fold and its neighbours crowd together."""
    special = special_noises(diagrams)
    if len(special) < 2 or not any(diagram.folds for diagram in diagrams):
        return None
    width = special[-1] - special[0]
    if width > NARROW_WINDOW * special[-1]:
        return None
    margin = max(width, 0.05 * special[-1])
    return special[0] - margin, min(1, special[-1] + margin / 2)


def _last_ordered(model: Model, network: Network, options: dict[str, Any]) -> float:
    """From a short sweep, because on a real network the theory may be far off."""
    p = np.linspace(0, 1, 51)[1:]
    shared = {key: options[key] for key in ("client", "progress") if key in options}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QVoterWarning)
        probe = sweep(model, network, p=p, x0=starts(model)[1], time=PROBE_SWEEPS, seed=0, **shared)
    return float(p[2 * probe["x"].to_numpy().ravel() - 1 > PROBE_ORDER].max(initial=0))


def _noises(diagrams: Sequence[Diagram], last_ordered: float) -> FloatArray:
    top = min(1, MARGIN * max([*special_noises(diagrams), last_ordered])) or 1
    p = np.linspace(0, top, EVEN_POINTS + 1)[1:]  # At p = 0 runs freeze wherever they are.
    if window := narrow_window(diagrams):
        p = np.r_[p[(p < window[0]) | (p > window[1])], np.linspace(*window, WINDOW_POINTS)]
    # Rounded, so that the last digits of the continuation cannot change the runs.
    return np.unique([float(f"{value:.4g}") for value in p])
