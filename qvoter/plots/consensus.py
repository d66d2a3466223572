"""The exit probability against x0, and the consensus time against the size."""

from __future__ import annotations

from itertools import cycle

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.axes import Axes

from qvoter.plots.style import MARKERS, PALETTE, Style, axes_or_new, plain_text
from qvoter.simulation.labels import rule_at_point


def plot_consensus(result: xr.Dataset, ax: Axes | None) -> Axes:
    """Draws whichever of the two has more than one point; given an `ax`, the first of them."""
    has_sizes = result.sizes["size"] > 1
    panels = [_draw_exits] if result.sizes["x0"] > 1 or not has_sizes else []
    panels += [_draw_times] if has_sizes else []
    if ax is None and len(panels) == 2:
        axes = list(plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")[1])
    else:
        axes = [axes_or_new(ax)]
    for draw, panel in zip(panels, axes, strict=False):
        draw(panel, result)
        panel.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    title = plain_text(rule_at_point(result, result.attrs.get("p")))
    if unfinished := int((result["frozen"] + result["timed_out"]).sum()):
        title += f"\n{unfinished} of {result['outcome'].size} runs reached no consensus"
    axes[0].set_title(title, fontsize="medium")
    first: Axes = axes[0]
    return first


def _draw_exits(ax: Axes, result: xr.Dataset) -> None:
    _draw(ax, result, "exit_probability", along="x0", each="size", label="$N$ = {:d}")
    ax.set(xlabel="initial fraction up $x_0$", ylabel="exit probability")


def _draw_times(ax: Axes, result: xr.Dataset) -> None:
    _draw(ax, result, "consensus_time", along="size", each="x0", label="$x_0$ = {:.3g}")
    ax.set(xlabel="number of nodes $N$", ylabel="consensus time (sweeps)", xscale="log")
    if (result["consensus_time"] > 0).any():
        ax.set_yscale("log", nonpositive="mask")


def _draw(ax: Axes, result: xr.Dataset, name: str, along: str, each: str, label: str) -> None:
    for value, colour, marker in zip(result[each].to_numpy(), cycle(PALETTE), cycle(MARKERS)):
        curve = result.sel({each: value}).sortby(along)
        style: Style = {"color": colour, "marker": marker, "ms": 4, "lw": 0.8}
        points = curve[along], curve[name], curve[f"{name}_error"]
        ax.errorbar(*points, label=label.format(value), **style)
