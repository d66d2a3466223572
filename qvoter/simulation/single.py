"""One run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError, warn
from qvoter.model import Model, as_model
from qvoter.networks.base import Network
from qvoter.networks.cautions import warn_about
from qvoter.networks.convert import as_network
from qvoter.networks.graph import Graph
from qvoter.networks.labels import state_series
from qvoter.simulation import arguments, engines, statistics
from qvoter.simulation.executors import Piece, Resources
from qvoter.simulation.task import NO_TIMES, Task, derive_seeds

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

BYTES_PER_RECORD = 100


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """Time averages after the burn-in, with m = 2x - 1.

    Attributes:
        abs_m_link: |m| with each node weighted by its degree.
        errors: The standard error of each average, by name.
        tau: The integrated autocorrelation time of |m|, in sweeps.
        drifting: Whether |m| drifted or jumped while it was averaged.
        trajectory: x, rho and x_link over time, if `record_every` was given.
        state: Each node's final opinion by its label, if `keep_state` was set.
        graph: The graph that the run used.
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
    p: float
    x0: float
    time: float
    burn_in: float
    seed: int
    engine: str
    graph: Graph = field(repr=False)
    trajectory: xr.Dataset | None = None
    state: pd.Series | None = None

    def to_dict(self) -> dict[str, Any]:
        """The numbers, ready for JSON."""
        return {k: v for k, v in vars(self).items() if k not in ("graph", "trajectory", "state")}

    def __repr__(self) -> str:
        title = (
            f"p = {self.p:g}, x0 = {self.x0:g}, averaged from t = {self.burn_in:g} to "
            f"{self.time:g} (engine {self.engine}, seed {self.seed})"
        )
        rows = [f"{k:>10}  {getattr(self, k):.6f} +/- {e:.6f}" for k, e in self.errors.items()]
        return "\n".join([title, *rows, f"{'tau':>10}  {self.tau:.3g}"])


def simulate(
    model: Model,
    network: Any,
    *,
    p: float,
    x0: float | None = None,
    state: Any = None,
    time: float | None = None,
    burn_in: float | None = None,
    seed: int | None = None,
    engine: str = "auto",
    record_every: float | None = None,
    keep_state: bool = False,
    progress: bool | None = None,
) -> Run:
    """One exact run in continuous time.

    Args:
        x0: round(x0 n) nodes, chosen at random, start up. Default 1/2.
        state: In place of x0, each node's opinion: by label, or an array in node order.
        time: The whole length in sweeps. Default 1000, or 10 sqrt(n) if that is more.
        burn_in: The leading part that is left out of the averages. Default half.
        seed: Drawn and reported if not given.
        engine: "auto", "gillespie", "thinning" or "lanes".
        record_every: Record the trajectory at this spacing.
        keep_state: Return the final state.
        progress: Show a bar during long work. By default, in a terminal or a notebook.
    """
    model, network = as_model(model), as_network(network)
    noise = np.array([checks.probability("p", p)])
    time, burn_in = arguments.times(time, burn_in, network._size())
    starts, opinions = arguments.start(x0, state, network)
    if starts.size != 1:
        raise InputError("simulate takes one x0; use sweep for several")
    record_times = NO_TIMES if record_every is None else _record_times(record_every, time)
    seed = arguments.seed_or_drawn(seed)
    engine = engines.choose_engine(engine, model, network, noise, starts, time)
    memory = engines.task_memory(network, engine) + 16 * bool(keep_state) * network._size()
    resources = Resources(workers=1, progress=progress)
    resources.check_memory(memory)
    warn_about(model, network, theory=False)
    seeds = derive_seeds(seed, network._size(), 0, 0)
    task = Task(model, noise, starts, engine, time, burn_in, *seeds, opinions)

    def work(ensemble: Network) -> tuple[Any, ...]:
        graph = ensemble.sample(task.graph_seed)
        return graph, *task.run(graph, record_times, bool(keep_state))

    outputs: list[tuple[Any, ...]] = []
    resources.execute([Piece(work, network, outputs.append, 1)], memory)
    graph, blocks, snapshots, states, _, memory_of_run = outputs[0]
    columns = task.summarize(blocks, memory_of_run, graph)
    if doubt := statistics.doubts(columns, noise, time - burn_in):
        warn(doubt)
    value = dict(zip(statistics.COLUMNS, columns[0].tolist(), strict=True))
    return Run(
        **{name: value[name] for name in statistics.AVERAGES},
        errors={name: value[f"{name}_error"] for name in statistics.AVERAGES},
        tau=value["tau"],
        drifting=bool(value["drifting"]),
        p=float(noise[0]),
        x0=float(starts[0]),
        time=time,
        burn_in=burn_in,
        seed=seed,
        engine=engine,
        graph=graph,
        trajectory=_trajectory(record_times, snapshots[0]) if record_times.size else None,
        state=state_series(graph, states[0]) if keep_state else None,
    )


def _record_times(spacing: float, time: float) -> FloatArray:
    if checks.real("record_every", spacing) <= 0:
        raise InputError(f"record_every must be above 0, not {spacing}")
    steps = min(time / spacing, 1e18)
    checks.require_memory(f"a trajectory of {steps:,.0f} records", BYTES_PER_RECORD * steps)
    return np.minimum(np.arange(int(steps + 1e-9) + 1) * float(spacing), time)


def _trajectory(times: FloatArray, snapshots: FloatArray) -> xr.Dataset:
    import xarray as xr

    columns = zip(("x", "rho", "x_link"), snapshots.T, strict=True)
    return xr.Dataset({name: ("time", values) for name, values in columns}, {"time": times})
