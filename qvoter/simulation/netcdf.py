"""A Dataset as the bytes of a NetCDF-4 file, and back.

NetCDF-4 is HDF5 with a few conventions for dimensions. A study is saved many times on its way, and
xarray's writers spend tens of milliseconds on each variable, so h5py writes it here.
"""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr
from xarray.backends import H5NetCDFStore

# NetCDF's own library knows a dimension that has no coordinate by these words and its length.
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable.{:10}"


def encode(runs: xr.Dataset) -> memoryview:
    """Return the file's content. It is made in memory, as HDF5 does not survive a full disk."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as file:
        written = {
            name: _write_variable(file, str(name), variable)
            for name, variable in runs.variables.items()
        }
        scales = {
            dim: _write_dimension(file, str(dim), size, number, written.get(dim))
            for number, (dim, size) in enumerate(runs.sizes.items())
        }
        for name, variable in runs.variables.items():
            if name not in scales:
                _attach_dimensions(written[name], [scales[dim] for dim in variable.dims])
        # A variable lists the coordinates that label it and are no dimension.
        further = {
            name: set(runs.variables[name].dims) for name in runs.coords if name not in scales
        }
        for name in runs.data_vars:
            dims = set(runs.variables[name].dims)
            if labels := [str(label) for label, needed in further.items() if needed <= dims]:
                written[name].attrs["coordinates"] = " ".join(sorted(labels))
        _write_attributes(file, runs.attrs)
    return buffer.getbuffer()


def decode(content: bytes) -> xr.Dataset:
    """Read any NetCDF-4 file, without the locks that xarray takes while a Dask client is open."""
    with h5netcdf.File(io.BytesIO(content), "r", decode_vlen_strings=True) as file:
        return xr.load_dataset(H5NetCDFStore(file, mode="r", lock=False))  # type: ignore[arg-type,unused-ignore]


def _write_variable(file: h5py.File, name: str, variable: xr.Variable) -> h5py.Dataset:
    values, attributes = variable.to_numpy(), dict(variable.attrs)
    options: dict[str, Any] = {}
    if values.dtype.kind in "OU":
        values = values.astype(object)
        options["dtype"] = h5py.string_dtype()
    elif values.ndim and values.size:
        options["fletcher32"] = True
    if values.dtype.kind == "f":
        options["fillvalue"] = attributes["_FillValue"] = values.dtype.type("nan")
    written = file.create_dataset(name, data=values, track_order=True, **options)
    _write_attributes(written, attributes)
    return written


def _write_dimension(
    file: h5py.File, name: str, size: int, number: int, coordinate: h5py.Dataset | None
) -> h5py.Dataset:
    """Return the dimension's scale, which is its coordinate if it has one."""
    if coordinate is None:
        scale = file.create_dataset(name, shape=(size,), dtype=">f4", track_order=True)
        scale.make_scale(BARE_DIMENSION.format(size))
    else:
        scale = coordinate
        scale.make_scale(name)
    scale.attrs["_Netcdf4Dimid"] = np.int32(number)
    return scale


def _attach_dimensions(variable: h5py.Dataset, scales: list[h5py.Dataset]) -> None:
    for axis, scale in enumerate(scales):
        h5py.h5ds.attach_scale(variable.id, scale.id, axis)


def _write_attributes(owner: h5py.HLObject, attributes: Mapping[Any, Any]) -> None:
    for key, value in attributes.items():
        # NetCDF has no attributes of a single number, only lists of one.
        owner.attrs[key] = value if isinstance(value, str) else np.atleast_1d(value)
