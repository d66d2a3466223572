"""The stationary law with its potential, and times of passage."""

from __future__ import annotations

import math

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from qvoter.analysis.rare.law import Distribution
from qvoter.analysis.rare.times import Switching
from qvoter.plots.style import (
    BLUE,
    MARKERS,
    PALETTE,
    VERMILION,
    axes_or_new,
    axis_label,
    plain_text,
    symbol,
)
from qvoter.simulation.labels import parameter_words, rule_at_point, rule_of


def description(law: Distribution) -> str:
    return f"{rule_at_point(law.runs, law.runs.attrs.get('p'))}; {law.runs.attrs['network']}"


def plot_distribution(
    law: Distribution, ax: Axes | None, label: str | None, color: str | None
) -> Axes:
    """Given an `ax`, the potential alone."""
    about, density = law.runs.attrs, None
    if ax is None:
        _, (density, ax) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
    n, colour = about["n"], color or (VERMILION if not ax.lines else None)
    # Gaps in x that were not resolved stay gaps.
    x, place = law.runs["x"].to_numpy(), np.rint(law.x * n).astype(int)
    potential, error = np.full((2, x.size), np.nan)
    potential[place], error[place] = law.potential, law.log_density_error / n
    name = (label or f"simulation, by {law.method}") + " (NOT CONVERGED)" * (not law.converged)
    is_first = not ax.lines
    (line,) = ax.plot(x, potential, color=colour, lw=1.4, label=name)
    ax.fill_between(
        x, potential - 2 * error, potential + 2 * error, color=line.get_color(), alpha=0.3, lw=0
    )
    if "mean_field_potential" in law.runs and is_first:
        limits = ax.get_ylim()
        ax.plot(
            x,
            law.runs["mean_field_potential"],
            "--",
            color=BLUE,
            lw=1.1,
            label="mean field, at this $N$",
        )
        ax.set_ylim(limits)
    ax.set(xlabel="fraction up $x$", ylabel=r"potential $-\ln P \, / \, N$")
    ax.legend(fontsize="small", frameon=False)
    title = plain_text(description(law))
    if density is None:
        ax.set_title(title, fontsize="medium", wrap=True)
        return ax
    decades = (law.log_density.max() - n * potential) / math.log(10)
    density.plot(x, decades, color=colour, lw=1.4)
    density.set(xlabel="fraction up $x$", ylabel=r"$\log_{10}$ of the density")
    ax.figure.suptitle(title, fontsize="medium", wrap=True)
    first: Axes = density
    return first


def plot_switching(times: Switching, ax: Axes | None) -> Axes:
    ax, name = axes_or_new(ax), times.parameter
    is_mirrored = (
        np.repeat(times.runs["has_maxwell"].to_numpy() == 0, 2)
        if times.runs.sizes["direction"] == 2
        else False
    )
    labels = (times.table["direction"] + " in $x$").mask(
        np.broadcast_to(is_mirrored, len(times.table)), "to the mirror image"
    )
    for (label, rows), marker, colour in zip(
        times.table.groupby(labels), MARKERS, PALETTE, strict=False
    ):
        doubtful = rows[~rows["converged"] & rows["log_time"].notna()]
        columns = rows[name], rows["log_time"], rows["log_time_error"]
        ax.errorbar(*columns, color=colour, marker=marker, ms=4, lw=0.9, label=label)
        if len(doubtful):
            ax.plot(doubtful[name], doubtful["log_time"], "kx", ms=9, label="not converged")
    if times.maxwell is not None and times.maxwell_error is not None:
        maxwell = symbol(name, r"_\mathrm{M}")
        text = rf"{maxwell} = {times.maxwell:.5g} $\pm$ {times.maxwell_error:.1g}"
        ax.axvline(times.maxwell, color="0.3", lw=0.8, ls=":", label=text)
    ax.set(
        xlabel=axis_label(name, parameter_words(times.runs)), ylabel="ln of the mean time in sweeps"
    )
    ax.set_title(
        plain_text(f"{rule_of(times.runs)}; {times.runs.attrs['network']}"),
        fontsize="medium",
        wrap=True,
    )
    ax.legend(fontsize="small", frameon=False)
    return ax
