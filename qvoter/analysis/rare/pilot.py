"""Pilot runs as a job of their own, for a job that has to know the basins before it is planned."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from qvoter.analysis.rare.terrain import Terrain
from qvoter.networks.graph import Network
from qvoter.rules.grid import Grid
from qvoter.simulation import engines
from qvoter.simulation.attempt import Arrays, Attempt, Blank, Piece
from qvoter.simulation.job import Job, System

FINDINGS = {
    "basins": "number of long-lived states",
    "lowest": "up nodes in the lowest of them; under mirror symmetry, nodes in the majority",
    "highest": "the same in the highest",
    "has_disorder": "1 if the rule has mirror symmetry and the lowest is disordered",
}


@dataclass(frozen=True)
class _AtPoint:
    point: Grid
    is_symmetric: bool
    time: float

    def __call__(self, network: Network, attempt: Attempt) -> Arrays:
        # The seeds are fixed, so that what a study is does not depend on its own seed.
        graph = attempt.sample(network, 0)
        basins = Terrain(self.point, graph, self.is_symmetric, self.time, (0, 0), attempt).basins()
        has_disorder = self.is_symmetric and basins[0].is_disordered
        found = len(basins), basins[0].level, basins[-1].level, has_disorder
        return dict(zip(FINDINGS, map(np.asarray, found), strict=True))


@dataclass(frozen=True)
class Pilot(Job):
    """Finds the basins at each point of a job's grid.

    Attributes:
        draft: That job, with a blank for what the pilot decides. The pilot is stored under its
            arguments, and is refused for whatever would refuse it.
        time: The length of each run.
    """

    draft: Job
    time: float

    @property
    def _system(self) -> System:
        return self.each_system()[-1]

    @property
    def task_memory(self) -> float:
        return self.draft.task_memory

    def _arguments(self) -> dict[str, Any]:
        return self.draft.arguments

    def each_system(self) -> Sequence[System]:
        return self.draft.each_system()

    def labelling_parameters(self) -> list[str]:
        return self.draft.labelling_parameters()

    def taken_names(self) -> set[str]:
        return self.draft.taken_names()

    def check_size(self) -> None:
        self.draft.check_size()

    def layout(self) -> dict[str, Blank]:
        return dict.fromkeys(FINDINGS, Blank((self._system.grid.size,)))

    def pieces(self, seed: int) -> Iterator[Piece]:
        grid, network = self._system.grid, self._system.network._for_replica(0)
        for index in range(grid.size):
            work = _AtPoint(grid.at_point(index), self._system.survey.is_symmetric, self.time)
            yield Piece(f"pilot {index}", work, network, (index,), 1 / grid.size)

    def dataset(self, arrays: Arrays, seed: int) -> xr.Dataset:
        grid, network = self._system.grid, self._system.network
        about = self.provenance(engines.for_many_runs(grid.rule, network), seed)
        return xr.Dataset(
            {name: ("point", arrays[name], {"long_name": FINDINGS[name]}) for name in FINDINGS},
            {"value": ("point", grid.varied[grid.name])},
            about | {"n": network._size(), "time": self.time, "pilot": 1},
        )


def is_pilot(runs: xr.Dataset) -> bool:
    return "pilot" in runs.attrs


def has_one_state(point: xr.Dataset, is_symmetric: bool) -> bool:
    """Tell whether all starts end alike at this point. Order has a mirror image, so it is two."""
    return bool(point["basins"] == 1 and (point["has_disorder"] or not is_symmetric))
