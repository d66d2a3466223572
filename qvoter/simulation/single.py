"""One run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.errors import InputError
from qvoter.networks.convert import NetworkLike
from qvoter.networks.graph import Graph, Network
from qvoter.networks.labels import StateLike, node_index
from qvoter.rules.grid import At
from qvoter.rules.table import AnyRule
from qvoter.simulation import statistics
from qvoter.simulation.attempt import Arrays, Attempt, Piece, Work
from qvoter.simulation.casting import Casting
from qvoter.simulation.job import System
from qvoter.simulation.recording import TRAJECTORIES
from qvoter.simulation.resources import Resources
from qvoter.simulation.runner import run_job
from qvoter.simulation.space import ParameterSpace
from qvoter.simulation.store import Out, open_store, stored_engine
from qvoter.simulation.study import Study
from qvoter.simulation.sweep import plan_sweep, with_recording
from qvoter.simulation.task import derive_seeds


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """Time averages after the burn-in, with m = 2x - 1.

    Attributes:
        x: The mean fraction of nodes that are up.
        abs_m: The mean of |m|.
        m2: The mean of m^2.
        m4: The mean of m^4.
        rho: The mean fraction of links whose ends disagree.
        abs_m_link: |m| with each node weighted by its degree.
        errors: The standard error of each average, by name.
        tau: The integrated autocorrelation time of |m|, or of x if the rule has no mirror symmetry,
            in sweeps.
        drifting: Whether that drifted or jumped while it was averaged.
        p: The noise.
        x0: The fraction that started up.
        time: The whole length in sweeps.
        burn_in: The part that was left out.
        seed: The integer that repeats it.
        engine: The one that ran it.
        graph: The graph that the run used.
        trajectory: x, rho and x_link over time, if `record_every` was given.
        state: Each node's final opinion by its label, if `keep_state` was set.
        snapshots: Each node's opinion at the times asked for: a row a time, a column a label.
        parameters: All of the rule's. `p` is None if it has none of that name.
        x_by_type: x among the nodes of each type, by name; empty if there are no types.
        x_by_block: The same for blocks.
        types: Each node's type by its label, for a Population.

    Examples:
        >>> run = qv.simulate(qv.Model(2), "complete:n=1000", p=0.2, x0=1, seed=1)
        >>> round(run.abs_m, 1), run.drifting
        (0.7, False)
    """

    x: float
    abs_m: float
    m2: float
    m4: float
    rho: float
    abs_m_link: float
    errors: dict[str, float]
    tau: float
    drifting: bool
    p: float | None
    x0: float
    time: float
    burn_in: float
    seed: int
    engine: str
    graph: Graph = field(repr=False)
    trajectory: xr.Dataset | None = None
    state: pd.Series | None = None
    snapshots: pd.DataFrame | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    x_by_type: dict[str, float] = field(default_factory=dict)
    x_by_block: dict[str, float] = field(default_factory=dict)
    types: pd.Series | None = None
    _runs: xr.Dataset | None = None

    def to_dict(self) -> dict[str, Any]:
        """The numbers, ready for JSON."""
        return {
            k: v
            for k, v in vars(self).items()
            if k not in ("graph", "trajectory", "state", "snapshots", "types", "_runs")
        }

    def __repr__(self) -> str:
        values = "".join(f"{name} = {value:g}, " for name, value in self.parameters.items())
        title = (
            f"{values}x0 = {self.x0:g}, averaged from t = {self.burn_in:g} to "
            f"{self.time:g} (engine {self.engine}, seed {self.seed})"
        )
        rows = [f"{k:>10}  {getattr(self, k):.6f} +/- {e:.6f}" for k, e in self.errors.items()]
        rows.append(f"{'tau':>10}  {self.tau:.3g}")
        for kind, groups in {"type": self.x_by_type, "block": self.x_by_block}.items():
            rows += [f"{'x':>10}  {x:.6f} in the {kind} {name}" for name, x in groups.items()]
        return "\n".join([title, *rows])


@dataclass(frozen=True)
class _OneRun(Study):
    """Keeps its graph, which may take longer to make than the run."""

    graphs: list[Graph] = field(default_factory=list)

    def pieces(self, seed: int) -> Iterator[Piece]:
        for piece in super().pieces(seed):
            yield replace(piece, work=partial(self._on_kept_graph, piece.work, seed))

    def _on_kept_graph(self, work: Work, seed: int, network: Network, attempt: Attempt) -> Arrays:
        self.graphs.append(attempt.sample(network, self.graph_seed(seed)))
        return work(self.graphs[0], attempt)

    def graph_seed(self, seed: int) -> int:
        return derive_seeds(seed, self.parts[0].network._size(), 0, 0)[0]

    def graph(self, seed: int) -> Graph:
        return (
            self.graphs[0]
            if self.graphs
            else self.parts[0].network._for_replica(0).sample(self.graph_seed(seed))
        )


def simulate(
    model: AnyRule,
    network: NetworkLike,
    *,
    p: float | None = None,
    at: At = None,
    x0: float | None = None,
    state: StateLike | None = None,
    placement: str = "random",
    time: float | None = None,
    burn_in: float | None = None,
    seed: checks.Seed = None,
    engine: str = "auto",
    record_every: float | None = None,
    keep_state: bool = False,
    snapshots: ArrayLike | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Run:
    """One exact run in continuous time.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble with its n, a graph, or whatever `as_network` takes.
        p: The noise; short for `at={"p": ...}`.
        at: The rule's parameters, where they are not its defaults, or those of the ensemble.
        x0: round(x0 n) nodes, chosen at random, start up. Default 1/2. Zealots keep their own
            opinion, and are not counted.
        state: In place of x0, a set of the labels of the nodes that start up; or each node's
            opinion, by label or as an array in node order.
        placement: With "hubs", the round(x0 n) nodes of highest degree start up, ties at random.
            With "blocks" they fill one block after another, which gives a polarised start.
        time: The whole length in sweeps. Default 1000, or 10 sqrt(n) if that is more.
        burn_in: The leading part that is left out of the averages. Default half.
        seed: An integer, or NumPy's Generator or SeedSequence. The integer that repeats the run is
            reported, and drawn if none is given.
        engine: "auto", "gillespie", "thinning" or "lanes".
        record_every: Record the trajectory at this spacing.
        keep_state: Return the final state.
        snapshots: Times at which to keep every node's opinion.
        out: A .nc file, which then holds a sweep of one point. Work is saved as it goes, and the
            same call carries on from it.
        overwrite: Replace `out` even if it holds another study.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        The averages with their errors, and whatever was recorded.

    Examples:
        >>> run = qv.simulate(qv.Model(2), "er:n=500,k=20", p=0.1, record_every=100, seed=1)
        >>> run.trajectory.sizes["time"]
        11
    """
    system = System.at_point(model, network, p, at)
    grid, space = system.grid, ParameterSpace(system.grid, system.network)
    if np.size(0 if x0 is None else x0) != 1:
        raise InputError("simulate takes one x0; use sweep for several")
    with open_store(out, overwrite, [".nc"]) as store:
        study = plan_sweep(
            space, x0, state, 1, time, burn_in, stored_engine(engine, store), placement
        )
        job = _OneRun(**vars(with_recording(study, record_every, snapshots, bool(keep_state))))
        runs = run_job(job, seed, Resources(workers=1, progress=progress), store)
    statistics.warn_of_doubtful_runs(runs)
    one = runs.isel({grid.name: 0, "x0": 0, "replica": 0})
    run = _as_run(one, job.graph(runs.attrs["seed"]), grid.values())
    if "type" not in one.dims:
        return run
    numbers = Casting(model, grid.points(), run.graph, job.graph_seed(run.seed)).types(0)
    return replace(
        run, types=pd.Series(one["type"].values[numbers], node_index(run.graph), name="type")
    )


def _as_run(one: xr.Dataset, graph: Graph, parameters: dict[str, float]) -> Run:
    recorded: dict[str, Any] = {}
    if "time" in one.dims:
        columns = {name: ("time", one[key].values) for key, name in TRAJECTORIES.items()}
        recorded["trajectory"] = xr.Dataset(columns, {"time": one["time"].values})
    if "final_state" in one.data_vars:
        recorded["state"] = pd.Series(one["final_state"].values, node_index(graph), name="state")
    if "snapshots" in one.data_vars:
        times = pd.Index(one["snapshot_time"].values, name="time")
        recorded["snapshots"] = pd.DataFrame(one["snapshots"].values, times, node_index(graph))
    for kind in {"type", "block"} & set(one.dims):
        recorded[f"x_by_{kind}"] = one[f"x_by_{kind}"].to_series().to_dict()
    return Run(
        **{name: one[name].item() for name in (*statistics.AVERAGES, "tau", "x0")},
        p=parameters.get("p"),
        parameters=parameters,
        **{name: one.attrs[name] for name in ("time", "burn_in", "seed", "engine")},
        errors={name: one[f"{name}_error"].item() for name in statistics.AVERAGES},
        drifting=bool(one["drifting"]),
        graph=graph,
        _runs=one,
        **recorded,
    )
