"""Generated graphs, against enumeration, known statistics and a peer."""

import itertools
import pickle
import random
from collections import Counter

import igraph
import networkx as nx
import numpy as np
import pytest
from exact_chain import z_scores
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import qvoter as qv


def as_igraph(graph):
    return igraph.Graph(graph.n, graph.edges().tolist())


def assert_simple_with(graph, degrees):
    peer = as_igraph(graph)
    assert peer.is_simple()
    assert peer.degree() == list(degrees)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.lists(st.integers(0, 11), min_size=1, max_size=14), st.integers(0, 2**63 - 1))
def test_a_sequence_is_built_exactly_or_refused(degrees, seed):
    degrees[0] += sum(degrees) % 2 * (seed % 4 > 0)
    if nx.is_graphical(degrees):
        assert_simple_with(qv.ConfigurationModel(degrees).sample(seed), degrees)
    else:
        with pytest.raises(qv.InputError, match="no graph"):
            qv.ConfigurationModel(degrees)


@pytest.mark.parametrize(("n", "k"), [(10_000, 12), (1000, 2), (300, 150), (300, 290), (50, 49)])
def test_regular_graphs_from_sparse_to_complete(n, k):
    assert_simple_with(qv.RandomRegular(n=n, k=k).sample(1), [k] * n)


@pytest.mark.parametrize("degrees", [[2] * 6, [3, 3, 2, 2, 1, 1], [4, 4, 3, 3, 2, 2], [1] * 6])
@pytest.mark.long
def test_every_graph_of_a_tiny_sequence_is_equally_likely(degrees):
    pairs = list(itertools.combinations(range(6), 2))
    graphs = [
        edges
        for edges in itertools.combinations(pairs, sum(degrees) // 2)
        if np.bincount(np.ravel(edges), minlength=6).tolist() == degrees
    ]
    ensemble = qv.ConfigurationModel(degrees)
    seen = Counter(tuple(map(tuple, ensemble.sample(s).edges().tolist())) for s in range(2000))
    assert set(seen) == set(graphs)
    assert stats.chisquare(list(seen.values())).pvalue > 1e-4


@pytest.mark.parametrize("n", [300, 2000], ids=["switches", "pairing"])
@pytest.mark.long
def test_regular_graphs_have_the_known_number_of_triangles(n):
    graphs = (qv.RandomRegular(n=n, k=6).sample(seed) for seed in range(200))
    triangles = np.array([len(as_igraph(graph).list_triangles()) for graph in graphs])
    assert z_scores(triangles, 5**3 / 6) < 4


@pytest.mark.long
def test_heavy_tails_are_mixed_as_well_as_by_a_long_run_of_igraph():
    degrees = qv.PowerLaw(n=1500, k=6, kmin=2).sample(1).degrees()
    ours = [as_igraph(qv.ConfigurationModel(degrees).sample(seed)) for seed in range(30)]
    igraph.set_random_number_generator(random.Random(1))
    peer = igraph.Graph.Realize_Degree_Sequence(degrees.tolist())
    peer.rewire(100 * peer.ecount())
    theirs = [peer.rewire(15 * peer.ecount()) or peer.copy() for _ in range(30)]
    for measure in (igraph.Graph.assortativity_degree, igraph.Graph.transitivity_undirected):
        assert stats.ttest_ind(*([measure(g) for g in gs] for gs in (ours, theirs))).pvalue > 1e-4


@pytest.mark.parametrize(("kmin", "exponent"), [(2, 2.29924), (3, 2.73173), (5, 5.20929)])
def test_the_papers_power_laws(kmin, exponent):
    ensemble = qv.PowerLaw(n=10_000, k=6, kmin=kmin)
    assert ensemble.exponent == pytest.approx(exponent, abs=1e-5)
    graph = ensemble.sample(1)
    assert as_igraph(graph).is_simple()
    weights = np.arange(kmin, 2001) ** -exponent
    law = np.append(weights[:10], weights[10:].sum()) / weights.sum()
    counts = np.bincount(np.minimum(graph.degrees() - kmin, 10))
    assert stats.chisquare(counts, law * graph.n).pvalue > 1e-4


def test_erdos_renyi_gives_each_graph_on_four_nodes_its_probability():
    ensemble = qv.ErdosRenyi(n=4, k=1.2)
    seen = Counter(ensemble.sample(seed).edges().tobytes() for seed in range(6000))
    sizes = np.array([len(edges) // 16 for edges in seen])
    assert len(seen) == 64
    assert (
        stats.chisquare(list(seen.values()), 6000 * 0.4**sizes * 0.6 ** (6 - sizes)).pvalue > 1e-4
    )


def test_a_graph_survives_pickling():
    for graph in (qv.ErdosRenyi(n=50, k=2).sample(1), qv.Complete(n=9).sample(1)):
        assert pickle.loads(pickle.dumps(graph))._identity() == graph._identity()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: qv.RandomRegular(n=11, k=3), "even"),
        (lambda: qv.RandomRegular(n=10, k=10), "at most n - 1"),
        (lambda: qv.RandomRegular(n=1e12, k=4), "1,000,000,000"),
        (lambda: qv.RandomRegular(n=10**9, k=100).sample(0), "past the limit"),
        (lambda: qv.ErdosRenyi(n=10, k=float("nan")), "finite"),
        (lambda: qv.PowerLaw(n=1000, k=2, kmin=3), "mean degree 2"),
        (lambda: qv.PowerLaw(n=1000, k=150), "mean degree 150"),
        (lambda: qv.PowerLaw(n=1000), "either"),
        (lambda: qv.PowerLaw(n=2000, a=0.5, kmax=1999).sample(0), "Lower the largest"),
        (lambda: qv.ConfigurationModel([3, 3, 1, 1]), "Erdos-Gallai"),
        (lambda: qv.ConfigurationModel([1, 1, 1]), "odd"),
        (lambda: qv.ConfigurationModel([1.5, 1.5, 1]), "whole"),
        (lambda: qv.ConfigurationModel({3: 1}, n=7), "odd"),
    ],
)
def test_an_impossible_request_is_refused(make, cause):
    with pytest.raises(qv.InputError, match=cause):
        make()


@pytest.mark.parametrize("seed", [0, 5, 2**40 + 3])
def test_a_seed_gives_the_growth_models_the_graph_that_networkx_draws(seed):
    pairs = [
        (qv.BarabasiAlbert(n=n, m=m), nx.barabasi_albert_graph(n, m, seed=seed))
        for n, m in [(300, 1), (300, 3), (200, 7), (100, 40), (5, 4)]
    ]
    pairs += [
        (qv.WattsStrogatz(n=n, k=k, beta=beta), nx.watts_strogatz_graph(n, k, beta, seed=seed))
        for n, k, beta in [(300, 4, 0.1), (50, 10, 1), (7, 6, 0.5), (9, 6, 0.9)]
    ]
    for ours, theirs in pairs:
        assert ours.sample(seed).edges().tolist() == sorted(map(sorted, theirs.edges))
