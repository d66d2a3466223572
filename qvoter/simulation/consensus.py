"""First passage to consensus: the exit probability and the consensus time."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

import qvoter
from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError, warn
from qvoter.model import Model, as_model
from qvoter.native import core
from qvoter.networks.base import Network
from qvoter.networks.cautions import warn_about
from qvoter.networks.convert import as_network
from qvoter.simulation import arguments, engines
from qvoter.simulation.executors import Piece, Resources
from qvoter.simulation.study import check_result_size
from qvoter.simulation.task import State, derive_seeds

# In the order of the core's codes.
OUTCOMES = ("all_down", "all_up", "frozen", "timed_out")
RUNS_PER_TASK = 25
DEFAULT_SWEEPS_PER_NODE = 20


@dataclass(frozen=True)
class _Passages:
    model: Model
    p: float
    x0: float
    state: State
    time_limit: float
    count: int
    seed: int

    def __call__(self, network: Network) -> FloatArray:
        # A new graph for every run keeps the runs independent.
        seeds = np.random.SeedSequence(self.seed).generate_state(2 * self.count, np.uint64) >> 1
        return np.concatenate([self._run(network, *pair) for pair in seeds.reshape(-1, 2).tolist()])

    def _run(self, network: Network, graph_seed: int, seed: int) -> FloatArray:
        return core.run_to_consensus(
            network.sample(graph_seed)._compiled,
            self.model.conform,
            self.model.noise,
            self.model.repetition,
            p=self.p,
            x0=self.x0,
            state=self.state,
            time_limit=self.time_limit,
            count=1,
            seed=seed,
        )


def consensus(
    model: Model,
    network: Any,
    *,
    x0: ArrayLike | None = None,
    state: Any = None,
    sizes: Sequence[int] | None = None,
    p: float = 0.0,
    replicas: int = 1000,
    time: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run until all nodes agree, and return a Dataset over (size, x0).

    `exit_probability` is the share of all runs that end all up, and `consensus_time` the mean
    over those that reach a consensus; each has its `_error`. `all_up`, `all_down`, `frozen` and
    `timed_out` count the runs, and `outcome` and `duration` give each one.

    Args:
        sizes: Numbers of nodes, for an ensemble or a function from size to graph.
        time: The limit in sweeps. Default 20 n, and at least 10^4.
    """
    model = as_model(model)
    networks = [as_network(network)] if sizes is None else arguments.resized(network, sizes)
    if state is not None and len(networks) > 1:
        raise InputError("an initial state fits one size only")
    counts = [each._size() for each in networks]
    starts, opinions = arguments.start(x0, state, networks[0])
    p, replicas = checks.probability("p", p), checks.whole("replicas", replicas, 2)
    default_limits = [min(max(1e4, DEFAULT_SWEEPS_PER_NODE * n), core.MAX_TIME) for n in counts]
    limits = [arguments.run_length(limit if time is None else time) for limit in default_limits]
    seed = arguments.seed_or_drawn(seed)
    shape = len(networks), arguments.distinct("x0", starts).size, replicas
    check_result_size(len(networks) * starts.size * replicas)
    resources = Resources(workers, client, progress)
    memory = max(engines.task_memory(each, "gillespie") for each in networks)
    resources.check_memory(memory)
    warn_about(model, networks[-1], theory=False)
    ends = np.empty((*shape, 2))

    def pieces() -> Iterator[Piece]:
        for size, start in np.ndindex(shape[:2]):
            for first in range(0, replicas, RUNS_PER_TASK):
                count = min(RUNS_PER_TASK, replicas - first)
                task_seed = derive_seeds(seed, counts[size], start, first)[1]
                work = _Passages(
                    model, p, starts.item(start), opinions, limits[size], count, task_seed
                )
                keep = partial(np.copyto, ends[size, start, first : first + count])
                yield Piece(work, networks[size], keep, count / np.prod(shape))

    resources.execute(pieces(), memory)
    result = _statistics(ends[..., 0].astype(np.int8), ends[..., 1])
    _warn_of_unfinished(result)
    return result.assign_coords(size=counts, x0=starts, time_limit=("size", limits)).assign_attrs(
        kind="consensus",
        model=json.dumps(model._arguments()),
        network=str(networks[-1]),
        p=p,
        seed=seed,
        engine="gillespie",
        qvoter_version=qvoter.__version__,
    )


def _statistics(outcome: ArrayLike, duration: FloatArray) -> xr.Dataset:
    dims = ("size", "x0", "replica")
    meanings = {"flag_values": np.arange(4, dtype=np.int8), "flag_meanings": " ".join(OUTCOMES)}
    result = xr.Dataset({"outcome": (dims, outcome, meanings), "duration": (dims, duration)})
    for code, name in enumerate(OUTCOMES):
        result[name] = (result["outcome"] == code).sum("replica").drop_attrs()
    replicas = result.sizes["replica"]
    share = result["all_up"] / replicas
    result["exit_probability"] = share
    result["exit_probability_error"] = np.sqrt(share * (1 - share) / (replicas - 1))
    reached = result["all_up"] + result["all_down"]
    times = result["duration"].where(result["outcome"] <= OUTCOMES.index("all_up"))
    mean = times.sum("replica") / reached.where(reached > 0)
    variance = ((times - mean) ** 2).sum("replica") / (reached.where(reached > 1) - 1)
    result["consensus_time"] = mean
    result["consensus_time_error"] = np.sqrt(variance / reached)
    return result


def _warn_of_unfinished(result: xr.Dataset) -> None:
    frozen, timed_out = int(result["frozen"].sum()), int(result["timed_out"].sum())
    if frozen or timed_out:
        warn(
            f"of {result['outcome'].size} runs, {frozen} froze and {timed_out} reached the time "
            "limit with no consensus. They count as not all up, and have no consensus time"
            + (", so the mean time is too low" if timed_out else "")
        )
