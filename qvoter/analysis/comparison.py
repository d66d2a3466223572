"""The main job: theory's branches, and simulation over the range that they suggest."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.analysis.hysteresis import Hysteresis, find_loop, starts
from qvoter.analysis.points import Judgement, judge
from qvoter.analysis.states import doubt, findings, states_table
from qvoter.checks import FloatArray
from qvoter.continuation.bifurcation import bifurcation
from qvoter.continuation.diagram import THEORY_NAMES, Diagram, heading
from qvoter.errors import InputError, warn
from qvoter.networks.convert import as_network
from qvoter.networks.graph import Network
from qvoter.rules.model import Model, as_model
from qvoter.simulation import arguments
from qvoter.simulation.engines import ENGINES
from qvoter.simulation.resources import Resources
from qvoter.simulation.runner import run_job
from qvoter.simulation.store import Store, open_store
from qvoter.simulation.study import Study
from qvoter.simulation.sweep import plan_sweep

EVEN_POINTS = 48
WINDOW_POINTS = 20
MARGIN = 1.25
# Special points closer together than this share of their p get a window of their own.
NARROW_WINDOW = 0.25
LONG_WINDOW, LONG_WINDOW_UPDATES = 4000, 4 * 10**7
PROBE_SWEEPS = 300
PROBE_ORDER = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """One diagram for each theory, and the sweep to lay over them."""

    diagrams: tuple[Diagram, ...]
    runs: xr.Dataset

    @cached_property
    def _points(self) -> list[list[Judgement]]:
        return judge(self.runs)

    @cached_property
    def _loop(self) -> Hysteresis | None:
        """None if the starts cannot show one."""
        try:
            return find_loop(self.runs, self._points)
        except InputError:
            return None

    @property
    def findings(self) -> list[str]:
        """What the runs did besides settle in one state, and where no phase can be claimed."""
        found, loop = findings(self._points), self._loop
        return found + [heading(note) for note in (loop.notes if loop else ())]

    def to_dict(self) -> dict[str, Any]:
        """The first theory's special points, every diagram, and the simulated states."""
        diagrams, loop = [diagram.to_dict() for diagram in self.diagrams], self._loop
        states = states_table(self._points).to_json(orient="records", double_precision=15)
        return {
            **{key: diagrams[0][key] for key in ("pitchforks", "folds", "maxwell", "regions")},
            **{key: self.runs.attrs[key] for key in ("seed", "engine", "time", "burn_in")},
            "hysteresis": loop and {"p_min": loop.p_min, "p_max": loop.p_max},
            "findings": self.findings,
            "diagrams": diagrams,
            "states": json.loads(states),
        }

    def __repr__(self) -> str:
        lines = [describe(self.runs)]
        if (loop := self._loop) and loop.p_min is not None:
            lines.append(f"Hysteresis from p = {loop.p_min:.3g} to {loop.p_max:.3g}")
        return "\n\n".join([*map(repr, self.diagrams), "\n".join(lines + self.findings)])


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
    state: Any = None,
    replicas: int = 4,
    time: float | None = None,
    burn_in: float | None = None,
    seed: checks.Seed = None,
    engine: str = "auto",
    workers: int | None = None,
    client: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Comparison:
    """Theory and simulation for one rule on one network, ready for `plot`.

    Args:
        theory: One name or several.
        p: By default, a range that holds every transition.
        x0: By default a disordered and an ordered start, so that hysteresis shows.
        time: By default 6000 sweeps, a third of them burn-in, up to 10^4 nodes. On more nodes
            it falls until it is twice that of `sweep`.

    The other arguments are those of `sweep`.
    """
    model, network = as_model(model), as_network(network)
    theories = [theory] if isinstance(theory, str) else list(dict.fromkeys(theory))
    if not theories:
        raise InputError("give at least one theory")
    for name in theories:
        checks.choice("theory", name, THEORY_NAMES)
    resources = Resources(workers, client, progress)
    seed = None if seed is None else checks.seed(seed)
    x0 = starts(model) if x0 is None and state is None else x0
    with open_store(out, overwrite) as store:
        times = _times(time, burn_in, network._size(), store)

        def plan(noises: ArrayLike, engine: str) -> Study:
            return plan_sweep(model, network, noises, x0, state, replicas, *times, engine)

        # A plan checks every argument, and with a named engine it costs nothing.
        checks.choice("engine", engine, ENGINES)
        plan(np.linspace(0, 1, EVEN_POINTS) if p is None else p, "lanes")
        diagrams = tuple(bifurcation(model, network, theory=name) for name in theories)
        if p is None:
            p = _noises(diagrams, _last_ordered(model, network, resources))
        result = Comparison(diagrams, run_job(plan(p, engine), seed, resources, store))
    if sentence := doubt(result._points):
        warn(sentence)
    return result


def _times(
    time: float | None, burn_in: float | None, n: int, store: Store | None
) -> tuple[float, float]:
    """By default long enough for the slow states next to a transition, while that takes seconds."""
    least = arguments.default_time(n)
    stored = store.attributes() if store and time is None else {}
    if stored.get("time") == 2 * least and stored.get("format_version", 1) == 1:
        time = 2 * least  # The default of the release that wrote it.
    if time is None:
        window = max(least, min(LONG_WINDOW, LONG_WINDOW_UPDATES // n))
        time = window + max(least, window // 2)
        burn_in = time - window if burn_in is None else burn_in
    return arguments.times(time, burn_in, n)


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


def _last_ordered(model: Model, network: Network, resources: Resources) -> float:
    """From a short sweep, because on a real network the theory may be far off."""
    p = np.linspace(0, 1, 51)[1:]
    study = plan_sweep(model, network, p, starts(model)[1], None, 1, PROBE_SWEEPS, None, "auto")
    probe = run_job(study, 0, resources, None)
    return float(p[2 * probe["x"].to_numpy().ravel() - 1 > PROBE_ORDER].max(initial=0))


def _noises(diagrams: Sequence[Diagram], last_ordered: float) -> FloatArray:
    top = min(1, MARGIN * max([*special_noises(diagrams), last_ordered])) or 1
    p = np.linspace(0, top, EVEN_POINTS + 1)[1:]  # At p = 0 runs freeze wherever they are.
    if window := narrow_window(diagrams):
        p = np.r_[p[(p < window[0]) | (p > window[1])], np.linspace(*window, WINDOW_POINTS)]
    # Rounded, so that the last digits of the continuation cannot change the runs.
    return np.unique([float(f"{value:.4g}") for value in p])
