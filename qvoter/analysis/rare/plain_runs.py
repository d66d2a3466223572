"""Plain runs from many starts on one graph, which can be saved in the middle of any."""

from __future__ import annotations

import io
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.networks.graph import Graph
from qvoter.rules.grid import Grid
from qvoter.simulation import engines
from qvoter.simulation.attempt import Attempt, Pause, Step
from qvoter.simulation.casting import State
from qvoter.simulation.journal import READING_ARRAYS, Journal
from qvoter.simulation.recording import Recording
from qvoter.simulation.task import Task, derive_seeds


class PlainRuns(NamedTuple):
    """Each run's time averages in the core's order and its last state, and their joint counts of
    the number of up nodes. What was not recorded is empty."""

    means: FloatArray
    final_states: State
    histogram: FloatArray


def run_plain(
    point: Grid,
    graph: Graph,
    starts: FloatArray,
    time: float,
    seeds: tuple[int, int],
    recording: Recording,
    attempt: Attempt | Step,
    own_draws: bool = False,
) -> PlainRuns:
    """Make one run from each start. `seeds` are those of the graph and of the dynamics."""
    engine = engines.for_many_runs(point.rule, graph)

    def run(x0: FloatArray, seed: int, saved: bytes, pause: Pause) -> NDArray[np.uint8]:
        points = point.points(np.zeros(x0.size, dtype=int))
        task = Task(
            point.rule,
            points,
            x0,
            engine,
            time,
            time / 2,
            seeds[0],
            seed,
            recording=recording,
            own_draws=own_draws,
        )
        output = task.run(graph, Step(saved, pause, attempt.threads))
        return _packed(output.blocks.mean(axis=1), output.final_states, output.histogram)

    journal, results = Journal(attempt), []
    for index, x0 in enumerate(np.split(starts, 1 if engine == "lanes" else starts.size)):
        results.append(_unpacked(journal.call(run, x0, derive_seeds(seeds[1], index)[1])))
    means, states, histograms = zip(*results, strict=True)
    return PlainRuns(
        np.concatenate(means), np.concatenate(states), np.sum(histograms, axis=0, dtype=float)
    )


def _packed(*arrays: np.ndarray) -> NDArray[np.uint8]:
    """Join arrays of any shapes, since a journal keeps one array for each call."""
    buffer = io.BytesIO()
    np.savez(buffer, *arrays)
    return np.frombuffer(buffer.getbuffer(), dtype=np.uint8)


def _unpacked(packed: np.ndarray) -> list[np.ndarray]:
    with READING_ARRAYS, np.load(io.BytesIO(packed.data)) as arrays:
        return list(arrays.values())
