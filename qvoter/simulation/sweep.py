"""Many runs over a grid of parameters and x0."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.networks.convert import NetworkLike
from qvoter.networks.labels import StateLike
from qvoter.rules.grid import At, Vary
from qvoter.rules.table import AnyRule
from qvoter.simulation import arguments, engines, statistics
from qvoter.simulation.recording import Recording
from qvoter.simulation.resources import Client, Resources
from qvoter.simulation.runner import run_job
from qvoter.simulation.space import ParameterSpace
from qvoter.simulation.storage import SUFFIXES
from qvoter.simulation.store import Out, open_store, stored_engine
from qvoter.simulation.study import Part, Study, check_grid_size, points


def sweep(
    model: AnyRule,
    network: NetworkLike,
    *,
    p: ArrayLike | None = None,
    vary: Vary = None,
    at: At = None,
    x0: ArrayLike | None = None,
    state: StateLike | None = None,
    placement: str = "random",
    replicas: int = 1,
    copies: int | None = None,
    time: float | None = None,
    burn_in: float | None = None,
    seed: checks.Seed = None,
    engine: str = "auto",
    record_every: float | None = None,
    workers: int | None = None,
    client: Client | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Time averages for every p and x0, as a Dataset over (p, x0, replica).

    Replicas are independent, each on its own graph from an ensemble. Runs within one replica
    may be correlated, so take error bars across replicas.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble with its n, a graph, or whatever `as_network` takes.
        p: The noises.
        vary: The values of one or two parameters, as in {"T": [2, 2.5, 3]}, which then name the
            dimensions in place of p. `p=` is short for {"p": ...}. The `k` and the `mixing` of a
            named ensemble may be among them, and each of their values gets graphs of its own.
        at: The rule's parameters, where they are not its defaults, or those of the ensemble.
        x0: One or more fractions of the nodes that start up, zealots apart. Default 1/2.
        state: In place of x0, a set of the labels of the nodes that start up; or each node's
            opinion, by label or as an array in node order.
        placement: Which nodes x0 turns up: "random" ones, the "hubs", or one of the "blocks" after
            another.
        replicas: Independent repetitions, each on a graph of its own.
        copies: Nearly independent runs of each point on each replica's graph, along a further
            dimension `copy`. `independent_runs` then says what they are worth.
        time: A run's whole length in sweeps. Default 1000, or 10 sqrt(n) if that is more.
        burn_in: The leading part that is left out of the averages. Default half.
        seed: An integer, or NumPy's Generator or SeedSequence. By default one is drawn. The result
            has the integer that repeats it.
        engine: "auto", "gillespie", "thinning" or "lanes".
        record_every: Also keep `x_trajectory`, `rho_trajectory` and `x_link_trajectory`, over the
            further dimension `time`, at this spacing.
        workers: Threads; by default one for each core.
        client: A dask.distributed.Client to run on, in place of threads.
        out: A .nc or .csv file. Work is saved as it goes, and the same call carries on from it.
        overwrite: Replace `out` even if it holds another study.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        A Dataset with each run's time averages `x`, `abs_m`, `m2`, `m4`, `rho` and `abs_m_link`,
        each with its `_error`, and `tau` and `drifting`. Its attributes have the seed and the
        engine. `steady_states`, `hysteresis` and `plot` take it.

    Examples:
        >>> runs = qv.sweep(qv.Model(2), "regular:n=500,k=6", p=[0.1, 0.6], replicas=3, seed=1)
        >>> dict(runs["abs_m"].sizes)
        {'p': 2, 'x0': 1, 'replica': 3}
    """
    copies = None if copies is None else checks.whole("copies", copies, 1)
    check_grid_size(p, vary, x0, repeats=checks.whole("replicas", replicas, 1) * (copies or 1))
    space = ParameterSpace.asked(model, network, p, vary, at, most=2)
    resources = Resources(workers, client, progress)
    with open_store(out, overwrite, SUFFIXES if record_every is None else [".nc"]) as store:
        engine = stored_engine(engine, store)
        study = plan_sweep(space, x0, state, replicas, time, burn_in, engine, placement, copies)
        study = with_recording(study, record_every)
        runs = run_job(study, seed, resources, store)
    statistics.warn_of_doubtful_runs(runs)
    return runs


def with_recording(
    study: Study, every: float | None, snapshots: ArrayLike | None = None, final_state: bool = False
) -> Study:
    recording = Recording.asked(study.parts[0].time, every, snapshots, final_state)
    return replace(study, recording=recording)


def plan_sweep(
    space: ParameterSpace,
    x0: ArrayLike | None,
    state: Any,
    replicas: int,
    time: float | None,
    burn_in: float | None,
    engine: str,
    placement: str = "random",
    copies: int | None = None,
) -> Study:
    """Return the study. All its networks get the engine that suits the one in the middle."""
    network, replicas = space.network, checks.whole("replicas", replicas, 1)
    check_grid_size(space.varied, x0, repeats=replicas)
    for name, values in space.varied.items():
        arguments.distinct(name, values)
    time, burn_in = arguments.times(time, burn_in, network._size())
    starts, opinions = arguments.start(x0, state, network)
    starts = np.repeat(arguments.distinct("x0", starts), copies or 1)
    middle = space.systems[len(space.systems) // 2]
    engine = engines.choose_engine(engine, middle, *points(middle.grid, starts), time, bool(copies))
    parts = tuple(Part(system, time, burn_in, engine) for system in space.systems)
    placement = arguments.placement(placement, state, network)
    return Study(
        "sweep", parts, space.varied, starts, replicas, opinions, placement=placement, copies=copies
    )
