"""The verdict on each (p, x0) of a sweep, from all of its runs together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from qvoter.analysis.pool import ONE_PEAK_BOUND, Pool, peak_measure, run_table
from qvoter.errors import InputError
from qvoter.simulation.labels import is_symmetric, parameter_of, varied_in
from qvoter.simulation.statistics import FORMAT_1_COLUMNS

Verdict = Literal["one state", "several states", "switching", "not relaxed"]

# Two equal Gaussians break the bound for one peak when they are this many summed widths apart.
GAP_IN_WIDTHS = 2.5


@dataclass(frozen=True)
class Judgement:
    """What the runs of one (p, x0) show.

    Attributes:
        p: The value of the varied parameter, whose name is `parameter`.
        states: The runs in each relaxed state, by ascending |m|.
        passing: The runs that pass from one state to another while they are averaged.
    """

    p: float
    pool: Pool
    states: tuple[Pool, ...] = ()
    passing: Pool | None = None
    parameter: str = "p"

    @property
    def passing_count(self) -> int:
        return len(self.passing or ())

    @property
    def unsettled(self) -> int:
        """The number of runs in no state, those that pass included."""
        return len(self.pool) - sum(map(len, self.states))

    @property
    def verdict(self) -> Verdict:
        if not self.states:
            return "switching" if self.passing else "not relaxed"
        return "one state" if len(self.states[0]) == len(self.pool) else "several states"


def as_sweep(runs: Any) -> xr.Dataset:
    """Accepts a selection from a sweep, too."""
    if not isinstance(runs, xr.Dataset) or runs.attrs.get("kind") != "sweep":
        raise InputError(f"expected the result of a sweep, not this {type(runs).__name__}")
    dims = *varied_in(runs), "x0"
    if missing := [name for name in (*dims, *FORMAT_1_COLUMNS) if name not in runs.variables]:
        raise InputError(f"this selection from a sweep lacks {missing[0]}: keep every variable")
    if not runs["x"].size:
        raise InputError("this selection from a sweep has no runs")
    return runs.expand_dims([dim for dim in (*dims, "replica") if dim not in runs.dims])


def judge(runs: xr.Dataset) -> list[list[Judgement]]:
    """[p][x0], both ascending, without the points of which no run has finished."""
    runs = as_sweep(runs)
    name, is_signed = parameter_of(runs), not is_symmetric(runs)
    runs = runs.squeeze([other for other in varied_in(runs) if other != name])
    runs = runs.sortby([name, "x0"]).transpose(name, "x0", ..., "replica")
    table = run_table(runs).reshape(runs.sizes[name], runs.sizes["x0"], -1)
    n, burn_in, time = (runs.attrs[key] for key in ("n", "burn_in", "time"))
    starts, judged = runs["x0"].to_numpy().tolist(), []
    for p, row in zip(runs[name].to_numpy().tolist(), table, strict=True):
        done, start = np.isfinite(row["x"]), np.arange(len(row))[:, None]
        pools = [
            Pool(
                row[done & (start == i)],
                row[done & (start != i)],
                n,
                x0,
                burn_in,
                time - burn_in,
                is_signed,
            )
            for i, x0 in enumerate(starts)
        ]
        judged.append([replace(_judge(p, pool), parameter=name) for pool in pools if len(pool)])
    return _with_brief_passages([row for row in judged if row])


def _with_brief_passages(points: list[list[Judgement]]) -> list[list[Judgement]]:
    """Counts runs that jump as passing, where a loop explains every point that has not relaxed.

    However long the runs are, a state lasts about that long at each end of a loop. A run that
    leaves it near an end of the window is too briefly in one of its states to show two peaks.
    Runs that are merely too short can look the same, but they leave other points unrelaxed too.
    """
    if not any(map(_has_two_states, points)):
        return points
    explained = [[_as_brief_passage(point) for point in row] for row in points]
    if any(point.verdict == "not relaxed" for row in explained for point in row):
        return points
    return explained


def _has_two_states(row: list[Judgement]) -> bool:
    states = [state for point in row for state in point.states]
    return any(states[0].strays(other).all() for other in states[1:])


def _as_brief_passage(point: Judgement) -> Judgement:
    """Sets apart the runs of an unrelaxed point that jump far, if the rest are a relaxed state."""
    pool = point.pool
    jumps = pool.runs["drifting"] > 0
    if point.verdict != "not relaxed" or jumps.all():
        return point
    leaves = jumps & pool[~jumps].strays(pool)
    rest = pool[~leaves]
    if not rest.is_relaxed or rest.has_two_peaks:
        return point
    return replace(point, states=(rest,), passing=pool[leaves])


def _judge(p: float, pool: Pool) -> Judgement:
    # Runs are set apart only once a second state is proved, since choosing them by their own
    # fluctuations would bias the mean of the rest.
    if len(pool) > 1 and (found := _as_several(p, pool)):
        return found
    if pool.has_two_peaks:
        return Judgement(p, pool, passing=pool if pool.surely_has_two_peaks else None)
    return Judgement(p, pool, (pool,) if pool.is_relaxed else ())


def _as_several(p: float, pool: Pool) -> Judgement | None:
    leaves = peak_measure(pool.moments, pool.resolution) < ONE_PEAK_BOUND
    if leaves.all():
        return None
    groups = _split(pool, np.flatnonzero(~leaves))
    if len(groups) == 1:
        leaves &= pool[groups[0]].strays(pool)
    for group in groups:
        leaves[group] = pool[group].strays(pool[group])
    parts = [pool[group[~leaves[group]]] for group in groups]
    states = tuple(part for part in parts if part.is_relaxed and not part.has_two_peaks)
    passing = pool[leaves] if leaves.any() else None
    if len(states) < 2 and not (passing and passing.surely_has_two_peaks):
        return None
    # Among many runs that are still on their way, a few look settled by chance.
    if 2 * (sum(map(len, states)) + leaves.sum()) < len(pool):
        return None
    return Judgement(p, pool, states, passing)


def _split(pool: Pool, chosen: np.ndarray) -> list[np.ndarray]:
    """The chosen runs in groups, by ascending |m|, with a valley between any two."""
    if chosen.size == 1:
        return [chosen]
    # On a network with communities, two states can share the one |m| and differ in the other.
    for name in ("abs_m_link", "abs_m"):
        order = chosen[np.argsort(pool.runs[name][chosen], kind="stable")]
        widths = pool.widths[order]
        is_gap = np.diff(pool.runs[name][order]) > GAP_IN_WIDTHS * (widths[1:] + widths[:-1])
        if (cuts := np.flatnonzero(is_gap) + 1).size:
            break
    else:
        cuts = _valley(pool[order])
    if not cuts.size:
        return [order]
    groups = [group for part in np.split(order, cuts) for group in _split(pool, part)]
    return sorted(groups, key=lambda group: pool.runs["abs_m"][group].mean())


def _valley(ascending: Pool) -> np.ndarray:
    """The best cut, if the runs on its two sides, given equal weight, have two peaks. It finds
    a valley that a few slowly passing runs bridge."""
    counts, sums = np.arange(1, len(ascending))[:, None], ascending.moments.cumsum(axis=0)
    mixtures = (sums[:-1] / counts + (sums[-1] - sums[:-1]) / counts[::-1]) / 2
    measures = peak_measure(mixtures, ascending.resolution)
    return np.flatnonzero(measures == min(measures.min(), ONE_PEAK_BOUND))[:1] + 1
