"""Saving a study as it goes, and carrying on from what was saved."""

from __future__ import annotations

import json
import os
import time
from pathlib import Path

import numpy as np
import xarray as xr

import qvoter
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.output import writable_path
from qvoter.simulation import storage
from qvoter.simulation.statistics import COLUMNS, FORMAT_1_COLUMNS
from qvoter.simulation.study import Study

MIN_SECONDS_BETWEEN_SAVES = 0.5
# Saving a large study takes no more than this share of the time.
SAVING_SHARE = 0.05


class Checkpoint:
    """The output file exists only when it is whole. Until then, work is kept in FILE.partial."""

    def __init__(self, study: Study, out: str | os.PathLike[str], overwrite: bool) -> None:
        self._study = study
        self._overwrite = overwrite
        self.path = writable_path(out, storage.SUFFIXES)
        self._partial = self.path.with_name(f"{self.path.name}.partial")
        self._next_save = 0.0
        self.is_finished = False

    def stored(self, seed: int | None) -> tuple[FloatArray, int] | None:
        """The values and the seed of this same study on disk, if it is there."""
        if self._partial.exists() and (found := self._read(self._partial, seed)):
            if not self._overwrite and self.path.exists():
                self._read(self.path, found[1])
            return found
        if self._overwrite or not self.path.exists():
            return None
        self.is_finished = True
        return self._read(self.path, seed)

    def _read(self, path: Path, seed: int | None) -> tuple[FloatArray, int] | None:
        try:
            runs = (storage.load_table if path.suffix.lower() == ".csv" else storage.load)(path)
            self._check_same(runs, path, seed)
        except InputError as error:
            if self._overwrite:
                return None
            raise InputError(
                f"{error}. Choose another output, or replace it with --overwrite (overwrite=True)"
            ) from None
        missing = xr.full_like(runs["x"], np.nan)  # What an older format did not measure.
        columns = np.stack([runs.get(name, missing).to_numpy() for name in COLUMNS], axis=-1)
        return columns.reshape(self._study.shape), runs.attrs["seed"]

    def _check_same(self, runs: xr.Dataset, path: Path, seed: int | None) -> None:
        different = [] if seed in (None, runs.attrs["seed"]) else ["seed"]
        if "arguments" in runs.attrs:
            theirs = json.loads(runs.attrs["arguments"])
            different += [k for k, ours in self._study.arguments.items() if theirs.get(k) != ours]
        elif runs.attrs["study"] != self._study.digest():
            different.append("arguments")
        if path == self._partial and runs.attrs["qvoter_version"] != qvoter.__version__:
            different.append(f"version of qvoter, {runs.attrs['qvoter_version']}")
        if different:
            raise InputError(f"{path} holds another study (different {', '.join(different)})")
        expected = np.prod(self._study.shape[:-1])
        if any(name not in runs or runs[name].size != expected for name in FORMAT_1_COLUMNS):
            raise InputError(f"{path} has been edited: runs are missing from it")

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._next_save

    def save(self, runs: xr.Dataset) -> None:
        start = time.monotonic()
        storage.save(runs, self._partial)
        # The first save also loads the libraries, so its duration says nothing.
        spent = time.monotonic() - start if self._next_save else 0
        self._next_save = start + max(MIN_SECONDS_BETWEEN_SAVES, spent / SAVING_SHARE)

    def finish(self, runs: xr.Dataset) -> None:
        storage.save(runs, self.path)
        self._partial.unlink(missing_ok=True)
