"""One piece of work as it runs: how it is watched, saved and stopped from another thread."""

from __future__ import annotations

import ctypes
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike, NDArray

from qvoter.native import core
from qvoter.networks.graph import Graph, Network

# Saving takes no more than this share of the time.
SAVING_SHARE = 0.05

Arrays = dict[str, NDArray[Any]]
Work = Callable[[Network, "Attempt"], Arrays]
Pause = Callable[[Callable[[], bytes]], None]


class Blank(NamedTuple):
    """An array of results before any work is done."""

    shape: tuple[int, ...]
    fill: ArrayLike = math.nan


@dataclass(frozen=True)
class Piece:
    """A part of a job.

    Attributes:
        key: Its name within the job, under which a half-done state is stored.
        place: Where its result goes in each of the job's arrays.
        share: Its part of the whole job.
    """

    key: str
    work: Work
    network: Network
    place: tuple[int | slice, ...]
    share: float


@dataclass(frozen=True)
class Step:
    """One call within an attempt, which stands in for the attempt with a state of its own."""

    saved: bytes
    pause: Pause
    threads: int


class Attempt:
    """`saved` is the state to start from. Given an `interval`, it is renewed that often. The
    work may use `threads` cores."""

    def __init__(self, saved: bytes = b"", interval: float | None = None, threads: int = 1) -> None:
        self.saved, self.threads = saved, threads
        self._reported: float | None = None
        self._interval = interval
        self._next_save = time.monotonic() + (interval or 0)
        self._control = core.Control()
        self._lock = threading.Lock()
        self._is_stopped = False
        self._sampling_thread: int | None = None

    @property
    def progress(self) -> float:
        return self._control.progress if self._reported is None else self._reported

    def report(self, progress: float) -> None:
        """For work of many calls of the core, which knows only of its own."""
        self._reported = progress

    def run(self, work: Work, network: Network) -> Arrays:
        with self._control:
            return work(network, self)

    def sample(self, network: Network, seed: int) -> Graph:
        """A user's function never looks for a stop, so `stop` interrupts it."""
        try:
            with self._lock:
                if self._is_stopped:
                    raise core.Cancelled
                self._sampling_thread = threading.get_ident()
            return network.sample(seed)
        finally:
            with self._lock:
                self._sampling_thread = None

    def pause(self, save: Callable[[], bytes]) -> None:
        """For the work to call whenever it could be saved."""
        start = time.monotonic()
        if self._interval is not None and start >= self._next_save:
            self.saved = save()
            self._next_save = start + max(self._interval, (time.monotonic() - start) / SAVING_SHARE)

    def stop(self) -> None:
        self._control.cancel()
        with self._lock:
            if self._sampling_thread is not None and not self._is_stopped:
                thread, stop = ctypes.c_ulong(self._sampling_thread), ctypes.py_object(SystemExit)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, stop)
            self._is_stopped = True
