"""The settings under which the theories are solved."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from threadpoolctl import threadpool_limits


class _OneBlasThread:
    """The limit is the whole process's, so of overlapping users the last one lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(threadpool_limits(1))
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


_one_blas_thread = _OneBlasThread()


@contextmanager
def quiet_numerics() -> Iterator[None]:
    """Trial points may overflow, and are then rejected. Threads only slow matrices this small."""
    with np.errstate(all="ignore"), _one_blas_thread:
        yield
