"""Results on disk: NetCDF to keep, and tidy CSV to export."""

from __future__ import annotations

import hashlib
import io
import json
import os
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qvoter.errors import InputError, warn
from qvoter.output import write_atomically
from qvoter.simulation import netcdf
from qvoter.simulation.job import FORMAT_VERSION
from qvoter.simulation.sampled_degrees import DEGREES, DIGEST
from qvoter.simulation.statistics import GROUP_COLUMNS, INDEPENDENCE, SIGNED_COLUMNS, by_group

SUFFIXES: tuple[str, ...] = (".nc", ".csv")
MODEL_ATTRIBUTES = ("q", "q0", "repetition", "noise", "p")
CSV_ATTRIBUTES = (
    *("rule", *MODEL_ATTRIBUTES, "network", "n", "time", "burn_in", "seed", "engine"),
    *("qvoter_version", "format_version", "study", "complete_digest"),
)
# The list of degrees may be long, so only the first row has these.
CSV_FIRST_ROW = (DEGREES, DIGEST)
CSV_COLUMNS = (*SIGNED_COLUMNS, INDEPENDENCE)
CSV_ROWS_AT_ONCE = 20_000
# From pandas 3.1 on this is the default, and the option is deprecated.
EXACT_FLOATS = (
    {} if np.lib.NumpyVersion(pd.__version__) >= "3.1.0" else {"float_precision": "round_trip"}
)
# HDF5's checksums leave out text and some of its own indices. So the file ends in this mark and
# the SHA-256 of all before it, which other readers ignore.
SEAL = b"qvoter-sha256:"
SEAL_REACH = 1024
FIRST_SEALED_FORMAT = 2
STATES, STATES_DIMENSION = "saved_states", "saved_byte"
# The dimension of a table that is read back, which no parameter can be named like.
ROW = "table row"


def save(
    runs: xr.Dataset, path: Path, states: dict[str, bytes] | None = None, like: Path | None = None
) -> None:
    """A new file gets the permissions of the one that it replaces, or of `like`."""
    if states:
        sizes = json.dumps({key: len(state) for key, state in states.items()})
        joined = np.frombuffer(b"".join(states.values()), dtype=np.uint8)
        runs = runs.assign({STATES: (STATES_DIMENSION, joined, {"sizes": sizes})})
    write_atomically(path, _csv(runs) if is_table(path) else _netcdf(runs), like)


