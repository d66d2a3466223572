"""The steady states that a sweep found, as a table and in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from qvoter.analysis.points import Judgement, judge
from qvoter.errors import warn

AVERAGED = ("abs_m", "abs_m_link", "m2", "rho")
TABLE_COLUMNS = (
    *("p", "x0", "unsettled", "runs"),
    *(column for name in AVERAGED for column in (name, f"{name}_error")),
    *("verdict", "passing"),
)
COMMUNITIES = (
    "parts of the network, such as communities, order separately and keep opposite opinions; "
    "more time does not help"
)


def steady_states(runs: xr.Dataset) -> pd.DataFrame:
    """One row for each state in which the runs from one (p, x0) settled.

    Each (p, x0) is judged from all of its runs together, and gets a `verdict`:

    - "one state": one row, the mean of them all.
    - "several states": a row for each state in which some of them stayed.
    - "switching": the runs pass between two states, so their mean is neither. A row of NaN.
    - "not relaxed": they are too short to show a state. A row of NaN.

    Returns:
        The columns p, x0, verdict, runs (in this state), unsettled (in no state), passing (those
        of them that pass between states), and abs_m, abs_m_link, m2 and rho with their `_error`.
    """
    table = labelled_states(runs)
    if note := one_graph_note(runs):
        warn(note)
    return table


def labelled_states(runs: xr.Dataset) -> pd.DataFrame:
    """With what a plot needs to know of the runs."""
    table = states_table(judge(runs))
    table.attrs = {key: runs.attrs[key] for key in ("model", "network", "heterogeneous")}
    table.attrs["kind"] = "states"
    return table


def one_graph_note(runs: xr.Dataset) -> str | None:
    """On an irregular ensemble, graphs can differ by more than one run's error."""
    is_ensemble = '"graph:' not in runs.attrs.get("arguments", "")
    if runs.sizes.get("replica", 1) > 1 or not (is_ensemble and runs.attrs["heterogeneous"]):
        return None
    return "with one replica the errors are those of its one graph, and leave out how graphs differ"


def states_table(points: Sequence[Sequence[Judgement]]) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    for point in (point for row in points for point in row):
        shared = {"p": point.p, "x0": point.pool.x0, "unsettled": point.unsettled, "runs": 0}
        shared |= {"passing": point.passing_count}
        rows += [
            shared
            | {"verdict": point.verdict, "runs": len(state)}
            | {name: state.mean(name) for name in AVERAGED}
            | {f"{name}_error": state.error(name) for name in AVERAGED}
            for state in point.states
        ] or [shared | {"verdict": point.verdict}]
    return pd.DataFrame(rows, columns=list(TABLE_COLUMNS))


def findings(points: Sequence[Sequence[Judgement]]) -> list[str]:
    """What the runs did besides settle in one state, in sentences."""
    passing = [point for row in points for point in row if point.passing]
    scattered = [point for row in points for point in row if _is_scattered(point, row)]
    found = []
    if passing:
        count = sum(point.passing_count for point in passing)
        found.append(
            f"At p = {span([point.p for point in passing])}, {count} "
            f"{'run passes' if count == 1 else 'runs pass'} between two states: one of them "
            "lasts only about as long as a run, or less"
        )
    if scattered:
        where = span([point.p for point in scattered])
        found.append(f"At p = {where}, runs from one start scatter because {COMMUNITIES}")
    return found


def _is_scattered(point: Judgement, row: Sequence[Judgement]) -> bool:
    states = [state for other in row for state in other.states]
    if len(point.states) < 2 or all(state.is_frozen for state in point.states):
        return False
    uniform = max(states, key=lambda state: state.mean("abs_m"))
    return any(state.is_patterned(uniform) for state in point.states)


def doubt(points: Sequence[Sequence[Judgement]]) -> str | None:
    """One sentence about the points that give no state for lack of time."""
    every = [point for row in points for point in row]
    slow = [point for point in every if point.verdict == "not relaxed"]
    if not slow:
        return None
    some, total = (sum(len(point.pool) for point in group) for group in (slow, every))
    return (
        f"{some} of {total} runs (p = {span([point.p for point in slow])}) have not relaxed, "
        "and give no state. A longer time helps."
    )


def span(noises: Sequence[float]) -> str:
    low, high = min(noises), max(noises)
    return f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
