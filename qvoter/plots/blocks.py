"""Results against a parameter, as each block of the network sees them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import xarray as xr

from qvoter.analysis.points import as_sweep
from qvoter.analysis.states import labelled_states, of_group
from qvoter.continuation.diagram import Diagram
from qvoter.simulation.labels import varied_in

MAX_PANELS = 8


def by_block(results: list[Any]) -> dict[str, list[Any]]:
    """Empty unless all of them have the same blocks."""
    names = {_names(result) for result in results}
    if len(names) != 1:
        return {}
    return {name: [_of_block(each, name) for each in results] for name in names.pop()[:MAX_PANELS]}


def _names(result: Any) -> tuple[str, ...]:
    if isinstance(result, Diagram):
        return tuple(result.branches[0].x_by_block) if result.branches else ()
    if not (isinstance(result, xr.Dataset) and result.attrs.get("kind") == "sweep"):
        return ()
    is_line = sum(result[name].size > 1 for name in varied_in(result)) < 2
    return tuple(result["block"].values) if is_line and "block" in result.dims else ()


def _of_block(result: Any, name: str) -> Any:
    if not isinstance(result, Diagram):
        return labelled_states(of_group(as_sweep(result), "block", name))
    lists: dict[str, Any] = {
        field: tuple(
            replace(each, x=each.x_by_block[name], x_link=each.x_by_block[name])
            for each in getattr(result, field)
        )
        for field in ("branches", "pitchforks", "folds", "transcritical", "hopf")
    }
    return replace(result, heterogeneous=False, **lists)
