"""Work that is a series of calls of the core, and can be saved in the middle of any."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.simulation.attempt import Attempt


class Journal:
    """A saved state is the results so far, and then the core's state of the call under way.

    Resumed work makes the same calls in the same order, and gets the known results at once.
    """

    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._calls = attempt, 0
        saved = io.BytesIO(attempt.saved)
        self._results = [np.load(saved) for _ in range(np.load(saved) if attempt.saved else 0)]
        self._under_way = saved.read()

    def call(self, work: Callable[..., FloatArray], *arguments: Any, **options: Any) -> FloatArray:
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
