"""The flow in the plane of x and rho, with trajectories over it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from qvoter.checks import FloatArray
from qvoter.continuation.diagram import FixedPoint
from qvoter.continuation.portrait import Portrait
from qvoter.plots.style import BLACK, BLUE, GREEN, PURPLE, VERMILION, Style, axes_or_new, plain_text

ARROWS = 24
POINT_STYLES: dict[str, Style] = {
    "stable": {"marker": "o", "mfc": BLACK},
    "saddle": {"marker": "D", "mfc": "white"},
    "unstable": {"marker": "o", "mfc": "white"},
}


def plot_portrait(portrait: Portrait, trajectories: Sequence[xr.Dataset], ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    top = min(1.02, max(0.55, *(1.15 * point.rho for point in portrait.fixed_points)))
    for corner in (0, 1):  # More active links than the minority has ends.
        ax.fill([corner, 0.5, corner], [0, 1, 1], color="0.93", lw=0, zorder=0)
    _draw_arrows(ax, portrait.flow, top)
    groups: list[tuple[str, Sequence[FloatArray], Style]] = [
        ("$dx/dt = 0$", portrait.x_nullclines, {"color": BLUE, "lw": 1.6}),
        (
            r"$d\rho/dt = 0$",
            portrait.rho_nullclines,
            {"color": GREEN, "lw": 1.6, "ls": (0, (4, 2))},
        ),
        ("separatrix", portrait.separatrices, {"color": BLACK, "lw": 1, "ls": ":"}),
        ("flow out of a saddle", portrait.outflows, {"color": BLACK, "lw": 0.5}),
    ]
    for label, curves, style in groups:
        for curve in curves:
            ax.plot(*curve.T, label=label, **style)
    for data in trajectories:
        is_theory = data.attrs["kind"] == "integration"
        colour, label = (PURPLE, "integrated") if is_theory else (VERMILION, "simulation")
        for x, rho in _paths(data, "" if is_theory else "_trajectory"):
            ax.plot(x, rho, color=colour, lw=0.8, marker="s", ms=4, markevery=[0], label=label)
    for point in portrait.fixed_points:
        style = POINT_STYLES[_kind(point)] | {"label": _kind(point), "clip_on": False}
        ax.plot(point.x_link, point.rho, ls="", ms=6, mec=BLACK, zorder=5, **style)
    ax.set(
        xlim=(0, 1),
        ylim=(0, top),
        xlabel="fraction up $x$, weighted by link",
        ylabel=r"active links $\rho$",
    )
    ax.set_title(plain_text(portrait.description), fontsize="medium", wrap=True)
    return ax


def _kind(point: FixedPoint) -> str:
    is_saddle = bool(point.eigenvalues) and np.prod(point.eigenvalues).real < 0
    return "stable" if point.stable else "saddle" if is_saddle else "unstable"


def _paths(data: xr.Dataset, suffix: str) -> Iterator[Any]:
    x, rho = (data[name + suffix].transpose(..., "time").to_numpy() for name in ("x_link", "rho"))
    return zip(*(each.reshape(-1, data.sizes["time"]) for each in (x, rho)), strict=True)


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
