"""Many runs over a grid of parameters and x0."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.networks.convert import as_network
from qvoter.rules.grid import At, Grid, Vary
from qvoter.rules.table import AnyRule
from qvoter.simulation import arguments, engines, statistics
from qvoter.simulation.job import System, check_result_size
from qvoter.simulation.recording import Recording
from qvoter.simulation.resources import Resources
from qvoter.simulation.runner import run_job
from qvoter.simulation.storage import SUFFIXES
from qvoter.simulation.store import open_store, stored_engine
from qvoter.simulation.study import Part, Study, check_grid_size, points


def sweep(
    model: AnyRule,
    network: Any,
    *,
    p: ArrayLike | None = None,
    vary: Vary = None,
    at: At = None,
    x0: ArrayLike | None = None,
    state: Any = None,
    placement: str = "random",
    replicas: int = 1,
    copies: int | None = None,
    time: float | None = None,
    burn_in: float | None = None,
    seed: checks.Seed = None,
    engine: str = "auto",
    record_every: float | None = None,
    workers: int | None = None,
    client: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Time averages for every p and x0, as a Dataset over (p, x0, replica).

    Replicas are independent, each on its own graph from an ensemble. Runs within one replica
    may be correlated, so take error bars across replicas.

    Args:
        vary: The values of one or two parameters, as in {"T": [2, 2.5, 3]}, which then name the
            dimensions in place of p. `p=` is short for {"p": ...}.
        record_every: Also keep `x_trajectory`, `rho_trajectory` and `x_link_trajectory`, over
            the further dimension `time`, at this spacing.
        workers: Threads; by default one for each core.
        client: A dask.distributed.Client to run on, in place of threads.
        out: A .nc or .csv file. Work is saved as it goes, and the same call carries on from it.
        overwrite: Replace `out` even if it holds another study.

    The other arguments are those of `simulate`.
    """
    copies = None if copies is None else checks.whole("copies", copies, 1)
    check_grid_size(p, vary, x0, repeats=checks.whole("replicas", replicas, 1) * (copies or 1))
    grid = Grid.asked(model, p, vary, at, most=2).filled()
    resources = Resources(workers, client, progress)
    with open_store(out, overwrite, SUFFIXES if record_every is None else [".nc"]) as store:
        engine = stored_engine(engine, store)
        study = plan_sweep(
            grid, network, x0, state, replicas, time, burn_in, engine, placement, copies
        )
        study = with_recording(study, record_every)
        runs = run_job(study, seed, resources, store)
    statistics.warn_of_doubtful_runs(runs)
    return runs


def with_recording(
    study: Study, every: float | None, snapshots: ArrayLike | None = None, final_state: bool = False
) -> Study:
    (part,) = study.parts
    recording = Recording.asked(part.time, every, snapshots, final_state)
    runs = study.size * study.replicas
    check_result_size(runs, recording.numbers(part.network._size()))
    return replace(study, recording=recording)


def plan_sweep(
    grid: Grid,
    network: Any,
    x0: ArrayLike | None,
    state: Any,
    replicas: int,
    time: float | None,
    burn_in: float | None,
    engine: str,
    placement: str = "random",
    copies: int | None = None,
) -> Study:
    system = System(grid, as_network(network))
    replicas = checks.whole("replicas", replicas, 1)
    check_grid_size(grid.varied, x0, repeats=replicas)
    for name, values in grid.varied.items():
        arguments.distinct(name, values)
    time, burn_in = arguments.times(time, burn_in, system.network._size())
    starts, opinions = arguments.start(x0, state, system.network)
    starts = np.repeat(arguments.distinct("x0", starts), copies or 1)
    engine = engines.choose_engine(engine, system, *points(grid, starts), time, bool(copies))
    part, placement = (
        Part(system, time, burn_in, engine),
        arguments.placement(placement, state, system.network),
    )
    return Study("sweep", (part,), starts, replicas, opinions, placement=placement, copies=copies)
