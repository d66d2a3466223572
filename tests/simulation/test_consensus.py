import math

import networkx as nx
import numpy as np
import pytest

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")


def test_voter_exit_probability_is_the_degree_weighted_fraction():
    graph = nx.star_graph(7)
    graph.add_edges_from([(1, 2), (2, 3)])
    up = {0, 2}
    state = {node: node in up for node in graph}
    result = qv.consensus(qv.Model(1), graph, state=state, replicas=3000, seed=1).squeeze()
    weighted = sum(graph.degree[node] for node in up) / (2 * graph.number_of_edges())
    assert abs(result["exit_probability"] - weighted) < 4 * result["exit_probability_error"]
    assert abs(weighted - len(up) / len(graph)) > 20 * result["exit_probability_error"]


@pytest.mark.parametrize("network", [qv.Complete(n=20), nx.complete_graph(20)])
@pytest.mark.parametrize(("q", "p"), [(1, 0), (2, 0), (3, 0.15)])
@pytest.mark.long("3-0.15-network0")
def test_complete_graph_matches_the_birth_death_solution(network, q, p):
    n, up = 20, np.arange(1, 20)
    panels = math.comb(n - 1, q)
    unanimous = np.array([math.comb(k, q) for k in up]) / panels
    mixed = 1 - np.array([math.comb(n - 1 - k, q) for k in up]) / panels
    birth = (n - up) * ((1 - p) * unanimous + p * mixed)
    death = birth[::-1]
    rates = np.diag(birth + death) - np.diag(birth[:-1], 1) - np.diag(death[1:], -1)
    exact = {
        "exit_probability": np.linalg.solve(rates, (up == n - 1) * birth),
        "consensus_time": np.linalg.solve(rates, np.ones(n - 1)),
    }
    model = qv.Model(q, noise="epsilon")
    result = qv.consensus(model, network, p=p, x0=[0.4, 0.55], replicas=2000, seed=1).squeeze()
    for name, values in exact.items():
        assert (abs(result[name] - values[[7, 10]]) < 4 * result[f"{name}_error"]).all()


@pytest.mark.parametrize("copies", [1, 250])
def test_the_law_of_the_time_to_consensus_and_its_limit(copies):
    """Two nodes that disagree take an exponential time, of mean 1/2."""
    options = {"x0": 0.5, "replicas": 2500, "copies": copies, "time": 1, "seed": 1}
    result = qv.consensus(qv.Model(1), nx.path_graph(2), **options)
    times = result["duration"].to_numpy().ravel()
    for limit in (0.1, 0.5, 0.99999):
        share = 1 - math.exp(-2 * limit)
        assert abs((times < limit).mean() - share) < 4 * math.sqrt(share * (1 - share) / times.size)


@pytest.mark.long
def test_copies_freeze_when_and_as_often_as_single_runs():
    ring, options = "ring:n=12,k=2", {"x0": 0.75, "replicas": 2000, "seed": 1}
    apart, together = (qv.consensus(qv.Model(2), ring, copies=c, **options) for c in (1, 100))
    assert (apart.attrs["engine"], together.attrs["engine"]) == ("gillespie", "lanes")
    for measure in (lambda r: r["outcome"] == 2, lambda r: r["duration"]):
        a, b = (measure(r).to_numpy().ravel() for r in (apart, together))
        assert abs(a.mean() - b.mean()) < 4 * math.sqrt((a.var() + b.var()) / a.size)


def test_copies_need_a_consensus_that_absorbs():
    with pytest.raises(qv.InputError, match="absorbs"):
        qv.consensus(qv.Model(1), "complete:n=10", p=0.1, copies=10)


def test_runs_with_no_consensus_are_counted_and_reported():
    with pytest.warns(qv.QVoterWarning, match="50 froze and 0 reached"):
        frozen = qv.consensus(qv.Model(2), "ring:n=8,k=2", state=[1] * 4 + [0] * 4, replicas=50)
    assert frozen["frozen"].item() == 50
    assert np.isnan(frozen["consensus_time"].item())
    with pytest.warns(qv.QVoterWarning, match="too low"):
        cut = qv.consensus(qv.Model(1), "complete:n=30", time=15, replicas=110, seed=1).squeeze()
    assert 0 < cut["timed_out"] == 110 - cut["all_up"] - cut["all_down"] < 110


def test_sizes_and_workers():
    options = {"sizes": [40, 10], "replicas": 60, "seed": 1}
    result = qv.consensus(qv.Model(1), "regular:k=4", workers=1, **options)
    assert result.identical(qv.consensus(qv.Model(1), "regular:k=4", workers=2, **options))
    assert result["consensus_time"].sel(size=40) > 2 * result["consensus_time"].sel(size=10)


def test_runs_that_freeze_just_before_the_limit_are_frozen():
    result = qv.consensus(qv.Model(4, 3), "regular:n=100,k=4", time=10, replicas=320, seed=1)
    assert result.attrs["engine"] == "lanes" and result["frozen"].item() > 300


def test_every_graph_of_a_list_gets_its_turn():
    graphs = [nx.complete_graph(100)] * 20 + [nx.empty_graph(100)] * 20
    assert qv.consensus(qv.Model(3), graphs, replicas=400, seed=1)["frozen"].item() == 200
