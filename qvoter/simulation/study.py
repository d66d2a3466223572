"""A grid of runs: how it is cut into tasks, and how its results are labelled."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.networks.graph import Network
from qvoter.networks.parameters import without_parameters
from qvoter.rules.grid import Grid
from qvoter.simulation import engines
from qvoter.simulation.attempt import Arrays, Blank, Piece
from qvoter.simulation.casting import NO_STATE, State
from qvoter.simulation.job import COPIES_OF_RESULTS, Job, System, rule_identity, state_identity
from qvoter.simulation.labels import group_names
from qvoter.simulation.recording import Recording
from qvoter.simulation.statistics import (
    COLUMNS,
    GROUP_COLUMNS,
    INDEPENDENCE,
    SIGNED_COLUMNS,
    by_group,
)
from qvoter.simulation.task import Task, derive_seeds

# The arguments hold each p and x0 as a Python number and as text, which is this many doubles.
DOUBLES_FOR_A_LABEL = 6
# Whatever reads a study takes a dimension with one of these names for the study's own.
OWN_DIMENSIONS = {"x0", "replica", "time", "type", "block"}
# The further names in a sweep's table of states and its JSON, and in the runs and curves of `fss`.
FURTHER_NAMES = {
    "sweep": {"runs", "unsettled", "verdict", "passing", "seed", "engine", "burn_in"},
    "fss": {
        *("size", "copy", "burn_in", "order", "susceptibility", "binder"),
        *("order_error", "susceptibility_error", "binder_error"),
        *("susceptibility_peak", "susceptibility_peak_error", "susceptibility_peak_limit"),
        *("binder_dip", "binder_dip_error", "binder_dip_limit"),
    },
    "phases": set(),
}


@dataclass(frozen=True)
class Part:
    """One rule on one network, and how the runs on it are made."""

    system: System
    time: float
    burn_in: float
    engine: str

    @property
    def network(self) -> Network:
        return self.system.network


@dataclass(frozen=True)
class Study(Job):
    """Every (part, parameters, x0, replica). Each array is [run, replica], with the runs in
    the order of the dataset's dimensions.

    A sweep has a part for each value of the network's parameters, and so only one if none varies.
    Finite-size scaling has one for each size, and its x0 are copies of one start. A phase diagram
    has one for each q0. With `copies`, each x0 is listed that many times, and the runs of a replica
    have one graph and draws of their own.

    Attributes:
        varied: The values of each varied parameter, the network's included, in the caller's order.
    """

    kind: Literal["sweep", "fss", "phases"]
    parts: tuple[Part, ...]
    varied: Mapping[str, FloatArray]
    x0: FloatArray
    replicas: int
    state: State = field(default_factory=lambda: NO_STATE)
    discontinuous: bool = False
    recording: Recording = field(default_factory=Recording)
    placement: str = "random"
    copies: int | None = None

    @property
    def grid(self) -> Grid:
        """Its values are those of every part."""
        return self.parts[-1].system.grid

    @property
    def size(self) -> int:
        """The runs of one part and replica."""
        return self.grid.size * self.x0.size

    @property
    def _of_network(self) -> list[str]:
        """The names of the network's parameters that vary."""
        return [name for name in self.varied if name not in self.grid.varied]

    @property
    def _axes(self) -> dict[str, ArrayLike]:
        """The values along each dimension that comes before those of the starts."""
        if self.kind == "fss":
            return {"size": [part.network._size() for part in self.parts], **self.varied}
        if self.kind == "phases":
            return {"q0": np.arange(len(self.parts)) + 1, **self.varied}
        return {**self.varied}

    def _rows(self) -> NDArray[np.int64]:
        """Return each run's row in the arrays, as [part, run]."""
        axes = self._axes
        rows = np.arange(len(self.parts) * self.size).reshape(*map(np.size, axes.values()), -1)
        of_parts = [place for place, name in enumerate(axes) if name not in self.grid.varied]
        return np.moveaxis(rows, of_parts, range(len(of_parts))).reshape(len(self.parts), -1)

    @property
    def _is_signed(self) -> bool:
        return not all(part.system.survey.is_symmetric for part in self.parts)

    @property
    def _groups(self) -> dict[str, list[str]]:
        return group_names(self.grid.rule, self.parts[-1].network)

    @property
    def _columns(self) -> dict[str, str]:
        worth = {INDEPENDENCE: "share of an independent run that this copy is worth"}
        return (SIGNED_COLUMNS if self._is_signed else COLUMNS) | (worth if self.copies else {})

    @property
    def task_memory(self) -> float:
        running = max(engines.task_memory(part.network, part.engine) for part in self.parts)
        runs = min(self.size, engines.runs_per_task(self.parts[0].engine))
        return running + 8 * runs * self.recording.numbers(self.parts[0].network._size())

    @property
    def _engine(self) -> str:
        return ", ".join(sorted({part.engine for part in self.parts}))

    def each_system(self) -> list[System]:
        return [part.system for part in self.parts]

    def described_systems(self) -> list[System]:
        return self.each_system() if self._of_network else self.each_system()[-1:]

    def labelling_parameters(self) -> list[str]:
        return list(self.varied)

    def taken_names(self) -> set[str]:
        names = {*self.layout(), *self.recording.dimensions()}
        if self.copies:
            names |= {"copy", "independent_runs"}
        if self.state.size:
            names |= {"node", "initial_state"}
        if self._groups:  # Each group's table of states is made as for a signed rule too.
            names |= {"x_link", "x_link_error"}
        return names | OWN_DIMENSIONS | FURTHER_NAMES[self.kind]

    def layout(self) -> dict[str, Blank]:
        shape = len(self.parts) * self.size, self.replicas
        groups = {
            by_group(name, kind): Blank((*shape, len(names)))
            for kind, names in self._groups.items()
            for name in GROUP_COLUMNS
        }
        recorded = self.recording.layout(shape, self.parts[0].network._size())
        return dict.fromkeys(self._columns, Blank(shape)) | recorded | groups

    def pieces(self, seed: int) -> Iterator[Piece]:
        point, x0 = points(self.grid, self.x0)
        costs = [part.network._size() * part.time for part in self.parts]
        is_signed, rows = self._is_signed, self._rows()
        # The longest first, so that the workers finish together.
        for index in np.argsort(costs, kind="stable")[::-1].tolist():
            part = self.parts[index]
            groups = math.ceil(self.size / engines.runs_per_task(part.engine))
            share = costs[index] / sum(costs) / groups / self.replicas
            # Networks of one size are told apart by their number, so that they are independent.
            n, number = part.network._size(), [index] if self._of_network else []
            for replica, group in np.ndindex(self.replicas, groups):
                runs = slice(group * self.size // groups, (group + 1) * self.size // groups)
                seeds = derive_seeds(seed, n, replica, group, *number)
                if self.copies:
                    seeds = derive_seeds(seed, n, replica, 0, *number)[0], seeds[1]
                times = part.time, part.burn_in
                task = Task(
                    part.system.grid.rule,
                    self.grid.points(point[runs]),
                    x0[runs],
                    part.engine,
                    *times,
                    *seeds,
                    self.state,
                    self.recording,
                    self.placement,
                    is_signed,
                    self.copies is not None,
                )
                key = f"{index},{replica},{group}"
                network = part.network._for_replica(replica)
                yield Piece(key, task, network, (rows[index, runs], replica), share, index)

    def _arguments(self) -> dict[str, Any]:
        networks = {id(part.network): part.network for part in self.parts}.values()
        is_one_rule = self.kind != "phases"
        return {
            "kind": self.kind,
            "model": self.grid.rule._arguments(),
            "network": [network._identity() for network in networks],
            "time": [part.time for part in self.parts],
            "burn_in": [part.burn_in for part in self.parts],
            **self.grid.identity(),
            **({"dimensions": list(self.varied)} if self._of_network else {}),
            **rule_identity(self.each_system()),
            "x0": self.x0[:: self.copies].tolist(),
            **({"copies": self.copies} if self.copies else {}),
            "state": state_identity(self.state),
            "replicas": self.replicas,
            "engine": self._engine if is_one_rule else [part.engine for part in self.parts],
            **self.recording.arguments(),
            **({} if self.placement == "random" else {"placement": self.placement}),
        }

    def _about_networks(self) -> dict[str, Any]:
        """Return the attributes that are not those of any one part, if the network varies."""
        if not self._of_network:
            return {}
        held = {name: v for name, v in self.grid.values().items() if name not in self.varied}
        return {
            "network": without_parameters(self.parts[-1].network, self._of_network),
            "varied": " ".join(self.varied),
            "at": json.dumps(held),
            **(held if self.grid.rule._is_known_by_arguments else {}),
        }

    def dataset(self, arrays: Arrays, seed: int) -> xr.Dataset:
        starts = {"copy" if self.kind == "fss" else "x0": self.x0.size}
        x0 = self.x0
        if self.copies and self.kind == "sweep":
            x0 = self.x0[:: self.copies]
            starts = {"x0": x0.size, "copy": self.copies}
        sizes = {name: np.size(values) for name, values in self._axes.items()} | starts
        dims, shape, last = (*sizes, "replica"), (*sizes.values(), self.replicas), self.parts[-1]
        # Gathered first, since xarray takes milliseconds for each addition to a Dataset.
        variables: dict[str, Any] = {
            name: (dims, arrays[name].reshape(shape), {"long_name": meaning})
            for name, meaning in self._columns.items()
        }
        coordinates: dict[str, Any] = {**self._axes, "x0": (next(iter(starts)), x0)}
        coordinates["replica"] = np.arange(self.replicas)
        about = self.provenance(self._engine, seed) | self._about_networks()
        for kind, names in self._groups.items():
            for name in (by_group(column, kind) for column in GROUP_COLUMNS):
                variables[name] = (*dims, kind), arrays[name].reshape(*shape, -1)
            coordinates[kind] = np.array(names, dtype=object)
        if self.copies:
            mean = (1 / xr.Variable(*variables[INDEPENDENCE])).mean(("copy", "replica"))
            variables["independent_runs"] = self.copies * self.replicas / mean.clip(1)
        if self.kind == "fss":
            coordinates["time"] = "size", [part.time for part in self.parts]
            coordinates["burn_in"] = "size", [part.burn_in for part in self.parts]
            about["discontinuous"] = int(self.discontinuous)
            return xr.Dataset(variables, coordinates, about)
        about |= {"n": last.network._size(), "time": last.time, "burn_in": last.burn_in}
        if self.copies:
            coordinates["copy"] = np.arange(self.copies)
        if self.state.size:
            variables["initial_state"] = "node", self.state.astype(np.int64)
        variables |= self.recording.variables(arrays, dims, shape)
        return xr.Dataset(variables, coordinates | self.recording.coordinates(), about)


def points(grid: Grid, x0: FloatArray) -> tuple[NDArray[np.int64], FloatArray]:
    """The number of the grid's point, and the x0, of each run of a replica."""
    return np.repeat(np.arange(grid.size), x0.size), np.tile(x0, grid.size)


def check_grid_size(*lists: Any, repeats: int) -> None:
    """Before any list is copied. One that is None, or a number, counts as one value, and a dict
    as its values."""
    points = 1
    for given in lists:
        for values in given.values() if isinstance(given, Mapping) else [given]:
            with suppress(TypeError):
                points *= len(values)
    runs = points * repeats
    numbers = runs * len(COLUMNS) + points * DOUBLES_FOR_A_LABEL
    checks.require_memory(f"a study of {runs:,} runs", COPIES_OF_RESULTS * 8 * numbers)
