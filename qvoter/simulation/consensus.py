"""First passage to consensus: the exit probability and the consensus time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError, warn
from qvoter.native import core
from qvoter.networks.convert import NetworkLike
from qvoter.networks.graph import Network
from qvoter.networks.graph_list import GraphList
from qvoter.networks.labels import StateLike
from qvoter.rules.grid import At, Grid
from qvoter.rules.table import AnyRule
from qvoter.simulation import arguments, engines
from qvoter.simulation.attempt import Arrays, Attempt, Blank, Piece
from qvoter.simulation.casting import Casting, State
from qvoter.simulation.job import Job, System, point_identity, state_identity
from qvoter.simulation.journal import Journal
from qvoter.simulation.resources import Client, Resources
from qvoter.simulation.runner import run_job
from qvoter.simulation.statistics import combined_error
from qvoter.simulation.store import Out, open_store
from qvoter.simulation.study import check_grid_size
from qvoter.simulation.task import derive_seeds

# In the order of the core's codes.
OUTCOMES = ("all_down", "all_up", "frozen", "timed_out")
NOT_RUN = -1
RUNS_PER_TASK = 25
# By default, copies leave enough graphs to tell how those differ; and fewer lanes do not pay.
MIN_GRAPHS, MIN_LANES, MIN_NODES = 8, 12, 100
FEWEST_GRAPHS = 4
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
        journal = Journal(attempt)
        # A new graph for every run keeps the runs independent.
        seeds = np.random.SeedSequence(self.seed).generate_state(2 * self.count, np.uint64) >> 1
        rows = [
            journal.call(self._run, network._for_replica(self.first + run), attempt, *pair)
            for run, pair in enumerate(seeds.reshape(-1, 2).tolist())
        ]
        return dict(zip(("outcome", "duration"), np.concatenate(rows).T, strict=True))

    def _run(
        self, network: Network, attempt: Attempt, graph_seed: int, seed: int, **saving: Any
    ) -> FloatArray:
        graph = attempt.sample(network, graph_seed)
        casting = Casting(self.grid.rule, self.grid.points(), graph, graph_seed)
        population, (setting,) = casting.compiled()
        start = casting.core_start(
            np.array([self.x0]), self.state, self.placement, seed, False, False
        )
        options: dict[str, Any] = start | {
            "x0": self.x0,
            "time_limit": self.time_limit,
            "passes": self.passes,
        }
        return core.run_to_consensus(
            graph._compiled, population, setting, count=1, seed=seed, **options, **saving
        )


@dataclass(frozen=True)
class _Copies:
    """Runs from several starts on one graph, as the lanes of one call."""

    grid: Grid
    x0: FloatArray
    copies: int
    state: State
    time_limit: float
    seeds: tuple[int, int]
    placement: str
    passes: str

    def __call__(self, network: Network, attempt: Attempt) -> Arrays:
        graph, x0 = attempt.sample(network, self.seeds[0]), np.repeat(self.x0, self.copies)
        points = self.grid.points(np.zeros(x0.size, dtype=int))
        casting = Casting(self.grid.rule, points, graph, self.seeds[0])
        rows = core.run_to_consensus_together(
            graph._compiled,
            *casting.compiled(as_table=True),
            **casting.core_start(x0, self.state, self.placement, self.seeds[1], True, True),
            time_limit=self.time_limit,
            seed=self.seeds[1],
            passes=self.passes,
            saved=attempt.saved,
            pause=attempt.pause,
        )
        return dict(zip(("outcome", "duration"), rows.T.reshape(2, -1, self.copies), strict=True))


@dataclass(frozen=True)
class _Exits(Job):
    """Each array is [size, x0, replica]."""

    uses_symmetry = False

    systems: Sequence[System]
    limits: Sequence[float]
    x0: FloatArray
    state: State
    replicas: int
    placement: str
    copies: int

    @property
    def networks(self) -> list[Network]:
        return [system.network for system in self.systems]

    @property
    def task_memory(self) -> float:
        return max(engines.task_memory(each, self._engine) for each in self.networks)

    @property
    def _engine(self) -> str:
        return "lanes" if self.copies > 1 else "gillespie"

    @property
    def _shape(self) -> tuple[int, int, int]:
        return len(self.networks), self.x0.size, self.replicas

    def _arguments(self) -> dict[str, Any]:
        return {
            "kind": "consensus",
            **point_identity(self.systems),
            "time": list(self.limits),
            **({"copies": self.copies} if self.copies > 1 else {}),
            "x0": self.x0.tolist(),
            "state": state_identity(self.state),
            "replicas": self.replicas,
            **({} if self.placement == "random" else {"placement": self.placement}),
        }

    def each_system(self) -> Sequence[System]:
        return self.systems

    def labelling_parameters(self) -> list[str]:
        return []

    def layout(self) -> dict[str, Blank]:
        return {"duration": Blank(self._shape), "outcome": Blank(self._shape, NOT_RUN)}

    def pieces(self, seed: int) -> Iterator[Piece]:
        return self._together(seed) if self.copies > 1 else self._one_by_one(seed)

    def _together(self, seed: int) -> Iterator[Piece]:
        width = core.LANES // self.copies
        graphs, rows = range(0, self.replicas, self.copies), range(0, self.x0.size, width)
        for size, first, row in product(range(len(self.systems)), graphs, rows):
            system, count = self.systems[size], min(self.copies, self.replicas - first)
            x0, seeds = (
                self.x0[row : row + width],
                derive_seeds(seed, system.network._size(), row, first),
            )
            how = self.limits[size], seeds, self.placement, _passing(system)
            work = _Copies(system.grid, x0, count, self.state, *how)
            place = size, slice(row, row + width), slice(first, first + count)
            network, share = (
                system.network._for_replica(first // self.copies),
                count * x0.size / math.prod(self._shape),
            )
            yield Piece(f"{size},{row},{first}", work, network, place, share, size)

    def _one_by_one(self, seed: int) -> Iterator[Piece]:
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
                    _passing(self.systems[size]),
                )
                place = size, start, slice(first, first + count)
                share = count / math.prod(self._shape)
                yield Piece(f"{size},{start},{first}", work, network, place, share, size)

    def dataset(self, arrays: Arrays, seed: int) -> xr.Dataset:
        sizes = [network._size() for network in self.networks]
        result = _statistics(arrays["outcome"], arrays["duration"], self.copies)
        result = result.assign_coords(
            size=sizes, x0=self.x0, time_limit=("size", list(self.limits))
        )
        values = self.systems[-1].grid.values()
        about = self.provenance(self._engine, seed) | {"copies": self.copies}
        return result.assign_attrs(about | ({"p": values["p"]} if "p" in values else {}))


def _passing(system: System) -> str:
    """The consensus that ends no run, because the other one alone absorbs."""
    return {"down": "up", "up": "down"}.get("".join(system.absorbing), "")


def consensus(
    model: AnyRule,
    network: NetworkLike,
    *,
    x0: ArrayLike | None = None,
    state: StateLike | None = None,
    placement: str = "random",
    sizes: Sequence[int] | None = None,
    p: float | None = None,
    at: At = None,
    replicas: int = 1000,
    copies: int | None = None,
    time: float | None = None,
    seed: checks.Seed = None,
    workers: int | None = None,
    client: Client | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run until all nodes agree.

    If just one consensus absorbs, as the end of an epidemic does, runs go on through the other.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble with its n, a graph, or whatever `as_network` takes.
        x0: One or more fractions of the nodes that start up, zealots apart. Default 1/2.
        state: In place of x0, a set of the labels of the nodes that start up; or each node's
            opinion, by label or as an array in node order.
        placement: Which nodes x0 turns up: "random" ones, the "hubs", or one of the "blocks" after
            another.
        sizes: Numbers of nodes, for an ensemble or a function from size to graph.
        p: For a Model, by default 0.
        at: The rule's parameters, where they are not its defaults, or those of the ensemble.
        replicas: The number of runs from each start.
        copies: How many of them share a graph and run together, which is many times faster. By
            default as many as pay; 1 gives each run a graph of its own. At least four graphs are
            kept.
        time: The limit in sweeps. Default 20 n, and at least 10^4.
        seed: An integer, or NumPy's Generator or SeedSequence. By default one is drawn. The result
            has the integer that repeats it.
        workers: Threads; by default one for each core.
        client: A Dask client to run on, in place of threads.
        out: A .nc file. Work is saved as it goes, and the same call carries on from it.
        overwrite: Replace `out` even if it holds another study.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        A Dataset over (size, x0). `exit_probability` is the share of all runs that end all up, and
        `consensus_time` the mean over those that reach a consensus; each has its `_error`.
        `all_up`, `all_down`, `frozen` and `timed_out` count the runs, and `outcome` and `duration`
        give each one.

    Examples:
        >>> result = qv.consensus(qv.Model(1), "regular:n=100,k=4", x0=0.3, seed=1)
        >>> round(result["exit_probability"].item(), 1)
        0.3
    """
    given = [network] if sizes is None else arguments.resized(network, sizes)
    systems = [System.at_point(model, each, p, at, default_p=0) for each in given]
    networks = [system.network for system in systems]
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
        systems,
        limits,
        arguments.distinct("x0", starts),
        opinions,
        replicas,
        arguments.placement(placement, state, networks[0]),
        _copies(copies, systems, replicas, starts.size, state is None and placement == "random"),
    )
    for system in job.systems:
        if sentence := system.vanishing_share():
            raise InputError(f"{sentence}: use more nodes, or a share of 0")
    resources = Resources(workers, client, progress)
    with open_store(out, overwrite, [".nc"]) as store:
        result = run_job(job, seed, resources, store)
    _warn_of_unfinished(result)
    return result


