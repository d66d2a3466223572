"""One graph at one point: its basins, and the excursions and passages between them.

A level is the number of up nodes or, if folded, that of the majority.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from qvoter.analysis.rare.plain_runs import run_plain
from qvoter.checks import FloatArray
from qvoter.native import core
from qvoter.networks.graph import Graph
from qvoter.rules.grid import Grid
from qvoter.simulation.attempt import Attempt, Pause, Step
from qvoter.simulation.casting import NO_STATE, Casting, Reach, State
from qvoter.simulation.journal import Journal
from qvoter.simulation.recording import Recording
from qvoter.simulation.task import derive_seeds

PILOT_STARTS, START_STATES = 33, 16
# States are one basin if they are closer than this many standard deviations.
WIDTHS_APART = 3
# No single run may take longer than this many times the pilot's.
PATIENCE = 30
# Bytes of a particle for each node. Those of both sides exist at once.
PARTICLE_BYTES = 2 * 6


class StuckError(Exception):
    """A run found a long-lived state that the pilot did not."""


@dataclass(frozen=True, eq=False)
class Basin:
    level: int
    width: float
    state: State

    @property
    def is_disordered(self) -> bool:
        """If folded: whether its fluctuations reach the mirror line."""
        return 2 * self.level - self.state.size < 2 * WIDTHS_APART * self.width


@dataclass(frozen=True, eq=False)
class Excursions:
    """As logarithms, for a unit of time at a basin's level: the time at each level before any
    basin's is reached, and the rates of reaching the stop below and the one above. For a passage,
    also the share of its runs that first settle here."""

    log_time: FloatArray
    log_down: float
    log_up: float
    log_share: float = 0

    def mean_with(self, other: Excursions) -> Excursions:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Excursions(*(np.logaddexp(a, b) - math.log(2) for a, b in pairs))

    @property
    def log_total(self) -> float:
        return float(logsumexp(self.log_time))


class Terrain:
    """`seeds` are those of the graph and of the dynamics."""

    def __init__(
        self,
        point: Grid,
        graph: Graph,
        is_folded: bool,
        time: float,
        seeds: tuple[int, int],
        attempt: Attempt,
    ) -> None:
        self._point, self._graph, self._is_folded, self._time = point, graph, is_folded, time
        self._attempt, (self._graph_seed, self._seed) = attempt, seeds
        self._journal, self._draws = Journal(self._attempt), 0
        self._casting = Casting(point.rule, point.points(), graph, self._graph_seed)
        population, (setting,) = self._casting.compiled()
        self._system = graph._compiled, population, setting
        self._attempt.report(0)

    def _next_seed(self) -> int:
        self._draws += 1
        return derive_seeds(self._seed, self._draws)[1]

    def basins(self) -> list[Basin]:
        """Those in which runs from many starts stay, by ascending level."""
        rows = self._journal.call(self._pilot, self._next_seed())
        return [Basin(round(row[0]), row[1], row[2:].astype(np.uint8)) for row in rows]

    def _pilot(self, seed: int, saved: bytes, pause: Pause) -> FloatArray:
        starts, n = np.linspace(self._is_folded / 2, 1, PILOT_STARTS), self._graph.n
        runs = run_plain(
            self._point,
            self._graph,
            starts,
            self._time,
            (self._graph_seed, seed),
            Recording(final_state=True),
            Step(saved, pause, self._attempt.threads),
        )
        x, abs_m, m2 = runs.means[:, :3].T
        m = abs_m if self._is_folded else 2 * x - 1
        levels, widths = n * (1 + m) / 2, np.maximum(n * np.sqrt((m2 - m**2).clip(0)) / 2, 1 / 2)
        # A run that passed between basins is wide, and so is close to one of the narrow ones.
        chosen: list[int] = []
        for run in np.argsort(widths, kind="stable").tolist():
            if (np.abs(levels[chosen] - levels[run]) > WIDTHS_APART * widths[run]).all():
                chosen.append(run)
        states = runs.final_states
        chosen.sort(key=levels.__getitem__)
        nearest = np.abs(self._levels(states) - levels[chosen, None]).argmin(axis=1)
        return np.column_stack([levels[chosen], widths[chosen], states[nearest]])

    def _levels(self, states: State) -> np.ndarray:
        up = states.sum(axis=-1, dtype=np.int64)
        return np.asarray(np.maximum(up, self._graph.n - up) if self._is_folded else up)

    def _ladder(self, ends: Sequence[int], patience: float) -> tuple[bool, int, int, float, int]:
        low, high = ends
        return (
            self._is_folded,
            low,
            high if high <= self._graph.n else -1,
            patience,
            self._next_seed(),
        )

    def excursions(
        self, basins: Sequence[Basin], ends: Sequence[int], particles: int, depth: float
    ) -> list[list[Excursions]]:
        """[repeat, basin], twice over. `ends` are the outer stops, or levels out of reach."""
        stops, found = [ends[0], *(basin.level for basin in basins), ends[1]], []
        for index, basin in [*enumerate(basins)] * 2:
            ladder = self._ladder(stops[index : index + 3 : 2], PATIENCE * self._time)
            settings = basin.level, particles, self._time, depth, False
            state = self._state_in(basin, stops[index], stops[index + 2])
            row = self._journal.call(core.split, *self._system, state, *ladder, *settings)
            if row[0]:
                raise StuckError
            found.append(Excursions(row[3:], row[1], row[2]))
            self._attempt.report(len(found) / (2 * len(basins)))
        return [found[: len(basins)], found[len(basins) :]]

    def log_chance(self, x0: float, goal: int, failure: int, particles: int) -> float:
        """That a run from x0 reaches one level before the other, however small that is."""
        ends = (failure - 1, goal) if goal > failure else (goal, failure + 1)
        state = next(
            self._casting.start_states(np.array([x0]), NO_STATE, "random", self._next_seed(), True)
        )
        ladder, settings = (
            self._ladder(ends, PATIENCE * self._time),
            (failure, particles, self._time, 0, True),
        )
        row = self._journal.call(core.split, *self._system, state, *ladder, *settings)
        if row[0]:
            raise StuckError
        return float(row[1:3].max())

    def _state_in(self, basin: Basin, low: int, high: int) -> State:
        """A pilot run's last, unless they had all left a shallow basin by then."""
        n, level = self._graph.n, self._levels(basin.state)
        if low < level < high and abs(level - basin.level) <= 2 * basin.width + 1:
            return basin.state
        x0 = Reach.of(self._point, n).share_of_free([basin.level / n])
        return next(self._casting.start_states(x0, NO_STATE, "random", self._next_seed(), True))

    def arrivals(
        self, x0: float, ends: Sequence[int], count: int, patience: float
    ) -> tuple[FloatArray, FloatArray, np.ndarray]:
        """Plain runs: their last levels, their times, and whether they got to an end in time."""
        starts = self._casting.start_states(
            np.full(START_STATES, x0), NO_STATE, "random", self._next_seed(), apart=True
        )
        ladder = self._ladder(ends, patience * self._time)
        levels, times = self._journal.call(
            core.arrive, *self._system, np.concatenate([*starts]), *ladder, count
        ).T
        return levels, times, (levels <= ends[0]) | (levels >= ends[1])


def without_bias(estimate: Any, repeats: list[list[Excursions]]) -> tuple[Any, Any]:
    """A logarithm of what splitting estimates is off by half its variance, which two repeats
    measure. This gives `estimate(excursions)` with that taken out, and the gap between the two."""
    first, second = map(estimate, repeats)
    both = estimate([a.mean_with(b) for a, b in zip(*repeats, strict=True)])
    with np.errstate(invalid="ignore"):
        return 2 * both - (first + second) / 2, first - second
