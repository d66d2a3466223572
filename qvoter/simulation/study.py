"""A grid of runs: how it is cut into tasks, and how its results are labelled."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import xarray as xr

import qvoter
from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.model import Model
from qvoter.networks.base import Network
from qvoter.networks.cautions import fixed_share
from qvoter.networks.graph import Graph
from qvoter.simulation import engines
from qvoter.simulation.statistics import COLUMNS
from qvoter.simulation.task import NO_STATE, State, Task, derive_seeds

FORMAT_VERSION = 2


@dataclass(frozen=True)
class Size:
    """One network of a study, and the length of the runs on it."""

    network: Network
    time: float
    burn_in: float


@dataclass(frozen=True)
class Study:
    """Every (size, p, x0, replica). Results are an array [size, point, replica, column], where
    the points run through x0 within p, and NaN marks what is not done.

    A sweep has one size. In finite-size scaling all x0 are equal, and are copies of one start.
    """

    kind: Literal["sweep", "fss"]
    model: Model
    sizes: tuple[Size, ...]
    p: FloatArray
    x0: FloatArray
    replicas: int
    engine: str
    state: State = field(default_factory=lambda: NO_STATE)
    discontinuous: bool = False

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return len(self.sizes), self.p.size * self.x0.size, self.replicas, len(COLUMNS)

    @property
    def task_memory(self) -> float:
        return max(engines.task_memory(size.network, self.engine) for size in self.sizes)

    def tasks(self, seed: int) -> Iterator[tuple[Task, Network, tuple[int, slice, int], float]]:
        """Each task with its network, its place in the results, and its share of the work."""
        p, x0 = points(self.p, self.x0)
        groups = math.ceil(p.size / engines.runs_per_task(self.engine))
        costs = [size.network._size() * size.time for size in self.sizes]
        # The longest first, so that the workers finish together.
        for index in np.argsort(costs, kind="stable")[::-1].tolist():
            size = self.sizes[index]
            share = costs[index] / sum(costs) / groups / self.replicas
            for replica, group in np.ndindex(self.replicas, groups):
                runs = slice(group * p.size // groups, (group + 1) * p.size // groups)
                seeds = derive_seeds(seed, size.network._size(), replica, group)
                times = size.time, size.burn_in
                task = Task(self.model, p[runs], x0[runs], self.engine, *times, *seeds, self.state)
                yield task, size.network, (index, runs, replica), share

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """All that decides the numbers, but for the seed."""
        return {
            "kind": self.kind,
            "model": self.model._arguments(),
            "network": [size.network._identity() for size in self.sizes],
            "time": [size.time for size in self.sizes],
            "burn_in": [size.burn_in for size in self.sizes],
            "p": self.p.tolist(),
            "x0": self.x0.tolist(),
            "state": hashlib.sha256(self.state.data).hexdigest() if self.state.size else None,
            "replicas": self.replicas,
            "engine": self.engine,
        }

    def digest(self) -> str:
        # With a letter in front, no CSV reader takes the digits for a number.
        return "s" + hashlib.sha256(json.dumps(self.arguments).encode()).hexdigest()[:16]

    def dataset(self, values: FloatArray, seed: int) -> xr.Dataset:
        start = "x0" if self.kind == "sweep" else "copy"
        grid = values.reshape(len(self.sizes), self.p.size, self.x0.size, *values.shape[2:])
        dims = ("size", "p", start, "replica")
        runs = xr.Dataset(
            {
                name: (dims, grid[..., column], {"long_name": meaning})
                for column, (name, meaning) in enumerate(COLUMNS.items())
            },
            {"p": self.p, "x0": (start, self.x0), "replica": np.arange(self.replicas)},
            self._provenance(seed),
        )
        by_size: dict[str, list[Any]] = {
            "size": [size.network._size() for size in self.sizes],
            "time": [size.time for size in self.sizes],
            "burn_in": [size.burn_in for size in self.sizes],
        }
        if self.kind == "fss":
            runs.attrs["discontinuous"] = int(self.discontinuous)
            return runs.assign_coords({name: ("size", row) for name, row in by_size.items()})
        if self.state.size:
            runs["initial_state"] = ("node", self.state.astype(np.int8))
        n, time, burn_in = (row[0] for row in by_size.values())
        return runs.squeeze("size").assign_attrs(n=n, time=time, burn_in=burn_in)

    def _provenance(self, seed: int) -> dict[str, Any]:
        network = self.sizes[-1].network
        attributes = {
            "format_version": FORMAT_VERSION,
            "qvoter_version": qvoter.__version__,
            "kind": self.kind,
            "model": json.dumps(self.model._arguments()),
            "q": self.model.q,
            "q0": self.model.q0,
            "repetition": int(self.model.repetition),
            "noise": self.model.noise_name,
            "network": str(network),
            "heterogeneous": int(not network.degree_distribution().is_regular),
            "fixed_share": fixed_share(self.model, network),
            "seed": seed,
            "engine": self.engine,
            "arguments": json.dumps(self.arguments),
            "study": self.digest(),
        }
        if isinstance(network, Graph) and network.source:
            attributes |= {
                "network_file": network.source.name,
                "network_sha256": network.source.sha256,
            }
        return attributes


def points(p: FloatArray, x0: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The p and the x0 of each run of a replica."""
    return np.repeat(p, x0.size), np.tile(x0, p.size)


def check_result_size(runs: float) -> None:
    # Results exist three times over while they are being saved.
    checks.require_memory(f"a study of {runs:,.0f} runs", 3 * 8 * len(COLUMNS) * runs)
