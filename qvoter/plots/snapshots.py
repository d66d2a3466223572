"""Each node's opinion at a few times, on a lattice or a small graph."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from qvoter.errors import InputError
from qvoter.networks.graph import Graph
from qvoter.networks.lattices_and_growth import SquareLattice
from qvoter.plots.style import ORANGE, SKY, plain_text
from qvoter.simulation.labels import rule_at_point
from qvoter.simulation.single import Run

COLOURS = {"down": SKY, "up": ORANGE}
SHADES: dict[str, Any] = {"cmap": ListedColormap(list(COLOURS.values())), "vmin": 0, "vmax": 1}
MAX_PANELS, MAX_COLUMNS = 20, 5
# Past these, a drawing of the links is slow to lay out and shows nothing.
MAX_NODES, MAX_EDGES = 1500, 20_000
MAX_LABELLED_NODES = 40

Drawing = Callable[[Axes, np.ndarray], object]


def plot_snapshots(run: Run) -> Axes:
    assert run.snapshots is not None and run._runs is not None
    draw = _as_grid(run.graph) or _as_network(run.graph)
    count = len(run.snapshots)
    shown = run.snapshots.iloc[
        np.linspace(0, count - 1, min(count, MAX_PANELS)).round().astype(int)
    ]
    rows = math.ceil(len(shown) / MAX_COLUMNS)
    columns = math.ceil(len(shown) / rows)
    size = max(5, 2.6 * columns), 0.8 + 2.7 * rows
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    for ax in axes.flat:
        ax.set_axis_off()
    for ax, (time, opinions) in zip(axes.flat, shown.iterrows(), strict=False):
        draw(ax, opinions.to_numpy())
        ax.set_title(f"$t$ = {time:g}, $x$ = {opinions.mean():.2f}", fontsize="medium")
    handles = [Patch(color=colour, label=name) for name, colour in COLOURS.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(
        plain_text(f"{rule_at_point(run._runs, run.p)}; {run._runs.attrs['network']}"),
        fontsize="medium",
        wrap=True,
    )
    first: Axes = axes[0, 0]
    return first


def _as_grid(graph: Graph) -> Drawing | None:
    """qvoter's lattice, or one whose labels are the pairs of networkx's."""
    side, labels = math.isqrt(graph.n), graph.labels
    if labels is not None and all(_is_cell(label) for label in labels):
        cells = np.array(labels) - np.min(labels, axis=0)
    elif side**2 == graph.n >= 9 and graph.edge_count == 2 * graph.n:
        if not np.array_equal(graph.edges(), SquareLattice(n=graph.n).sample(0).edges()):
            return None
        cells = np.column_stack(np.divmod(np.arange(graph.n), side))
    else:
        return None
    if np.prod(cells.max(axis=0) + 1.0) > 2 * graph.n:
        return None

    def draw(ax: Axes, opinions: np.ndarray) -> None:
        image = np.full(cells.max(axis=0) + 1, np.nan)
        image[tuple(cells.T)] = opinions
        ax.imshow(image, interpolation="nearest", **SHADES)

    return draw


def _is_cell(label: Any) -> bool:
    return isinstance(label, tuple) and len(label) == 2 and all(isinstance(x, int) for x in label)


def _as_network(graph: Graph) -> Drawing:
    if graph.n > MAX_NODES or graph.edge_count > MAX_EDGES:
        raise InputError(
            f"snapshots are drawn on a lattice, or on up to {MAX_NODES:,} nodes and {MAX_EDGES:,} "
            "edges; this run's are in its table `snapshots`"
        )
    network, edges = nx.empty_graph(graph.n), graph.edges()
    network.add_edges_from(edges.tolist())
    places = np.array(list(nx.spring_layout(network, seed=0).values()))
    is_labelled = graph.n <= MAX_LABELLED_NODES

    def draw(ax: Axes, opinions: np.ndarray) -> None:
        ax.add_collection(LineCollection(list(places[edges]), color="0.75", lw=0.4, zorder=0))
        ax.scatter(
            places[:, 0], places[:, 1], c=opinions, s=min(90, 3000 / graph.n**0.9), lw=0, **SHADES
        )
        for label, place in zip(
            graph.labels or range(graph.n), places[: graph.n * is_labelled], strict=False
        ):
            ax.text(place[0], place[1], plain_text(label), size=5, ha="center", va="center")

    return draw
