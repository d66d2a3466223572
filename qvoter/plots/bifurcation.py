"""Steady states against a parameter: theory's branches, and simulation over them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, product
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from qvoter.analysis.comparison import narrow_window, special_values
from qvoter.analysis.hysteresis import Hysteresis, intervals
from qvoter.continuation.diagram import THEORY_NAMES, Diagram
from qvoter.errors import InputError
from qvoter.plots.phases import PHASE_STYLES
from qvoter.plots.style import (
    BLACK,
    BLUE,
    GREEN,
    MARKERS,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    YELLOW,
    Style,
    axes_or_new,
    axis_label,
    plain_text,
    symbol,
)
from qvoter.simulation.labels import (
    is_symmetric,
    parameter_of,
    parameter_words,
    rule_at_point,
)

SIGNS = {"both": (1, -1), "upper": (1,), "lower": (-1,)}
THEORY_COLOURS = (BLUE, GREEN, PURPLE, SKY, BLACK)
SIMULATION_COLOURS = (VERMILION, BLACK, ORANGE, PURPLE)
# With more starts than this, all are drawn alike.
MAX_NAMED_STARTS = 3
MAX_MARKED_DIAGRAMS = MAX_NAMED_POINTS = 3
MAX_VECTOR_POINTS = 2000
UNSTABLE = (0, (3, 2))
# Every theory has a branch at x = 1/2. They are drawn this many points apart, so that each shows.
CENTRE_SPACING, MAX_SIDE_BY_SIDE = 2.6, 4
# Special points below this share of the main one's p would crowd the axis, and are not named.
MINOR_NOISE = 0.03


@dataclass(frozen=True)
class Look:
    """The options of `plot`, which says what they mean."""

    half: str
    weight: str | None
    label: str | None
    color: str | None
    annotate: bool


def plot_states(
    diagrams: Sequence[Diagram], sweeps: Sequence[pd.DataFrame], ax: Axes | None, look: Look
) -> Axes:
    """`sweeps` are tables of steady states."""
    window = narrow_window(diagrams) if ax is None and look.annotate else None
    if window is None:
        panel = _Panel(axes_or_new(ax), diagrams, sweeps, look)
    else:
        _, (ax, detail) = plt.subplots(
            1, 2, figsize=(10, 5), width_ratios=(3, 2), sharey=True, layout="constrained"
        )
        panel = _Panel(ax, diagrams, sweeps, look, name_points=False)
        _Panel(detail, diagrams, sweeps, look)
        detail.set(xlim=window, ylabel="", title="")
        detail.set_title("detail", fontsize="medium", pad=18)
        detail.locator_params("x", nbins=5)
    return panel.ax


class _Panel:
    def __init__(
        self,
        ax: Axes,
        diagrams: Sequence[Diagram],
        sweeps: Sequence[pd.DataFrame],
        look: Look,
        name_points: bool = True,
    ) -> None:
        self.ax, self._look, self._signs = ax, look, SIGNS[look.half]
        names = {d.parameter for d in diagrams} | {parameter_of(runs) for runs in sweeps}
        if len(names) > 1:
            raise InputError(
                f"one plot has one varied parameter, not {' and '.join(sorted(names))}"
            )
        self._parameter = names.pop()
        irregular = [d.heterogeneous for d in diagrams] + [r.attrs["heterogeneous"] for r in sweeps]
        # The pair approximation knows only the x that is weighted by link.
        has_pa = any(d.theory == "pa" for d in diagrams)
        self._weight = look.weight or ("link" if has_pa else "node")
        self._is_first, self._is_one_theory = not ax.lines, len(diagrams) == 1 and not look.color
        for diagram, name, colour in zip(diagrams, _names(diagrams), cycle(THEORY_COLOURS)):
            self._draw_branches(diagram, look.label or name, look.color or colour)
            if look.annotate and len(diagrams) <= MAX_MARKED_DIAGRAMS:
                self._mark(diagram, look.color or colour, name_points and diagram is diagrams[0])
        self._colours, self._markers = cycle(SIMULATION_COLOURS), cycle(MARKERS)
        kinds = [runs.attrs["kind"] for runs in sweeps]
        for runs, kind in zip(sweeps, kinds, strict=True):
            name = "feedback" if kind == "branches" else "simulation"
            name = name if kinds.count(kind) == 1 else plain_text(runs.attrs["network"])
            draw = self._draw_measured if kind == "branches" else self._draw_runs
            draw(runs, None if diagrams and look.label else look.label or name)
        self._frame(diagrams, sweeps, any(irregular))

    def _frame(
        self, diagrams: Sequence[Diagram], sweeps: Sequence[pd.DataFrame], uneven: bool
    ) -> None:
        ax, special = self.ax, special_values(diagrams)
        ends = [end for diagram in diagrams for end in diagram.value_range]
        values = [value for runs in sweeps for value in runs[self._parameter]]
        is_symmetric_noise = (
            self._parameter == "p" and set(ends) <= {0, 1} and all(d.symmetric for d in diagrams)
        )
        if not is_symmetric_noise:
            left, right = min(ends + values, default=0), max(ends + values, default=1)
            margin = (0.04 if any(d.stepwise for d in diagrams) else 0.01) * (right - left) or 0.5
            left, right = left - margin, right + margin
        elif values:
            left, right = (min(values) if min(values) > max(values) / 4 else 0), max(values)
            if any(runs.attrs["kind"] == "branches" for runs in sweeps):
                right = min(1, 1.08 * max([right, *special]))
            left, right = max(0, left - 0.01 * right), 1.01 * right or 1
        else:
            left, right = 0.0, min(1, 1.25 * max(special, default=1))
        low, high = {"both": (0, 1), "upper": (0.5, 1), "lower": (0, 0.5)}[self._look.half]
        low, high = low - 0.02, high + 0.02
        if not self._is_first:
            left, right = min(left, ax.get_xlim()[0]), max(right, ax.get_xlim()[1])
            low, high = min(low, ax.get_ylim()[0]), max(high, ax.get_ylim()[1])
        words = [d.model._parameter_words for d in diagrams] + [parameter_words(r) for r in sweeps]
        ax.set(xlim=(left, right), ylim=(low, high), xlabel=axis_label(self._parameter, *words))
        if uneven or self._is_first:
            ax.set_ylabel("fraction up $x$" + (f", weighted by {self._weight}" if uneven else ""))
        if not self._look.annotate:
            return
        rules = {_rule(diagram) for diagram in diagrams}
        rules |= {rule_at_point(runs, runs.attrs.get("p")) for runs in sweeps}
        networks = {r.attrs["network"] for r in sweeps} or {d.network for d in diagrams} - {""}
        parts = [next(iter(names)) for names in (rules, networks) if len(names) == 1]
        ax.set_title(plain_text("; ".join(parts)), fontsize="medium", pad=18, wrap=True)

    def _mirrors(self, symmetric: bool) -> tuple[int, ...]:
        return self._signs if symmetric else (1,)

    def _x(self, state: Any) -> Any:
        return state.x_link if self._weight == "link" else state.x

    def _draw_branches(self, diagram: Diagram, name: str, colour: str) -> None:
        alpha = 0.35 if diagram.problems else 1
        if diagram.heterogeneous and diagram.theory == "pa" and self._weight == "node":
            name += " (by link)"
        name += " (INCOMPLETE)" * bool(diagram.problems)
        if diagram.stepwise:
            self._draw_steps(diagram, name, colour, alpha)
            return
        has_centre = any(branch.kind == "disordered" for branch in diagram.branches)
        place = sum(line.get_gid() == "centre" for line in self.ax.lines) % MAX_SIDE_BY_SIDE
        self.ax.plot([], [], color=colour, label=name, gid="centre" if has_centre else None)
        shift = CENTRE_SPACING * (-1) ** (place + 1) * ((place + 1) // 2)
        beside = offset_copy(self.ax.transData, self.ax.figure, y=shift, units="points")  # type: ignore[arg-type,unused-ignore]
        if place and has_centre:
            self.ax.plot([], [], " ", label="lines at $x$ = 1/2 are set side by side")
        for branch in diagram.branches:
            style: Any = "-" if branch.stable else UNSTABLE
            is_polarised = branch.kind == "polarised" and self._is_one_theory
            shade = GREEN if is_polarised else colour
            if is_polarised:
                self.ax.plot([], [], color=shade, label="polarised")
            width = 1.7 if branch.stable else 1.1
            signs = self._mirrors(diagram.symmetric)
            for sign in signs[:1] if branch.kind == "disordered" else signs:
                x = 0.5 + sign * (self._x(branch) - 0.5)
                (line,) = self.ax.plot(branch.p, x, color=shade, ls=style, lw=width, alpha=alpha)
                if branch.kind == "disordered":
                    line.set_transform(beside)
        if self._look.annotate and any(not branch.stable for branch in diagram.branches):
            self.ax.plot([], [], color="0.3", ls=UNSTABLE, lw=1.1, label="unstable")

    def _draw_steps(self, diagram: Diagram, name: str, colour: str, alpha: float) -> None:
        """Each further diagram gets smaller markers of another shape, so that all of them show."""
        earlier = sum(line.get_gid() == "steps" for line in self.ax.lines)
        marker, size = MARKERS[earlier % len(MARKERS)], max(2.5, 8 * 0.5**earlier)
        style: Style = {"marker": marker, "ms": size, "ls": "", "alpha": alpha}
        self.ax.plot([], [], color=colour, label=name, gid="steps", **style)
        for branch, sign in product(diagram.branches, self._mirrors(diagram.symmetric)):
            x, face = 0.5 + sign * (self._x(branch) - 0.5), colour if branch.stable else "white"
            self.ax.plot(branch.p, x, color=colour, mfc=face, **style)
        if self._look.annotate and any(not branch.stable for branch in diagram.branches):
            self.ax.plot([], [], "o", color="0.3", mfc="white", label="unstable")
        if all(region.p_min.is_integer() for region in diagram.regions):
            self.ax.locator_params("x", integer=True)

    def _mark(self, diagram: Diagram, colour: str, name_points: bool) -> None:
        thresholds = () if diagram.symmetric else diagram.transcritical
        for points, marker in [
            (diagram.pitchforks, "D"),
            (diagram.folds, "o"),
            (thresholds, "s"),
            (diagram.hopf, "*"),
        ]:
            for point, sign in product(points, self._mirrors(diagram.symmetric)):
                x = 0.5 + sign * (self._x(point) - 0.5)
                size = 10 if marker == "*" else 5
                self.ax.plot(
                    point.p, x, marker, ms=size, mfc="white", mec=colour, mew=1.3, zorder=4
                )
        if diagram.hopf:
            self.ax.plot([], [], "*", ms=10, mfc="white", mec=colour, mew=1.3, label="Hopf point")
        low = diagram.value_range[0]
        least = low + MINOR_NOISE * (max(special_values([diagram]), default=low) - low)
        for region in diagram.regions:
            if (
                diagram.model._shades_seven_fixed_points
                and not diagram.stepwise
                and not any(branch.x_by_block for branch in diagram.branches)
                and region.fixed_points == 7
                and region.p_max > least
            ):
                shade: Style = {
                    "color": YELLOW,
                    "alpha": 0.45,
                    "lw": 0,
                    "label": "seven fixed points",
                }
                self.ax.axvspan(region.p_min, region.p_max, **shade)
        marks = [
            ("_c", point.p) for point in (*diagram.pitchforks[::-1], *thresholds)[:MAX_NAMED_POINTS]
        ]
        marks += [("^*", point.p) for point in diagram.folds[-1 if diagram.symmetric else -2 :]]
        marks += [(r"_\mathrm{H}", point.p) for point in diagram.hopf[-MAX_NAMED_POINTS:]]
        marks += [] if diagram.maxwell is None else [(r"_\mathrm{M}", diagram.maxwell)]
        named = [(symbol(diagram.parameter, mark), p) for mark, p in marks if p > least]
        # The outer names lean outward, so that close ones do not overlap.
        lean = (
            {max(p for _, p in named): "left", min(p for _, p in named): "right"}
            if named[1:]
            else {}
        )
        for text, p in named:
            self.ax.axvline(p, color=colour, lw=0.6, ls=":", zorder=1)
            if name_points:
                place: Style = {
                    "xycoords": ("data", "axes fraction"),
                    "textcoords": "offset points",
                }
                self.ax.annotate(
                    text, (p, 1), (0, 4), ha=lean.get(p, "center"), color=colour, **place
                )
        if named:
            values = ", ".join(f"{text} = {p:.4g}" for text, p in named)
            self.ax.plot([], [], color=colour, lw=0.6, ls=":", label=values)

    def _draw_measured(self, points: pd.DataFrame, name: str | None) -> None:
        colour, values = self._look.color or next(self._colours), points[self._parameter]
        looks: dict[str, tuple[bool | None, Style]] = {
            "stable": (True, {"marker": "D", "mfc": colour}),
            "unstable": (False, {"marker": "D", "mfc": "white"}),
            "stability undecided": (None, {"marker": "x"}),
        }
        for (word, (stable, style)), sign in product(
            looks.items(), self._mirrors(is_symmetric(points))
        ):
            if (chosen := points["stable"].map(repr) == repr(stable)).any():
                x, error = 0.5 + sign * (self._x(points) - 0.5), points[f"{self._parameter}_error"]
                style |= {
                    "color": colour,
                    "ls": "",
                    "ms": 3.2,
                    "mew": 0.8,
                    "elinewidth": 0.7,
                    "zorder": 3.5,
                }
                self.ax.errorbar(
                    values[chosen],
                    x[chosen],
                    xerr=error[chosen],
                    label=name and f"{name}, {word}",
                    **style,
                )
        for fold in (
            json.loads(points.attrs["folds"])[-MAX_NAMED_POINTS:] if self._look.annotate else ()
        ):
            text = rf"measured fold, {fold['p']:.5g} $\pm$ {fold['p_error']:.1g}"
            self.ax.axvline(fold["p"], color=colour, lw=0.6, ls="-.", zorder=1, label=text)

    def _draw_runs(self, found: pd.DataFrame, name: str | None) -> None:
        """Under symmetry each state is drawn at x = (1 +/- <|m|>) / 2."""
        states, points = found.dropna(), found.drop_duplicates([self._parameter, "x0"])
        column = ("abs_m" if is_symmetric(found) else "x") + "_link" * (self._weight == "link")
        by_start = found["x0"].nunique() <= MAX_NAMED_STARTS and not self._look.label
        for index, (x0, rows) in enumerate(states.groupby("x0") if by_start else [(None, states)]):
            colour, marker = next(self._colours), next(self._markers)
            style: Style = {
                "color": self._look.color or colour,
                "marker": marker,
                "ls": "",
                "zorder": 3,
            }
            # Open and then small filled markers, so that both show where they coincide.
            is_open = by_start and index == 0
            style |= {"ms": 5.5, "mfc": "none", "mew": 0.9} if is_open else {"ms": 2.6, "mew": 0}
            if len(rows) > MAX_VECTOR_POINTS:  # A crowd goes under the curves, and not over them.
                style |= {"rasterized": True, "zorder": 1.5, "ms": 3.6}
            label = f"{name}, $x_0$ = {x0:.3g}" if by_start else name
            for sign in self._mirrors(is_symmetric(found)):
                x, error = rows[column], rows[f"{column}_error"]
                if is_symmetric(found):
                    x, error = 0.5 + sign * x / 2, error / 2
                self.ax.errorbar(
                    rows[self._parameter], x, error, elinewidth=0.8, label=label, **style
                )
        passing, total = points["passing"].sum(), found["runs"].sum() + points["unsettled"].sum()
        hidden = {
            "passing between states": passing,
            "not relaxed": points["unsettled"].sum() - passing,
        }
        for why, count in hidden.items():
            if self._look.annotate and count:
                self.ax.plot([], [], " ", label=f"not shown: {count} of {total} runs, {why}")


def shade_phases(loop: Hysteresis, ax: Axes, alone: bool) -> None:
    """Over states, only the ranges that the states do not show by themselves."""
    for part in intervals(loop.p, loop.phase):
        if alone or part.phase in ("coexisting", "undecided"):
            colour, alpha = PHASE_STYLES[part.phase]["facecolor"], 0.8 if alone else 0.2
            ax.axvspan(
                part.p_min, part.p_max, color=colour, alpha=alpha, lw=0, label=part.phase, zorder=0
            )
    if alone:
        ax.set(xlabel=axis_label(loop.parameter), yticks=[])
        ax.margins(x=0)


def _rule(diagram: Diagram) -> str:
    return diagram.rule or str(diagram.model)


def _names(diagrams: Sequence[Diagram]) -> list[str]:
    """Whatever tells them apart."""
    columns = [
        [THEORY_NAMES[d.theory] for d in diagrams],
        [_rule(d) for d in diagrams],
        [d.network for d in diagrams],
    ]
    telling = [column for column in columns if len(set(column) - {""}) > 1] or columns[:1]
    return [plain_text("; ".join(filter(None, parts))) for parts in zip(*telling, strict=True)]
