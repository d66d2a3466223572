"""The phase diagram in the plane of q0 and p, from simulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.analysis.hysteresis import Hysteresis, find_loop, intervals
from qvoter.analysis.points import judge
from qvoter.analysis.scaling.curves import shape_of
from qvoter.checks import FloatArray
from qvoter.continuation.planes.phases import Phase, PhaseColumn, PhaseDiagram
from qvoter.errors import InputError, attaching, warn
from qvoter.networks.convert import NetworkLike, as_network
from qvoter.rules.grid import Grid
from qvoter.rules.model import Model
from qvoter.rules.table import as_rule
from qvoter.simulation.job import System
from qvoter.simulation.labels import model_of
from qvoter.simulation.resources import Client, Resources
from qvoter.simulation.runner import run_job
from qvoter.simulation.space import ParameterSpace
from qvoter.simulation.store import Out, open_store
from qvoter.simulation.study import check_grid_size
from qvoter.simulation.sweep import plan_sweep

# Runs at a boundary between phases are slow or pass between states. This many undecided values
# of p in a row are the boundary's own width.
BOUNDARY_STEPS = 2
# One phase has a shape over 1.8, which a few runs measure to about 0.05.
MIXED_SHAPE = 1.65
# A critical |m| wanders up to this many n^(-1/4), and a slow run there may seem to have two peaks.
CRITICAL_REACH = 2.5


def simulated_phases(
    model: Model,
    network: NetworkLike,
    *,
    p: ArrayLike | None = None,
    replicas: int = 3,
    time: float | None = None,
    burn_in: float | None = None,
    seed: checks.Seed = None,
    engine: str = "auto",
    workers: int | None = None,
    client: Client | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> PhaseDiagram:
    """`phase_diagram` from simulation: one sweep and its `hysteresis` for each q0.

    A transition is discontinuous if there is a loop, continuous if |m| falls to zero without one,
    and else undecided. Ranges in which no phase can be claimed are listed in `problems`, and warn.

    Args:
        model: A Model, whose q0 is ignored.
        network: An ensemble with its n, a graph, or whatever `as_network` takes.
        p: By default from 0.008 to 1 in 125 steps.
        replicas: Independent repetitions, each on a graph of its own.
        time: A run's whole length in sweeps. Default 1000, or 10 sqrt(n) if that is more.
        burn_in: The leading part that is left out of the averages. Default half.
        seed: An integer, or NumPy's Generator or SeedSequence. By default one is drawn. The result
            has the integer that repeats it.
        engine: "auto", "gillespie", "thinning" or "lanes".
        workers: Threads; by default one for each core.
        client: A Dask client to run on, in place of threads.
        out: A .nc or .csv file. Work is saved as it goes, and the same call carries on from it.
        overwrite: Replace `out` even if it holds another study.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        The phases for each q0, to draw beside the theory's.

    Examples:
        >>> found = qv.simulated_phases(qv.Model(2), "complete:n=500", p=[0.1, 0.8], seed=1)
        >>> [interval.phase for interval in found.columns[1].intervals]
        ['ordered', 'disordered']
    """
    rules = as_rule(model)._at_each_threshold()
    if rules is None:
        raise InputError(
            f"the first argument must be a qvoter.Model here, not {type(model).__name__}"
        )
    network, resources = as_network(network), Resources(workers, client, progress)
    p = np.linspace(0, 1, 126)[1:] if p is None else p
    check_grid_size(rules, p, repeats=2 * checks.whole("replicas", replicas, 1))
    spaces = [ParameterSpace.asked(rule, network, p, None, None) for rule in rules]
    x0 = System(Grid.asked(model, p, None, None), network).survey.starts
    with open_store(out, overwrite) as store:
        sweeps = [plan_sweep(space, x0, None, replicas, time, burn_in, engine) for space in spaces]
        study = replace(sweeps[0], kind="phases", parts=tuple(each.parts[0] for each in sweeps))
        runs = run_job(study, seed, resources, store)
    with attaching(runs):
        return phases_of(runs)


def phases_of(runs: xr.Dataset) -> PhaseDiagram:
    """The analysis of `simulated_phases` alone."""
    if runs["x"].isnull().any():
        raise InputError("this study is unfinished: run its command again to carry on")
    model, columns, problems = model_of(runs), [], []
    for q0 in runs["q0"].to_numpy().reshape(-1).tolist():
        one = runs.sel(q0=q0) if "q0" in runs.dims else runs
        column, notes = _column(q0, one.assign_attrs(kind="sweep"))
        columns.append(column)
        problems += [f"q0 = {q0}: {note}" for note in notes]
    for problem in problems:
        warn(problem)
    rule = str(model).replace(f", q0 = {model.q}", "")
    description = f"{rule}; {runs.attrs['network']}; seed {runs.attrs['seed']}"
    return PhaseDiagram(model.q, "simulation", tuple(columns), description, tuple(problems))


def _column(q0: int, runs: xr.Dataset) -> tuple[PhaseColumn, Sequence[str]]:
    loop = find_loop(runs, judge(runs))
    kept = ~_is_boundary(loop)
    phase: list[Phase] = [name for name, keep in zip(loop.phase, kept, strict=True) if keep]
    parts = intervals(loop.p[kept], phase)
    causes = tuple(cause if keep else None for cause, keep in zip(loop.causes, kept, strict=True))
    continuous = None
    if loop.p_min is not None:
        continuous = False if len(parts) > 1 else None
    elif {part.phase for part in parts} == {"ordered", "disordered"}:
        pooled = runs[["abs_m", "m2", "m4"]].sortby("p").mean(("x0", "replica"))
        order, m2, m4 = (pooled[name].to_numpy() for name in pooled)
        is_large = m4 > m2 * CRITICAL_REACH**2 / runs.attrs["n"] ** 0.5
        is_mixed = (shape_of(order, m2, m4) < MIXED_SHAPE) | (np.array(loop.causes) == "passing")
        mixes = (is_mixed & is_large).any()
        is_smooth = not mixes and _fades(loop.p[kept], order[kept], phase)
        continuous = is_smooth or None
    return PhaseColumn(q0, parts, continuous), replace(loop, causes=causes).notes


def _is_boundary(loop: Hysteresis) -> np.ndarray:
    found = np.zeros(loop.p.size, dtype=bool)
    for part in intervals(np.arange(loop.p.size, dtype=float), loop.phase)[1:-1]:
        steps = slice(int(part.p_min) + 1, int(part.p_max) + 1)
        is_transient = set(loop.causes[steps]) <= {"slow", "passing"}
        found[steps] = is_transient and part.p_max - part.p_min <= BOUNDARY_STEPS
    return found


def _fades(p: FloatArray, order: FloatArray, phase: Sequence[Phase]) -> bool:
    """Whether at each end of order, m^2 falls no more than twice as steeply as just before."""
    is_ordered = np.array(phase) == "ordered"
    for step in np.flatnonzero(np.diff(is_ordered)):
        last, outward = (step, 1) if is_ordered[step] else (step + 1, -1)
        inner = last - outward
        if not 0 <= inner < p.size or not is_ordered[inner]:
            return False
        fall = (order[inner] ** 2 - order[last] ** 2) / abs(p[last] - p[inner])
        reach = 2 * abs(p[last + outward] - p[last])
        if order[last] ** 2 - order[last + outward] ** 2 > fall * reach:
            return False
    return True
