"""The unit of work: one graph, and one call of an engine on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.native import core
from qvoter.networks.graph import Graph, Network
from qvoter.rules.table import AnyRule, Points
from qvoter.simulation import statistics
from qvoter.simulation.attempt import Arrays, Attempt, Step
from qvoter.simulation.casting import NO_STATE, Casting, State
from qvoter.simulation.labels import group_names
from qvoter.simulation.recording import TRAJECTORIES, Recording

# With a rate below this share of the largest, noise alone does not part the copies.
MIN_OWN_NOISE = 0.04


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
    groups: FloatArray
    histogram: NDArray[np.uint64]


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
    placement: str = "random"
    is_signed: bool = False
    own_draws: bool = False

    def __call__(self, network: Network, attempt: Attempt) -> Arrays:
        """Each column, and all that was recorded, with the runs along the first axis."""
        graph = attempt.sample(network, self.graph_seed)
        output = self.run(graph, attempt)
        kinds = group_names(self.rule, network)
        window = self.time - self.burn_in

        return {
            **statistics.summarize(output.blocks, output.memory, window, graph.n, self.is_signed),
            **dict(zip(TRAJECTORIES, np.moveaxis(output.trajectories, -1, 0), strict=True)),
            **statistics.summarize_groups(output.groups, kinds, window, graph.n, self.is_signed),
            **(self._independence(output) if self.own_draws else {}),
            "final_state": output.final_states,
            "snapshots": output.snapshots,
        }

    def _independence(self, output: Output) -> Arrays:
        labels = np.column_stack([*self.points.values(), self.x0])
        order = 0 if self.is_signed else 1
        series = np.dstack(
            [output.blocks[:, :, [order, 4]], np.nan_to_num(output.groups[..., order])]
        )
        return {statistics.INDEPENDENCE: statistics.independence(series, labels)}

    def run(self, graph: Graph, attempt: Attempt | Step | None = None) -> Output:
        attempt = attempt or Attempt()
        casting = Casting(self.rule, self.points, graph, self.graph_seed)
        on_lanes = self.engine == "lanes"
        start = casting.core_start(
            self.x0, self.state, self.placement, self.seed, on_lanes, self.own_draws
        )
        draws = "shared"
        if self.own_draws and on_lanes:
            draws = "own" if casting.least_rate() >= MIN_OWN_NOISE else "lazy"
        output = core.simulate(
            graph._compiled,
            *casting.compiled(own_draws=draws == "own", as_table=draws == "lazy"),
            engine=self.engine,
            time=self.time,
            burn_in=self.burn_in,
            seed=self.seed,
            **start,
            record_times=self.recording.times,
            keep_state=self.recording.final_state,
            state_times=self.recording.snapshot_times.tolist(),
            draws=draws,
            threads=attempt.threads,
            keep_histogram=self.recording.histogram,
            saved=attempt.saved,
            pause=attempt.pause,
        )
        return Output(*output)
