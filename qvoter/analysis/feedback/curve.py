"""From held runs to a curve: which targets count, their stability, and the folds."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.polynomial import polynomial

from qvoter.analysis.states import TABLE_ATTRIBUTES
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.simulation.labels import is_symmetric, rule_of, varied_in
from qvoter.simulation.statistics import error_of_copies

MAX_SATURATED, MAX_STILL = 0.05, 0.99
# Held runs scatter by about 1 / sqrt(n), and those that oscillate by much more.
MAX_SCALED_WIDTH = 4
# The end of x's range, or its mirror line, must be this many widths away.
MIN_ROOM = 3
DRIFT_SIGMAS, SLOPE_SIGMAS = 5, 4
# Neighbours on either side, and the degrees of two fits to them that must agree.
SLOPE_FITS = ((2, (2, 3)), (5, (2, 4)), (10, (3, 4)))
FOLD_FITS = ((3, 4), (2, 3))


@dataclass(frozen=True)
class MeasuredPoint:
    """A steady state that feedback held.

    Attributes:
        p: The varied parameter, whatever its name: its mean, less the bias at this size.
        p_error: Its standard error, with the uncertainty of that bias.
        x: The fraction of nodes that are up.
        stable: From the slope of the curve; None where that is within its error.
        x_link: x with each node weighted by its degree.
        rho: The fraction of links whose ends disagree.

    Examples:
        >>> (point,) = qv.branches(qv.Model(2), "complete:n=5000", x=0.8, time=200, seed=1).points
        >>> round(point.p, 2)
        0.24
    """

    p: float
    p_error: float
    x: float
    stable: bool | None
    x_link: float
    rho: float

    @property
    def value(self) -> float:
        """`p`, under a name that suits any parameter."""
        return self.p


@dataclass(frozen=True)
class MeasuredFold:
    """Where a measured curve turns back.

    Attributes:
        p: The varied parameter there, whatever its name.
        p_error: Its standard error.
        x: The fraction of nodes that are up, which is known less well.
        x_error: Its standard error.

    Examples:
        >>> (fold,) = qv.branches(qv.Model(7), "complete:n=5000", time=200, seed=1).folds
        >>> round(fold.p, 2), round(fold.x, 1)
        (0.12, 0.8)
    """

    p: float
    p_error: float
    x: float
    x_error: float

    @property
    def value(self) -> float:
        """`p`, under a name that suits any parameter."""
        return self.p


@dataclass(frozen=True, eq=False, repr=False)
class Branches:
    """The steady states that `branches` measured. Under symmetry only x > 1/2 is listed.

    Attributes:
        points: By ascending x.
        folds: By ascending x.
        failed: Each target that gave no state, with the reason.
        parameter: The name of the varied parameter.
        runs: The averages of every run, as they are stored.

    Examples:
        >>> found = qv.branches(qv.Model(2), "complete:n=2000", time=200, seed=1)
        >>> any(point.stable for point in found.points), found.folds
        (True, ())
    """

    points: tuple[MeasuredPoint, ...]
    folds: tuple[MeasuredFold, ...]
    failed: dict[float, str]
    parameter: str
    runs: xr.Dataset

    def to_dict(self) -> dict[str, Any]:
        """Everything but the runs, ready for JSON."""
        return {
            "points": [asdict(point) for point in self.points],
            "folds": [asdict(fold) for fold in self.folds],
            "failed": [{"x": x, "reason": reason} for x, reason in self.failed.items()],
            "parameter": self.parameter,
            "symmetric": is_symmetric(self.runs),
            **{key: self.runs.attrs[key] for key in ("seed", "time", "burn_in")},
        }

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each point."""
        table = pd.DataFrame(map(asdict, self.points), columns=list(MeasuredPoint.__annotations__))
        if self.parameter in set(table) - {"p", "p_error"}:  # Only an earlier qvoter took it.
            raise InputError(
                f"the table of these branches uses the name {self.parameter!r} for something "
                "else: give the parameter another name, as in "
                "qv.plot(runs.assign_attrs(varied='a'))"
            )
        table = table.rename(columns={"p": self.parameter, "p_error": f"{self.parameter}_error"})
        table.attrs = {k: self.runs.attrs[k] for k in TABLE_ATTRIBUTES if k in self.runs.attrs}
        table.attrs |= {"kind": "branches", "folds": json.dumps(self.to_dict()["folds"])}
        return table

    def __repr__(self) -> str:
        about, name = self.runs.attrs, self.parameter
        lines = [
            f"Branches by feedback; {rule_of(self.runs)}; {about['network']}; "
            f"{self.runs.sizes['replica']} replicas of {about['time']:g} sweeps, "
            f"seed {about['seed']}"
        ]
        lines += [
            f"fold at {name} = {f.p:.6g} +/- {f.p_error:.2g}, x = {f.x:.4f} +/- {f.x_error:.2g}"
            for f in self.folds
        ] or ["no fold was found"]
        words = {True: "stable", False: "unstable", None: "undecided"}
        rows = [(point.x, words[point.stable], point.p) for point in self.points]
        rows += [(x, reason, math.nan) for x, reason in self.failed.items()]
        for word, group in groupby(sorted(rows), key=lambda row: row[1]):
            x, _, values = zip(*group, strict=True)
            reach = (
                "" if math.isnan(values[0]) else f", {name} = {values[0]:.4g} to {values[-1]:.4g}"
            )
            if len(x) > 1:
                lines.append(f"x = {x[0]:.4f} to {x[-1]:.4f} ({len(x):2} targets): {word}{reach}")
            else:
                lines.append(f"x = {x[0]:.4f}: {word}{reach.partition(' to ')[0]}")
        return "\n".join(lines)


