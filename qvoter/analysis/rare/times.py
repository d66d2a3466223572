"""Mean times of passage as a result, and the Maxwell point."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qvoter.analysis.rare import estimates
from qvoter.analysis.rare.pilot import is_pilot
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.simulation.labels import rule_of, varied_in

METHODS = {frozenset([0]): "plain runs", frozenset([1]): "splitting"}


@dataclass(frozen=True, eq=False, repr=False)
class Switching:
    """The mean times that `switching` measured.

    Attributes:
        table: A row for each value of the parameter and direction ("down" or "up" in x, or
            "either"), with `x0`, `to`, a second goal `or_to`, `log_time`, `log_time_error`,
            `method` and `converged`.
        maxwell: Where both directions are equally fast, if the values enclose such a point.
        maxwell_error: Its standard error.
        parameter: The name of the varied parameter.
        problems: Why a time is missing, or has not converged.
        notes: What else to know when reading the times.
        runs: Each replica's times, as they are stored.

    Examples:
        >>> found = qv.switching(qv.Model(2), "complete:n=50", p=0.25, x0=1, to=0.5, seed=1)
        >>> round(found.log_time), found.table["method"][0]
        (4, 'plain runs')
    """

    table: pd.DataFrame
    maxwell: float | None
    maxwell_error: float | None
    parameter: str
    problems: tuple[str, ...]
    notes: tuple[str, ...]
    runs: xr.Dataset

    @property
    def log_time(self) -> Any:
        """The natural logarithm of the mean time in sweeps. It is a number for one value of the
        parameter and else a list; between the stable states, a dict of lists by direction."""
        return self._shaped("log_time")

    @property
    def log_time_error(self) -> Any:
        """Its standard error, in the same shape."""
        return self._shaped("log_time_error")

    def _shaped(self, name: str) -> Any:
        values = self.table[name].to_numpy().reshape(-1, self.runs.sizes["direction"]).T.tolist()
        if len(values) == 2:
            return dict(zip(("down", "up"), values, strict=True))
        return values[0] if len(values[0]) > 1 else values[0][0]

    def to_dict(self) -> dict[str, Any]:
        """Everything but the runs, ready for JSON."""
        columns = ("log_time", "log_time_error", "x0", "to", "or_to", "method")
        return {name: self._shaped(name) for name in columns} | {
            "parameter": self.parameter,
            "p": self.runs[self.parameter].values.tolist(),
            "maxwell": self.maxwell,
            "maxwell_error": self.maxwell_error,
            "converged": not self.problems,
            "problems": list(self.problems),
            "notes": list(self.notes),
            **{key: self.runs.attrs[key] for key in ("n", "seed", "time")},
        }

    def __repr__(self) -> str:
        about = self.runs.attrs
        lines = [
            f"Mean times of passage, as ln(sweeps); {rule_of(self.runs)}; {about['network']}; "
            f"{self.runs.sizes['replica']} replicas, seed {about['seed']}",
            self.table.drop(columns="converged")
            .dropna(axis=1, how="all")
            .to_string(index=False, float_format="{:.5g}".format),
        ]
        if self.maxwell is not None:
            lines.append(
                f"Maxwell point: {self.parameter} = {self.maxwell:.6g} +/- {self.maxwell_error:.2g}"
            )
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(lines + [f"NOT CONVERGED: {problem}" for problem in self.problems])


def switching_of(runs: xr.Dataset) -> Switching:
    if is_pilot(runs) or runs["status"].isnull().any():
        raise InputError("this study has not finished yet: run its command again")
    (name,), rows, problems, notes = varied_in(runs), [], [], []
    for place in np.ndindex(runs["x0"].shape):
        one = runs.isel(dict(zip((name, "direction"), place, strict=True)))
        status, logs, gaps = (one[key].to_numpy() for key in ("status", "log_time", "gap"))
        faults, where = estimates.faults(status, gaps), f"at {name} = {one[name].item():g}"
        problems += [f"{where}, {fault}" for fault in faults]
        if status[0] == estimates.NOT_NEEDED:
            notes.append(f"{where}, the pilot runs found one long-lived state only")
        goals = {word: one[f"to_{end}"].item() for word, end in [("down", "low"), ("up", "high")]}
        goals = {word: x for word, x in goals.items() if not math.isnan(x)}
        either = "either" if runs.sizes["direction"] == 1 else ("down", "up")[place[1]]
        error = estimates.error_of_logs(logs.std(ddof=1) / math.sqrt(logs.size), gaps)
        rows.append(
            {
                name: one[name].item(),
                "direction": next(iter(goals)) if len(goals) == 1 else either,
                "x0": one["x0"].item(),
                "to": max(goals.values(), default=math.nan),
                "or_to": min(goals.values()) if len(goals) == 2 else math.nan,
                "log_time": logs.mean(),
                "log_time_error": float(error),
                "method": METHODS.get(
                    frozenset(one["by_splitting"].values.tolist()), "both" * bool(goals)
                ),
                "converged": not faults and bool(goals),
            }
        )
    if runs.attrs["note"]:
        notes.append(runs.attrs["note"])
    table, maxwell = pd.DataFrame(rows), None
    if runs.sizes["direction"] == 2 and runs.sizes[name] > 1:
        maxwell = _crossing(runs, table["log_time"].notna().to_numpy().reshape(-1, 2).all(axis=1))
        notes += [] if maxwell else ["the times do not cross once, so there is no Maxwell point"]
    found = tuple(dict.fromkeys(problems)), tuple(dict.fromkeys(notes))
    value, error_of_value = maxwell or (None, None)
    return Switching(table, value, error_of_value, name, *found, runs)


def _crossing(runs: xr.Dataset, is_usable: np.ndarray) -> tuple[float, float] | None:
    """By a parabola through the nearest three values. Its error covers the gap to a line's."""
    (name,), is_usable = varied_in(runs), is_usable & (runs["has_maxwell"].to_numpy() > 0)
    values, logs = runs[name].to_numpy()[is_usable], runs["log_time"].to_numpy()[is_usable]
    lead: FloatArray = logs[:, 0] - logs[:, 1]
    changes = np.flatnonzero(np.diff(np.sign(lead.mean(axis=1))))
    if changes.size != 1:
        return None
    pair = changes + np.arange(2)
    slope, offset = np.polyfit(values[pair], lead[pair].mean(axis=1), 1)
    straight = -offset / slope
    near = np.union1d(pair, np.setdiff1d(np.argsort(np.abs(values - straight))[:3], pair)[:1])
    weights = np.linalg.inv(np.vander(values[near] - straight))
    roots = np.roots(weights @ lead[near].mean(axis=1)).real
    root = roots[np.abs(roots).argmin()]
    by_replica = np.polyval(weights @ lead[near], root)
    gaps = np.abs(runs["gap"].to_numpy()[is_usable][pair]).max(axis=1).mean(axis=0)
    error = estimates.error_of_logs(by_replica.std(ddof=1) / math.sqrt(by_replica.size), gaps)
    # Two values show no curvature, so a share of their distance stands for it.
    bend = (
        root / 2 if near.size > 2 else np.prod(np.abs(values[pair] - straight)) / np.ptp(values) / 4
    )
    return float(straight + root), math.hypot(error / slope, bend)
