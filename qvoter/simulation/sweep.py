"""Many runs over a grid of p and x0."""

from __future__ import annotations

import os
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.model import Model, as_model
from qvoter.networks.convert import as_network
from qvoter.simulation import arguments, engines
from qvoter.simulation.executors import Resources
from qvoter.simulation.runner import run_study, warn_of_doubtful_runs
from qvoter.simulation.study import Size, Study, check_result_size, points


def sweep(
    model: Model,
    network: Any,
    *,
    p: ArrayLike,
    x0: ArrayLike | None = None,
    state: Any = None,
    replicas: int = 1,
    time: float | None = None,
    burn_in: float | None = None,
    seed: int | None = None,
    engine: str = "auto",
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
        workers: Threads; by default one for each core.
        client: A dask.distributed.Client to run on, in place of threads.
        out: A .nc or .csv file. Work is saved as it goes, and the same call carries on from it.
        overwrite: Replace `out` even if it holds another study.

    The other arguments are those of `simulate`.
    """
    study = plan_sweep(model, network, p, x0, state, replicas, time, burn_in, engine)
    runs = run_study(study, seed, Resources(workers, client, progress), out, overwrite)
    warn_of_doubtful_runs(runs)
    return runs


def plan_sweep(
    model: Model,
    network: Any,
    p: ArrayLike,
    x0: ArrayLike | None,
    state: Any,
    replicas: int,
    time: float | None,
    burn_in: float | None,
    engine: str,
) -> Study:
    model, network = as_model(model), as_network(network)
    noises = arguments.distinct("p", checks.probabilities("p", p))
    size = Size(network, *arguments.times(time, burn_in, network._size()))
    starts, opinions = arguments.start(x0, state, network)
    replicas = checks.whole("replicas", replicas, 1)
    check_result_size(noises.size * arguments.distinct("x0", starts).size * replicas)
    engine = engines.choose_engine(engine, model, network, *points(noises, starts), size.time)
    return Study("sweep", model, (size,), noises, starts, replicas, engine, opinions)
