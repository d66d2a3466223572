"""Work that is a series of calls of the core, and can be saved in the middle of any."""

from __future__ import annotations

import io
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from qvoter.simulation.attempt import Attempt, Step

# NumPy parses an array's header with `ast`, which can fail if two threads of Python 3.11 are in it.
READING_ARRAYS = threading.Lock()


class Journal:
    """A saved state is the results so far, and then the core's state of the call under way.

    Resumed work makes the same calls in the same order, and gets the known results at once.
    """

    def __init__(self, attempt: Attempt | Step) -> None:
        self._attempt, self._calls = attempt, 0
        saved = io.BytesIO(attempt.saved)
        # A state with no results in front is that of the first call.
        with READING_ARRAYS:
            count = np.load(saved) if attempt.saved.startswith(np.lib.format.MAGIC_PREFIX) else 0
            self._results = [np.load(saved) for _ in range(count)]
        self._under_way = saved.read()

    def call(self, work: Callable[..., np.ndarray], *arguments: Any, **options: Any) -> np.ndarray:
        """`work` also gets the core's `saved` and `pause`."""
        if self._calls == len(self._results):
            saved, self._under_way = self._under_way, b""
            self._results.append(work(*arguments, **options, saved=saved, pause=self._pause))
            self._pause(bytes)
        self._calls += 1
        return np.asarray(self._results[self._calls - 1])

    def _pause(self, save: Callable[[], bytes]) -> None:
        self._attempt.pause(partial(self._with_results, save))

    def _with_results(self, save: Callable[[], bytes]) -> bytes:
        head = io.BytesIO()
        for array in (np.array(len(self._results)), *self._results):
            np.save(head, array)
        return head.getvalue() + save()
