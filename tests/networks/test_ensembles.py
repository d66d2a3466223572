"""Specs, the named networks, and functions as ensembles."""

import pickle
from itertools import count

import cloudpickle
import networkx as nx
import numpy as np
import pytest

import qvoter as qv
from qvoter.networks.convert import resize


@pytest.mark.parametrize(
    ("spec", "ensemble"),
    [
        ("regular:n=1e4,k=12", qv.RandomRegular(n=10_000, k=12)),
        (" ER: k = 6.5, ", qv.ErdosRenyi(k=6.5)),
        ("powerlaw:n=1_000,k=6,kmin=3", qv.PowerLaw(n=1000, k=6, kmin=3)),
        ("powerlaw:a=2.5,kmax=50", qv.PowerLaw(a=2.5, kmax=50)),
        ("complete", qv.Complete()),
        ("lattice:n=16", qv.SquareLattice(n=16)),
        ("ring:N=10", qv.Ring(n=10, k=2)),
        ("ws:k=4,beta=1e-7", qv.WattsStrogatz(k=4, beta=1e-7)),
        ("ba:n=50,m=3", qv.BarabasiAlbert(n=50, m=3)),
    ],
)
def test_specs_parse_and_print(spec, ensemble):
    assert qv.as_network(spec) == ensemble == qv.as_network(str(ensemble))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("regualr:n=10,k=4", "did you mean 'regular'"),
        ("erdos-renyi:k=4", "did you mean 'er'"),
        ("regular,n=10,k=4", "regular:n="),
        ("latice", "did you mean lattice:"),
        ("powerlaw:k=6,kmn=3", "did you mean 'kmin'"),
        ("ws:k=4,p=0.1", "did you mean 'beta'"),
        ("regular:n=10", "needs k"),
        ("regular:k=4,k=6", "twice"),
        ("regular:n=10,000,k=4", "key=value"),
        ("er:k=nan", "number"),
        ("regular:n=1e12,k=4", "1,000,000,000"),
        ("lattice:n=1000", "961 or 1024"),
        ("ring:k=3", "even"),
        ("ba:n=3,m=3", "impossible"),
        ("results/n=10.csv", "no such file"),
        ("", "no such file"),
    ],
)
def test_bad_specs_say_what_to_write(spec, message):
    with pytest.raises(qv.InputError, match=message):
        qv.as_network(spec)


def test_a_file_named_like_a_spec(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("ring", "net(n=2).csv"):
        (tmp_path / name).write_text("1,2\n")
    assert qv.as_network("./ring").n == qv.as_network("net(n=2).csv").n == 2
    with pytest.raises(qv.InputError, match="both a file and a spec"):
        qv.as_network("ring")


def test_paths(tmp_path):
    (tmp_path / "ring.csv").write_text("1,2\n")
    assert qv.as_network(tmp_path / "ring.csv").n == qv.as_network(f"{tmp_path}/ring.csv").n == 2
    with pytest.raises(qv.InputError, match=r"no such file.*did you mean.*ring\.csv"):
        qv.as_network(tmp_path / "rings.csv")


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("lattice:n=25", nx.grid_2d_graph(5, 5, periodic=True)),
        ("ring:n=9,k=4", nx.circulant_graph(9, [1, 2])),
        ("ws:n=9,k=4,beta=0", nx.circulant_graph(9, [1, 2])),
    ],
)
def test_lattices(spec, expected):
    numbered = nx.convert_node_labels_to_integers(expected, ordering="sorted")
    edges = qv.as_network(spec).sample(0).edges().tolist()
    assert edges == sorted(map(sorted, numbered.edges))


@pytest.mark.parametrize("spec", ["ws:n=2e4,k=6,beta=0.3", "ws:n=2e4,k=4,beta=1", "ba:n=2e4,m=3"])
def test_the_degree_law_is_that_of_the_samples(spec):
    ensemble = qv.as_network(spec)
    law, graph = ensemble.degree_distribution(), ensemble.sample(2**62)
    observed = np.bincount(graph.degrees(), minlength=law.k[-1] + 1)[law.k] / graph.n
    np.testing.assert_allclose(observed, law.probability, atol=0.012)
    assert law.mean == pytest.approx(graph.degrees().mean(), rel=1e-3)


@pytest.mark.parametrize("network", ["ws:n=50,k=4,beta=0.5", "ba:n=50,m=2"])
def test_the_seed_decides_the_graph(network):
    first, again, other = (qv.as_network(network).sample(seed)._identity() for seed in (1, 1, 2))
    assert first == again != other


def rewired(beta):
    return qv.as_network(lambda seed: nx.watts_strogatz_graph(20, 4, beta, seed))


def test_a_function_is_an_ensemble():
    ensemble = rewired(0.5)
    assert (ensemble.n, ensemble.degree_distribution().mean) == (20, pytest.approx(4))
    copy = pickle.loads(cloudpickle.dumps(ensemble))
    assert (
        copy.sample(5)._identity() == ensemble.sample(5)._identity() != copy.sample(6)._identity()
    )
    assert copy._identity() == rewired(0.5)._identity()
    assert len({rewired(beta)._identity() for beta in (0.0, 1e-9, 0.5)}) == 3


def test_a_function_gets_short_distinct_seeds():
    seeds = []
    ensemble = qv.as_network(lambda seed: seeds.append(seed) or [(0, 1)])
    for seed in (7, 2**40 + 7, 2**63 - 1):
        ensemble.sample(seed)
    assert len(set(seeds[-3:])) == 3
    assert max(seeds) < 2**32


def test_faults_of_a_function():
    with pytest.raises(qv.InputError, match=r"3 nodes for seed 0 and 4.*one size"):
        qv.as_network(lambda seed: nx.path_graph(3 + seed)).sample(1)
    with pytest.raises(qv.InputError, match="one argument"):
        qv.as_network(nx.karate_club_graph)
    with pytest.raises(qv.InputError, match="gave no graph"):
        qv.as_network(lambda seed: None)
    calls = count(1)
    with pytest.warns(qv.QVoterWarning, match="cannot be reproduced"):
        qv.as_network(lambda seed: nx.gnm_random_graph(20, 30, next(calls)))


def test_resize():
    regular = qv.RandomRegular(n=20, k=3)
    for family in ("regular:n=11,k=3", qv.RandomRegular(n=8, k=3), lambda n: "regular:k=3"):
        assert resize(family, 20) == regular
    assert resize(nx.cycle_graph, 12).edge_count == 12
    with pytest.raises(qv.InputError, match="one size"):
        resize(nx.path_graph(4), 8)
    with pytest.raises(qv.InputError, match="16 nodes when asked for 4"):
        resize(lambda side: nx.grid_2d_graph(side, side), 4)
