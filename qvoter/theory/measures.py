"""The quantities that results report, from what the equations observe."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter.checks import FloatArray
from qvoter.theory.classes import Classes
from qvoter.theory.equations import Observed
from qvoter.theory.tolerances import EXACTLY_HALF, LEAST_SHARE

if TYPE_CHECKING:
    import xarray as xr


def measures(classes: Classes, seen: Observed, t: FloatArray) -> dict[str, Any]:
    """Return x, x_link, rho, x_by_type and x_by_block, along the leading dimensions of `seen`."""
    up, shares = seen.states[..., 1], classes.structure(t).shares
    x = (up * shares).sum(axis=-1) / shares.sum(axis=-1)
    found = {"x": x, "x_link": seen.heard[..., 1] / seen.heard.sum(axis=-1), "rho": seen.rho}
    return _tidy(found | classes.by_group(up, shares))


def as_dataset(found: dict[str, Any], dimension: str, labels: ArrayLike) -> xr.Dataset:
    """Return measures that lie along one dimension as a Dataset."""
    import xarray as xr  # Here, since a diagram does without.

    variables: dict[str, Any] = {}
    coordinates = {dimension: labels}
    for name, values in found.items():
        if not isinstance(values, dict):
            variables[name] = dimension, values
        elif values:
            kind = name.removeprefix("x_by_")
            variables[name] = (dimension, kind), np.column_stack([*values.values()])
            coordinates[kind] = list(values)
    return xr.Dataset(variables, coordinates)


def _tidy(value: Any) -> Any:
    """Remove the rounding errors in what a symmetry, a consensus or a zealot makes exact."""
    if isinstance(value, dict):
        return {key: _tidy(item) for key, item in value.items()}
    is_half = np.abs(value - 0.5).max(initial=0) < EXACTLY_HALF
    tidy = np.where(is_half, 0.5, np.where(value < LEAST_SHARE**0.9, 0, np.minimum(value, 1)))
    return tidy if tidy.ndim else float(tidy)
