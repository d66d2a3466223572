"""What runs on a Dask worker."""

from __future__ import annotations

import secrets
from typing import Any

from qvoter.networks.graph import Network
from qvoter.simulation.attempt import Arrays, Piece, Work
from qvoter.simulation.threads import Threads

POLL_SECONDS = 0.1

# By the name of the task: its thread, a mark that tells this try from an earlier one, and the
# state that it began with.
_running: dict[str, tuple[Threads, str, bytes]] = {}


def unchanged(network: Network) -> Network:
    return network


def carry_out(name: str, work: Work, saved: bytes, interval: float, network: Network) -> Arrays:
    """Dask cannot stop a task. So the work gets a thread of its own, which this one watches."""
    from distributed import Reschedule, get_worker

    worker, thread = get_worker(), Threads(1, interval)
    try:
        thread.submit(Piece(name, work, network, (), 0), saved)
        _running[name] = thread, secrets.token_hex(8), saved
        while (ended := thread.wait(POLL_SECONDS)) is None:
            # A task is cancelled once its future is dropped, or its client dies.
            state = getattr(worker.state.tasks.get(name), "state", "cancelled")
            if state == "cancelled" or worker.status.name in ("closing", "closed"):
                raise Reschedule
        return ended[1]
    finally:
        _running.pop(name, None)
        thread.close()


def report(job: str, known: dict[str, int]) -> dict[str, tuple[str, float, Any]]:
    """For each task of a job: its mark, its progress, and its saved state if the hash of that is
    not the known one."""
    found = {}
    for name, (thread, mark, first) in list(_running.items()):
        if name.startswith(job) and (entry := thread.under_way().get(name)):
            progress, saved = entry
            is_new = saved and saved is not first and known.get(name) != hash(saved)
            found[name] = mark, progress, (hash(saved), saved) if is_new else None
    return found
