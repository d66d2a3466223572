"""Where work runs. None of this changes a result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

from qvoter import checks, machine
from qvoter.errors import InputError
from qvoter.simulation.attempt import Arrays, Piece
from qvoter.simulation.cluster import Cluster
from qvoter.simulation.threads import Threads

MAX_WORKERS = 4096
SECONDS_BETWEEN_STATES = 5.0


class Client(Protocol):
    """A `dask.distributed.Client`."""

    def scheduler_info(self) -> Any: ...


class Executor(Protocol):
    capacity: int

    def submit(self, piece: Piece, saved: bytes) -> None: ...

    def wait(self, seconds: float) -> tuple[Piece, Arrays] | None:
        """A piece that has ended and its result, if there is one in time."""

    def under_way(self) -> dict[str, tuple[float, bytes]]:
        """By key, the progress and the latest saved state of each piece that has not ended."""

    def close(self) -> None:
        """Stops whatever still runs."""


@dataclass(frozen=True)
class Resources:
    workers: int | None = None
    client: Any = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            checks.whole("workers", self.workers, 1, MAX_WORKERS)
        if self.client is not None and not hasattr(self.client, "scheduler_info"):
            raise InputError(f"client must be a dask.distributed.Client, not {self.client!r}")

    def check_memory(self, bytes_per_piece: float) -> None:
        if self.client is None:
            checks.require_memory("one run on this network", bytes_per_piece)

    def executor(self, bytes_per_piece: float, is_stored: bool, pieces: int) -> Executor:
        """`pieces` is their number, or any large one."""
        if self.client is not None:  # A worker may die, so states are saved even with no file.
            return Cluster(self.client, SECONDS_BETWEEN_STATES)
        count = int(self.workers or machine.usable_cores())
        if count * bytes_per_piece >= checks.SMALL_BYTES:
            count = max(1, min(count, int(checks.available_memory() / bytes_per_piece)))
        return Threads(
            count, SECONDS_BETWEEN_STATES if is_stored else None, max(1, count // pieces)
        )
