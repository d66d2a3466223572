"""A job's file: claiming it, saving to it on the way, and carrying on from what it holds."""

from __future__ import annotations

import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from qvoter.errors import InputError
from qvoter.output import sole_writer, writable_path
from qvoter.simulation import storage
from qvoter.simulation.attempt import Arrays
from qvoter.simulation.job import Job
from qvoter.simulation.statistics import COLUMNS, FORMAT_1_COLUMNS

Out = str | os.PathLike[str] | None


@dataclass
class Headway:
    """How far a job has come: its results, and by key the states of pieces that are half done."""

    arrays: Arrays
    seed: int
    states: dict[str, bytes] = field(default_factory=dict)
    is_finished: bool = False


@contextmanager
def open_store(
    out: Out, overwrite: bool, suffixes: Collection[str] = storage.SUFFIXES
) -> Iterator[Store | None]:
    if out is None:
        yield None
        return
    path = writable_path(out, suffixes)
    with sole_writer(path):
        yield Store(path, overwrite)


def stored_engine(engine: str, store: Store | None) -> str:
    """`auto` keeps to the engine of a stored study, which it might no longer choose."""
    found = store.attributes().get("engine") if store and engine == "auto" else None
    return str(found) if found in ("gillespie", "thinning", "lanes") else engine


class Store:
    """The file exists only when it is whole. Until then, work is kept in FILE.partial."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self._overwrite = path, overwrite
        # Beside the file itself if `path` is a link, unless one is already beside the link.
        beside = [file.with_name(f"{file.name}.partial") for file in (path, path.resolve())]
        self.partial = beside[path.is_symlink() and not beside[0].exists()]

    def read(self, job: Job, seed: int | None) -> Headway | None:
        """This same job on disk, if it is there."""
        if self.partial.exists() and (found := self._read(self.partial, job, seed)):
            if not self._overwrite and self.path.exists():
                self._read(self.path, job, found.seed)
            return found
        if self._overwrite or not self.path.exists():
            return None
        return self._read(self.path, job, seed)

    def attributes(self) -> dict[str, Any]:
        """Of whatever study `read` would look at, or none."""
        for path in (self.partial, *([] if self._overwrite else [self.path])):
            try:
                return dict(storage.load_with_states(path)[0].attrs)
            except InputError:
                continue
        return {}

    def _read(self, path: Path, job: Job, seed: int | None) -> Headway | None:
        try:
            runs, states = storage.load_with_states(path)
            _check_same(runs, path, job, seed)
            arrays = job.blank()
            for name, array in arrays.items():
                if name in runs and runs[name].size == array.size:
                    array[...] = runs[name].to_numpy().reshape(array.shape)
                elif name not in COLUMNS.keys() - FORMAT_1_COLUMNS.keys():
                    raise InputError(f"{path} has been edited: runs are missing from it")
            if "run" in runs.dims:
                _check_order(runs, path, job.dataset(arrays, runs.attrs["seed"])["x"])
        except InputError as error:
            if self._overwrite:
                return None
            raise InputError(
                f"{error}. Choose another output, or replace it with --overwrite (overwrite=True)"
            ) from None
        return Headway(arrays, runs.attrs["seed"], states, is_finished=path == self.path)

    def save_partial(self, runs: xr.Dataset, states: dict[str, bytes]) -> None:
        storage.save(runs, self.partial, states, like=self.path)

    def finish(self, runs: xr.Dataset) -> None:
        storage.save(runs, self.path)
        self.partial.unlink(missing_ok=True)


def _check_order(table: xr.Dataset, path: Path, grid: xr.DataArray) -> None:
    for dim in set(grid.dims) & set(table):
        if not np.array_equal(table[dim], grid[dim].broadcast_like(grid).to_numpy().ravel()):
            raise InputError(f"{path} has been edited: its rows are in another order")


def _check_same(runs: xr.Dataset, path: Path, job: Job, seed: int | None) -> None:
    different = [] if seed in (None, runs.attrs["seed"]) else ["seed"]
    if "arguments" in runs.attrs:
        theirs, ours = json.loads(runs.attrs["arguments"]), job.arguments
        different += [key for key in ours | theirs if theirs.get(key) != ours.get(key)]
    elif runs.attrs.get("study") != job.digest:
        different.append("arguments")
    if different:
        shown = ["kind"] if "kind" in different else different
        if shown == ["rule_function"]:
            raise InputError(f"the rule's function has changed since it made {path}")
        shown = [key for key in shown if key != "rule_function"]
        raise InputError(f"{path} holds another study (different {', '.join(shown)})")