def _copies(
    given: int | None, systems: Sequence[System], replicas: int, starts: int, is_random: bool
) -> int:
    """On `lanes` a run's last flip marks its end, which needs a consensus that absorbs."""
    absorbs = all(system.absorbing for system in systems)
    if given is None:
        pays = engines.for_many_runs(systems[0].grid.rule, systems[0].network) == "lanes"
        # Copies of one start, or on a few nodes, are worth too little.
        pays &= is_random and systems[-1].network._size() >= MIN_NODES
        pays &= not any(isinstance(system.network, GraphList) for system in systems)
        most = min(core.LANES, replicas // MIN_GRAPHS)
        # As few calls as hold all starts, with their lanes shared out evenly.
        most = min(
            most, core.LANES // math.ceil(starts / math.ceil(starts * max(most, 1) / core.LANES))
        )
        return most if absorbs and pays and most * starts >= MIN_LANES and most > 1 else 1
    copies = checks.whole("copies", given, 1, core.LANES)
    if copies > 1 and not absorbs:
        raise InputError("copies need a consensus that absorbs, and here none does: leave them out")
    return min(copies, math.ceil(replicas / FEWEST_GRAPHS))


def _error(offsets: xr.DataArray, count: xr.DataArray, copies: int) -> xr.DataArray:
    """Of a mean over `count` runs, from each one's distance to it. Copies share their graph."""
    apart = np.sqrt((offsets**2).sum("replica") / count / (count.where(count > 1) - 1))
    sums = np.add.reduceat(
        offsets.fillna(0).to_numpy(), np.arange(0, offsets.shape[-1], copies), axis=-1
    )
    graphs = sums.shape[-1]
    if copies == 1:
        return count.copy(data=apart)
    scatter = (graphs * sums / count.where(count > 0).to_numpy()[..., None]).var(axis=-1, ddof=1)
    return count.copy(data=np.vectorize(combined_error)(np.square(apart) * graphs, scatter, graphs))


def _statistics(outcome: ArrayLike, duration: FloatArray, copies: int) -> xr.Dataset:
    dims = ("size", "x0", "replica")
    meanings = {"flag_values": np.arange(4), "flag_meanings": " ".join(OUTCOMES)}
    result = xr.Dataset({"outcome": (dims, outcome, meanings), "duration": (dims, duration)})
    for code, name in enumerate(OUTCOMES):
        result[name] = (result["outcome"] == code).sum("replica").drop_attrs()
    # Runs that end early finish first, so a point has no statistics until all of its runs have.
    is_whole, replicas = (result["outcome"] != NOT_RUN).all("replica"), result.sizes["replica"]
    share = (result["all_up"] / replicas).where(is_whole)
    result["exit_probability"] = share
    result["exit_probability_error"] = _error(
        (result["outcome"] == OUTCOMES.index("all_up")) - share, share * 0 + replicas, copies
    )
    reached = (result["all_up"] + result["all_down"]).where(is_whole)
    times = result["duration"].where(result["outcome"] <= OUTCOMES.index("all_up"))
    mean = times.sum("replica") / reached.where(reached > 0)
    result["consensus_time"] = mean
    result["consensus_time_error"] = _error(times - mean, reached, copies)
    return result


def _warn_of_unfinished(result: xr.Dataset) -> None:
    frozen, timed_out = int(result["frozen"].sum()), int(result["timed_out"].sum())
    if frozen or timed_out:
        warn(
            f"of {result['outcome'].size} runs, {frozen} froze and {timed_out} reached the time "
            "limit with no consensus. They count as not all up, and have no consensus time"
            + (", so the mean time is too low" if timed_out else "")
        )
