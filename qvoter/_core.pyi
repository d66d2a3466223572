from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Nodes = NDArray[np.uint32]
_Words = NDArray[np.uint64]
_State = NDArray[np.uint8]
# Called several times a second with a function that gives the bytes to pass as `saved`.
_Pause = Callable[[Callable[[], bytes]], None] | None

LANES: int
MAX_LAYERS: int
BLOCKS: int
MEMORY_NODES: int
MAX_TIME: float

class Cancelled(Exception): ...

class Control:
    """Inside ``with control:`` the thread's work reports to it and can be cancelled."""

    @property
    def progress(self) -> float: ...
    def cancel(self) -> None: ...
    def __enter__(self) -> None: ...
    def __exit__(self, *exception: object) -> None: ...

class Graph:
    @property
    def node_count(self) -> int: ...
    @property
    def edge_count(self) -> int: ...
    @property
    def is_complete(self) -> bool: ...
    @property
    def is_directed(self) -> bool: ...
    def layers(self) -> list[Graph]: ...
    def listener_counts(self) -> _Nodes: ...
    def edges(self) -> _Nodes: ...
    def degrees(self) -> _Nodes: ...

class Rule:
    """A run's `setting` is its p for two responses, and the number of its variant for a table."""

    @staticmethod
    def responses(conform: _Floats, noise: _Floats, repetition: bool, ask_all: bool, /) -> Rule: ...
    @staticmethod
    def table(
        q: int, repetition: bool, ask_all: bool, sizes: _Nodes, rates: _Floats, layers: int, /
    ) -> Rule: ...

class Population:
    """With several rules, `classes` is over nodes and `types` is [variant, class]."""

    def __init__(
        self,
        rules: Sequence[Rule],
        classes: _Nodes = ...,
        types: _State = ...,
        blocks: _State = ...,
    ) -> None: ...

def graph_from_edges(n: int, edges: _Nodes, directed: bool = False) -> Graph: ...
def multiplex(layers: Sequence[Graph], /) -> Graph: ...
def complete_graph(n: int, /) -> Graph: ...
def random_regular(n: int, k: int, seed: int, /) -> Graph: ...
def erdos_renyi(n: int, mean_degree: float, seed: int, /) -> Graph: ...
def barabasi_albert(n: int, m: int, seed: int, /) -> Graph: ...
def watts_strogatz(n: int, k: int, beta: float, seed: int, /) -> Graph: ...
def configuration_model(degrees: _Nodes, seed: int, /) -> Graph: ...
def random_degree_graph(n: int, degrees: _Nodes, weights: _Floats, seed: int, /) -> Graph: ...
def check_graphical(degrees: _Nodes, /) -> None: ...
def is_sparse(degree_sum: float, max_degree: float, /) -> bool: ...
def instruction_sets() -> list[str]: ...
def simulate(
    graph: Graph,
    population: Population,
    setting: _Floats,
    x0: _Floats,
    engine: str,
    time: float,
    burn_in: float,
    seed: int,
    state: _State,
    record_times: _Floats,
    keep_state: bool,
    state_times: Sequence[float] = (),
    from_hubs: bool = False,
    saved: bytes = b"",
    pause: _Pause = None,
    lane_states: _Words = ...,
    draws: str = "shared",
    threads: int = 1,
    keep_histogram: bool = False,
) -> tuple[_Floats, _Floats, _State, tuple[int, int], _Floats, _State, _Floats, _Words]:
    """Block averages [run, block, (x, abs_m, m2, m4, rho, abs_m_link, abs_m3, m3, x_link)],
    trajectories [run, time, (x, rho, x_link)], final states [run, node], flips (in the burn-in,
    in all), each run's memory, states [run, time, node], the groups' averages
    [run, block, group, average], and all runs' samples by the number of up nodes.
    """

def run_to_consensus(
    graph: Graph,
    population: Population,
    setting: float,
    x0: float,
    state: _State,
    time_limit: float,
    count: int,
    seed: int,
    from_hubs: bool = False,
    saved: bytes = b"",
    pause: _Pause = None,
    passes: str = "",
) -> _Floats:
    """Rows of (outcome, time); the outcomes are all down, all up, frozen and time limit.

    A run goes on through the consensus that `passes` names: "up" or "down".
    """

def run_to_consensus_together(
    graph: Graph,
    population: Population,
    setting: _Floats,
    x0: _Floats,
    time_limit: float,
    seed: int,
    passes: str,
    state: _State,
    from_hubs: bool,
    lane_states: _Words = ...,
    saved: bytes = b"",
    pause: _Pause = None,
) -> _Floats:
    """The same on `lanes`, for tables with which each consensus absorbs or is passed."""

def hold(
    graph: Graph,
    population: Population,
    controllers: _Floats,
    low: float,
    high: float,
    period: float,
    time: float,
    burn_in: float,
    seed: int,
    lane_states: _Words,
    threads: int,
    saved: bytes,
    pause: _Pause,
) -> _Floats:
    """From rows of (target, centre, gain, integral rate, x0) to the averages
    [lane, half, (setting, x, x_link, rho, square, saturated, still)]. See feedback.hpp.
    """

def arrive(
    graph: Graph,
    population: Population,
    setting: float,
    states: _State,
    is_folded: bool,
    low: int,
    high: int,
    patience: float,
    seed: int,
    count: int,
    saved: bytes,
    pause: _Pause,
) -> _Floats:
    """Rows of (level, time). See splitting.hpp."""

def split(
    graph: Graph,
    population: Population,
    setting: float,
    state: _State,
    is_folded: bool,
    low: int,
    high: int,
    patience: float,
    seed: int,
    centre: int,
    particles: int,
    time: float,
    depth: float,
    is_from_state: bool,
    saved: bytes,
    pause: _Pause,
) -> _Floats:
    """Whether it was stuck, the log rates to the low and high ends, and each level's log time."""
