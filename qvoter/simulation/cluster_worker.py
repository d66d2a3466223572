"""What runs on a Dask worker."""

from __future__ import annotations

import pickle
from dataclasses import dataclass
from typing import Any

from qvoter.networks.graph import Network
from qvoter.simulation import pickling
from qvoter.simulation.attempt import Arrays, Piece, Work
from qvoter.simulation.threads import Threads

POLL_SECONDS = 0.1

# By the name of the task: its thread, the number of this try, and the state that it began with.
_running: dict[str, tuple[Threads, int, bytes]] = {}


@dataclass(frozen=True)
class Parcel:
    """A network that Dask can pass between workers, even if its function is the user's own."""

    network: Network

    def __reduce__(self) -> tuple[Any, ...]:
        return _open_parcel, (pickling.pack(self.network, pickling.own_modules()),)


def _open_parcel(packed: bytes) -> Parcel:
    return Parcel(pickle.loads(packed))


def carry_out(name: str, work: Work, saved: bytes, interval: float, parcel: Parcel) -> Arrays:
    """Dask cannot stop a task. So the work gets a thread of its own, which this one watches."""
    from distributed import Reschedule, get_worker

    worker, thread = get_worker(), Threads(1, interval)
    try_number = _count_try(worker, name)
    try:
        thread.submit(Piece(name, work, parcel.network, (), 0), saved)
        _running[name] = thread, try_number, saved
        while (ended := thread.wait(POLL_SECONDS)) is None:
            # A task is cancelled once its future is dropped, or its client dies.
            state = getattr(worker.state.tasks.get(name), "state", "cancelled")
            if state == "cancelled" or worker.status.name in ("closing", "closed"):
                raise Reschedule
        return ended[1]
    finally:
        _running.pop(name, None)
        thread.close()


def _count_try(worker: Any, name: str) -> int:
    """Adds one to the scheduler's count of the times that a task has begun, and returns the count.

    It waits for the answer, so the count is right even if the work kills this worker at once. The
    scheduler drops the count together with the task.
    """
    from distributed.utils import sync

    count: int = 1 + sync(worker.loop, worker.scheduler.get_metadata, keys=[name], default=0)
    sync(worker.loop, worker.scheduler.set_metadata, keys=[name], value=count)
    return count


def report(job: str, known: dict[str, int]) -> dict[str, tuple[int, float, Any]]:
    """For each task of a job: the number of its try, its progress, and its saved state if the hash
    of that is not the known one."""
    found = {}
    for name, (thread, try_number, first) in list(_running.items()):
        if name.startswith(job) and (entry := thread.under_way().get(name)):
            progress, saved = entry
            is_new = saved and saved is not first and known.get(name) != hash(saved)
            found[name] = try_number, progress, (hash(saved), saved) if is_new else None
    return found
