"""A job's file: claiming it, saving to it on the way, and carrying on from what it holds."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from qvoter.errors import InputError
from qvoter.output import NotWritableError, require_replaceable, sole_writer, writable_path
from qvoter.simulation import storage
from qvoter.simulation.attempt import Arrays
from qvoter.simulation.identity import check_same_study, checked_degrees, has_unchecked_rates
from qvoter.simulation.job import Job
from qvoter.simulation.sampled_degrees import SampledDegrees
from qvoter.simulation.statistics import COLUMNS, FORMAT_1_COLUMNS

Out = str | os.PathLike[str] | None
SomeJob = TypeVar("SomeJob", bound=Job)


@dataclass
class Headway:
    """How far a job has come: its results, and by key the states of pieces that are half done."""

    arrays: Arrays
    seed: int
    sampled: SampledDegrees
    states: dict[str, bytes] = field(default_factory=dict)
    is_finished: bool = False
    has_unchecked_rates: bool = False

    def dataset(self, job: Job) -> xr.Dataset:
        """Return the job's results so far."""
        return job.dataset(self.arrays, self.seed).assign_attrs(self.sampled.attributes())


@contextmanager
def open_store(
    out: Out, overwrite: bool, suffixes: Collection[str] = storage.SUFFIXES
) -> Iterator[Store | None]:
    if out is None:
        yield None
        return
    path, is_read_only = Path(out).expanduser(), False
    with ExitStack() as held:
        try:
            writable_path(path, suffixes)
            require_replaceable(_partial_of(path))
            held.enter_context(sole_writer(path))
        except NotWritableError:
            # A finished study is only read, and any other study in its place is refused.
            if overwrite or not os.access(path, os.R_OK):
                raise
            is_read_only = True
        yield Store(path, overwrite, is_read_only)


def stored_engine(engine: str, store: Store | None) -> str:
    """`auto` keeps to the engine of a stored study, which it might no longer choose."""
    found = store.attributes().get("engine") if store and engine == "auto" else None
    return str(found) if found in ("gillespie", "thinning", "lanes") else engine


def job_as_stored(
    store: Store | None, seed: int | None, plan: Callable[[xr.Dataset], SomeJob | None]
) -> SomeJob | None:
    """Return the job that a call means if its defaults are those of the stored study.

    Defaults that come from a theory or from pilot runs are slow to find, and another version may
    find others. `plan` makes the job from the stored runs, or gives None if they do not suit the
    call. The result is None if there is nothing to carry on from.
    """
    stored = store.stored_runs() if store else None
    if store is None or stored is None:
        return None
    try:
        job = plan(stored)
    except (InputError, KeyError):  # It is some other study, which `Store.read` will say.
        return None
    return job if job and store.read(job, seed) else None


class Store:
    """The file exists only when it is whole. Until then, work is kept in FILE.partial."""

    def __init__(self, path: Path, overwrite: bool, is_read_only: bool = False) -> None:
        self.path, self._overwrite, self._is_read_only = path, overwrite, is_read_only
        self.partial = _partial_of(path)
        self._loaded: dict[Path, tuple[xr.Dataset, dict[str, bytes]]] = {}

    def read(self, job: Job, seed: int | None) -> Headway | None:
        """Return how far this same job has come on disk, or None if it is not there."""
        first = None
        for path in self._sources():
            found = self._read(path, job, first.seed if first else seed)
            first = first or found
        return first

    def stored_runs(self) -> xr.Dataset | None:
        """Return whatever study `read` would look at, if there is one."""
        for path in self._sources():
            with suppress(InputError):
                return self._load(path)[0]
        return None

    def attributes(self) -> dict[str, Any]:
        runs = self.stored_runs()
        return {} if runs is None else runs.attrs

    def _sources(self) -> list[Path]:
        """Return the files that a job has to agree with. It carries on from the first."""
        paths = [] if self._is_read_only else [self.partial]
        if not self._overwrite:
            paths.append(self.path)
        return [path for path in paths if path.exists()]

    def _load(self, path: Path) -> tuple[xr.Dataset, dict[str, bytes]]:
        if path not in self._loaded:
            self._loaded[path] = storage.load_with_states(path)
        return self._loaded[path]

    def _read(self, path: Path, job: Job, seed: int | None) -> Headway | None:
        try:
            runs, states = self._load(path)
            check_same_study(runs, path, job, seed)
            arrays, sampled = job.blank(), checked_degrees(runs, path, job)
            for name, array in arrays.items():
                if name in runs and runs[name].size == array.size:
                    array[...] = runs[name].to_numpy().reshape(array.shape)
                elif name not in COLUMNS.keys() - FORMAT_1_COLUMNS.keys():
                    raise InputError(f"{path} has been edited: runs are missing from it")
            if storage.is_table(path):
                _check_order(runs, path, job.dataset(arrays, runs.attrs["seed"])["x"])
        except InputError as error:
            if self._overwrite:
                return None
            raise InputError(
                f"{error}. Choose another output, or replace it with --overwrite (overwrite=True)"
            ) from None
        return Headway(
            arrays,
            runs.attrs["seed"],
            sampled,
            states,
            is_finished=path == self.path,
            has_unchecked_rates=has_unchecked_rates(runs, job),
        )

    def save_partial(self, runs: xr.Dataset, states: dict[str, bytes]) -> None:
        self._loaded.clear()
        storage.save(runs, self.partial, states, like=self.path)

    def finish(self, runs: xr.Dataset) -> None:
        storage.save(runs, self.path)
        self.discard_partial()

    def discard_partial(self) -> None:
        self.partial.unlink(missing_ok=True)


def _partial_of(path: Path) -> Path:
    """It is beside the file itself if `path` is a link, unless one is already beside the link."""
    beside = [file.with_name(f"{file.name}.partial") for file in (path, path.resolve())]
    return beside[path.is_symlink() and not beside[0].exists()]


def _check_order(table: xr.Dataset, path: Path, grid: xr.DataArray) -> None:
    for dim in set(grid.dims) & set(table):
        # A single value has no order, and older tables have p = 0 for a function's own default.
        labels = grid[dim].broadcast_like(grid).to_numpy().ravel()
        if grid.sizes[dim] > 1 and not np.array_equal(table[dim], labels):
            raise InputError(f"{path} has been edited: its rows are in another order")
