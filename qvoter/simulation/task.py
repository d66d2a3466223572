"""The unit of work: one graph, and one call of an engine on it."""

from __future__ import annotations

import os
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.model import Model
from qvoter.native import core
from qvoter.networks.base import Network
from qvoter.networks.graph import Graph
from qvoter.simulation import statistics

State = NDArray[np.uint8]
NO_STATE: State = np.empty(0, dtype=np.uint8)
NO_TIMES: FloatArray = np.empty(0)


def derive_seeds(seed: int, *position: int) -> tuple[int, int]:
    """The seeds of the graph and of the dynamics for the work at one position in a study."""
    words = np.random.SeedSequence(seed, spawn_key=position).generate_state(2, np.uint64)
    return int(words[0]) >> 1, int(words[1])


@dataclass(frozen=True)
class Task:
    """Its result depends on these fields and the network alone, wherever it runs."""

    model: Model
    p: FloatArray
    x0: FloatArray
    engine: str
    time: float
    burn_in: float
    graph_seed: int
    seed: int
    state: State = field(default_factory=lambda: NO_STATE)

    def __call__(self, network: Network) -> FloatArray:
        graph = network.sample(self.graph_seed)
        blocks, *_, memory = self.run(graph)
        return self.summarize(blocks, memory, graph)

    def summarize(self, blocks: FloatArray, memory: FloatArray, graph: Graph) -> FloatArray:
        return statistics.summarize(blocks, memory, self.time - self.burn_in, graph.n)

    def run(
        self, graph: Graph, record_times: FloatArray = NO_TIMES, keep_state: bool = False
    ) -> tuple[FloatArray, FloatArray, State, tuple[int, int], FloatArray]:
        return core.simulate(
            graph._compiled,
            self.model.conform,
            self.model.noise,
            self.model.repetition,
            p=self.p,
            x0=self.x0,
            engine=self.engine,
            time=self.time,
            burn_in=self.burn_in,
            seed=self.seed,
            state=self.state,
            record_times=record_times,
            keep_state=keep_state,
            instruction_set=os.environ.get("QVOTER_ISA", ""),
        )
