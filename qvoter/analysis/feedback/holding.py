"""The job that holds runs on their targets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from qvoter.analysis.feedback.controllers import CREEP, design
from qvoter.checks import FloatArray
from qvoter.native import core
from qvoter.networks.graph import Network
from qvoter.rules.grid import Grid
from qvoter.simulation import engines
from qvoter.simulation.attempt import Arrays, Attempt, Blank, Piece
from qvoter.simulation.casting import NO_STATE, Casting, Reach, as_lanes
from qvoter.simulation.job import Job, System, rule_identity
from qvoter.simulation.task import derive_seeds

# In the order in which the core returns them.
AVERAGES = {
    "value": "the varied parameter",
    "x": "fraction of nodes that are up",
    "x_link": "x with each node weighted by its degree",
    "rho": "fraction of links whose ends disagree",
    "square": "(x - target)^2",
    "saturated": "share of the time with the parameter at an end of its range",
    "still": "share of the pushes between which x did not change",
}
ESTIMATES = {
    "response": "change of dx/dt with the parameter, among uncorrelated nodes",
    "bias": "shift of the mean parameter for a unit variance of x",
    "bias_error": "its uncertainty",
}


@dataclass(frozen=True)
class _Replica:
    grid: Grid
    targets: FloatArray
    copies: int
    time: float
    burn_in: float
    graph_seed: int
    seed: int

    def __call__(self, network: Network, attempt: Attempt) -> Arrays:
        graph, values = attempt.sample(network, self.graph_seed), self.grid.varied[self.grid.name]
        controllers = design(self.grid, graph, self.targets)
        casting = Casting(self.grid.rule, self.grid.points(), graph, self.graph_seed)
        population, (low, *_, high) = casting.compiled(own_draws=True)
        reach = Reach.of(self.grid, graph.n)
        # A run may freeze at the low end of the range, so some come from the side that avoids that.
        extremes = np.where(controllers.gain > 0, reach.high, reach.low) / graph.n
        room = np.abs(extremes - self.targets)
        columns = (
            self.targets,
            low + (high - low) * controllers.centre,
            (high - low) * controllers.gain,
            CREEP * controllers.pull,
            self.targets + np.sign(controllers.gain) * room / 2,
        )
        table = np.repeat(np.column_stack(columns), self.copies, axis=0)
        table[::2, -1] = table[::2, 0]
        x0 = reach.share_of_free(table[:, -1])
        starts = casting.starts(x0, NO_STATE, "random", self.seed, apart=True)
        found = core.hold(
            graph._compiled,
            population,
            table,
            low,
            high,
            controllers.period,
            self.time,
            self.burn_in,
            self.seed,
            as_lanes(starts, graph.n) if starts else np.empty(0, dtype=np.uint64),
            attempt.threads,
            attempt.saved,
            attempt.pause,
        ).reshape(self.targets.size, self.copies, 2, -1)
        width = values[-1] - values[0]
        found[..., 0] = values[0] + width * (found[..., 0] - low) / (high - low)
        estimates = {
            "response": controllers.response / width,
            "bias": controllers.bias * width,
            "bias_error": controllers.bias_error * width,
        }
        return dict(zip(AVERAGES, np.moveaxis(found, -1, 0), strict=True)) | estimates


@dataclass(frozen=True)
class Holding(Job):
    """The system's grid is even, and between its points the rates are interpolated."""

    system: System
    targets: FloatArray
    replicas: int
    time: float
    burn_in: float

    @property
    def _copies(self) -> int:
        """Every other one starts on its target, and the rest are led to it."""
        return core.LANES // self.targets.size // 2 * 2

    @property
    def _range(self) -> list[float]:
        values = self.system.grid.varied[self.system.grid.name]
        return [float(values[0]), float(values[-1])]

    @property
    def task_memory(self) -> float:
        return engines.task_memory(self.system.network, "lanes")

    def _arguments(self) -> dict[str, Any]:
        grid = self.system.grid
        return {
            "kind": "branches",
            "model": grid.rule._arguments(),
            "network": [self.system.network._identity()],
            "vary": [[grid.name, self._range]],
            "at": grid.fixed,
            **rule_identity([self.system]),
            "x": self.targets.tolist(),
            "replicas": self.replicas,
            "time": self.time,
            "burn_in": self.burn_in,
        }

    def each_system(self) -> list[System]:
        return [self.system]

    def taken_names(self) -> set[str]:
        # The dataset has no name of a parameter, but the table of the points does.
        return {"x", "stable", "x_link", "rho"}

    def layout(self) -> dict[str, Blank]:
        shape = self.replicas, self.targets.size, self._copies, 2
        return dict.fromkeys(AVERAGES, Blank(shape)) | dict.fromkeys(ESTIMATES, Blank(shape[:2]))

    def pieces(self, seed: int) -> Iterator[Piece]:
        network, times = self.system.network, (self.time, self.burn_in)
        for replica in range(self.replicas):
            seeds = derive_seeds(seed, network._size(), replica, 0)
            work = _Replica(self.system.grid, self.targets, self._copies, *times, *seeds)
            yield Piece(
                str(replica), work, network._for_replica(replica), (replica,), 1 / self.replicas
            )

    def dataset(self, arrays: Arrays, seed: int) -> xr.Dataset:
        dims, meanings = ("replica", "target", "copy", "half"), AVERAGES | ESTIMATES
        about = self.provenance("lanes", seed)
        about |= {"n": self.system.network._size(), "time": self.time, "burn_in": self.burn_in}
        return xr.Dataset(
            {
                name: (dims[: a.ndim], a, {"long_name": meanings[name]})
                for name, a in arrays.items()
            },
            {"target": self.targets},
            about | dict(zip(("low", "high"), self._range, strict=True)),
        )
