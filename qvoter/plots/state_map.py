"""A sweep over two parameters, as a map."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from qvoter.errors import InputError
from qvoter.plots.style import axis_label, plain_text
from qvoter.simulation.labels import is_symmetric, rule_at_point, varied_in

MAX_PANELS = 4
NO_STATE = "0.6"


def is_map(states: pd.DataFrame) -> bool:
    return sum(states[name].nunique() > 1 for name in varied_in(states)) == 2


def plot_map(states: pd.DataFrame, ax: Axes | None, weight: str | None) -> list[Axes]:
    """A panel for each start. A point whose runs are not in one state has no colour."""
    starts, (across, upward) = np.unique(states["x0"]), varied_in(states)
    if starts.size > (MAX_PANELS if ax is None else 1):
        raise InputError("a map has a panel for each x0: choose fewer, as in runs.isel(x0=0)")
    size = 1.6 + 4.4 * starts.size, 4.8
    axes = (
        [ax]
        if ax
        else list(
            plt.subplots(
                1, starts.size, figsize=size, layout="constrained", squeeze=False, sharey=True
            )[1][0]
        )
    )
    column = ("abs_m" if is_symmetric(states) else "x") + "_link" * (weight == "link")
    shown = states.assign(**{column: states[column].where(states["verdict"] == "one state")})
    colours = plt.get_cmap("viridis" if is_symmetric(states) else "RdBu_r").with_extremes(
        bad=NO_STATE
    )
    for panel, (x0, rows) in zip(axes, shown.groupby("x0"), strict=True):
        table = rows.drop_duplicates([across, upward]).pivot(
            index=upward, columns=across, values=column
        )
        mesh = panel.pcolormesh(
            table.columns,
            table.index,
            table.to_numpy(float),
            cmap=colours,
            vmin=0,
            vmax=1,
            shading="nearest",
            rasterized=True,
        )
        panel.set(xlabel=axis_label(across))
        panel.set_title(f"$x_0$ = {x0:.3g}", fontsize="medium")
    axes[0].set_ylabel(axis_label(upward))
    label = r"$\langle|m|\rangle$" if is_symmetric(states) else "fraction up $x$"
    figure = axes[0].figure
    figure.colorbar(mesh, ax=axes, label=label + ", weighted by link" * (weight == "link"))
    if shown[column].isna().any():
        blank = Patch(color=NO_STATE, label="not relaxed, or not in one state")
        axes[-1].legend(handles=[blank], fontsize="small", loc="upper right")
    if ax is None:
        rule = rule_at_point(states, states.attrs.get("p"))
        figure.suptitle(plain_text(f"{rule}; {states.attrs['network']}"), fontsize="medium")
    return axes
