"""Runs pieces of work on a Dask cluster."""

from __future__ import annotations

import itertools
import queue
import secrets
import threading
import time
import warnings
from asyncio import run_coroutine_threadsafe
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import qvoter
from qvoter.errors import InputError, warn
from qvoter.simulation import cluster_worker
from qvoter.simulation.attempt import Arrays, Piece

POLL_SECONDS = 1.0
# Starting workers takes a moment, and needs no remark.
QUIET_SECONDS = 3.0
REFUSAL = "a Dask worker has"


def _entry_point() -> Callable[..., Any]:
    """A local function travels as code, and its payload as bytes. So the scheduler needs no
    qvoter, and a worker that lacks this one can say so before it opens the payload."""
    wanted, refusal = qvoter.__version__, REFUSAL

    def qvoter_task(payload: bytes, *arguments: Any) -> Any:
        import importlib
        import pickle

        try:
            found = "qvoter " + importlib.import_module("qvoter").__version__
        except (ImportError, AttributeError):
            found = "no qvoter"
        if found != f"qvoter {wanted}":
            raise ImportError(f"{refusal} {found}: install qvoter {wanted} on every worker")
        return pickle.loads(payload)(*arguments)

    return qvoter_task


@dataclass
class _Sent:
    """A piece on the cluster, with the mark of the try that was last seen to run it."""

    piece: Piece
    future: Any
    saved: bytes
    progress: float = 0
    mark: str = ""
    saved_hash: int = 0


class Cluster:
    capacity = 10_000

    def __init__(self, client: Any, interval: float) -> None:
        import cloudpickle

        self._client, self._interval = client, interval
        self._pack, self._entry = cloudpickle.dumps, _entry_point()
        self._job, self._numbers = f"qvoter-{secrets.token_hex(8)}", itertools.count()
        self._networks: dict[int, Any] = {}
        self._sent: dict[str, _Sent] = {}
        self._ended: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._reports: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._remark_at: float | None = time.monotonic() + QUIET_SECONDS
        self._require_scheduler()
        # On a thread, so that a cluster that does not answer cannot hold up Ctrl-C.
        threading.Thread(target=self._poll, name="qvoter", daemon=True).start()

    def submit(self, piece: Piece, saved: bytes) -> None:
        self._require_scheduler()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if id(piece.network) not in self._networks:
                # Sent once, as a task and not by scatter: the scheduler can then replace the copy
                # of a worker that dies, and no worker need be up yet.
                giving = partial(cluster_worker.unchanged, piece.network)
                self._networks[id(piece.network)] = self._send(self._new_name(), giving)
            name = self._new_name()
            task = partial(cluster_worker.carry_out, name, piece.work, saved, self._interval)
            future = self._send(name, task, self._networks[id(piece.network)])
        self._sent[name] = _Sent(piece, future, saved)
        future.add_done_callback(lambda _: self._ended.put(name))

    def _new_name(self) -> str:
        return f"{self._job}-{next(self._numbers)}"

    def _send(self, name: str, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(self._entry, self._pack(function), *arguments, key=name)

    def wait(self, seconds: float) -> tuple[Piece, Arrays] | None:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        self._require_scheduler()
        while not self._reports.empty():
            self._take_in(self._reports.get())
        try:
            name = self._ended.get(timeout=seconds)
        except queue.Empty:
            return None
        if name not in self._sent:
            return None
        try:
            result = self._sent[name].future.result()
        except KilledWorker as error:
            raise ChildProcessError(
                f"{error.allowed_failures + 1} Dask workers died on one task before it could be "
                "saved: they may be short of memory"
            ) from None
        except Exception as error:
            if REFUSAL in str(error):
                raise InputError(str(error)) from None
            if self._sent[name].future.cancelled() or isinstance(error, CommClosedError):
                raise self._lost_scheduler() from None
            self._require_scheduler()
            raise
        return self._sent.pop(name).piece, result

    def _poll(self) -> None:
        """Each worker is asked by itself, so that one that hangs holds up no other's saving."""
        asked: dict[str, Future[Any]] = {}
        while not self._closed.wait(min(POLL_SECONDS, self._interval)):
            known = {name: sent.saved_hash for name, sent in self._sent.copy().items() if sent.mark}
            asking = self._pack(partial(cluster_worker.report, self._job, known))
            with suppress(Exception):  # `wait` finds and reports a lost scheduler.
                if not (workers := self._client.nthreads()):
                    self._reports.put({})
                loop = self._client.loop.asyncio_loop
                for worker in workers:
                    if worker not in asked or asked[worker].done():
                        asked[worker] = run_coroutine_threadsafe(self._ask(worker, asking), loop)

    async def _ask(self, worker: str, asking: bytes) -> None:
        with suppress(Exception):
            answer = await self._client.run(
                self._entry, asking, workers=[worker], on_error="return"
            )
            self._reports.put(answer)

    def _take_in(self, by_worker: dict[str, Any]) -> None:
        if not by_worker and self._remark_at is not None and time.monotonic() > self._remark_at:
            self._remark_at = None
            warn("the Dask cluster has no workers yet; waiting for them")
        for answer in by_worker.values():
            if isinstance(answer, Exception) and REFUSAL in str(answer):
                raise InputError(str(answer))
            for name, (mark, progress, state) in answer.items() if isinstance(answer, dict) else ():
                if (sent := self._sent.get(name)) is None:
                    continue
                if sent.saved_hash and mark != sent.mark:
                    # Its worker died, and Dask began it again from the state that it was sent with.
                    self._client.cancel(self._sent.pop(name).future)
                    self.submit(sent.piece, sent.saved)
                    continue
                sent.mark, sent.progress = mark, progress
                if state is not None:
                    sent.saved_hash, sent.saved = state

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._lost_scheduler()

    def _lost_scheduler(self) -> ConnectionError:
        return ConnectionError("the Dask scheduler is gone, or cancelled the work")

    def under_way(self) -> dict[str, tuple[float, bytes]]:
        return {sent.piece.key: (sent.progress, sent.saved) for sent in self._sent.values()}

    def close(self) -> None:
        """Releasing a future waits for no answer, and makes its worker stop."""
        self._closed.set()
        for future in [*(sent.future for sent in self._sent.values()), *self._networks.values()]:
            future.release()
