"""What is kept of a run beside its averages, which do not depend on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.simulation.attempt import Arrays, Blank

# In the order in which the core returns them, each with the name that it has in a Run.
TRAJECTORIES = {f"{name}_trajectory": name for name in ("x", "rho", "x_link")}
BYTES_PER_RECORD = 100


@dataclass(frozen=True)
class Recording:
    times: FloatArray = field(default_factory=partial(np.empty, 0))
    snapshot_times: FloatArray = field(default_factory=partial(np.empty, 0))
    final_state: bool = False
    histogram: bool = False

    @classmethod
    def asked(
        cls, time: float, every: float | None, snapshots: ArrayLike | None, final_state: bool
    ) -> Recording:
        times = np.empty(0) if every is None else _even_times(every, time)
        return cls(times, _snapshot_times(snapshots, time), final_state)

    def _dimensions(self, n: int) -> dict[str, dict[str, int]]:
        """Of each variable, beyond those of the runs."""
        found = {name: {"time": self.times.size} for name in TRAJECTORIES}
        found["snapshots"] = {"snapshot_time": self.snapshot_times.size, "node": n}
        found["final_state"] = {"node": n * self.final_state}
        return {name: sizes for name, sizes in found.items() if all(sizes.values())}

    def numbers(self, n: int) -> float:
        """For one run on n nodes."""
        return sum(
            np.prod([*sizes.values()], dtype=float) for sizes in self._dimensions(n).values()
        )

    def layout(self, shape: tuple[int, ...], n: int) -> dict[str, Blank]:
        return {
            name: Blank((*shape, *sizes.values()), np.nan if name in TRAJECTORIES else 0)
            for name, sizes in self._dimensions(n).items()
        }

    def dimensions(self) -> set[str]:
        """Return the names of the dimensions that the recording adds to those of the runs."""
        return {dim for sizes in self._dimensions(1).values() for dim in sizes}

    def variables(
        self, arrays: Arrays, dims: tuple[str, ...], shape: tuple[int, ...]
    ) -> dict[str, Any]:
        return {
            name: (
                (*dims, *sizes),
                arrays[name].reshape(*shape, *arrays[name].shape[-len(sizes) :]),
            )
            for name, sizes in self._dimensions(1).items()
        }

    def coordinates(self) -> dict[str, FloatArray]:
        both = {"time": self.times, "snapshot_time": self.snapshot_times}
        return {name: times for name, times in both.items() if times.size}

    def arguments(self) -> dict[str, Any]:
        """None by default, so that a study with no recording keeps its identity."""
        given = {
            "record_every": self.times[:2].tolist()[-1:],
            "snapshots": self.snapshot_times.tolist(),
            "keep_state": self.final_state,
        }
        return {name: value for name, value in given.items() if value}


def _even_times(spacing: float, time: float) -> FloatArray:
    if checks.real("record_every", spacing) <= 0:
        raise InputError(f"record_every must be above 0, not {spacing}")
    steps = min(time / spacing, 1e18)
    checks.require_memory(f"a trajectory of {steps:,.0f} records", BYTES_PER_RECORD * steps)
    return np.minimum(np.arange(int(steps + 1e-9) + 1) * float(spacing), time)


def _snapshot_times(given: Any, time: float) -> FloatArray:
    if given is None:
        return np.empty(0)
    if np.ndim(given) != 1:
        raise InputError(f"snapshots must be a list of times, such as [0, 10, 100], not {given!r}")
    return np.unique(
        [checks.real("a snapshot's time", t, 0, time) for t in np.asarray(given).tolist()]
    )
