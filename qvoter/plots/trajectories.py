"""x against time: runs, their mean and band over replicas, and the theories' curves."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from qvoter.analysis.points import as_sweep
from qvoter.continuation.diagram import THEORY_NAMES
from qvoter.plots.bifurcation import Look
from qvoter.plots.style import PALETTE, axes_or_new, plain_text, symbol
from qvoter.simulation.labels import rule_of, varied_in
from qvoter.simulation.single import Run

BAND = (0.1, 0.9)
MAX_NAMED_CURVES = 12
SHOWN_REPLICAS = 6
PLACEMENTS = {"hubs": " on the hubs", "blocks": " block by block"}


def has_trajectory(result: Any) -> bool:
    runs = result._runs if isinstance(result, Run) else result
    return isinstance(runs, xr.Dataset) and "time" in runs.dims


def plot_trajectories(sets: Sequence[xr.Dataset], ax: Axes | None, look: Look) -> Axes:
    ax = axes_or_new(ax)
    theories = [data for data in sets if data.attrs["kind"] == "integration"]
    sweeps = [as_sweep(data) for data in sets if data.attrs["kind"] != "integration"]
    # The pair approximation knows only the x that is weighted by link.
    has_pa = any(data.attrs["theory"] == "pa" for data in theories)
    weight = look.weight or ("link" if has_pa else "node")
    name, colours = "x_link" if weight == "link" else "x", cycle(PALETTE)
    curves = [curve for runs in sweeps for curve in _points(runs, f"{name}_trajectory")]
    for label, runs in curves:
        colour = look.color or next(colours)
        shown = look.label or (label if len(curves) <= MAX_NAMED_CURVES else None)
        ax.plot(runs["time"], runs.mean("replica"), color=colour, lw=1.2, label=shown)
        if runs.sizes["replica"] > 1:
            # Where replicas part ways the mean is none of them, which a few of them show.
            some = runs.isel(replica=slice(SHOWN_REPLICAS)).transpose("time", "replica")
            thin = [np.column_stack([runs["time"], each]) for each in some.to_numpy().T]
            ax.add_collection(LineCollection(thin, color=colour, lw=0.4, alpha=0.6))
            ax.fill_between(
                runs["time"], *runs.quantile(BAND, "replica"), color=colour, alpha=0.12, lw=0
            )
    if replicas := {runs.sizes["replica"] for _, runs in curves} - {1}:
        note = f"mean of {', '.join(map(str, sorted(replicas)))} runs, and 80% of them"
        ax.fill_between([], [], color="0.5", alpha=0.3, lw=0, label=note)
    for data in theories:
        about = data.attrs
        noise = f"$p$ = {about['p']:g}, " if "p" in about else ""
        label = f"{THEORY_NAMES[about['theory']]}, {noise}$x_0$ = {about['x0']:.3g}"
        ax.plot(
            data["time"],
            data[name],
            "--",
            color=look.color or next(colours),
            label=look.label or label,
        )
    is_uneven = any(runs.attrs["heterogeneous"] for runs in sweeps)
    ax.set(xlabel="time (sweeps)", ylabel="fraction up $x$" + f", weighted by {weight}" * is_uneven)
    ax.margins(x=0)
    models = {rule_of(runs) for runs in sweeps} | {data.attrs["model"] for data in theories}
    networks = {data.attrs["network"] for data in sweeps or theories} - {""}
    if look.annotate:
        shared = [next(iter(names)) for names in (models, networks) if len(names) == 1]
        ax.set_title(plain_text("; ".join(shared)), fontsize="medium", wrap=True)
    return ax


def _points(runs: xr.Dataset, name: str) -> Iterator[tuple[str, xr.DataArray]]:
    placed = PLACEMENTS.get(json.loads(runs.attrs["arguments"]).get("placement"), "")
    names = varied_in(runs)
    for *values, x0 in product(*(runs[dim].to_numpy() for dim in (*names, "x0"))):
        at = dict(zip(names, values, strict=True))
        text = "".join(f"{symbol(key)} = {value:g}, " for key, value in at.items())
        curves = runs[name].sel(at | {"x0": x0}).transpose("time", ...)
        flat = xr.DataArray(
            curves.values.reshape(len(curves), -1),
            {"time": curves["time"].values},
            ("time", "replica"),
        )
        yield f"simulation, {text}$x_0$ = {x0:.3g}{placed}", flat
