"""Measuring the stationary law of x."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from qvoter import checks
from qvoter.analysis.rare import estimates
from qvoter.analysis.rare.law import Distribution, distribution_of
from qvoter.analysis.rare.pilot import Pilot, has_one_state, is_pilot
from qvoter.analysis.rare.plain_runs import run_plain
from qvoter.analysis.rare.terrain import Excursions, StuckError, Terrain, without_bias
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError, InputError, NoTheoryError, attaching, warn
from qvoter.networks.convert import NetworkLike
from qvoter.networks.graph import Graph, Network
from qvoter.rules.grid import At, Grid
from qvoter.rules.table import AnyRule
from qvoter.simulation import arguments, engines
from qvoter.simulation.attempt import Arrays, Attempt, Blank, Piece
from qvoter.simulation.job import Job, System, point_identity
from qvoter.simulation.recording import Recording
from qvoter.simulation.resources import Client, Resources
from qvoter.simulation.runner import run_after_pilot, run_job
from qvoter.simulation.store import Out, Store, job_as_stored, open_store
from qvoter.simulation.task import derive_seeds
from qvoter.theory.finite_size.birth_death import BirthDeath

METHODS = ("auto", "histogram", "splitting")
# For a histogram where `lanes` does not pay.
SINGLE_RUNS = 16
# Splitting goes this much deeper, in the logarithm, than what is reported.
DEPTH_MARGIN = 3
BY_LEVEL = ("log_weight", "gap", "within_depth")


@dataclass(frozen=True)
class _Replica:
    point: Grid
    is_folded: bool
    method: str
    particles: int
    time: float
    depth: float
    seeds: tuple[int, int]

    def __call__(self, network: Network, attempt: Attempt) -> Arrays:
        graph = attempt.sample(network, self.seeds[0])
        found: dict[str, Any] = dict.fromkeys(("start_shift", "start_shift_error", *BY_LEVEL), 0)
        work = self._histogram if self.method == "histogram" else self._splitting
        try:
            found |= {"status": estimates.DONE} | work(graph, attempt)
        except StuckError:
            found["status"] = estimates.STUCK
        return found

    def _unfolded(self, log_weights: FloatArray) -> FloatArray:
        """Each side gets its half."""
        if not self.is_folded:
            return log_weights
        return np.asarray(np.logaddexp(log_weights, log_weights[::-1]) - math.log(2))

    def _histogram(self, graph: Graph, attempt: Attempt) -> dict[str, Any]:
        engine = engines.for_many_runs(self.point.rule, graph)
        count = max(engines.runs_per_task(engine), SINGLE_RUNS)
        runs = run_plain(
            self.point,
            graph,
            np.linspace(self.is_folded / 2, 1, count),
            self.time,
            self.seeds,
            Recording(histogram=True),
            attempt,
            own_draws=True,
        )
        low, high = np.split(runs.means[:, 1] / 2 if self.is_folded else runs.means[:, 0], 2)
        with np.errstate(divide="ignore"):
            log_counts = np.log(runs.histogram)
        return {
            "log_weight": self._unfolded(log_counts),
            "start_shift": high.mean() - low.mean(),
            "start_shift_error": math.sqrt((low.var(ddof=1) + high.var(ddof=1)) / low.size),
        }

    def _splitting(self, graph: Graph, attempt: Attempt) -> dict[str, Any]:
        terrain = Terrain(self.point, graph, self.is_folded, self.time, self.seeds, attempt)
        basins = terrain.basins()
        repeats = terrain.excursions(
            basins, (-1, graph.n + 1), self.particles, self.depth + DEPTH_MARGIN
        )
        if any(-math.inf in (a.log_up, b.log_down) for each in repeats for a, b in pairwise(each)):
            return {"status": estimates.DIED_OUT}
        law, gap = without_bias(self._law, repeats)
        # Between the basins all is wanted, and beyond them as deep as was asked for.
        levels, first, last = (
            np.arange(graph.n + 1),
            basins[0].level * (not self.is_folded),
            basins[-1].level,
        )
        own = np.where(levels < first, law[first], law[last])
        with np.errstate(invalid="ignore"):
            is_within = ((first <= levels) & (levels <= last)) | (law > own - self.depth)
        is_within = np.where(2 * levels < graph.n * self.is_folded, is_within[::-1], is_within)
        return {"log_weight": law, "gap": gap, "within_depth": is_within}

    def _law(self, excursions: list[Excursions]) -> FloatArray:
        """As many runs pass from each basin to the next as back."""
        shares = np.cumsum([0, *(a.log_up - b.log_down for a, b in pairwise(excursions))])
        law = np.logaddexp.reduce([s + e.log_time for s, e in zip(shares, excursions, strict=True)])
        return self._unfolded(law - logsumexp(law))


@dataclass(frozen=True)
class _Law(Job):
    system: System
    method: str
    replicas: int
    particles: int
    time: float
    decades: float

    @property
    def task_memory(self) -> float:
        particles = self.particles * (self.method == "splitting")
        return estimates.splitting_memory(self.system.network, particles)

    def _arguments(self) -> dict[str, Any]:
        own = {"particles": self.particles, "decades": self.decades}
        return {
            "kind": "distribution",
            **point_identity([self.system]),
            "method": self.method,
            "replicas": self.replicas,
            "time": self.time,
            **(own if self.method == "splitting" else {}),
        }

    def each_system(self) -> list[System]:
        return [self.system]

    def labelling_parameters(self) -> list[str]:
        return []

    def layout(self) -> dict[str, Blank]:
        shape = self.replicas, self.system.network._size() + 1
        each = dict.fromkeys(("status", "start_shift", "start_shift_error"), Blank(shape[:1]))
        return each | dict.fromkeys(BY_LEVEL, Blank(shape))

    def pieces(self, seed: int) -> Iterator[Piece]:
        network, is_folded = self.system.network, self.system.survey.is_symmetric
        effort = self.method, self.particles, self.time, self.decades * math.log(10)
        for replica in range(self.replicas):
            work = _Replica(
                self.system.grid,
                is_folded,
                *effort,
                derive_seeds(seed, network._size(), replica, 0),
            )
            yield Piece(
                str(replica), work, network._for_replica(replica), (replica,), 1 / self.replicas
            )

    @cached_property
    def _complete_graph(self) -> dict[str, Any]:
        """Its exact law is the mean field's at this size, if rates do not grow with the degree."""
        grid, network = self.system.grid, self.system.network
        if all(rule.q for rule in grid.rule._rules) or not network._stored_edges():
            with suppress(NoTheoryError, AnalysisError, InputError):
                law = BirthDeath.of(grid, network._size()).log_law()
                return {"mean_field_potential": ("x", (law.max() - law) / network._size())}
        return {}

    def dataset(self, arrays: Arrays, seed: int) -> xr.Dataset:
        n, values = self.system.network._size(), self.system.grid.values()
        engine = (
            "thinning"
            if self.method == "splitting"
            else engines.for_many_runs(self.system.grid.rule, self.system.network)
        )
        about = self.provenance(engine, seed)
        about |= {"method": self.method, "n": n, "time": self.time}
        variables = {name: (("replica", "x")[: a.ndim], a) for name, a in arrays.items()}
        return xr.Dataset(
            variables | self._complete_graph,
            {"x": np.arange(n + 1) / n},
            about | ({"p": values["p"]} if "p" in values else {}),
        )


