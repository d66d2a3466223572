"""One function that draws any result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from qvoter import checks
from qvoter.analysis.comparison import Comparison
from qvoter.analysis.feedback.curve import Branches, branches_of
from qvoter.analysis.hysteresis import Hysteresis
from qvoter.analysis.rare.law import Distribution, distribution_of
from qvoter.analysis.rare.times import Switching, switching_of
from qvoter.analysis.scaling.result import Scaling, scaling
from qvoter.analysis.simulated_phases import phases_of
from qvoter.analysis.states import labelled_states
from qvoter.continuation.diagram import Diagram
from qvoter.continuation.planes.degree_plane_result import DegreePlane
from qvoter.continuation.planes.parameter_plane import ParameterPlane
from qvoter.continuation.planes.phases import PhaseDiagram
from qvoter.continuation.portrait import Portrait
from qvoter.errors import InputError
from qvoter.plots.bifurcation import SIGNS, Look, plot_states, shade_phases
from qvoter.plots.blocks import by_block
from qvoter.plots.consensus import plot_consensus
from qvoter.plots.fluctuations import plot_fluctuations
from qvoter.plots.phases import plot_degree_plane, plot_parameter_plane, plot_phase_diagram
from qvoter.plots.portrait import plot_portrait
from qvoter.plots.rare import description, plot_distribution, plot_switching
from qvoter.plots.scaling import plot_scaling
from qvoter.plots.snapshots import plot_snapshots
from qvoter.plots.state_map import is_map, plot_map
from qvoter.plots.style import Style, axes_or_new, plain_text
from qvoter.plots.trajectories import has_trajectory, plot_trajectories
from qvoter.simulation.single import Run

Result: TypeAlias = (
    "xr.Dataset | pd.DataFrame | Branches | Comparison | DegreePlane | Diagram | Distribution "
    "| Hysteresis | ParameterPlane | PhaseDiagram | Portrait | Run | Scaling | Switching"
)
MAX_COLUMNS = 3
# What is drawn of a stored study, where that is not its runs.
CONCLUSIONS: dict[str, Callable[[xr.Dataset], Any]] = {
    "phases": phases_of,
    "branches": branches_of,
    "distribution": distribution_of,
    "switching": switching_of,
}


def plot(
    *results: Result,
    ax: Axes | None = None,
    half: str = "both",
    weight: str | None = None,
    label: str | None = None,
    color: str | None = None,
    annotate: bool = True,
) -> Axes:
    """Draw results, and return the (first) Axes; its `.figure` saves the picture.

    These can be drawn together:

    - Against one parameter: diagrams, sweeps, comparisons, and the results of `steady_states`,
      `hysteresis`, `branches` and `simulate`.
    - Against time: the results of `integrate`, and of `simulate` and `sweep` with `record_every`.
      A sweep shows the mean of its replicas, and the band that holds 80% of them.
    - A phase portrait, with any of those trajectories over it.
    - Stationary laws; and fluctuations with sweeps.
    - Phase diagrams, to which the options after `ax` do not apply.

    A run with snapshots, alone, is drawn as its graph at each of their times. A sweep over two
    parameters is drawn as a map. Without `ax`, a network's blocks get a panel each, up to eight.

    Args:
        results: One or more of qvoter's results.
        ax: Where to draw. By default a new figure.
        half: Draw x above 1/2 ("upper"), below it ("lower"), or "both".
        weight: Count x by "node" or by "link". By link if a pair approximation is drawn, since it
            has no other x, and else by node.
        label: One legend entry for everything in this call.
        color: One colour for everything in this call.
        annotate: Add the title, the legend and the special points.

    Returns:
        The first Axes.

    Examples:
        >>> ax = qv.plot(qv.bifurcation(qv.Model(2), theory="mf"))
        >>> ax.get_xlabel()
        'noise $p$'
    """
    parts = [part for result in results for part in _parts(result)]
    kinds = {_kind(part) for part in parts}
    checks.choice("half", half, SIGNS)
    checks.choice("weight", weight or "node", ("node", "link"))
    look = Look(half, weight, label, color, annotate)
    if "fluctuations" in kinds:
        if ax is not None or kinds - {"fluctuations", "sweep"}:
            raise InputError("fluctuations are drawn in two panels of their own, with sweeps only")
        return plot_fluctuations(
            *([p for p in parts if _kind(p) == k] for k in ("fluctuations", "sweep"))
        )
    if kinds == {"distribution"}:
        return _plot_laws(parts, ax, look)
    if ax is None and len(parts) == 1 and kinds == {"run"} and parts[0].snapshots is not None:
        return plot_snapshots(parts[0])
    if (
        len(parts) == 1
        and kinds == {"run"}
        and parts[0].trajectory is None
        and not (ax and ax.lines)
    ):
        raise InputError("to plot a run alone, simulate it with record_every or with snapshots")
    paths: list[Any] = [
        part._runs if isinstance(part, Run) else part for part in parts if has_trajectory(part)
    ]
    if "portrait" in kinds and len(paths) != len(parts) - 1:
        raise InputError("over one portrait go only trajectories: simulate with record_every")
    if ax is None and not paths and (panels := by_block(parts)):
        return _beside_blocks(parts, panels, look)
    if "portrait" not in kinds and len(paths) < len(parts):
        parts = [_states(part) if _kind(part) in ("sweep", "run") else part for part in parts]
    if len(parts) == 1 and _kind(parts[0]) == "states" and is_map(parts[0]):
        return plot_map(parts[0], ax, weight)[0]
    drawn = None
    if "portrait" in kinds:
        drawn = plot_portrait(next(part for part in parts if isinstance(part, Portrait)), paths, ax)
    elif parts and len(paths) == len(parts):
        drawn = plot_trajectories(paths, ax, look)
    elif kinds and kinds <= {"diagram", "sweep", "states", "hysteresis", "run", "branches"}:
        drawn = _against_parameter(parts, ax, look)
    if drawn is not None:
        if annotate:
            _add_legend(drawn, below=ax is None)
        return drawn
    if kinds == {"phases"}:
        return plot_phase_diagram(*parts, ax=ax)
    if len(parts) != 1:
        raise InputError(
            "one plot takes results against a parameter, or trajectories, or phase diagrams, "
            "or one other"
        )
    if kinds == {"plane"}:
        return plot_degree_plane(parts[0], ax=ax)
    if kinds == {"parameters"}:
        return plot_parameter_plane(parts[0], ax)
    if kinds == {"switching"}:
        return plot_switching(parts[0], ax)
    if kinds == {"consensus"}:
        return plot_consensus(parts[0], ax)
    if ax is not None:
        raise InputError("finite-size scaling has several panels, so it takes no ax")
    return plot_scaling(parts[0] if isinstance(parts[0], Scaling) else scaling(parts[0]))


def _plot_laws(laws: list[Distribution], ax: Axes | None, look: Look) -> Axes:
    if len(laws) == 1:
        return plot_distribution(laws[0], ax, look.label, look.color)
    ax = axes_or_new(ax)
    for law in laws:
        plot_distribution(law, ax, look.label or plain_text(description(law)), look.color)
    ax.set_title("")
    return ax


def _against_parameter(parts: list[Any], ax: Axes | None, look: Look) -> Axes:
    diagrams = [part for part in parts if isinstance(part, Diagram)]
    loops = [part for part in parts if isinstance(part, Hysteresis)]
    tables = [part for part in parts if isinstance(part, pd.DataFrame)]
    is_new, is_alone = ax is None, not (diagrams or tables or (ax and ax.lines))
    if diagrams or tables:
        ax = plot_states(diagrams, tables, ax, look)
    ax = ax or plt.subplots(figsize=(7, 1.8), layout="constrained")[1]
    for loop in loops:
        for panel in ax.figure.axes if is_new else [ax]:
            shade_phases(loop, panel, is_alone)
    return ax


def _beside_blocks(parts: list[Any], panels: dict[str, list[Any]], look: Look) -> Axes:
    count = 1 + len(panels)
    rows, columns = -(-count // MAX_COLUMNS), min(count, MAX_COLUMNS) if count != 4 else 2
    size = 0.8 + 3.7 * columns, 1.4 + 3.3 * rows
    figure, grid = plt.subplots(
        rows, columns, figsize=size, sharey=True, squeeze=False, layout="constrained"
    )
    whole, *axes = grid.ravel()
    _against_parameter(
        [_states(p) if _kind(p) in ("sweep", "run") else p for p in parts], whole, look
    )
    if any(isinstance(p, Diagram) and p.theory == "pa" and p.heterogeneous for p in parts):
        whole.plot([], [], " ", label="in a block, theory is by link and simulation by node")
    if look.annotate:
        figure.suptitle(whole.get_title(), fontsize="medium", wrap=True)
        _add_legend(whole, below=True)
    whole.set_title("all nodes", fontsize="medium", pad=18)
    for ax, (name, results) in zip(axes, panels.items(), strict=False):
        _against_parameter(results, ax, replace(look, weight="node"))
        ax.set_title(plain_text(f"block {name}"), fontsize="medium", pad=18)
        ax.set_ylabel("")
    for ax in axes[len(panels) :]:
        ax.remove()
    first: Axes = whole
    return first


def _states(result: Any) -> pd.DataFrame:
    runs: Any = result._runs if isinstance(result, Run) else result
    return labelled_states(runs)


def _parts(result: Any) -> list[Any]:
    if isinstance(result, xr.Dataset) and result.attrs.get("kind") in CONCLUSIONS:
        result = CONCLUSIONS[result.attrs["kind"]](result)
    if isinstance(result, Comparison):
        return [
            *result.diagrams,
            result.runs,
            *(_parts(result.branches) if result.branches else ()),
        ]
    return [result.to_dataframe() if isinstance(result, Branches) else result]


def _kind(result: Any) -> str:
    labelled = ("sweep", "fss", "consensus", "integration", "states", "branches", "fluctuations")
    if isinstance(result, xr.Dataset | pd.DataFrame) and result.attrs.get("kind") in labelled:
        return str(result.attrs["kind"])
    kinds = {
        Diagram: "diagram",
        PhaseDiagram: "phases",
        DegreePlane: "plane",
        ParameterPlane: "parameters",
        Portrait: "portrait",
        Scaling: "fss",
        Distribution: "distribution",
        Switching: "switching",
        Run: "run",
        Hysteresis: "hysteresis",
    }
    if type(result) not in kinds:
        raise InputError(f"cannot plot this {type(result).__name__}: it is not a qvoter result")
    return kinds[type(result)]


def _add_legend(ax: Axes, below: bool) -> None:
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if below:  # Where it hides nothing.
        style: Style = {
            "loc": "outside lower center",
            "ncols": 2 if len(ax.figure.axes) == 1 else 3,
        }
        ax.figure.legend(entries.values(), entries, fontsize="small", frameon=False, **style)
    else:
        ax.legend(entries.values(), entries, fontsize="small", frameon=False)
