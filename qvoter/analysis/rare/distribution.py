"""Measuring the stationary law of x."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from qvoter import checks
from qvoter.analysis.rare import estimates
from qvoter.analysis.rare.law import Distribution, distribution_of
from qvoter.analysis.rare.terrain import Excursions, StuckError, Terrain, without_bias
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError, InputError, NoTheoryError, warn
from qvoter.networks.convert import NetworkLike, as_network
from qvoter.networks.graph import Graph, Network
from qvoter.rules.grid import At, Grid
from qvoter.rules.table import AnyRule
from qvoter.simulation import engines
from qvoter.simulation.attempt import Arrays, Attempt, Piece
from qvoter.simulation.job import Job, System, check_result_size, point_identity
from qvoter.simulation.recording import Recording
from qvoter.simulation.resources import Client, Resources
from qvoter.simulation.runner import run_job
from qvoter.simulation.store import Out, open_store
from qvoter.simulation.task import Task, derive_seeds
from qvoter.theory.birth_death import BirthDeath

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
        starts = np.linspace(self.is_folded / 2, 1, count).reshape(
            -1, engines.runs_per_task(engine)
        )
        outputs = [
            Task(
                self.point.rule,
                self.point.points(np.zeros(x0.size, dtype=int)),
                x0,
                engine,
                self.time,
                self.time / 2,
                self.seeds[0],
                derive_seeds(self.seeds[1], index)[1],
                recording=Recording(histogram=True),
                own_draws=True,
            ).run(graph, attempt if len(starts) == 1 else None)
            for index, x0 in enumerate(starts)
        ]
        means = np.concatenate([each.blocks.mean(axis=1) for each in outputs])
        low, high = np.split(means[:, 1] / 2 if self.is_folded else means[:, 0], 2)
        with np.errstate(divide="ignore"):
            log_counts = np.log(sum(each.histogram.astype(float) for each in outputs))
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

    def warn_of_networks(self) -> None:
        self.system.warn()

    def blank(self) -> Arrays:
        shape = self.replicas, self.system.network._size() + 1
        each = {
            name: np.full(shape[0], np.nan)
            for name in ("status", "start_shift", "start_shift_error")
        }
        return each | {name: np.full(shape, np.nan) for name in BY_LEVEL}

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
        about = self.provenance(self.system, engine, seed)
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
        at: The rule's parameters, where they are not its defaults.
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
    system = System(Grid.point(model, p, at), as_network(network))
    n = system.network._size()
    replicas, particles, time = estimates.effort(replicas, particles, time, n)
    check_result_size(replicas, len(BY_LEVEL) * n)
    decades, resources = checks.real("decades", decades, 1), Resources(workers, client, progress)
    if system.absorbing:
        raise InputError(
            "a consensus absorbs here, so in the long run there is nothing else. switching and "
            "consensus measure the time that it takes"
        )
    with open_store(out, overwrite, [".nc"]) as store:
        if checks.choice("method", method, METHODS) == "auto":
            graph, is_folded = system.network._for_replica(0).sample(0), system.survey.is_symmetric
            basins = Terrain(system.grid, graph, is_folded, time, (0, 0)).basins()
            method = (
                "histogram"
                if len(basins) == 1 and (basins[0].is_disordered or not is_folded)
                else "splitting"
            )
        job = _Law(system, method, replicas, particles, time, decades)
        result = distribution_of(run_job(job, seed, resources, store))
    for problem in result.problems:
        warn(f"the law has not converged: {problem}")
    return result
