"""The flow of a theory with two variables, with trajectories over it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from qvoter.checks import FloatArray
from qvoter.continuation.charts import LINK_COORDINATES
from qvoter.continuation.diagram import FixedPoint
from qvoter.continuation.orbits import is_saddle
from qvoter.continuation.portrait import Portrait
from qvoter.errors import InputError
from qvoter.plots.style import BLACK, BLUE, GREEN, PURPLE, VERMILION, Style, axes_or_new, plain_text

ARROWS = 24
SQUARE_FIGURE = 5.6, 6.6
POINT_STYLES: dict[str, Style] = {
    "stable": {"marker": "o", "mfc": BLACK},
    "saddle": {"marker": "D", "mfc": "white"},
    "unstable": {"marker": "o", "mfc": "white"},
}


def plot_portrait(portrait: Portrait, trajectories: Sequence[xr.Dataset], ax: Axes | None) -> Axes:
    if ax is None and portrait.coordinates != LINK_COORDINATES:
        ax = plt.subplots(figsize=SQUARE_FIGURE, layout="constrained")[1]
    ax = axes_or_new(ax)
    _frame(portrait, ax)
    _draw_arrows(ax, portrait.flow, top=ax.get_ylim()[1])
    first, second = (axis.symbol for axis in portrait.coordinates)
    groups: list[tuple[str, Sequence[FloatArray], Style]] = [
        (f"$d{first}/dt = 0$", portrait.x_nullclines, {"color": BLUE, "lw": 1.6}),
        (
            f"$d{second}/dt = 0$",
            portrait.rho_nullclines,
            {"color": GREEN, "lw": 1.6, "ls": (0, (4, 2))},
        ),
        ("separatrix", portrait.separatrices, {"color": BLACK, "lw": 1, "ls": ":"}),
        ("flow out of a saddle", portrait.outflows, {"color": BLACK, "lw": 0.5}),
    ]
    for cycle, period in zip(portrait.cycles, portrait.periods, strict=True):
        groups.append((f"stable cycle, period {period:.3g}", [cycle], {"color": BLACK, "lw": 2}))
    for label, curves, style in groups:
        for curve in curves:
            ax.plot(*curve.T, label=label, **style)
    for data in trajectories:
        is_theory = data.attrs["kind"] == "integration"
        colour, label = (PURPLE, "integrated") if is_theory else (VERMILION, "simulation")
        for x, rho in _paths(portrait, data, "" if is_theory else "_trajectory"):
            ax.plot(x, rho, color=colour, lw=0.8, marker="s", ms=4, markevery=[0], label=label)
    for point, position in zip(portrait.fixed_points, portrait.positions, strict=True):
        style = POINT_STYLES[_kind(point)] | {"label": _kind(point), "clip_on": False}
        ax.plot(*position, ls="", ms=6, mec=BLACK, zorder=5, **style)
    if portrait.problems:
        ax.plot([], [], " ", label="INCOMPLETE: see its problems")
    ax.set_title(plain_text(portrait.description), fontsize="medium", wrap=True)
    return ax


def _frame(portrait: Portrait, ax: Axes) -> None:
    if portrait.coordinates == LINK_COORDINATES:
        top = min(1.02, max(0.55, *(1.15 * point.rho for point in portrait.fixed_points)))
        for corner in (0, 1):  # More active links than the minority has ends.
            ax.fill([corner, 0.5, corner], [0, 1, 1], color="0.93", lw=0, zorder=0)
        xlabel, ylabel = "fraction up $x$, weighted by link", r"active links $\rho$"
    else:
        top = 1
        xlabel, ylabel = (f"${c.symbol}$, {plain_text(c.words)}" for c in portrait.coordinates)
        ax.set_aspect("equal")
    ax.set(xlim=(0, 1), ylim=(0, top), xlabel=xlabel, ylabel=ylabel)


def _kind(point: FixedPoint) -> str:
    return "stable" if point.stable else "saddle" if is_saddle(point) else "unstable"


def _paths(portrait: Portrait, data: xr.Dataset, suffix: str) -> Iterator[Any]:
    columns = []
    for axis in portrait.coordinates:
        try:
            values = axis.of_trajectory(data[axis.measure + suffix])
        except KeyError:
            raise InputError(
                f"this trajectory does not record the {axis.words}. Over a portrait of two types "
                "or blocks goes the result of integrate, for the same ones"
            ) from None
        columns.append(values.transpose(..., "time").to_numpy().reshape(-1, data.sizes["time"]))
    return zip(*columns, strict=True)


def _draw_arrows(ax: Axes, flow: FloatArray, top: float) -> None:
    """Of one length, since speeds span decades."""
    columns = np.linspace(0, flow.shape[2] - 1, ARROWS + 2).astype(int)[1:-1]
    levels = np.linspace(0, top, 2 * ARROWS // 3)[1:-1]
    for x, rho, dx, drho in np.moveaxis(flow[:, :, columns], -1, 0):
        at = levels[levels < rho[-1]]
        u, v = (np.interp(at, rho, each) for each in (dx, drho))
        length = 45 * np.maximum(np.hypot(u, v / top), 1e-300)
        style: Style = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.002}
        ax.quiver(
            np.full(at.size, x[0]), at, u / length, v / length, color="0.7", pivot="mid", **style
        )