def is_table(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def taken_names(path: Path) -> set[str]:
    """Return the names that this file keeps for itself, so that no parameter can have them."""
    names = {STATES, STATES_DIMENSION}
    if is_table(path):
        # A Model's columns are never beside a parameter that the user has named.
        names |= {*CSV_ATTRIBUTES, *CSV_FIRST_ROW} - set(MODEL_ATTRIBUTES)
    return names


def _netcdf(runs: xr.Dataset) -> list[Any]:
    content = netcdf.encode(runs)
    return [content, SEAL, hashlib.sha256(content).digest()]


def _csv(runs: xr.Dataset) -> Iterator[bytes]:
    shape, dims = runs["x"].shape, runs["x"].dims
    labels = [*dims, *(name for name in runs["x"].coords if name not in dims)]
    columns = {
        name: runs[name].variable.set_dims(runs["x"].sizes).values
        for name in [*labels, *(name for name in CSV_COLUMNS if name in runs)]
    }
    for kind, name in product(
        [kind for kind in ("type", "block") if kind in runs.dims], GROUP_COLUMNS
    ):
        values = runs[by_group(name, kind)]
        columns |= {f"{values.name}:{g}": values.sel({kind: g}).values for g in runs[kind].values}
    constants = {k: runs.attrs[k] for k in CSV_ATTRIBUTES if k in runs.attrs and k not in columns}
    if not constants["network"][0].isalnum():
        constants["network"] = "'" + constants["network"]  # Or a spreadsheet may run it.
    for first in range(0, runs["x"].size, CSV_ROWS_AT_ONCE):
        rows = np.unravel_index(
            np.arange(first, min(first + CSV_ROWS_AT_ONCE, runs["x"].size)), shape
        )
        table = pd.DataFrame({name: values[rows] for name, values in columns.items()} | constants)
        for name in CSV_FIRST_ROW:
            if name in runs.attrs:
                table[name] = pd.Series({0: runs.attrs[name] if first == 0 else ""})
        yield table.to_csv(index=False, header=first == 0, lineterminator="\n").encode()


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """The runs that a job stored in a NetCDF file, or in FILE.partial so far. `plot` draws them.

    Args:
        path: A .nc file, or its .partial.

    Returns:
        The Dataset, with the arguments and the seed in its attributes.

    Examples:
        >>> runs = qv.sweep(qv.Model(2), "complete:n=100", p=0.8, seed=1, out="runs.nc")
        >>> qv.load("runs.nc").identical(runs)
        True
    """
    return _load_netcdf(Path(path).expanduser()).drop_vars(STATES, errors="ignore")


def load_with_states(path: Path) -> tuple[xr.Dataset, dict[str, bytes]]:
    runs = _load_table(path) if is_table(path) else _load_netcdf(path)
    if STATES not in runs:
        return runs, {}
    joined = io.BytesIO(runs[STATES].to_numpy().data)
    return runs, {
        key: joined.read(size) for key, size in json.loads(runs[STATES].attrs["sizes"]).items()
    }


def _load_netcdf(path: Path) -> xr.Dataset:
    try:
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    end = content.rfind(SEAL, -SEAL_REACH)
    if end >= 0 and content[end:] != SEAL + hashlib.sha256(memoryview(content)[:end]).digest():
        raise InputError(f"{path} is damaged: its checksum does not match")
    try:
        runs = netcdf.decode(content)
    except Exception as error:  # HDF5 and xarray raise many kinds for a damaged file.
        raise InputError(f"{path} is not a NetCDF file of qvoter's, or is damaged") from error
    version = runs.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or "qvoter_version" not in runs.attrs:
        raise InputError(f"{path} was not written by qvoter: it has no format version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this qvoter reads up to "
            f"{FORMAT_VERSION}: upgrade qvoter"
        )
    if end < 0 and version >= FIRST_SEALED_FORMAT:
        warn(
            f"{path} no longer ends in qvoter's checksum, so it cannot be checked as a whole: "
            "it was cut short, or another program has edited it"
        )
    if "initial_state" in runs.data_vars:  # Format 1 has bytes, which overflow in a product.
        runs["initial_state"] = runs["initial_state"].astype(np.int64)
    runs.attrs = {k: v.item() if isinstance(v, np.generic) else v for k, v in runs.attrs.items()}
    return runs


def _load_table(path: Path) -> xr.Dataset:
    """As much of an exported CSV file as tells which study it holds, and its numbers."""
    try:
        names = list(pd.read_csv(path, nrows=0))
        numeric = [*names[: names.index("x")], *(name for name in CSV_COLUMNS if name in names)]
        grouped = [name for name in names if "_by_" in name and ":" in name]
        constants = ["seed", "study", "time", "burn_in", "engine"]
        if "complete_digest" in names:
            constants.append("complete_digest")
        once = [name for name in CSV_FIRST_ROW if name in names]
        constants += once
        kinds = dict.fromkeys(numeric + grouped, "float64") | dict.fromkeys(constants, "category")
        table = pd.read_csv(path, usecols=list(kinds), dtype=kinds, **EXACT_FLOATS)
        (seed,), (study,) = table["seed"].unique(), table["study"].unique()
        attributes = {
            "engine": table["engine"][0],
            "seed": int(seed),
            "study": study,
            "time": float(table["time"][0]),
            "burn_in": float(table["burn_in"][0]),
            "symmetric": int("x_link" not in names),
            **{name: table[name][0] for name in once},
        }
        if "complete_digest" in names:
            (attributes["complete_digest"],) = table["complete_digest"].unique()
    except (OSError, ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(f"{path} is not a table of qvoter's runs") from error
    columns: dict[str, Any] = {
        name: (ROW, table[name].to_numpy()) for name in numeric if name not in constants
    }
    for name in {column.partition(":")[0] for column in grouped}:
        kind = name.removesuffix("_error").rpartition("_")[2]
        columns[name] = (
            (ROW, kind),
            table[[c for c in grouped if c.startswith(f"{name}:")]].to_numpy(),
        )
    return xr.Dataset(columns, attrs=attributes)
