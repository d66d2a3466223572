"""The figures of finite-size scaling."""

from __future__ import annotations

import math
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from qvoter.analysis.scaling.discontinuous import SHIFT_POWER
from qvoter.analysis.scaling.result import Scaling
from qvoter.plots.style import BLACK, MARKERS, PALETTE, Style, axis_label, plain_text, symbol
from qvoter.simulation.labels import is_symmetric, parameter_words, rule_of

NAMES = {
    "binder": "Binder cumulant $U$",
    "order": r"order parameter $O = \langle|m|\rangle$",
    "susceptibility": "susceptibility $V$",
}
SIGNED_NAMES = {
    "binder": r"Binder cumulant of $x - \langle x \rangle$",
    "order": r"$\langle x \rangle$",
    "susceptibility": r"$V = N\,\mathrm{var}(x) / (x (1 - x))$",
}
POINTS: Style = {"ms": 3.5, "elinewidth": 0.8}


def plot_scaling(result: Scaling) -> Axes:
    rows = 1 if result.beta is None else 2
    p, p_c = symbol(result.parameter), symbol(result.parameter, "_c")
    names = NAMES if is_symmetric(result.runs) else SIGNED_NAMES
    figure, axes = plt.subplots(
        rows, 3, figsize=(11, 0.6 + 3.2 * rows), layout="constrained", squeeze=False
    )
    summary: str = "undecided; if continuous" if result.verdict == "undecided" else result.verdict
    if has_p_c := math.isfinite(result.p_c):
        summary += f",  {p_c} = {result.p_c:.4f} $\\pm$ {result.p_c_error:.4f}"
    shown = ["binder", "susceptibility"] if result.discontinuous and has_p_c else list(NAMES)
    shown = shown if is_symmetric(result.runs) else ["order", "susceptibility"]
    for ax, name in zip(axes[0], shown, strict=False):
        _draw_sizes(ax, result, name, shift=0, stretch=0, power=0)
        if has_p_c:
            ax.axvline(result.p_c, color=BLACK, lw=0.7, ls=":")
        ax.set(
            xlabel=axis_label(result.parameter, parameter_words(result.runs)), ylabel=names[name]
        )
        ax.locator_params("x", nbins=5)
    if result.beta is None or result.gamma is None or result.nu is None:
        if is_symmetric(result.runs):
            axes[0, 0].set_yscale("symlog", linthresh=1)
            axes[0, 0].set_ylim(top=1)
        if has_p_c:
            _draw_extrapolation(axes[0, 2], result)
    else:
        powers = [0, result.beta / result.nu, -result.gamma / result.nu]
        labels = ["$U$", r"$O\,N^{\beta/\nu}$", r"$V N^{-\gamma/\nu}$"]
        for ax, name, power, label in zip(axes[1], NAMES, powers, labels, strict=True):
            _draw_sizes(ax, result, name, result.p_c, 1 / result.nu, power)
            ax.set(xlabel=f"({p} $-$ {p_c}) " + r"$N^{1/\nu}$", ylabel=label)
            ax.locator_params("x", nbins=5)
        for name in ("beta", "gamma", "nu"):
            value, error = getattr(result, name), getattr(result, f"{name}_error")
            summary += f",  $\\{name}$ = {value:.2f} $\\pm$ {error:.2f}"
    axes[0, 0].legend(fontsize="small", frameon=False)
    figure.suptitle(f"{plain_text(rule_of(result.runs))}:  {summary}", fontsize="medium")
    first: Axes = axes[0, 0]
    return first


def _draw_sizes(
    ax: Axes, result: Scaling, name: str, shift: float, stretch: float, power: float
) -> None:
    for n, colour, marker in zip(result.curves["size"].to_numpy(), cycle(PALETTE), cycle(MARKERS)):
        curve = result.curves.sel(size=n)
        x = (curve[result.parameter] - shift) * float(n) ** stretch
        y, error = curve[name] * float(n) ** power, curve[f"{name}_error"] * float(n) ** power
        style: Style = {"color": colour, "marker": marker, "lw": 0 if stretch else 0.8}
        ax.errorbar(x, y, error, label=f"$N$ = {n}", **style, **POINTS)


def _draw_extrapolation(ax: Axes, result: Scaling) -> None:
    curves = result.curves
    x = curves["size"].to_numpy() ** SHIFT_POWER
    extrema = {"susceptibility_peak": "maximum of $V$", "binder_dip": "minimum of $U$"}
    extrema = {name: label for name, label in extrema.items() if name in curves}
    p, p_c = symbol(result.parameter), symbol(result.parameter, "_c")
    for (name, label), colour, marker in zip(extrema.items(), PALETTE, MARKERS, strict=False):
        style: Style = {"color": colour, "marker": marker, "ls": "", "label": label}
        ax.errorbar(x, curves[name], curves[f"{name}_error"], **style, **POINTS)
        ends = np.array([0, 1.05 * x.max()])
        ax.plot(ends, np.polyval(np.polyfit(x, curves[name], 1), ends), color=colour, lw=0.8)
    style = {"color": BLACK, "marker": "D", "ls": "", "label": p_c, "capsize": 3}
    ax.errorbar([0], [result.p_c], [result.p_c_error], **style, **POINTS)
    ax.set(xlim=(-0.08 * x.max(), None), xlabel="$N^{-1/2}$", ylabel=f"position in {p}")
    ax.locator_params("x", nbins=5)
    ax.legend(fontsize="small", frameon=False)
