"""Phase diagrams in the plane of q0 and p, and maps of folds in two parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import CubicSpline

from qvoter.checks import FloatArray
from qvoter.continuation.diagram import THEORY_NAMES, heading
from qvoter.continuation.planes.degree_plane_result import DegreePlane
from qvoter.continuation.planes.parameter_plane import ParameterPlane
from qvoter.continuation.planes.phases import PhaseDiagram
from qvoter.errors import InputError
from qvoter.plots import style

BAR_WIDTH = 0.86
# As a share of the axes.
LABEL_ROOM = 0.06
PHASE_STYLES: dict[str, dict[str, Any]] = {
    "ordered": {"facecolor": style.PURPLE},
    "coexisting": {"facecolor": style.GREEN, "hatch": "///"},
    "disordered": {"facecolor": "0.88"},
    "one state": {"facecolor": "0.88"},
    "undecided": {"facecolor": style.ORANGE, "hatch": "xxx"},
}
LOCUS_STYLES: dict[str, dict[str, Any]] = {
    "pitchfork": {"ls": "-", "color": style.BLUE},
    "fold": {"ls": "--", "color": style.VERMILION},
    "transcritical": {"ls": "-", "color": style.GREEN},
    "hopf": {"ls": "-.", "color": style.PURPLE},
    "cusp": {"ls": "", "marker": "^", "ms": 5, "color": style.BLACK},
    "tricritical": {"ls": "", "marker": "o", "ms": 5, "color": style.BLACK},
}
JUMP_STYLE: dict[str, Any] = {"color": style.BLACK, "linewidth": 2, "solid_capstyle": "butt"}


def plot_phase_diagram(*phase_diagrams: PhaseDiagram, ax: Axes | None = None) -> Axes:
    """A bar for each q0. Several diagrams share each bar, from left to right."""
    if not phase_diagrams or not all(isinstance(d, PhaseDiagram) for d in phase_diagrams):
        raise InputError("give one or more phase diagrams to draw")
    if len(sizes := sorted({diagram.q for diagram in phase_diagrams})) > 1:
        raise InputError(f"phase diagrams in one plot need the same q, not {sizes}")
    ax = style.axes_or_new(ax)
    width = BAR_WIDTH / len(phase_diagrams)
    for place, diagram in enumerate(phase_diagrams):
        for column in diagram.columns:
            left = column.q0 - BAR_WIDTH / 2 + place * width
            for interval in column.intervals:
                ax.bar(
                    left,
                    interval.p_max - interval.p_min,
                    width,
                    interval.p_min,
                    align="edge",
                    edgecolor="white",
                    linewidth=0.5,
                    **PHASE_STYLES[interval.phase],
                )
            if column.continuous is False:
                for interval in column.intervals[:-1]:
                    ax.plot([left, left + width], [interval.p_max] * 2, **JUMP_STYLE)

    drawn = {i.phase for d in phase_diagrams for column in d.columns for i in column.intervals}
    handles: list[Any] = [
        Patch(label=phase, edgecolor="white", **look)
        for phase, look in PHASE_STYLES.items()
        if phase not in ("undecided", "one state") or phase in drawn
    ]
    handles.append(Line2D([], [], label="discontinuous", **JUMP_STYLE))
    ax.legend(handles=handles, loc="upper center", ncols=2, fontsize="small")
    ax.set(xlabel="threshold $q_0$", ylabel="noise $p$", xlim=(0.5, sizes[0] + 0.5), ylim=(0, 1))
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.set_title(style.plain_text(_title(phase_diagrams)), fontsize="medium")
    _flag_if_incomplete(ax, any(d.problems and d.source != "simulation" for d in phase_diagrams))
    return ax


def _title(diagrams: tuple[PhaseDiagram, ...]) -> str:
    sources = [THEORY_NAMES.get(diagram.source, diagram.source) for diagram in diagrams]
    if len(diagrams) == 1:
        return f"{heading(sources[0])}\n{diagrams[0].description}".strip()
    # What all descriptions share is said once.
    parts = [diagram.description.split("; ") for diagram in diagrams]
    described = [part for part in parts if part != [""]]
    shared = [text for text in next(iter(described), []) if all(text in d for d in described)]
    names = [
        f"{source} ({own})" if (own := "; ".join(t for t in part if t not in shared)) else source
        for source, part in zip(sources, parts, strict=True)
    ]
    separator = " | " if sum(map(len, names)) < 60 else " |\n"
    return f"{'; '.join(shared)}\nLeft to right: {separator.join(names)}".strip()


def plot_parameter_plane(plane: ParameterPlane, ax: Axes | None) -> Axes:
    ax, (across, upward) = style.axes_or_new(ax), plane.ranges
    legend = {}
    for each in (*plane.curves, *plane.cusps, *plane.tricritical):
        (legend[each.kind],) = ax.plot(*each.values.values(), **LOCUS_STYLES[each.kind])
    if legend:
        names = ["Hopf" if kind == "hopf" else kind for kind in legend]
        ax.legend(legend.values(), names, fontsize="small")
    ax.set(xlim=plane.ranges[across], ylim=plane.ranges[upward])
    ax.set(xlabel=style.axis_label(across), ylabel=style.axis_label(upward))
    _count_states(plane, ax)
    title = heading(THEORY_NAMES[plane.theory], plane.description)
    ax.set_title(style.plain_text(title), fontsize="medium", wrap=True)
    _flag_if_incomplete(ax, bool(plane.problems))
    return ax


def _count_states(plane: ParameterPlane, ax: Axes) -> None:
    """Write each count of states once, where it is furthest from the curves and the edges."""
    low, size = np.array([(low, high - low) for low, high in plane.ranges.values()]).T
    drawn = np.vstack(
        [
            [[-1.0, -1.0]],
            *((np.column_stack([*c.values.values()]) - low) / size for c in plane.curves),
        ]
    )
    best: dict[str, tuple[float, FloatArray]] = {}
    for value, diagram in plane.lines:
        for region in diagram.regions:
            text = f"{region.stable} of {region.fixed_points} stable"
            for along in np.linspace(region.p_min, region.p_max, 9)[1:-1]:
                is_across = diagram.parameter == next(iter(plane.ranges))
                at = (np.array([along, value] if is_across else [value, along]) - low) / size
                room = min(np.linalg.norm(drawn - at, axis=1).min(), *at, *(1 - at))
                if room > best.get(text, (LABEL_ROOM,))[0]:
                    best[text] = room, at
    for text, (_, at) in best.items():
        ax.text(at[0], at[1], text, ha="center", va="center", color="0.35", transform=ax.transAxes)


def plot_degree_plane(plane: DegreePlane, ax: Axes | None = None) -> Axes:
    """Fold and pitchfork curves, their special points, and the region of seven fixed points."""
    if not isinstance(plane, DegreePlane):
        raise InputError(f"give the result of degree_plane, not a {type(plane).__name__}")
    ax = style.axes_or_new(ax)
    legend = _draw_plane(plane, ax, baseline=np.zeros_like)
    if _needs_inset(plane, ax):
        _draw_inset(plane, ax)
    if legend:
        ax.legend(legend.values(), legend.keys(), fontsize="small", loc="upper left")
    else:
        ax.text(0.5, 0.5, "no pitchfork and no fold", ha="center", transform=ax.transAxes)
    ax.set(xlabel=r"mean degree $\mu$", ylabel="noise $p$", xlim=plane.mu_range)
    title = heading(THEORY_NAMES["pa"], str(plane.model))
    ax.set_title(style.plain_text(title), fontsize="medium")
    _flag_if_incomplete(ax, bool(plane.problems))
    return ax


def _draw_plane(
    plane: DegreePlane, ax: Axes, baseline: Callable[[FloatArray], FloatArray]
) -> dict[str, Any]:
    """Draw p minus a function of mu, and return the legend's entries."""
    legend: dict[str, Any] = {}
    for name, curves in {"pitchfork": plane.pitchfork_curves, "fold": plane.fold_curves}.items():
        for curve in curves:
            (legend[name],) = ax.plot(curve.mu, curve.p - baseline(curve.mu), **LOCUS_STYLES[name])
    for region in plane.seven_point_regions:
        low, high = np.array([region.p_min, region.p_max]) - baseline(region.mu)
        legend["seven fixed points"] = ax.fill_between(
            region.mu, low, high, color=style.YELLOW, linewidth=0
        )
    for name, points in {"cusp": plane.cusps, "tricritical": plane.tricritical}.items():
        for point in points:
            height = point.p - baseline(np.array([point.mu]))
            (legend[name],) = ax.plot(point.mu, height, **LOCUS_STYLES[name])
    return legend