def distribution(
    model: AnyRule,
    network: NetworkLike,
    *,
    p: float | None = None,
    at: At = None,
    method: str = "auto",
    decades: float = 15,
    replicas: int = 8,
    particles: int = 500,
    time: float | None = None,
    seed: checks.Seed = None,
    workers: int | None = None,
    client: Client | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Distribution:
    """The stationary law of x, with the valleys between its states however deep they are.

    Args:
        model: The rule, which must have no absorbing state.
        network: An ensemble with its n, a graph, or whatever `as_network` takes.
        p: The noise; short for `at={"p": ...}`.
        at: The rule's parameters, where they are not its defaults, or those of the ensemble.
        method: "histogram" of many plain runs, or "splitting". "auto" takes the first if pilot runs
            from all starts mix.
        decades: How far below its outermost peaks splitting follows the law's tails.
        replicas: Independent repetitions, each on a graph of its own; at least 4.
        particles: The runs that splitting follows at once. Errors fall as its root.
        time: The length of a plain run in sweeps. Default 1000, or 10 sqrt(n) if that is more.
        seed: An integer, or NumPy's Generator or SeedSequence. By default one is drawn.
        workers: Threads; by default one for each core.
        client: A Dask client to run on, in place of threads.
        out: A .nc file. Work is saved as it goes, and the same call carries on from it.
        overwrite: Replace `out` even if it holds another study.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        The logarithm of the density with its error, the potential, and whether it has converged.

    Examples:
        >>> law = qv.distribution(qv.Model(7), "complete:n=200", p=0.08, particles=50, seed=1)
        >>> law.method, law.converged
        ('splitting', True)
    """
    system = System.at_point(model, network, p, at)
    n = system.network._size()
    replicas, particles, time = estimates.effort(replicas, particles, time, n)
    decades, resources = checks.real("decades", decades, 1), Resources(workers, client, progress)
    if system.absorbing:
        raise InputError(
            "a consensus absorbs here, so in the long run there is nothing else. switching and "
            "consensus measure the time that it takes"
        )
    job = _Law(system, checks.choice("method", method, METHODS), replicas, particles, time, decades)
    seed = arguments.given_seed(seed)
    with open_store(out, overwrite, [".nc"]) as store:
        if method == "auto":
            runs = _run_by_chosen_method(job, seed, resources, store)
        else:
            runs = run_job(job, seed, resources, store)
    with attaching(runs):
        result = distribution_of(runs)
    for problem in result.problems:
        warn(f"the law has not converged: {problem}")
    return result


def _run_by_chosen_method(
    draft: _Law, seed: int | None, resources: Resources, store: Store | None
) -> xr.Dataset:
    """Keep to the method of a stored study, and else let pilot runs choose one."""

    def as_stored(runs: xr.Dataset) -> _Law | None:
        return None if is_pilot(runs) else replace(draft, method=runs.attrs["method"])

    def after_pilot(runs: xr.Dataset) -> _Law:
        mixes = has_one_state(runs.isel(point=0), draft.system.survey.is_symmetric)
        return replace(draft, method="histogram" if mixes else "splitting")

    if job := job_as_stored(store, seed, as_stored):
        return run_job(job, seed, resources, store)
    return run_after_pilot(Pilot(draft, draft.time), after_pilot, seed, resources, store)
