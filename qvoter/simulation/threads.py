"""Runs pieces of work on this machine's cores."""

from __future__ import annotations

import queue
import threading
import time

from qvoter.simulation.attempt import Arrays, Attempt, Piece

# Work is handed out as it is finished, so a huge job never sits in memory all at once.
IN_FLIGHT_PER_THREAD = 4
# A thread that is held up in someone else's compiled code is left behind after this long.
STOP_SECONDS = 1.0


class Threads:
    def __init__(self, workers: int, interval: float | None, threads_each: int = 1) -> None:
        self._threads_each = threads_each
        self.capacity = IN_FLIGHT_PER_THREAD * workers
        self._workers, self._interval = workers, interval
        self._threads: list[threading.Thread] = []
        self._attempts: dict[str, Attempt] = {}
        self._waiting: queue.SimpleQueue[tuple[Piece, Attempt] | None] = queue.SimpleQueue()
        self._ended: queue.SimpleQueue[tuple[Piece, Arrays | BaseException]] = queue.SimpleQueue()

    def submit(self, piece: Piece, saved: bytes) -> None:
        # Listed before it starts, so that Ctrl-C cannot land between the two and miss it.
        self._attempts[piece.key] = Attempt(saved, self._interval, self._threads_each)
        self._waiting.put((piece, self._attempts[piece.key]))
        if len(self._threads) < self._workers:
            thread = threading.Thread(target=self._serve, name="qvoter", daemon=True)
            thread.start()
            self._threads.append(thread)

    def _serve(self) -> None:
        while (entry := self._waiting.get()) is not None:
            piece, attempt = entry
            try:
                self._ended.put((piece, attempt.run(piece.work, piece.network)))
            except BaseException as error:
                self._ended.put((piece, error))

    def wait(self, seconds: float) -> tuple[Piece, Arrays] | None:
        try:
            piece, result = self._ended.get(timeout=seconds)
        except queue.Empty:
            return None
        if isinstance(result, BaseException):
            raise result
        del self._attempts[piece.key]
        return piece, result

    def under_way(self) -> dict[str, tuple[float, bytes]]:
        return {key: (each.progress, each.checkpoint) for key, each in self._attempts.items()}

    def close(self) -> None:
        for attempt in self._attempts.values():
            attempt.stop()
        for _ in range(self._workers):
            self._waiting.put(None)
        deadline = time.monotonic() + STOP_SECONDS
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))
