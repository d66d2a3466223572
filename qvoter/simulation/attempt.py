"""One piece of work as it runs: how it is watched, saved and stopped from another thread."""

from __future__ import annotations

import ctypes
import json
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvoter.native import core
from qvoter.networks.graph import Graph, Network

# Saving takes no more than this share of the time.
SAVING_SHARE = 0.05
# A checkpoint that lists degrees starts with this, and has them as one line of JSON.
DEGREES_MARK = b"qvoter-degrees:"

# The degree of a node in each layer.
DegreeCase = tuple[int, ...]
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
        system: The number of the job's system that it runs.
    """

    key: str
    work: Work
    network: Network
    place: tuple[int | slice | NDArray[np.int64], ...]
    share: float
    system: int = 0


@dataclass(frozen=True)
class Step:
    """One call within an attempt, which stands in for the attempt with a state of its own."""

    saved: bytes
    pause: Pause
    threads: int


def degree_cases(degrees: ArrayLike) -> set[DegreeCase]:
    """Return the set of some degrees, which on a multiplex are given as [case, layer]."""
    listed = np.asarray(degrees)
    return set(map(tuple, (listed[:, None] if listed.ndim == 1 else listed).tolist()))


def split_checkpoint(checkpoint: bytes) -> tuple[set[DegreeCase], bytes]:
    """Return the degrees that were noted up to a checkpoint, and the work's own state."""
    if not checkpoint.startswith(DEGREES_MARK):
        return set(), checkpoint
    line, _, state = checkpoint.partition(b"\n")
    return degree_cases(json.loads(line.removeprefix(DEGREES_MARK))), state


class Attempt:
    """One try at a piece of work, from its start or from a checkpoint.

    Attributes:
        checkpoint: All that another try needs to carry on. Given an `interval`, it is renewed that
            often.
        saved: The work's own state in the checkpoint.
        threads: How many cores the work may use.
        notes_degrees: Whether `sample` adds each graph's degrees to `degrees`.
        degrees: The degrees that were noted, by earlier tries too.
    """

    def __init__(
        self, checkpoint: bytes = b"", interval: float | None = None, threads: int = 1
    ) -> None:
        self.checkpoint, self.threads, self.notes_degrees = checkpoint, threads, False
        self.degrees, self.saved = split_checkpoint(checkpoint)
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
            graph = network.sample(seed)
        finally:
            with self._lock:
                self._sampling_thread = None
        if self.notes_degrees:
            self.degrees |= degree_cases(graph._degree_cases()[0])
        return graph

    def pause(self, save: Callable[[], bytes]) -> None:
        """For the work to call whenever it could be saved."""
        start = time.monotonic()
        if self._interval is not None and start >= self._next_save:
            self.keep(save())
            self._next_save = start + max(self._interval, (time.monotonic() - start) / SAVING_SHARE)

    def keep(self, state: bytes) -> None:
        """Make this state of the work the checkpoint."""
        noted = DEGREES_MARK + json.dumps(sorted(self.degrees)).encode() + b"\n"
        self.saved, self.checkpoint = state, noted + state if self.degrees else state

    def stop(self) -> None:
        self._control.cancel()
        with self._lock:
            if self._sampling_thread is not None and not self._is_stopped:
                thread, stop = ctypes.c_ulong(self._sampling_thread), ctypes.py_object(SystemExit)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, stop)
            self._is_stopped = True