def branches_of(runs: xr.Dataset) -> Branches:
    whole = runs.isel(replica=runs["value"].notnull().all(("target", "copy", "half")))
    if not whole.sizes["replica"]:
        raise InputError("no replica of this study has finished yet")
    ways = [whole.isel(copy=slice(way, None, 2)).transpose("target", ...) for way in (0, 1)]
    faults = [[_fault(way.isel(target=i)) for i in range(way.sizes["target"])] for way in ways]
    reasons = [direct and led for direct, led in zip(*faults, strict=True)]
    # A target counts by each way of reaching it with which all runs were held.
    is_used = xr.DataArray(
        [
            [bool(reason or not fault) for fault, reason in zip(way, reasons, strict=True)]
            for way in faults
        ],
        dims=("way", "target"),
    )
    curve = _Curve(xr.concat(ways, "way").where(is_used).mean("way"))
    points, folds = [], []
    for reason, group in groupby(
        range(len(reasons)), key=lambda i: reasons[i] or curve.response[i] > 0
    ):
        if not isinstance(reason, str):
            found, turns = curve.describe(np.array(list(group)))
            points += found
            folds += turns
    failed = {
        x: reason
        for x, reason in zip(runs["target"].values.tolist(), reasons, strict=True)
        if reason
    }
    return Branches(tuple(points), tuple(folds), failed, varied_in(runs)[0], runs)


def _fault(one: xr.Dataset) -> str | None:
    """Why these runs on one target give no state."""
    runs = {name: one[name].to_numpy() for name in one}
    mean, n = {name: values.mean() for name, values in runs.items()}, one.attrs["n"]
    target, width = one["target"].item(), math.sqrt(mean["square"])
    if runs["still"].max() > MAX_STILL:
        # Past the mirror line the control pushes the wrong way, into the other consensus.
        is_lost = is_symmetric(one) and runs["x"].min() < 1 - target - 0.1
        return "too few nodes to hold it" if is_lost else "froze"
    if mean["saturated"] > 1 - MAX_SATURATED:
        return "not reached within the range"
    if mean["saturated"] > MAX_SATURATED or runs["saturated"].max() > 1 / 2:
        return "the parameter saturated at an end of its range"
    if runs["square"].max() > MAX_SCALED_WIDTH**2 / n or not mean["response"]:
        return "the control failed"
    if MIN_ROOM * width > min(abs(edge - target) for edge in (0, 1, 0.5)[: 2 + is_symmetric(one)]):
        return "too few nodes to hold it"
    drift = np.diff(runs["value"])[..., 0]
    allowed = max(DRIFT_SIGMAS * error_of_copies(drift), mean["bias_error"] * mean["square"])
    is_off = np.abs(runs["x"] - target).max() > width + 1 / n
    return "not settled" if is_off or abs(drift.mean()) > allowed else None


