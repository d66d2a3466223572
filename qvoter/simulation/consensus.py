"""First passage to consensus: the exit probability and the consensus time."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError, warn
from qvoter.native import core
from qvoter.networks.convert import as_network
from qvoter.networks.graph import Network
from qvoter.rules.grid import At, Grid
from qvoter.rules.population import Population
from qvoter.rules.survey import Survey
from qvoter.rules.table import AnyRule, as_rule
from qvoter.simulation import arguments, engines
from qvoter.simulation.attempt import Arrays, Attempt, Piece
from qvoter.simulation.casting import Casting, State
from qvoter.simulation.job import Job, System, rule_identity, state_identity
from qvoter.simulation.resources import Resources
from qvoter.simulation.runner import run_job
from qvoter.simulation.store import Out, open_store
from qvoter.simulation.study import check_grid_size
from qvoter.simulation.task import derive_seeds

# In the order of the core's codes.
OUTCOMES = ("all_down", "all_up", "frozen", "timed_out")
NOT_RUN = -1
RUNS_PER_TASK = 25
DEFAULT_SWEEPS_PER_NODE = 20


@dataclass(frozen=True)
class _Passages:
    grid: Grid
    x0: float
    state: State
    time_limit: float
    count: int
    seed: int
    first: int
    placement: str
    passes: str

    def __call__(self, network: Network, attempt: Attempt) -> Arrays:
        """A saved state is the rows so far, and then the core's state of the run under way."""
        saved = io.BytesIO(attempt.saved)
        rows = np.load(saved).tolist() if attempt.saved else []

        def with_rows(save: Callable[[], bytes]) -> bytes:
            head = io.BytesIO()
            np.save(head, np.array(rows))
            return head.getvalue() + save()

        last_graph = None
        # A new graph for every run keeps the runs independent.
        seeds = np.random.SeedSequence(self.seed).generate_state(2 * self.count, np.uint64) >> 1
        for graph_seed, seed in seeds.reshape(-1, 2)[len(rows) :].tolist():
            graph = attempt.sample(network._for_replica(self.first + len(rows)), graph_seed)
            casting = Casting(self.grid.rule, self.grid.points(), graph, graph_seed)
            if graph is not last_graph or isinstance(self.grid.rule, Population):
                (population, (setting,)), last_graph = casting.compiled(), graph
            start = casting.starts(np.array([self.x0]), self.state, self.placement, seed)
            rows += core.run_to_consensus(
                graph._compiled,
                population,
                setting,
                x0=self.x0,
                state=self.state if start is None else next(start),
                time_limit=self.time_limit,
                count=1,
                seed=seed,
                from_hubs=self.placement == "hubs",
                passes=self.passes,
                saved=saved.read(),
                pause=lambda save: attempt.pause(partial(with_rows, save)),
            ).tolist()
            attempt.pause(partial(with_rows, bytes))
        outcome, duration = np.transpose(rows)
        return {"duration": duration, "outcome": outcome}


@dataclass(frozen=True)
class _Exits(Job):
    """Each array is [size, x0, replica]."""

    systems: Sequence[System]
    limits: Sequence[float]
    x0: FloatArray
    state: State
    replicas: int
    placement: str

    @property
    def networks(self) -> list[Network]:
        return [system.network for system in self.systems]

    @property
    def task_memory(self) -> float:
        return max(engines.task_memory(each, "gillespie") for each in self.networks)

    @property
    def _shape(self) -> tuple[int, int, int]:
        return len(self.networks), self.x0.size, self.replicas

    def _arguments(self) -> dict[str, Any]:
        grid = self.systems[0].grid
        return {
            "kind": "consensus",
            "model": grid.rule._arguments(),
            "network": [network._identity() for network in self.networks],
            "time": list(self.limits),
            **(grid.values() if grid.is_model else {"at": grid.values()}),
            **rule_identity(self.systems),
            "x0": self.x0.tolist(),
            "state": state_identity(self.state),
            "replicas": self.replicas,
            **({} if self.placement == "random" else {"placement": self.placement}),
        }

    def warn_of_networks(self) -> None:
        self.systems[-1].warn()

    def blank(self) -> Arrays:
        return {"duration": np.full(self._shape, np.nan), "outcome": np.full(self._shape, NOT_RUN)}

    def pieces(self, seed: int) -> Iterator[Piece]:
        for size, start in np.ndindex(self._shape[:2]):
            network, x0 = self.networks[size], self.x0.item(start)
            for first in range(0, self.replicas, RUNS_PER_TASK):
                count = min(RUNS_PER_TASK, self.replicas - first)
                task_seed = derive_seeds(seed, network._size(), start, first)[1]
                work = _Passages(
                    self.systems[size].grid,
                    x0,
                    self.state,
                    self.limits[size],
                    count,
                    task_seed,
                    first,
                    self.placement,
                    _passing(self.systems[size].survey),
                )
                place = size, start, slice(first, first + count)
                yield Piece(
                    f"{size},{start},{first}", work, network, place, count / math.prod(self._shape)
                )

    def dataset(self, arrays: Arrays, seed: int) -> xr.Dataset:
        sizes = [network._size() for network in self.networks]
        result = _statistics(arrays["outcome"], arrays["duration"])
        result = result.assign_coords(
            size=sizes, x0=self.x0, time_limit=("size", list(self.limits))
        )
        values = self.systems[-1].grid.values()
        about = self.provenance(self.systems[-1], "gillespie", seed)
        return result.assign_attrs(about | ({"p": values["p"]} if "p" in values else {}))


