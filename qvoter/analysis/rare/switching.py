"""Measuring the mean time to pass from one state to another."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from qvoter import checks
from qvoter.analysis.rare import estimates
from qvoter.analysis.rare.pilot import Pilot, has_one_state, is_pilot
from qvoter.analysis.rare.terrain import (
    PATIENCE,
    WIDTHS_APART,
    Basin,
    Excursions,
    StuckError,
    Terrain,
    without_bias,
)
from qvoter.analysis.rare.times import Switching, switching_of
from qvoter.errors import AnalysisError, InputError, attaching, warn
from qvoter.networks.convert import NetworkLike
from qvoter.networks.graph import Network
from qvoter.networks.parameters import require_one_network
from qvoter.rules.grid import At, Grid, Vary
from qvoter.rules.table import AnyRule
from qvoter.simulation import arguments
from qvoter.simulation.attempt import Arrays, Attempt, Blank, Piece
from qvoter.simulation.casting import Reach
from qvoter.simulation.job import Job, System, rule_identity
from qvoter.simulation.resources import Client, Resources
from qvoter.simulation.runner import run_after_pilot, run_job
from qvoter.simulation.space import ParameterSpace
from qvoter.simulation.store import Out, Store, job_as_stored, open_store
from qvoter.simulation.task import derive_seeds
from qvoter.theory.finite_size.birth_death import goal_levels, log_mean_times

# Plain runs serve if so many trials all arrive within so many times the pilot's length.
TRIALS, TRIAL_PATIENCE = 6, 2
# So many runs show in which basins the start ends, after these multiples of the pilot's length.
SETTLING_RUNS, SETTLING = 32, (0.2, 1, 5, 25)
# Excursions away from the goal only add to the time spent, which rarer ones than this do not.
DEPTH = 8
RESULTS = ("status", "log_time", "gap", "by_splitting")
# Beside those, the dataset and the table of times have these names.
OTHER_NAMES = (
    *("direction", "replica", "x0", "to_low", "to_high", "has_maxwell"),
    *("to", "or_to", "log_time_error", "method", "converged"),
)


@dataclass(frozen=True)
class Passage:
    """From x0 to either of two numbers of up nodes, which may be out of reach."""

    x0: float
    ends: tuple[int, int]


@dataclass(frozen=True)
class _Replica:
    point: Grid
    passage: Passage
    is_symmetric: bool
    particles: int
    time: float
    seeds: tuple[int, int]

    def __call__(self, network: Network, attempt: Attempt) -> Arrays:
        graph, (low, high) = attempt.sample(network, self.seeds[0]), self.passage.ends
        is_folded = self.is_symmetric and low + high == graph.n
        terrain = Terrain(self.point, graph, is_folded, self.time, self.seeds, attempt)
        reach, ends = Reach.of(self.point, graph.n), (-1 if is_folded else low, high)
        start = reach.level(self.passage.x0)
        inside = [basin for basin in terrain.basins() if ends[0] < basin.level < ends[1]]
        starts = [
            self.passage.x0,
            *reach.share_of_free([basin.level / graph.n for basin in inside]),
        ]
        try:
            found = self._plain(terrain, ends, starts) or self._split(
                terrain, ends, inside, max(start, graph.n - start) if is_folded else start
            )
        except StuckError:
            found = estimates.STUCK, math.nan, math.nan, 1
        return dict(zip(RESULTS, map(np.asarray, found), strict=True))

    def _plain(
        self, terrain: Terrain, ends: tuple[int, int], starts: list[float]
    ) -> tuple[float, ...] | None:
        """None if any basin holds runs for long, since the few that fall into it would decide."""
        if not all(terrain.arrivals(x0, ends, TRIALS, TRIAL_PATIENCE)[2].all() for x0 in starts):
            return None
        _, times, has_arrived = terrain.arrivals(self.passage.x0, ends, self.particles, PATIENCE)
        # The logarithm of a mean is low by half its variance.
        log_time = math.log(times.mean()) + times.var(ddof=1) / (2 * times.size * times.mean() ** 2)
        return (estimates.DONE, log_time, 0, 0) if has_arrived.all() else None

    def _settle(
        self, terrain: Terrain, ends: tuple[int, int], inside: list[Basin]
    ) -> tuple[list[int], float]:
        """How many runs each basin holds once none is on its way, and the mean time until then."""
        for patience in SETTLING if inside else ():
            levels, times, has_arrived = terrain.arrivals(
                self.passage.x0, ends, SETTLING_RUNS, patience
            )
            distances = np.abs([(levels[~has_arrived] - b.level) / (b.width + 1) for b in inside])
            if (distances.min(axis=0) > WIDTHS_APART + 1).sum() <= (patience > SETTLING[0]):
                return np.bincount(
                    distances.argmin(axis=0), minlength=len(inside)
                ).tolist(), times.mean()
        raise StuckError

    def _split(
        self, terrain: Terrain, ends: tuple[int, int], inside: list[Basin], start: int
    ) -> tuple[float, ...]:
        counts, settling = self._settle(terrain, ends, inside)
        # A basin whose own fluctuations reach the goal is as good as the goal.
        goals = np.array([end for end in ends if 0 <= end <= inside[0].state.size])
        settled = {
            basin: count
            for basin, count in zip(inside, counts, strict=True)
            if count or np.abs(goals - basin.level).min() > WIDTHS_APART * basin.width
        }
        basins, stops = list(settled), [ends[0], *(basin.level for basin in settled), ends[1]]
        repeats = terrain.excursions(basins, ends, self.particles, DEPTH)
        is_far = all(abs(start - basin.level) > WIDTHS_APART * basin.width for basin in basins)
        for repeat in repeats:
            with np.errstate(divide="ignore"):
                log_shares = np.log(np.array([*settled.values()]) / SETTLING_RUNS)
            # From a slope, too few runs may go the unlikely way to be counted.
            for index, basin in enumerate(basins):
                behind = stops[index + 2 * (start > basin.level)]
                is_between = (
                    (start - behind) * (start - basin.level) < 0 <= behind <= basin.state.size
                )
                if is_far and is_between and settled[basin] < SETTLING_RUNS / 2:
                    log_shares[index] = terrain.log_chance(
                        self.passage.x0, basin.level, behind, self.particles
                    )
            repeat[:] = [
                replace(each, log_share=share)
                for each, share in zip(repeat, log_shares, strict=True)
            ]
        log_time, gap = without_bias(partial(_log_mean_time, settling), repeats)
        if not math.isfinite(log_time):
            return estimates.DIED_OUT, math.nan, math.nan, 1
        return estimates.DONE, log_time, gap, 1


def _log_mean_time(settling: float, excursions: list[Excursions]) -> float:
    """Basins pass runs to each other as the states of a birth-death chain do."""
    columns = [[e.log_share, e.log_total, e.log_up, e.log_down] for e in excursions]
    shares, *chain = np.reshape(columns, (-1, 4)).T
    parts = log_mean_times(*chain)[shares > -np.inf] + shares[shares > -np.inf]
    return float(logsumexp(np.r_[math.log(settling), parts]))


@dataclass(frozen=True)
class _Times(Job):
    """Each array is [point, direction, replica]. A passage is None where there is one state."""

    system: System
    passages: Sequence[Sequence[Passage | None]]
    replicas: int
    particles: int
    time: float

    @property
    def task_memory(self) -> float:
        return estimates.splitting_memory(self.system.network, self.particles)

    def _arguments(self) -> dict[str, Any]:
        grid = self.system.grid
        return {
            "kind": "switching",
            "model": grid.rule._arguments(),
            "network": [self.system.network._identity()],
            **grid.identity(),
            **rule_identity([self.system]),
            "passages": [[each and [each.x0, *each.ends] for each in row] for row in self.passages],
            "replicas": self.replicas,
            "particles": self.particles,
            "time": self.time,
        }

    def each_system(self) -> list[System]:
        return [self.system]

    def taken_names(self) -> set[str]:
        return {*RESULTS, *OTHER_NAMES}

    def layout(self) -> dict[str, Blank]:
        is_needed = np.array([[each is not None for each in row] for row in self.passages])
        shape = *is_needed.shape, self.replicas
        status = np.where(is_needed, np.nan, estimates.NOT_NEEDED)[..., None]
        return dict.fromkeys(RESULTS, Blank(shape)) | {"status": Blank(shape, status)}

    def pieces(self, seed: int) -> Iterator[Piece]:
        network, shape = (
            self.system.network,
            (len(self.passages), len(self.passages[0]), self.replicas),
        )
        for place in np.ndindex(shape):
            if passage := self.passages[place[0]][place[1]]:
                # A replica keeps its graph, so that its times can be compared with each other.
                graph_seed = derive_seeds(seed, network._size(), place[2], 0)[0]
                seeds = graph_seed, derive_seeds(seed, network._size(), *place)[1]
                point, is_symmetric = (
                    self.system.grid.at_point(place[0]),
                    self.system.survey.is_symmetric,
                )
                work = _Replica(point, passage, is_symmetric, self.particles, self.time, seeds)
                yield Piece(
                    str(place), work, network._for_replica(place[2]), place, 1 / math.prod(shape)
                )

    def dataset(self, arrays: Arrays, seed: int) -> xr.Dataset:
        grid, n = self.system.grid, self.system.network._size()
        dims, missing = (grid.name, "direction", "replica"), Passage(math.nan, (-1, -1))
        table = np.array(
            [[[(e or missing).x0, *(e or missing).ends] for e in row] for row in self.passages]
        )
        goals = np.where((table[..., 1:] < 0) | (table[..., 1:] > n), np.nan, table[..., 1:] / n)
        places = {"x0": table[..., 0], "to_low": goals[..., 0], "to_high": goals[..., 1]}
        # Mirror images are equally fast everywhere.
        are_mirrored = self.system.survey.is_symmetric & (
            np.ptp(np.abs(table[..., 0] - 0.5), axis=1) < 1e-9
        )
        return xr.Dataset(
            {name: (dims, array) for name, array in arrays.items()}
            | {name: (dims[:2], array) for name, array in places.items()}
            | {"has_maxwell": (dims[0], (~are_mirrored).astype(np.int64))},
            grid.varied,
            self.provenance("thinning", seed)
            | {"n": n, "time": self.time, "note": _note(self.system, self.passages)},
        )


def switching(
    model: AnyRule,
    network: NetworkLike,
    *,
    p: ArrayLike | None = None,
    vary: Vary = None,
    at: At = None,
    x0: float | None = None,
    to: ArrayLike | None = None,
    replicas: int = 8,
    particles: int = 800,
    time: float | None = None,
    seed: checks.Seed = None,
    workers: int | None = None,
    client: Client | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Switching:
    """Mean times to pass between states, far beyond what plain runs can wait for.

    Without `x0` and `to`, it takes both directions between the lowest and the highest stable
    state, and finds the Maxwell point. Under mirror symmetry those are disorder and either order.

    Args:
        model: The rule.
        network: An ensemble with its n, a graph, or whatever `as_network` takes.
        p: One or more noises.
        vary: The values of another parameter in place of p.
        at: The other parameters, where they are not the rule's defaults.
        x0: The fraction of nodes that start up, zealots apart. The time in which runs settle from
            there is counted.
        to: The x at or beyond which a run ends; or two, for whichever comes first.
        replicas: Independent repetitions, each on a graph of its own; at least 4.
        particles: The runs that are followed at once. Errors fall as its root.
        time: The length in sweeps of the pilot runs that find the states. Default 1000, or 10
            sqrt(n) if that is more.
        seed: An integer, or NumPy's Generator or SeedSequence. By default one is drawn.
        workers: Threads; by default one for each core.
        client: A Dask client to run on, in place of threads.
        out: A .nc file. Work is saved as it goes, and the same call carries on from it.
        overwrite: Replace `out` even if it holds another study.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        The logarithms of the times with their errors, and the Maxwell point. On an ensemble each is
        the mean over graphs of the logarithm.

    Examples:
        >>> rule = qv.Model(7)
        >>> found = qv.switching(rule, "complete:n=200", p=0.08, x0=1, to=0.5, particles=99, seed=1)
        >>> 21 < found.log_time < 22.1
        True
    """
    space = ParameterSpace.asked(model, network, p, vary, at)
    require_one_network(model, space.network, vary, "switching")
    grid = space.grid.filled()
    grid = replace(
        grid, varied={k: np.sort(arguments.distinct(k, v)) for k, v in grid.varied.items()}
    )
    system, resources = System(grid, space.network), Resources(workers, client, progress)
    effort = estimates.effort(replicas, particles, time, system.network._size())
    if (x0 is None) != (to is None):
        raise InputError("give both x0 and to, or neither for the times between the stable states")
    seed = arguments.given_seed(seed)
    with open_store(out, overwrite, [".nc"]) as store:
        if x0 is None or to is None:
            draft = _Times(system, [[None, None]] * grid.size, *effort)
            runs = _run_between_states(draft, seed, resources, store)
        else:
            start = checks.probability("x0", x0)
            passages = [[_asked(each, start, to)] for each in _each_point(system)]
            runs = run_job(_Times(system, passages, *effort), seed, resources, store)
    with attaching(runs):
        result = switching_of(runs)
        if result.table["log_time"].isna().all():
            raise AnalysisError(f"no time was found: {result.problems[0]}")
    for problem in result.problems:
        warn(f"a time has not converged: {problem}")
    return result


def _each_point(system: System) -> list[System]:
    grid = system.grid
    return [System(grid.at_point(index), system.network) for index in range(grid.size)]


def _run_between_states(
    draft: _Times, seed: int | None, resources: Resources, store: Store | None
) -> xr.Dataset:
    """Keep to the passages of a stored study, and else let pilot runs find the states."""

    def as_stored(runs: xr.Dataset) -> _Times | None:
        rows = json.loads(runs.attrs["arguments"])["passages"]
        if is_pilot(runs) or len(rows[0]) != 2:
            return None
        passages = [[each and Passage(each[0], (each[1], each[2])) for each in row] for row in rows]
        return replace(draft, passages=passages)

    def after_pilot(runs: xr.Dataset) -> _Times:
        passages = [
            _between_states(each, draft.system.survey.is_symmetric, runs.isel(point=index))
            for index, each in enumerate(_each_point(draft.system))
        ]
        if not any(map(any, passages)):
            raise AnalysisError(
                "pilot runs from all starts end in one state, so there are no two to switch "
                "between: choose other values, or give x0 and to"
            )
        return replace(draft, passages=passages)

    if job := job_as_stored(store, seed, as_stored):
        return run_job(job, seed, resources, store)
    return run_after_pilot(Pilot(draft, draft.time), after_pilot, seed, resources, store)


def _asked(system: System, x0: float, to: ArrayLike) -> Passage:
    n = system.network._size()
    reach = Reach.of(system.grid, n)
    low, high = goal_levels(to, reach.level(x0), n)
    if not low < reach.level(x0) < high:
        raise InputError("a run starts at its goal or beyond it, so it takes no time")
    if low < reach.low and high > reach.high:
        raise InputError(f"the zealots keep x between {reach.low / n:g} and {reach.high / n:g}")
    return _finite(
        system,
        Passage(x0, (low if low >= reach.low else -1, high if high <= reach.high else n + 1)),
    )


def _finite(system: System, passage: Passage) -> Passage:
    low, high = passage.ends
    levels = {"down": 0, "up": system.network._size()}
    if traps := [side for side in system.absorbing if low < levels[side] < high]:
        raise InputError(
            f"a run may end for good with all nodes {traps[0]}, so the mean time "
            "is infinite: give x0, and a `to` that includes that consensus"
        )
    return passage


def _between_states(system: System, is_symmetric: bool, pilot: xr.Dataset) -> list[Passage | None]:
    """Down from the highest state and up from the lowest, as the pilot found them at this point."""
    if has_one_state(pilot, is_symmetric):
        return [None, None]
    n = system.network._size()
    reach, has_disorder = Reach.of(system.grid, n), bool(pilot["has_disorder"])
    low, high = int(pilot["lowest"]), int(pilot["highest"])
    low = n // 2 if has_disorder else n - high if is_symmetric else low
    down = Passage(float(reach.share_of_free(high / n)), (low, n + 1))
    up = Passage(float(reach.share_of_free(low / n)), (n - high if has_disorder else -1, high))
    return [_finite(system, down), _finite(system, up)]


def _note(system: System, passages: Sequence[Sequence[Passage | None]]) -> str:
    n, rows = system.network._size(), [row for row in passages if row[0]]
    first = rows[0][0]
    assert first
    if not system.survey.is_symmetric:
        return ""
    if len(rows[0]) == 2:
        return "from x = 1/2, up is to either ordered state" * any(
            row[1] and sum(row[1].ends) == n for row in rows
        )
    low, high = first.ends
    if (low < 0 and 2 * high > n + 1) or (high > n and 2 * low < n - 1):
        return (
            "time spent at the goal's mirror image counts too; give both as `to` to end at either"
        )
    return ""
