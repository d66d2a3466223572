"""The unit of work: one graph, and one call of an engine on it."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.native import core
from qvoter.networks.graph import Graph, Network
from qvoter.rules.table import AnyRule, Points
from qvoter.simulation import statistics
from qvoter.simulation.attempt import Arrays, Attempt
from qvoter.simulation.recording import TRAJECTORIES, Recording

State = NDArray[np.uint8]
NO_STATE: State = np.empty(0, dtype=np.uint8)


def derive_seeds(seed: int, *position: int) -> tuple[int, int]:
    """The seeds of the graph and of the dynamics for the work at one position in a study."""
    words = np.random.SeedSequence(seed, spawn_key=position).generate_state(2, np.uint64)
    return int(words[0]) >> 1, int(words[1])


class Output(NamedTuple):
    """What the core returns, as `core.simulate` describes it."""

    blocks: FloatArray
    trajectories: FloatArray
    final_states: State
    flips: tuple[int, int]
    memory: FloatArray
    snapshots: State


@dataclass(frozen=True)
class Task:
    """Its result depends on these fields and the network alone, wherever it runs."""

    rule: AnyRule
    points: Points
    x0: FloatArray
    engine: str
    time: float
    burn_in: float
    graph_seed: int
    seed: int
    state: State = field(default_factory=lambda: NO_STATE)
    recording: Recording = field(default_factory=Recording)
    from_hubs: bool = False
    is_signed: bool = False

    def __call__(self, network: Network, attempt: Attempt) -> Arrays:
        """Each column, and all that was recorded, with the runs along the first axis."""
        graph = attempt.sample(network, self.graph_seed)
        output = self.run(graph, attempt)
        window = self.time - self.burn_in

        return {
            **statistics.summarize(output.blocks, output.memory, window, graph.n, self.is_signed),
            **dict(zip(TRAJECTORIES, np.moveaxis(output.trajectories, -1, 0), strict=True)),
            "final_state": output.final_states,
            "snapshots": output.snapshots,
        }

    def run(self, graph: Graph, attempt: Attempt | None = None) -> Output:
        attempt = attempt or Attempt()
        output = core.simulate(
            graph._compiled,
            *self.rule._compiled(graph.degrees, self.points),
            x0=self.x0,
            engine=self.engine,
            time=self.time,
            burn_in=self.burn_in,
            seed=self.seed,
            state=self.state,
            record_times=self.recording.times,
            keep_state=self.recording.final_state,
            instruction_set=os.environ.get("QVOTER_ISA", ""),
            state_times=self.recording.snapshot_times.tolist(),
            from_hubs=self.from_hubs,
            saved=attempt.saved,
            pause=attempt.pause,
        )
        return Output(*output)
