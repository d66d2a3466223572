"""One function that draws any result."""

from __future__ import annotations

from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from qvoter import checks
from qvoter.analysis.comparison import Comparison
from qvoter.analysis.scaling.result import Scaling, scaling
from qvoter.analysis.simulated_phases import phases_of
from qvoter.continuation.diagram import Diagram
from qvoter.continuation.phases import PhaseDiagram
from qvoter.continuation.plane import DegreePlane
from qvoter.errors import InputError
from qvoter.plots.bifurcation import SIGNS, Look, plot_states
from qvoter.plots.consensus import plot_consensus
from qvoter.plots.phases import plot_degree_plane, plot_phase_diagram
from qvoter.plots.scaling import plot_scaling
from qvoter.plots.style import Style


def plot(
    *results: Any,
    ax: Axes | None = None,
    half: str = "both",
    weight: str | None = None,
    label: str | None = None,
    color: str | None = None,
    annotate: bool = True,
) -> Axes:
    """Draw results, and return the (first) Axes; its `.figure` saves the picture.

    Diagrams, sweeps and comparisons can be drawn together, and so can phase diagrams. The
    options after `ax` apply to the first group.

    Args:
        half: Draw x above 1/2 ("upper"), below it ("lower"), or "both".
        weight: Count x by "node" or by "link". By link if a pair approximation is drawn, since
            it has no other x, and else by node.
        label: One legend entry for everything in this call.
        color: One colour for everything in this call.
        annotate: Add the title, the legend and the special points.
    """
    parts = [part for result in results for part in _parts(result)]
    kinds = {_kind(part) for part in parts}
    if kinds and kinds <= {"diagram", "sweep"}:
        checks.choice("half", half, SIGNS)
        checks.choice("weight", weight or "node", ("node", "link"))
        diagrams = [part for part in parts if isinstance(part, Diagram)]
        sweeps = [part for part in parts if not isinstance(part, Diagram)]
        drawn = plot_states(diagrams, sweeps, ax, Look(half, weight, label, color, annotate))
        if annotate:
            _add_legend(drawn, below=ax is None)
        return drawn
    if kinds == {"phases"}:
        return plot_phase_diagram(*parts, ax=ax)
    if len(parts) != 1:
        raise InputError("plot takes diagrams and sweeps, or phase diagrams, or one other result")
    if kinds == {"plane"}:
        return plot_degree_plane(parts[0], ax=ax)
    if kinds == {"consensus"}:
        return plot_consensus(parts[0], ax)
    if ax is not None:
        raise InputError("finite-size scaling has several panels, so it takes no ax")
    return plot_scaling(parts[0] if isinstance(parts[0], Scaling) else scaling(parts[0]))


def _parts(result: Any) -> list[Any]:
    if isinstance(result, xr.Dataset) and result.attrs.get("kind") == "phases":
        return [phases_of(result)]
    return [*result.diagrams, result.runs] if isinstance(result, Comparison) else [result]


def _kind(result: Any) -> str:
    if isinstance(result, xr.Dataset) and result.attrs.get("kind") in ("sweep", "fss", "consensus"):
        return str(result.attrs["kind"])
    kinds = {Diagram: "diagram", PhaseDiagram: "phases", DegreePlane: "plane", Scaling: "fss"}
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