class _Curve:
    """Arrays are [target], or [target, replica, copy]."""

    def __init__(self, runs: xr.Dataset) -> None:
        runs = runs.transpose("target", "replica", "copy", "half")
        runs["value"] = runs["value"] - runs["bias"] * runs["square"].mean(("copy", "half"))
        self._values = runs["value"].mean("half").to_numpy()
        self._means = {name: runs[name].mean(runs[name].dims[1:]).to_numpy() for name in runs}
        self._x, self.response = self._means["x"], self._means["response"]
        self._bias = self._means["bias_error"] * self._means["square"]

    def describe(self, held: np.ndarray) -> tuple[list[MeasuredPoint], list[MeasuredFold]]:
        """For neighbouring targets that all count."""
        slopes = [self._slope_sign(held, place) for place in range(held.size)]
        decided = [place for place, slope in enumerate(slopes) if slope]
        turns = (self._fold(held, a, b) for a, b in pairwise(decided) if slopes[a] != slopes[b])
        folds = [fold for fold in turns if fold]
        points = []
        for index, slope in zip(held.tolist(), slopes, strict=True):
            x, link, rho, p = (
                float(self._means[k][index]) for k in ("x", "x_link", "rho", "value")
            )
            is_clear = slope and all(abs(x - fold.x) > 2 * fold.x_error for fold in folds)
            stable = bool(slope * self.response[index] > 0) if is_clear else None
            error = math.hypot(error_of_copies(self._values[index]), self._bias[index])
            points.append(MeasuredPoint(p, error, x, stable, link, rho))
        return points, folds

    def _fit(self, near: np.ndarray, centre: float, degree: int) -> FloatArray:
        """[power of x - centre, replica, copy]"""
        weights = np.linalg.pinv(polynomial.polyvander(self._x[near] - centre, degree))
        return np.asarray(np.tensordot(weights, self._values[near], 1))

    def _slope_sign(self, held: np.ndarray, place: int) -> int:
        for reach, degrees in SLOPE_FITS:
            first = int(np.clip(place - reach, 0, max(held.size - 2 * reach - 1, 0)))
            near, centre = held[first : first + 2 * reach + 1], self._x[held[place]]
            if near.size <= degrees[1]:
                break
            rough, fine = (self._fit(near, centre, degree)[1] for degree in degrees)
            # The bias has a slope of its own, where the control is weak.
            tilt = np.polyfit(self._x[near] - centre, self._bias[near], 2)[1]
            doubt = (
                SLOPE_SIGMAS * error_of_copies(fine) + abs(rough.mean() - fine.mean()) + abs(tilt)
            )
            if abs(fine.mean()) > doubt:
                return int(np.sign(fine.mean()))
        return 0

    def _fold(self, held: np.ndarray, before: int, after: int) -> MeasuredFold | None:
        found = list(self._extrema(held, before, after))
        if len(found) < len(FOLD_FITS):
            return None
        (x, fit), (other_x, other) = found
        bias = float(np.interp(x, self._x[held], self._bias[held]))
        p_error = math.hypot(error_of_copies(fit[0]), fit[0].mean() - other[0].mean(), bias)
        x_error = math.hypot(error_of_copies(fit[1]) / (2 * fit[2].mean()), x - other_x)
        return MeasuredFold(float(fit[0].mean()), p_error, x, x_error)

    def _extrema(
        self, held: np.ndarray, before: int, after: int
    ) -> Iterator[tuple[float, FloatArray]]:
        """By each fit, the x at which the curve turns, and the fit about it."""
        low, high = self._x[held[[before, after]]]
        rises = self._slope_sign(held, before)
        for reach, degree in FOLD_FITS:
            near = held[max(before - reach, 0) : after + reach + 1]
            if near.size > degree:
                x = np.linspace(low - (high - low) / 2, high + (high - low) / 2, 801)
                fitted = polynomial.polyval(x - low, self._fit(near, low, degree).mean(axis=(1, 2)))
                turn = float(x[np.argmax(rises * fitted)])
                yield turn, self._fit(near, turn, degree)
