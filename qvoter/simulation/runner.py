"""Carries out a job, from wherever it was left."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import xarray as xr

from qvoter.checks import Seed
from qvoter.errors import AnalysisError, InputError, attaching, warn
from qvoter.progress import ProgressBar
from qvoter.simulation import arguments, storage
from qvoter.simulation.attempt import (
    SAVING_SHARE,
    DegreeCase,
    Piece,
    degree_cases,
    split_checkpoint,
)
from qvoter.simulation.job import Job
from qvoter.simulation.resources import Executor, Resources
from qvoter.simulation.sampled_degrees import DEGREES, SampledDegrees
from qvoter.simulation.store import Headway, Store

POLL_SECONDS = 0.1
# Enough to tell whether cores are left over.
COUNTED_PIECES = 256
MIN_SECONDS_BETWEEN_SAVES = 0.5


def run_job(job: Job, seed: Seed, resources: Resources, store: Store | None) -> xr.Dataset:
    headway = _start(job, seed, resources, store)
    if store is None or not headway.is_finished:
        _Runner(job, headway, store).run(resources)
    elif seed is None:
        warn(f"{store.path} already holds this study, with seed {headway.seed}; nothing was run")
    return headway.dataset(job)


def run_after_pilot(
    pilot: Job,
    plan: Callable[[xr.Dataset], Job],
    seed: Seed,
    resources: Resources,
    store: Store | None,
) -> xr.Dataset:
    """Run the job that `plan` makes from a pilot's runs. Both use the same partial file in turn."""
    headway = _start(pilot, seed, resources, store)
    _Runner(pilot, headway, store, is_pilot=True).run(resources)
    pilot_runs = headway.dataset(pilot)
    try:
        with attaching(pilot_runs):
            job = plan(pilot_runs)
        check_job(job, resources, store)
    except (InputError, AnalysisError):
        if store:  # There is nothing to carry on to, and the file would bar a corrected call.
            store.discard_partial()
        raise
    headway = Headway(job.blank(), headway.seed, headway.sampled)
    _Runner(job, headway, store).run(resources)
    return headway.dataset(job)


def check_job(job: Job, resources: Resources, store: Store | None) -> None:
    """Refuse a job that would fail for its size, or for the name of a parameter."""
    job.check_size()
    resources.check_memory(job.task_memory)
    for name in job.labelling_parameters():
        if name.split() != [name]:  # The attribute `varied` lists the names with spaces between.
            raise InputError(
                f"a varied parameter's name must be one word, not {name!r}: "
                "give the parameter another name"
            )
        if name in job.taken_names():
            raise InputError(
                f"the results of this job use the name {name!r} for something else: "
                "give the parameter another name"
            )
        if store and name in storage.taken_names(store.path):
            raise InputError(
                f"the file {store.path} uses the name {name!r} for something else: "
                "give the parameter another name"
            )


def _start(job: Job, seed: Seed, resources: Resources, store: Store | None) -> Headway:
    """Check the job, and return how far it has come."""
    given_seed, seed = seed, arguments.seed_or_drawn(seed)
    check_job(job, resources, store)
    stored = store and store.read(job, None if given_seed is None else seed)
    if store and stored and stored.has_unchecked_rates:
        warn(
            f"{store.path} is from an earlier qvoter, and records only some of this rule's rates. "
            "Those agree, but a change of the others would not show: if the function has been "
            "edited since, run the study again with --overwrite (overwrite=True)"
        )
    job.warn()
    return stored or Headway(job.blank(), seed, SampledDegrees(job))


class _Runner:
    def __init__(
        self, job: Job, headway: Headway, store: Store | None, is_pilot: bool = False
    ) -> None:
        self._job, self._headway, self._store, self._is_pilot = job, headway, store, is_pilot
        self._is_saved, self._next_save, self._done = False, 0.0, 0.0

    def run(self, resources: Resources) -> None:
        try:
            self._save()  # A full disk shows now, and a drawn seed is never lost.
            pieces = len([*itertools.islice(self._job.pieces(self._headway.seed), COUNTED_PIECES)])
            executor = resources.executor(self._job.task_memory, self._store is not None, pieces)
            bar = ProgressBar(resources.progress)
            try:
                self._execute(executor, bar)
            finally:
                executor.close()
                bar.close()
            if self._store and not self._is_pilot:
                self._store.finish(self._dataset())
        except BaseException as error:
            with suppress(OSError):
                self._save()
            if isinstance(error, KeyboardInterrupt):
                error.args = (self._how_to_carry_on(),)
            raise

    def _how_to_carry_on(self) -> str:
        seed = f"the seed is {self._headway.seed}"
        if self._store is None:
            return f"{seed}; nothing was kept, which --data FILE.nc (out=) does"
        return f"{seed}; the same command carries on from {self._store.partial}"

    def _execute(self, executor: Executor, bar: ProgressBar) -> None:
        """On the calling thread, which also answers Ctrl-C."""
        arrays, states = self._headway.arrays, self._headway.states
        waiting = filter(self._is_left, self._job.pieces(self._headway.seed))
        running: dict[str, Piece] = {}
        next_look = 0.0
        while True:
            for piece in itertools.islice(waiting, executor.capacity - len(running)):
                executor.submit(self._headway.sampled.watched(piece), states.get(piece.key, b""))
                running[piece.key] = piece
            if not running:
                return
            if ended := executor.wait(POLL_SECONDS):
                piece, results = ended
                self._take_degrees(piece, degree_cases(results.get(DEGREES, [])))
                # The first array says that a piece is done, so Ctrl-C must not find it alone.
                for name in reversed(arrays):
                    arrays[name][piece.place] = results[name]
                states.pop(piece.key, None)
                self._done += running.pop(piece.key).share
                self._is_saved = False
            if time.monotonic() >= next_look:
                next_look, under_way = time.monotonic() + POLL_SECONDS / 2, executor.under_way()
                begun = sum(running[key].share * part for key, (part, _) in under_way.items())
                bar.update(self._done + begun)
                for key, (_, state) in under_way.items():
                    if state and state is not states.get(key):
                        self._take_degrees(running[key], split_checkpoint(state)[0])
                        states[key], self._is_saved = state, False
            if time.monotonic() >= self._next_save:
                self._save()

    def _take_degrees(self, piece: Piece, cases: set[DegreeCase]) -> None:
        """Call this before keeping any of the piece's work, so that a file lists its degrees."""
        try:
            self._headway.sampled.take(piece, cases)
        except AnalysisError as error:
            error.runs = self._dataset()
            raise

    def _is_left(self, piece: Piece) -> bool:
        is_left = bool(np.isnan(next(iter(self._headway.arrays.values()))[piece.place]).any())
        self._done += 0 if is_left else piece.share
        return is_left

    def _dataset(self) -> xr.Dataset:
        return self._headway.dataset(self._job)

    def _save(self) -> None:
        if self._store is None or self._is_saved:
            return
        start = time.monotonic()
        self._store.save_partial(self._dataset(), self._headway.states)
        # The first save also loads the libraries, so its duration says nothing.
        spent = time.monotonic() - start if self._next_save else 0
        self._next_save = start + max(MIN_SECONDS_BETWEEN_SAVES, spent / SAVING_SHARE)
        self._is_saved = True
