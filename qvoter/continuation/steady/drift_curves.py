"""Arcs and special points from the sign changes of the drift, at many values of the parameter."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.special import expit, logit

from qvoter.continuation.steady.arcs import Arc, Findings, Kind, SpecialPoint
from qvoter.continuation.steady.drift import Column, Drift, distance
from qvoter.theory.budget import OutOfTimeError
from qvoter.theory.frozen_states import ContinuumError
from qvoter.theory.tolerances import COLUMNS, CONSENSUS_LOG_ODDS, FINEST_SHARE, LAST_T, LEAP

EVENT_BISECTIONS = 34


def drift_curves(drift: Drift) -> Findings:
    found = Findings()
    try:
        columns = _columns(drift)
        regions, bounds = _regions(drift, columns, found)
    except OutOfTimeError as error:
        return Findings(problems=[str(error)])
    for region, ends in zip(regions, pairwise([-np.inf, *bounds, np.inf]), strict=True):
        if np.ptp(expit(ends)) > 0:
            region.sort(key=lambda column: column.t[0])
            t = np.array([column.t[0] for column in region])
            states = np.array([drift.states(column) for column in region]).reshape(t.size, -1, 2)
            for s, stable in np.moveaxis(states, 0, -1):
                found.arcs.append(Arc(drift.equations.hearing(s), t, int(not stable[0]), ends))
    found.checks.append(f"sign changes of the drift at {len(columns)} values")
    return found


def _between(before: Column, after: Column) -> np.ndarray:
    return np.asarray(logit((expit(before.t) + expit(after.t)) / 2))


def _columns(drift: Drift) -> list[Column]:
    columns, near = [], np.empty(0)
    # Offset, so that no column falls on a special point at a round value.
    for t in [2 - LAST_T, *logit((np.arange(COLUMNS) + 0.4142) / COLUMNS), LAST_T - 2]:
        columns.append(drift.column(np.array([t]), near))
        near = columns[-1].s
    for i in reversed(range(len(columns) - 1)):  # States about to be born hide between the rows.
        if columns[i + 1].s.size > columns[i].s.size:
            columns[i] = drift.column(columns[i].t, columns[i + 1].s)
    index = 0
    while index + 1 < len(columns):  # A loop may lie where the states leap.
        before, after = columns[index : index + 2]
        is_wide = (expit(after.t) - expit(before.t)).item() > FINEST_SHARE
        if is_wide and before.pattern == after.pattern and distance(before, after) > LEAP:
            near = np.union1d(before.s, after.s)
            columns.insert(index + 1, drift.column(_between(before, after), near))
        else:
            index += 1
    return columns


def _regions(
    drift: Drift, columns: list[Column], found: Findings
) -> tuple[list[list[Column]], list[float]]:
    """Return the runs of columns with one pattern, and the t between them."""
    regions, bounds = [[columns[0]]], list[float]()
    for column in columns[1:]:
        while regions[-1][-1].pattern != column.pattern:
            before, after = _event(drift, regions[-1][-1], column, regions[-1])
            regions.append([after])
            t = _between(before, after).item()
            is_same = bool(bounds) and expit(t) - expit(bounds[-1]) < FINEST_SHARE
            bounds.append(bounds[-1] if is_same else t)
            found.special += _special_points(drift, before, after, t)
        regions[-1].append(column)
    return regions, bounds


def _event(
    drift: Drift, before: Column, after: Column, region: list[Column]
) -> tuple[Column, Column]:
    """Return the columns on the two sides of the first change. Those before it join `region`."""
    for _ in range(EVENT_BISECTIONS):
        try:
            middle = drift.column(_between(before, after), max(before.s, after.s, key=len))
        except ContinuumError:  # The change is a line of fixed points, and this is it.
            break
        if middle.pattern == before.pattern:
            before = middle
            region.append(middle)
        else:
            after = middle
    return before, after


def _special_points(drift: Drift, before: Column, after: Column, t: float) -> list[SpecialPoint]:
    poorer, richer = sorted((before.s, after.s), key=len)
    changes_below = before.rises != after.rises
    if changes_below and drift.is_symmetric:
        return [SpecialPoint(Kind.CROSSING, drift.equations.hearing(0.0), t)]
    if richer.size - poorer.size >= 2:
        closest = np.diff(richer).argmin()
        kind, s = Kind.FOLD, richer[closest : closest + 2].mean()
    elif int(not changes_below) in drift.equations.absorbing:
        kind, s = Kind.TRANSCRITICAL, -CONSENSUS_LOG_ODDS if changes_below else CONSENSUS_LOG_ODDS
    else:
        return []
    sides = (s, -s) if drift.is_symmetric else (s,)
    return [SpecialPoint(kind, drift.equations.hearing(side), t) for side in sides]
