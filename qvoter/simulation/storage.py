"""Results on disk: NetCDF to keep, and tidy CSV to export."""

from __future__ import annotations

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from qvoter.errors import InputError
from qvoter.output import write_atomically
from qvoter.simulation.statistics import COLUMNS
from qvoter.simulation.study import FORMAT_VERSION

SUFFIXES = (".nc", ".csv")
CSV_ATTRIBUTES = (
    *("q", "q0", "repetition", "noise", "network", "n", "time", "burn_in", "seed", "engine"),
    *("qvoter_version", "format_version", "study"),
)


def save(runs: xr.Dataset, path: Path) -> None:
    write_atomically(path, _csv(runs) if path.suffix.lower() == ".csv" else _netcdf(runs))


def _netcdf(runs: xr.Dataset) -> bytes:
    # In memory first: HDF5 does not recover from a full disk.
    buffer = io.BytesIO()
    runs.to_netcdf(buffer, engine="h5netcdf")  # type: ignore[call-overload,unused-ignore]
    return buffer.getvalue()


def _csv(runs: xr.Dataset) -> bytes:
    table = runs[list(COLUMNS)].to_dataframe(dim_order=runs["x"].dims).reset_index()
    constants = {name: runs.attrs[name] for name in CSV_ATTRIBUTES if name in runs.attrs}
    if not constants["network"][0].isalnum():
        constants["network"] = "'" + constants["network"]  # Or a spreadsheet may run it.
    return str(table.assign(**constants).to_csv(index=False, lineterminator="\n")).encode()


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """The runs that `sweep` or `fss` stored in a NetCDF file."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    try:
        runs = xr.load_dataset(io.BytesIO(path.read_bytes()), engine="h5netcdf")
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
    runs.attrs = {k: v.item() if isinstance(v, np.generic) else v for k, v in runs.attrs.items()}
    return runs


def load_table(path: Path) -> xr.Dataset:
    """As much of an exported CSV file as tells which study it holds, and its numbers."""
    try:
        table = pd.read_csv(path, dtype=str)  # Python's float() reads back every digit.
        (seed,), (study,) = table["seed"].unique(), table["study"].unique()
        attributes = {"seed": int(seed), "study": study}
        columns = {
            name: ("run", list(map(float, table[name]))) for name in COLUMNS if name in table
        }
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(f"{path} is not a table of qvoter's runs") from error
    return xr.Dataset(columns, attrs=attributes)
