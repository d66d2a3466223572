"""A grid of runs: how it is cut into tasks, and how its results are labelled."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import xarray as xr

from qvoter.checks import FloatArray
from qvoter.networks.graph import Network
from qvoter.networks.network_warnings import warn_about
from qvoter.rules.model import Model
from qvoter.simulation import engines
from qvoter.simulation.attempt import Arrays, Piece
from qvoter.simulation.job import Job, check_result_size, state_identity
from qvoter.simulation.recording import Recording
from qvoter.simulation.statistics import COLUMNS
from qvoter.simulation.task import NO_STATE, State, Task, derive_seeds

# The arguments hold each p and x0 as a Python number and as text, which is this many doubles.
DOUBLES_FOR_A_LABEL = 6


@dataclass(frozen=True)
class Part:
    """One rule on one network, and how the runs on it are made."""

    model: Model
    network: Network
    time: float
    burn_in: float
    engine: str


@dataclass(frozen=True)
class Study(Job):
    """Every (part, p, x0, replica). Each array is [part, point, replica], where the points run
    through x0 within p.

    A sweep has one part. Finite-size scaling has one for each size, and its x0 are copies of one
    start. A phase diagram has one for each q0.
    """

    kind: Literal["sweep", "fss", "phases"]
    parts: tuple[Part, ...]
    p: FloatArray
    x0: FloatArray
    replicas: int
    state: State = field(default_factory=lambda: NO_STATE)
    discontinuous: bool = False
    recording: Recording = field(default_factory=Recording)
    from_hubs: bool = False

    @property
    def task_memory(self) -> float:
        running = max(engines.task_memory(part.network, part.engine) for part in self.parts)
        runs = min(self.p.size * self.x0.size, engines.runs_per_task(self.parts[0].engine))
        return running + 8 * runs * self.recording.numbers(self.parts[0].network._size())

    @property
    def _engine(self) -> str:
        return ", ".join(sorted({part.engine for part in self.parts}))

    def warn_of_networks(self) -> None:
        warn_about(self.parts[-1].model, self.parts[-1].network, theory=False)

    def blank(self) -> Arrays:
        shape = len(self.parts), self.p.size * self.x0.size, self.replicas
        recorded = self.recording.blank(shape, self.parts[0].network._size())
        return {name: np.full(shape, np.nan) for name in COLUMNS} | recorded

    def pieces(self, seed: int) -> Iterator[Piece]:
        p, x0 = points(self.p, self.x0)
        costs = [part.network._size() * part.time for part in self.parts]
        # The longest first, so that the workers finish together.
        for index in np.argsort(costs, kind="stable")[::-1].tolist():
            part = self.parts[index]
            groups = math.ceil(p.size / engines.runs_per_task(part.engine))
            share = costs[index] / sum(costs) / groups / self.replicas
            for replica, group in np.ndindex(self.replicas, groups):
                runs = slice(group * p.size // groups, (group + 1) * p.size // groups)
                seeds = derive_seeds(seed, part.network._size(), replica, group)
                times = part.time, part.burn_in
                task = Task(
                    part.model,
                    p[runs],
                    x0[runs],
                    part.engine,
                    *times,
                    *seeds,
                    self.state,
                    self.recording,
                    self.from_hubs,
                )
                key = f"{index},{replica},{group}"
                yield Piece(
                    key, task, part.network._for_replica(replica), (index, runs, replica), share
                )

    def _arguments(self) -> dict[str, Any]:
        networks = {id(part.network): part.network for part in self.parts}.values()
        is_one_rule = self.kind != "phases"
        return {
            "kind": self.kind,
            "model": self.parts[-1].model._arguments(),
            "network": [network._identity() for network in networks],
            "time": [part.time for part in self.parts],
            "burn_in": [part.burn_in for part in self.parts],
            "p": self.p.tolist(),
            "x0": self.x0.tolist(),
            "state": state_identity(self.state),
            "replicas": self.replicas,
            "engine": self._engine if is_one_rule else [part.engine for part in self.parts],
            **self.recording.arguments(),
            **({"placement": "hubs"} if self.from_hubs else {}),
        }

    def dataset(self, arrays: Arrays, seed: int) -> xr.Dataset:
        first, start = (
            "q0" if self.kind == "phases" else "size",
            "copy" if self.kind == "fss" else "x0",
        )
        dims, last = (first, "p", start, "replica"), self.parts[-1]
        shape = len(self.parts), self.p.size, self.x0.size, self.replicas
        runs = xr.Dataset(
            {
                name: (dims, arrays[name].reshape(shape), {"long_name": meaning})
                for name, meaning in COLUMNS.items()
            },
            {"p": self.p, "x0": (start, self.x0), "replica": np.arange(self.replicas)},
            self.provenance(last.model, last.network, self._engine, seed),
        )
        if self.kind == "fss":
            return runs.assign_attrs(discontinuous=int(self.discontinuous)).assign_coords(
                size=[part.network._size() for part in self.parts],
                time=("size", [part.time for part in self.parts]),
                burn_in=("size", [part.burn_in for part in self.parts]),
            )
        runs = runs.assign_attrs(n=last.network._size(), time=last.time, burn_in=last.burn_in)
        if self.kind == "phases":
            return runs.assign_coords(q0=[part.model.q0 for part in self.parts])
        if self.state.size:
            runs["initial_state"] = ("node", self.state.astype(np.int64))
        runs = runs.assign(self.recording.variables(arrays, dims, shape))
        runs = runs.assign_coords(self.recording.coordinates())
        return runs.squeeze("size")


def points(p: FloatArray, x0: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The p and the x0 of each run of a replica."""
    return np.repeat(p, x0.size), np.tile(x0, p.size)


def check_grid_size(*lists: Any, repeats: int) -> None:
    """Before any list is copied. One that is None, or a number, counts as one value."""
    points = 1
    for values in lists:
        with suppress(TypeError):
            points *= len(values)
    check_result_size(points * repeats, len(COLUMNS) + DOUBLES_FOR_A_LABEL / repeats)
