"""The variance of x and its autocorrelation time: the linear-noise theory, and simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from qvoter.analysis.points import judge
from qvoter.continuation.diagram import THEORY_NAMES
from qvoter.errors import InputError
from qvoter.plots.bifurcation import SIMULATION_COLOURS, THEORY_COLOURS
from qvoter.plots.style import MARKERS, axis_label, plain_text
from qvoter.simulation.labels import is_symmetric, parameter_of

# <|m|>^2 / <m^2> is 2 / pi in disorder, and 1 in order.
MAX_DISORDERED_RATIO = 0.75


def plot_fluctuations(theories: Sequence[pd.DataFrame], sweeps: Sequence[xr.Dataset]) -> Axes:
    name, *others = {parameter_of(each) for each in (*theories, *sweeps)}
    if others:
        raise InputError(f"one plot has one varied parameter, not {name} and {others[0]}")
    if all(table.empty for table in theories):
        raise InputError("no stable state fluctuates here, so there is nothing to draw")
    figure, axes = plt.subplots(1, 2, figsize=(10, 4.4), sharex=True, layout="constrained")
    for table, colour in zip(theories, cycle(THEORY_COLOURS)):
        label = f"linear noise, {THEORY_NAMES[table.attrs['theory']]}"
        for ax, column in zip(axes, ("scaled_variance", "tau_abs_m"), strict=True):
            for _, rows in table.groupby("branch"):
                ax.plot(
                    rows[name],
                    rows[column],
                    "-" if table.attrs["is_range"] else "+",
                    color=colour,
                    label=label,
                )
    shown = []
    for runs, colour, marker in zip(sweeps, cycle(SIMULATION_COLOURS), cycle(MARKERS)):
        rows = np.reshape(list(_measured(runs)), (-1, 5))
        shown.append(rows)
        for ax, place in zip(axes, (1, 3), strict=True):
            label = plain_text(f"simulation, {runs.attrs['network']}")
            ax.errorbar(
                *rows[:, [0, place, place + 1]].T,
                color=colour,
                marker=marker,
                ms=3.5,
                ls="",
                label=label,
            )
    of = "$|m|$" if all(t.attrs["symmetric"] for t in theories) else "$x$"
    for ax, label, column in zip(
        axes,
        ("$N$ var $x$", f"autocorrelation time of {of} (sweeps)"),
        ("scaled_variance", "tau_abs_m"),
        strict=True,
    ):
        low, usual, high = (
            np.quantile(pd.concat(theories)[column], [0.1, 0.5, 0.9])
            if len(theories[0])
            else (1, 1, 1)
        )
        ax.set(xlabel=axis_label(name), ylabel=label, yscale="log")
        ax.set_ylim(
            max(ax.get_ylim()[0], min(low, usual / 10) / 3),
            min(ax.get_ylim()[1], max(100 * usual, high)),
        )
    if shown and (values := np.concatenate(shown)[:, 0]).size > 1:
        axes[0].set_xlim(values.min() - np.ptp(values) / 20, values.max() + np.ptp(values) / 20)
    handles, labels = axes[0].get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(plain_text(theories[0].attrs["rule"]), fontsize="medium", wrap=True)
    first: Axes = axes[0]
    return first


def _measured(runs: xr.Dataset) -> Iterator[list[float]]:
    """For each state: the parameter, and n var x and tau with their errors."""
    for point in (point for row in judge(runs) for point in row):
        for state in point.states:
            variances = state.variances
            if is_symmetric(runs):
                is_disordered = state.mean("abs_m") ** 2 < MAX_DISORDERED_RATIO * state.mean("m2")
                variances = (state.runs["m2"] if is_disordered else variances) / 4
            samples = np.array([state.n * variances, state.runs["tau"]])
            errors = samples.std(axis=1) / np.sqrt(max(len(state) - 1, 1))
            yield [point.p, *np.column_stack([samples.mean(axis=1), errors]).ravel()]
