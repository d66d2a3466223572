"""Runs pieces of work on a Dask cluster."""

from __future__ import annotations

import itertools
import pickle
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
from qvoter.simulation import cluster_worker, pickling
from qvoter.simulation.attempt import Arrays, Piece

POLL_SECONDS = 1.0
# Starting workers takes a moment, and needs no remark.
QUIET_SECONDS = 3.0
REFUSAL = "a Dask worker has"
# A piece ends the job once it is blamed for the deaths of this many workers, with no save between.
MAX_STRIKES = 4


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
    """A piece on the cluster.

    Attributes:
        advances_before: How often the job had advanced when the piece was sent.
        strikes: The deaths of workers for which the piece has been blamed since it was last saved.
        try_number: Which of Dask's tries was last seen to run it, or 0 if none was.
        saved_hash: The hash of `saved`, or 0 if that is still the state that it was sent with.
    """

    piece: Piece
    future: Any
    saved: bytes
    advances_before: int
    strikes: int
    progress: float = 0
    try_number: int = 0
    saved_hash: int = 0


class Cluster:
    capacity = 10_000

    def __init__(self, client: Any, interval: float) -> None:
        self._client, self._interval = client, interval
        self._own_modules, self._entry = pickling.own_modules(), _entry_point()
        self._job, self._numbers = f"qvoter-{secrets.token_hex(8)}", itertools.count()
        self._networks: dict[int, Any] = {}
        self._sent: dict[str, _Sent] = {}
        self._advances = 0  # The job advances whenever a piece ends or is saved.
        self._ended: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._reports: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._remark_at: float | None = time.monotonic() + QUIET_SECONDS
        self._require_scheduler()
        # On a thread, so that a cluster that does not answer cannot hold up Ctrl-C.
        threading.Thread(target=self._poll, name="qvoter", daemon=True).start()

    def submit(self, piece: Piece, saved: bytes, strikes: int = 0) -> None:
        self._require_scheduler()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if id(piece.network) not in self._networks:
                # Sent once, as a task and not by scatter: the scheduler can then replace the copy
                # of a worker that dies, and no worker need be up yet.
                giving = self._pack("network", partial(cluster_worker.Parcel, piece.network))
                self._networks[id(piece.network)] = self._send(self._new_name(), giving)
            name = self._new_name()
            task = partial(cluster_worker.carry_out, name, piece.work, saved, self._interval)
            # Work that was begun goes first. So a piece that kills workers shows itself before
            # each of the others has killed one too.
            priority = strikes + bool(saved)
            network = self._networks[id(piece.network)]
            future = self._send(name, self._pack("rule", task), network, priority=priority)
        self._sent[name] = _Sent(piece, future, saved, self._advances, strikes)
        future.add_done_callback(lambda _: self._ended.put(name))

    def _new_name(self) -> str:
        return f"{self._job}-{next(self._numbers)}"

    def _pack(self, what: str, function: Callable[..., Any]) -> bytes:
        try:
            return pickling.pack(function, self._own_modules)
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(
                f"the {what} cannot be sent to the Dask workers, because its function uses "
                f"something that cannot be pickled ({error}). Create that inside the function, "
                "or move the function to a module that is installed on every worker"
            ) from None

    def _send(self, name: str, payload: bytes, *arguments: Any, priority: int = 0) -> Any:
        return self._client.submit(self._entry, payload, *arguments, key=name, priority=priority)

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
            self._forget_network(str(error.task))
            self._send_again(name)
            return None
        except ModuleNotFoundError as error:
            raise InputError(
                f"{REFUSAL} no module {error.name!r}, which the rule or the network needs: install "
                "it on every worker. A module of your own is sent along only if it is imported at "
                "the top of a file, and all that it holds can be pickled"
            ) from None
        except Exception as error:
            if REFUSAL in str(error):
                raise InputError(str(error)) from None
            if self._sent[name].future.cancelled() or isinstance(error, CommClosedError):
                raise self._lost_scheduler() from None
            self._require_scheduler()
            raise
        self._advances += 1
        return self._sent.pop(name).piece, result

    def _forget_network(self, name: str) -> None:
        """If the task of this name gave a network, the next piece that needs it sends it again."""
        self._networks = {key: task for key, task in self._networks.items() if task.key != name}

    def _send_again(self, name: str) -> None:
        """Carries a piece on from its last saved state, under a name that Dask holds nothing
        against. Dask blames a death on every task that a worker had, even on those that waited."""
        strikes = self._strikes(name)
        if strikes >= MAX_STRIKES:
            raise ChildProcessError(
                "Dask workers keep dying on one task before it can be saved: they may be short of "
                "memory"
            ) from None
        sent = self._sent.pop(name)
        self._client.cancel(sent.future)
        self.submit(sent.piece, sent.saved, strikes)

    def _strikes(self, name: str) -> int:
        """The deaths since its last save for which a piece is blamed, now that it has failed."""
        sent = self._sent[name]
        if sent.saved_hash:
            return 0
        if tries := self._client.get_metadata(name, default=0):
            return sent.strikes + int(tries)
        # It never began. But if nothing else got on either, its mere arrival may be what kills.
        if self._advances == sent.advances_before:
            return sent.strikes + 1
        return sent.strikes

    def _poll(self) -> None:
        """Each worker is asked by itself, so that one that hangs holds up no other's saving."""
        asked: dict[str, Future[Any]] = {}
        while not self._closed.wait(min(POLL_SECONDS, self._interval)):
            pieces = self._sent.copy()
            known = {name: sent.saved_hash for name, sent in pieces.items() if sent.try_number}
            asking = pickle.dumps(partial(cluster_worker.report, self._job, known))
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
            if not isinstance(answer, dict):
                continue
            for name, (try_number, progress, state) in answer.items():
                if (sent := self._sent.get(name)) is None:
                    continue
                if sent.saved_hash and try_number != sent.try_number:
                    # Its worker died, and Dask began it again from the state that it was sent with.
                    self._send_again(name)
                    continue
                sent.try_number, sent.progress = try_number, progress
                if state is not None:
                    sent.saved_hash, sent.saved = state
                    self._advances += 1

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