def _needs_inset(plane: DegreePlane, ax: Axes) -> bool:
    """Whether the seven-point region is too thin to be seen, and has a pitchfork to refer to."""
    widest = max((np.max(r.p_max - r.p_min) for r in plane.seven_point_regions), default=np.inf)
    return bool(plane.pitchfork_curves and widest < 0.05 * np.ptp(ax.get_ylim()))


def _draw_inset(plane: DegreePlane, ax: Axes) -> None:
    def pitchfork(mu: FloatArray) -> FloatArray:
        # A spline, since the region may be thinner than a chord's distance from the curve.
        curve = max(plane.pitchfork_curves, key=lambda each: np.ptp(each.mu))
        known, places = np.unique(curve.mu, return_index=True)
        is_covered = (known[0] * 0.999 < mu) & (mu < known[-1] * 1.001)
        return np.where(is_covered, CubicSpline(known, curve.p[places])(mu), np.nan)

    regions = plane.seven_point_regions
    mu = np.concatenate([region.mu for region in regions])
    edges = np.concatenate([np.array([r.p_min, r.p_max]) - pitchfork(r.mu) for r in regions], 1)
    if np.isnan(edges).any():
        return
    inset = ax.inset_axes((0.57, 0.1, 0.4, 0.36))
    _draw_plane(plane, inset, pitchfork)
    margin = 0.3 * np.ptp(edges)
    inset.set_xlim(mu.min(), min(mu.max() + 0.2 * np.ptp(mu), plane.mu_range[1]))
    inset.set_ylim(edges.min() - margin, edges.max() + margin)
    inset.set_ylabel("$p - p_c$", fontsize="small")
    inset.tick_params(labelsize="x-small")


def _flag_if_incomplete(ax: Axes, incomplete: bool) -> None:
    if incomplete:
        text = "INCOMPLETE: see its problems"
        ax.text(0.02, 0.03, text, color=style.VERMILION, weight="bold", transform=ax.transAxes)
