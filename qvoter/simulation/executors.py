"""Runs pieces of work on threads, or on a Dask cluster."""

from __future__ import annotations

import itertools
import os
import queue
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from qvoter import checks
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks.base import Network
from qvoter.simulation.progress import ProgressBar

POLL_SECONDS = 0.1
MAX_WORKERS = 4096
# Work is handed out as it is finished, so a huge study never sits in memory as futures.
IN_FLIGHT_PER_THREAD = 4
IN_FLIGHT_ON_CLUSTER = 10_000


@dataclass(frozen=True)
class Piece:
    """`keep(work(network))` is to be called; `share` is its part of the whole job."""

    work: Callable[[Network], Any]
    network: Network
    keep: Callable[[Any], None]
    share: float


class _Threads:
    def __init__(self, workers: int) -> None:
        self.capacity = IN_FLIGHT_PER_THREAD * workers
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="qvoter")
        self._controls: dict[Any, core.Control] = {}

    def submit(self, piece: Piece) -> Any:
        control = core.Control()

        def work() -> Any:
            with control:
                return piece.work(piece.network)

        # Listed before it starts, so that Ctrl-C cannot land between the two and miss it.
        self._controls[id(piece)] = control
        return self._pool.submit(work)

    def progress(self, piece: Piece) -> float:
        return self._controls[id(piece)].progress

    def forget(self, piece: Piece) -> None:
        del self._controls[id(piece)]

    def close(self, unfinished: Iterable[Any]) -> None:
        for control in self._controls.values():
            control.cancel()
        self._pool.shutdown(wait=False, cancel_futures=True)


class _Cluster:
    capacity = IN_FLIGHT_ON_CLUSTER

    def __init__(self, client: Any) -> None:
        self._client = client
        self._networks: dict[int, Any] = {}

    def submit(self, piece: Piece) -> Any:
        if id(piece.network) not in self._networks:
            # Sent once, as a task and not by scatter: the scheduler can then replace the copy
            # of a worker that dies, and no worker need be up yet.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                sent = self._client.submit(_unchanged, piece.network, pure=False)
            self._networks[id(piece.network)] = sent
        return self._client.submit(_call, piece.work, self._networks[id(piece.network)], pure=False)

    def progress(self, piece: Piece) -> float:
        return 0

    def forget(self, piece: Piece) -> None:
        """Dask frees a result when its future is dropped."""

    def close(self, unfinished: Iterable[Any]) -> None:
        if self._client.status == "running":
            self._client.cancel([*unfinished, *self._networks.values()])


def _unchanged(network: Network) -> Network:
    return network


def _call(work: Callable[[Network], Any], network: Network) -> Any:
    return work(network)


@dataclass(frozen=True)
class Resources:
    """Where work runs. None of this changes a result."""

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

    def _thread_count(self, bytes_per_piece: float) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        wanted = int(self.workers or cores or 1)
        if wanted * bytes_per_piece < 1e8:
            return wanted
        return max(1, min(wanted, int(checks.available_memory() / bytes_per_piece)))

    def execute(
        self,
        pieces: Iterable[Piece],
        bytes_per_piece: float,
        done: float = 0,
        while_waiting: Callable[[], None] = lambda: None,
    ) -> None:
        """The callbacks run on the calling thread, which also answers Ctrl-C."""
        executor = (
            _Threads(self._thread_count(bytes_per_piece))
            if self.client is None
            else _Cluster(self.client)
        )
        bar = ProgressBar(self.progress)
        waiting = iter(pieces)
        running: dict[Any, Piece] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while True:
                for piece in itertools.islice(waiting, executor.capacity - len(running)):
                    future = executor.submit(piece)
                    running[future] = piece
                    future.add_done_callback(finished.put)
                if not running:
                    return
                try:
                    future = finished.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    bar.update(done + sum(executor.progress(p) * p.share for p in running.values()))
                else:
                    piece = running.pop(future)
                    executor.forget(piece)
                    piece.keep(future.result())
                    done += piece.share
                    bar.update(done)
                while_waiting()
        finally:
            executor.close(running)
            bar.close()
