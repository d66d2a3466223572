"""Carries out a study, from wherever it was left."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import xarray as xr

from qvoter.checks import FloatArray
from qvoter.errors import warn
from qvoter.networks.cautions import warn_about
from qvoter.simulation import arguments, statistics
from qvoter.simulation.checkpoint import Checkpoint
from qvoter.simulation.executors import Piece, Resources
from qvoter.simulation.study import Study


def run_study(
    study: Study,
    seed: int | None,
    resources: Resources,
    out: str | os.PathLike[str] | None,
    overwrite: bool,
) -> xr.Dataset:
    given_seed, seed = seed, arguments.seed_or_drawn(seed)
    resources.check_memory(study.task_memory)
    checkpoint = None if out is None else Checkpoint(study, out, overwrite)
    stored = checkpoint and checkpoint.stored(given_seed)
    values, seed = stored or (np.full(study.shape, np.nan), seed)
    warn_about(study.model, study.sizes[-1].network, theory=False)
    if checkpoint is None or not checkpoint.is_finished:
        _Runner(study, seed, values, checkpoint).run(resources)
    elif given_seed is None:
        warn(f"{checkpoint.path} already holds this study, with seed {seed}; nothing was run")
    return study.dataset(values, seed)


def warn_of_doubtful_runs(runs: xr.Dataset) -> None:
    columns = np.column_stack([runs[name].to_numpy().ravel() for name in statistics.COLUMNS])
    p = np.repeat(runs["p"].to_numpy(), runs["x"].size // runs.sizes["p"])
    if doubt := statistics.doubts(columns, p, runs.attrs["time"] - runs.attrs["burn_in"]):
        warn(doubt)


class _Runner:
    def __init__(
        self, study: Study, seed: int, values: FloatArray, checkpoint: Checkpoint | None
    ) -> None:
        self._study, self._seed, self._values, self._checkpoint = study, seed, values, checkpoint
        self._unsaved = True

    def run(self, resources: Resources) -> None:
        self._save()  # A full disk shows now, and a drawn seed is never lost.
        done = float(np.isfinite(self._values[..., 0]).mean())
        try:
            resources.execute(self._pieces(), self._study.task_memory, done, self._save_due)
            if self._checkpoint:
                self._checkpoint.finish(self._study.dataset(self._values, self._seed))
        except BaseException:
            with suppress(OSError):
                self._save()
            raise

    def _pieces(self) -> Iterator[Piece]:
        for task, network, place, share in self._study.tasks(self._seed):
            if np.isnan(self._values[place][:, 0]).any():
                yield Piece(task, network, partial(self._keep, place), share)

    def _keep(self, place: tuple[int, slice, int], columns: FloatArray) -> None:
        self._unsaved = True
        self._values[place] = columns

    def _save_due(self) -> None:
        if self._checkpoint and self._checkpoint.is_due:
            self._save()

    def _save(self) -> None:
        if self._checkpoint and self._unsaved:
            self._checkpoint.save(self._study.dataset(self._values, self._seed))
            self._unsaved = False
