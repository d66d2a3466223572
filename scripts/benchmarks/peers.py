"""Other codes, each as a function that runs once and gives its nanoseconds for a node update.

They get a finished graph and measure nothing, while qvoter's times include both.
"""

from __future__ import annotations

import importlib.util
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import networkx as nx
import numpy as np

import qvoter as qv

Timer = Callable[[], float]

GRAPH_TOOL = """
import sys, time, graph_tool.all as gt, numpy as np
graph = gt.Graph(directed=False)
graph.add_edge_list(np.loadtxt(sys.argv[1], skiprows=1, dtype=int))
state = gt.MajorityVoterState(graph, r=float(sys.argv[2]))
state.iterate_async(niter=10**5)
start = time.perf_counter()
state.iterate_async(niter=2 * 10**6)
print((time.perf_counter() - start) / 2e-3)
"""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def as_networkx(graph: qv.Graph) -> nx.Graph:
    copy = nx.empty_graph(graph.n)
    copy.add_edges_from(graph.edges().tolist())
    return copy


def sponet(graph: qv.Graph, model: qv.Model, noises: Sequence[float], sweeps: int) -> Timer:
    """CNTM is this model when every degree is q, without repetition."""
    from sponet import CNTM, CNTMParameters

    threshold = model.q0 / model.q
    peer = CNTM(CNTMParameters(as_networkx(graph), 0.5, 0.5, threshold, threshold))
    ordered = np.ones(graph.n, dtype=np.uint8)

    def run() -> None:
        for index, p in enumerate(noises):
            peer.noise_prob = p  # Building a model for each p would copy the graph each time.
            peer.simulate(sweeps, ordered if index % 2 else None, t_eval=2)

    return lambda: seconds(run) * 1e9 / (graph.n * sweeps * len(noises))


def sponet_voter(graph: qv.Graph, sweeps: int) -> Timer:
    from sponet import CNVM, CNVMParameters

    peer = CNVM(CNVMParameters(num_opinions=2, network=as_networkx(graph), r=1, r_tilde=0))
    return lambda: seconds(lambda: peer.simulate(sweeps, t_eval=2)) * 1e9 / (graph.n * sweeps)


def plain(graph: qv.Graph, rule: Sequence[int], noises: Sequence[float], folder: Path) -> Timer:
    """`rule` is q, q0 and repetition, as plain.cpp reads them."""
    program = folder / "plain"
    if not program.exists():
        source = Path(__file__).with_name("plain.cpp")
        compiler = os.environ.get("CXX", "c++")
        subprocess.run([compiler, "-O3", "-march=native", source, "-o", program], check=True)
    return _program([program, _edge_file(graph, folder), *rule, 30, *noises])


def graph_tool(graph: qv.Graph, p: float, folder: Path) -> Timer | None:
    """Its nearest rule is majority vote. Distributions install it for the system's Python."""
    for python in (sys.executable, "/usr/bin/python3"):
        probe = [python, "-c", "import graph_tool"]
        if Path(python).exists() and subprocess.run(probe, capture_output=True).returncode == 0:
            edges = _edge_file(graph, folder)
            return _program([python, "-c", GRAPH_TOOL, edges, p])
    return None


def ndlib(graph: qv.Graph, model: qv.Model) -> Timer | None:
    """Its q-voter model has neither noise nor a threshold."""
    if importlib.util.find_spec("ndlib") is None:
        return None
    from ndlib.models.ModelConfig import Configuration
    from ndlib.models.opinions import QVoterModel

    peer, settings, updates = QVoterModel(as_networkx(graph)), Configuration(), 300
    settings.add_model_parameter("q", model.q)
    settings.add_model_parameter("fraction_infected", 0.5)
    peer.set_initial_status(settings)
    return lambda: seconds(lambda: peer.iteration_bunch(updates, False)) * 1e9 / updates


def _edge_file(graph: qv.Graph, folder: Path) -> Path:
    path = folder / "edges.txt"
    edges = np.concatenate([layer.edges() + i * graph.n for i, layer in enumerate(graph.layers)])
    np.savetxt(path, edges, fmt="%d", header=str(graph.n * len(graph.layers)), comments="")
    return path


def _program(command: Sequence[object]) -> Timer:
    words = list(map(str, command))
    return lambda: float(subprocess.check_output(words, stderr=subprocess.DEVNULL).split()[0])
