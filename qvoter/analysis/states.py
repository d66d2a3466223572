"""The steady states that a sweep found, as a table and in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qvoter import checks
from qvoter.analysis.points import Judgement, as_sweep, judge
from qvoter.analysis.pool import SIGNED_NAMES
from qvoter.errors import InputError, warn
from qvoter.simulation.labels import span, varied_in
from qvoter.simulation.statistics import GROUP_COLUMNS, by_group

AVERAGED = ("abs_m", "abs_m_link", "m2", "rho")
TABLE_ATTRIBUTES = ("model", "network", "heterogeneous", "rule", "varied", "symmetric", "p")
COMMUNITIES = (
    "parts of the network, such as communities, order separately and keep opposite opinions; "
    "more time does not help"
)


def steady_states(runs: xr.Dataset, by: str | None = None) -> pd.DataFrame:
    """One row for each state in which the runs from one (p, x0) settled.

    Each (p, x0) is judged from all of its runs together, and gets a `verdict`:

    - "one state": one row, the mean of them all.
    - "several states": a row for each state in which some of them stayed.
    - "switching": the runs pass between two states, so their mean is neither. A row of NaN.
    - "not relaxed": they are too short to show a state. A row of NaN.

    Args:
        runs: The result of `sweep`, or a selection from it.
        by: "type" or "block", to judge the nodes of each apart. A column of that name says which.

    Returns:
        The columns p, x0, verdict, runs (in this state), unsettled (in no state), passing (those of
        them that pass between states), and abs_m, abs_m_link, m2 and rho with their `_error`.
        Another varied parameter takes the place of p. For a rule with no mirror symmetry the
        averages are x, x_link and rho.

    Examples:
        >>> runs = qv.sweep(qv.Model(2), "complete:n=1000", p=0.2, replicas=4, seed=1)
        >>> qv.steady_states(runs)[["verdict", "abs_m"]].round(1).values.tolist()
        [['one state', 0.7]]
    """
    if by is None:
        table = labelled_states(runs)
    else:
        if checks.choice("kind of group", by, ("type", "block")) not in as_sweep(runs).dims:
            raise InputError(f"these runs have no {by}s")
        parts = [
            labelled_states(of_group(runs, by, name)).assign(**{by: name})
            for name in runs[by].values
        ]
        table = pd.concat(parts, ignore_index=True).drop(
            columns=parts[0].filter(regex="link|rho").columns
        )
        table.attrs = {}
    if note := one_graph_note(runs):
        warn(note)
    return table


def of_group(runs: xr.Dataset, kind: str, name: str) -> xr.Dataset:
    """The same sweep, as if its averages were over one type or block."""
    one = runs.sel({kind: name}, drop=True)
    own = {column: one[by_group(column, kind)] for column in GROUP_COLUMNS}
    for column in ("x", "abs_m"):
        own |= {f"{column}_link": own[column], f"{column}_link_error": own[f"{column}_error"]}
    return one.assign(own)


def labelled_states(runs: xr.Dataset) -> pd.DataFrame:
    """With what a plot needs to know of the runs."""
    table = pd.concat(
        [states_table(judge(line)).assign(**at) for at, line in lines(runs)], ignore_index=True
    )
    names = varied_in(runs)
    table = table[[*names, *(name for name in table if name not in names)]]
    table.attrs = {key: runs.attrs[key] for key in TABLE_ATTRIBUTES if key in runs.attrs}
    table.attrs["kind"] = "states"
    return table


def lines(runs: xr.Dataset) -> Iterator[tuple[dict[str, float], xr.Dataset]]:
    """The sweeps along the first parameter, one for each value of a second."""
    runs = as_sweep(runs)
    first, *others = varied_in(runs)
    if not others:
        yield {}, runs
        return
    for value in np.sort(runs[others[0]]).tolist():
        yield {others[0]: value}, runs.sel({others[0]: value}).assign_attrs(varied=first)


def one_graph_note(runs: xr.Dataset) -> str | None:
    """On an irregular ensemble, graphs can differ by more than one run's error."""
    is_ensemble = '"graph:' not in runs.attrs.get("arguments", "")
    if runs.sizes.get("replica", 1) > 1 or not (is_ensemble and runs.attrs["heterogeneous"]):
        return None
    return "with one replica the errors are those of its one graph, and leave out how graphs differ"


def states_table(points: Sequence[Sequence[Judgement]]) -> pd.DataFrame:
    every = [point for row in points for point in row]
    parameter = every[0].parameter if every else "p"
    is_signed = any(point.pool.is_signed for point in every)
    shown = SIGNED_NAMES | {"rho": "rho"} if is_signed else {name: name for name in AVERAGED}
    rows: list[dict[str, Any]] = []
    for point in every:
        shared = {parameter: point.p, "x0": point.pool.x0, "unsettled": point.unsettled, "runs": 0}
        shared |= {"passing": point.passing_count}
        rows += [
            shared
            | {"verdict": point.verdict, "runs": len(state)}
            | {column: state.mean(name) for name, column in shown.items()}
            | {f"{column}_error": state.error(name) for name, column in shown.items()}
            for state in point.states
        ] or [shared | {"verdict": point.verdict}]
    averages = [column for name in shown.values() for column in (name, f"{name}_error")]
    columns = [parameter, "x0", "unsettled", "runs", *averages, "verdict", "passing"]
    return pd.DataFrame(rows, columns=columns)


def findings(points: Sequence[Sequence[Judgement]]) -> list[str]:
    """What the runs did besides settle in one state, in sentences."""
    passing = [point for row in points for point in row if point.passing]
    scattered = [point for row in points for point in row if _is_scattered(point, row)]
    found = []
    if passing:
        count = sum(point.passing_count for point in passing)
        found.append(
            f"At {where(passing)}, {count} "
            f"{'run passes' if count == 1 else 'runs pass'} between two states: one of them "
            "lasts only about as long as a run, or less"
        )
    if scattered:
        found.append(f"At {where(scattered)}, runs from one start scatter because {COMMUNITIES}")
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
    if all(point.verdict != "not relaxed" for point in every):
        return None
    slow = [point for point in every if point.unsettled > point.passing_count]
    some = sum(point.unsettled - point.passing_count for point in slow)
    total = sum(len(point.pool) for point in every)
    return (
        f"{some} of {total} runs ({where(slow)}) have not relaxed, "
        "and give no state. A longer time helps."
    )


def where(points: Sequence[Judgement]) -> str:
    return span(points[0].parameter, [point.p for point in points])
