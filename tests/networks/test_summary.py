"""What is measured on a graph, and the warnings drawn from it."""

import json

import networkx as nx
import pytest

import qvoter as qv
from qvoter.networks import summary
from qvoter.networks.network_warnings import survey_on, warn_about
from qvoter.rules.grid import Grid


def clustered():
    graph = nx.disjoint_union(nx.powerlaw_cluster_graph(300, 3, 0.6, seed=1), nx.path_graph(40))
    graph.add_nodes_from("abc")
    return graph


def test_the_summary_agrees_with_networkx():
    graph = clustered()
    found = json.loads(json.dumps(qv.as_network(graph).summary(), allow_nan=False))
    expected = {
        "nodes": 343,
        "edges": graph.number_of_edges(),
        "max_degree": max(k for _, k in graph.degree),
        "isolated_nodes": 3,
        "components": 5,
        "largest_component": 300,
        "clustering": nx.transitivity(graph),
        "mean_local_clustering": nx.average_clustering(graph),
        "clustering_is_sampled": False,
        "degree_correlation": nx.degree_assortativity_coefficient(graph),
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_sampled_clustering_is_close_and_labelled(monkeypatch):
    monkeypatch.setattr(summary, "MAX_EXACT_WEDGES", 0)
    graph = clustered()
    found = qv.as_network(graph).summary()
    assert found["clustering_is_sampled"]
    assert found["clustering"] == pytest.approx(nx.transitivity(graph), abs=0.004)
    assert found["mean_local_clustering"] == pytest.approx(nx.average_clustering(graph), abs=0.004)


@pytest.mark.parametrize(
    ("network", "clustering", "components"),
    [
        ("complete:n=1e5", 1, 1),
        ("ring:n=10", 0, 1),
        (nx.empty_graph(3), 0, 3),
        (nx.path_graph(1), 0, 1),
    ],
)
def test_graphs_whose_degrees_do_not_vary(network, clustering, components):
    found = qv.as_network(network).sample(0).summary()
    assert (found["clustering"], found["components"]) == (clustering, components)
    assert found["degree_correlation"] is None


@pytest.mark.parametrize("labels", ["abcde", [0, 1, 2, 3, 4], [5, 6, 7, 8, 10]])
def test_the_largest_component_keeps_its_labels(see, labels):
    a, b, c, d, e = labels
    graph = qv.as_network([(a, c), (b, d), (d, e)])
    assert see(graph.largest_component).is_graph([(b, d), (d, e)])


@pytest.mark.parametrize(
    ("q", "network", "theory", "expected"),
    [
        (4, "regular:k=4", True, []),
        (4, "er:k=30", True, []),
        (2, "er:k=2", False, ["40.6% of the nodes have fewer than q = 2"]),
        (4, "complete:n=4", False, ["100%"]),
        (2, "lattice", False, []),
        (2, "lattice", True, ["lattice"]),
        (2, "ring", True, ["ring"]),
        (2, "ws:k=6,beta=0.1", True, ["clustering 0.44"]),
        (2, "ws:k=6,beta=0.9", True, []),
        (2, nx.complete_graph(9), True, []),
        (2, nx.gnp_random_graph(200, 0.3, seed=1), True, []),
        (2, nx.star_graph(9), True, ["90%", "degree correlation -1.00"]),
        (1, clustered(), False, ["0.875% of the nodes have no neigh", "--largest-component"]),
        (2, lambda seed: nx.circulant_graph(50, [1, 2]), True, ["clustering 0.50"]),
    ],
)
def test_cautions(see, q, network, theory, expected):
    said = see(cautions, qv.Model(q=q), qv.as_network(network), theory).warnings
    assert len(said) == len(expected)
    assert all(part in message for part, message in zip(expected, said, strict=True))


def test_with_repetition_one_neighbour_is_enough(see):
    model = qv.Model(q=9, repetition=True)
    assert see(cautions, model, qv.RandomRegular(k=3), True).warnings == []


def cautions(model, network, theory):
    warn_about(model, network, survey_on(Grid.point(model, 0.5, None), network), theory=theory)