def _passing(survey: Survey) -> str:
    """The consensus that ends no run, because the other one alone absorbs."""
    return {"down": "up", "up": "down"}.get("".join(survey.absorbing), "")


def consensus(
    model: AnyRule,
    network: Any,
    *,
    x0: ArrayLike | None = None,
    state: Any = None,
    placement: str = "random",
    sizes: Sequence[int] | None = None,
    p: float | None = None,
    at: At = None,
    replicas: int = 1000,
    time: float | None = None,
    seed: checks.Seed = None,
    workers: int | None = None,
    client: Any = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run until all nodes agree, and return a Dataset over (size, x0).

    If just one consensus absorbs, as the end of an epidemic does, runs go on through the other.

    `exit_probability` is the share of all runs that end all up, and `consensus_time` the mean
    over those that reach a consensus; each has its `_error`. `all_up`, `all_down`, `frozen` and
    `timed_out` count the runs, and `outcome` and `duration` give each one.

    Args:
        sizes: Numbers of nodes, for an ensemble or a function from size to graph.
        p: For a Model, by default 0.
        at: The rule's parameters, where they are not its defaults.
        time: The limit in sweeps. Default 20 n, and at least 10^4.
        out: A .nc file. Work is saved as it goes, and the same call carries on from it.
    """
    lacks_p = math.isnan(as_rule(model).parameters.get("p", 0)) and "p" not in (at or ())
    grid = Grid.point(model, 0.0 if p is None and lacks_p else p, at)
    networks = [as_network(network)] if sizes is None else arguments.resized(network, sizes)
    if state is not None and len(networks) > 1:
        raise InputError("an initial state fits one size only")
    replicas = checks.whole("replicas", replicas, 2)
    check_grid_size(networks, x0, repeats=replicas)
    starts, opinions = arguments.start(x0, state, networks[0])
    defaults = [
        min(max(1e4, DEFAULT_SWEEPS_PER_NODE * each._size()), core.MAX_TIME) for each in networks
    ]
    limits = [arguments.run_length(limit if time is None else time) for limit in defaults]
    job = _Exits(
        [System(grid, each) for each in networks],
        limits,
        arguments.distinct("x0", starts),
        opinions,
        replicas,
        arguments.placement(placement, state, networks[0]),
    )
    for system in job.systems:
        if sentence := system.vanishing_share():
            raise InputError(f"{sentence}: use more nodes, or a share of 0")
    resources = Resources(workers, client, progress)
    with open_store(out, overwrite, [".nc"]) as store:
        result = run_job(job, seed, resources, store)
    _warn_of_unfinished(result)
    return result


def _statistics(outcome: ArrayLike, duration: FloatArray) -> xr.Dataset:
    dims = ("size", "x0", "replica")
    meanings = {"flag_values": np.arange(4), "flag_meanings": " ".join(OUTCOMES)}
    result = xr.Dataset({"outcome": (dims, outcome, meanings), "duration": (dims, duration)})
    for code, name in enumerate(OUTCOMES):
        result[name] = (result["outcome"] == code).sum("replica").drop_attrs()
    # Runs that end early finish first, so a point has no statistics until all of its runs have.
    is_whole, replicas = (result["outcome"] != NOT_RUN).all("replica"), result.sizes["replica"]
    share = (result["all_up"] / replicas).where(is_whole)
    result["exit_probability"] = share
    result["exit_probability_error"] = np.sqrt(share * (1 - share) / (replicas - 1))
    reached = (result["all_up"] + result["all_down"]).where(is_whole)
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
