"""The steady states that a sweep found."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qvoter.errors import InputError
from qvoter.simulation.statistics import MIN_TAUS_IN_WINDOW

# Two runs are in different states if their |m| differ by more than this many times the sum of
# their fluctuations; any closer, and each would visit the other's value.
GAP_IN_FLUCTUATIONS = 2
WIDE_SWING = 0.1
AVERAGED = ("abs_m", "abs_m_link", "m2", "rho")


def as_sweep(runs: Any) -> xr.Dataset:
    """Accepts a selection from a sweep, too."""
    if not isinstance(runs, xr.Dataset) or runs.attrs.get("kind") != "sweep":
        raise InputError(f"expected the result of a sweep, not this {type(runs).__name__}")
    return runs.expand_dims([dim for dim in ("p", "x0", "replica") if dim not in runs.dims])


def fluctuation(abs_m: Any, m2: Any) -> Any:
    return np.sqrt(np.maximum(m2 - abs_m**2, 0))


def steady_states(runs: xr.Dataset) -> pd.DataFrame:
    """One row for each state in which runs from one (p, x0) settled.

    Replicas are averaged only with those in the same state. A run that was still drifting is in
    no state: `unsettled` counts them, and a (p, x0) with no other run has a row of NaN.

    Returns:
        The columns p, x0, runs, unsettled, and abs_m, abs_m_link, m2 and rho with their
        `_error`: the standard error across replicas, or within the run if there is only one.
    """
    names = [*AVERAGED, *(f"{name}_error" for name in AVERAGED), "drifting", "tau"]
    table = as_sweep(runs)[names].to_dataframe().reset_index().dropna()
    # A slow, wide swing is a passage between states. It can escape the tests for drift, and
    # its width would then join those states into one.
    is_slow = MIN_TAUS_IN_WINDOW * table["tau"] > runs.attrs["time"] - runs.attrs["burn_in"]
    table.loc[is_slow & (fluctuation(table["abs_m"], table["m2"]) > WIDE_SWING), "drifting"] = 1
    unsettled = table.groupby(["p", "x0"])["drifting"].sum().astype(int).rename("unsettled")
    settled = table[table["drifting"] == 0]
    settled = settled.assign(state=settled.groupby(["p", "x0"]).ngroup())
    # On a network with communities, two states can share the one |m| and differ in the other.
    for name in ("abs_m", "abs_m_link"):
        settled = settled.sort_values(["state", name])
        width = fluctuation(settled["abs_m"], settled["m2"])
        is_gap = settled[name].diff() > GAP_IN_FLUCTUATIONS * (width + width.shift()) + 1e-12
        settled["state"] += is_gap.cumsum()
    groups = settled.groupby(["p", "x0", "state"])
    states = groups.size().to_frame("runs")
    for name in AVERAGED:
        states[name] = groups[name].mean()
        states[f"{name}_error"] = groups[name].sem().fillna(groups[f"{name}_error"].mean())
    found = unsettled.reset_index().merge(states.reset_index(), how="left", on=["p", "x0"])
    found["runs"] = found["runs"].fillna(0).astype(int)
    return found.drop(columns="state")
