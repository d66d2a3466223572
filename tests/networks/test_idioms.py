"""What people write in Python means what they expect."""

import io
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import qvoter as qv

KARATE = nx.Graph(nx.karate_club_graph().edges)


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
def test_integer_arrays_are_signed_and_wide():
    graph = qv.as_network(np.array([[3, 4], [4, 9]], dtype=np.uint8))
    options = {"p": 0, "state": {3}, "time": 1}
    run = qv.simulate(qv.Model(3), graph, keep_state=True, snapshots=[0], **options)
    assert (2 * run.state - 1).tolist() == [1, -1, -1]
    assert (graph.degrees() - 4).tolist() == [-3, -2, -3]
    arrays = [graph.edges(), graph.labels, graph.degree_distribution().k, run.snapshots.values]
    arrays += [qv.sweep(qv.Model(3), graph, **options)["initial_state"]]
    arrays += [qv.consensus(qv.Model(1), graph, replicas=2)["outcome"]]
    assert {array.dtype for array in arrays} == {np.dtype(np.int64)}


def test_labels_are_true_whatever_their_type_and_integers_stay_an_array():
    numbered, named = qv.as_network(np.array([[3, 4], [4, 9], [9, 3]])), qv.as_network([("a", "b")])
    assert numbered.labels and named.labels and pickle.loads(pickle.dumps(numbered)).labels
    assert numbered.labels[numbered.edges()].tolist() == [[3, 4], [3, 9], [4, 9]]
    assert not (numbered.labels == 5).any()
    with pytest.raises(ValueError, match="ambiguous"):
        bool(numbered.labels == 4)


@pytest.mark.filterwarnings("error")
def test_the_degrees_of_a_graph_in_every_form():
    degrees = pd.Series(dict(KARATE.degree))
    sequences = [KARATE.degree, KARATE.degree(), dict(KARATE.degree).values(), degrees]
    tables = [degrees.value_counts(), degrees.value_counts(normalize=True).sort_index()]
    for given in [*sequences, *tables, degrees.value_counts().to_dict()]:
        assert qv.ConfigurationModel(given).degree_distribution().mean == pytest.approx(156 / 34)
    assert qv.ConfigurationModel(KARATE.degree).sample(1).degrees().tolist() == degrees.tolist()
    assert qv.ConfigurationModel(dict.fromkeys(range(3, 9), 1)).degree_distribution().k.size == 6
    with pytest.warns(qv.QVoterWarning, match="looks like nodes and their degrees"):
        assert qv.ConfigurationModel(dict(KARATE.degree)).n is None
    with pytest.raises(qv.InputError, match=r"G\.degree"):
        qv.ConfigurationModel(dict(nx.les_miserables_graph().degree))
    with pytest.raises(qv.InputError, match=r"ConfigurationModel\(G.degree\)"):
        qv.as_network(KARATE.degree)


@pytest.mark.parametrize("graph", [KARATE, nx.path_graph([5, 7])])
def test_a_matrix_that_pandas_read_back(see, graph):
    frame = pd.read_csv(io.StringIO(nx.to_pandas_adjacency(graph).to_csv()), index_col=0)
    assert see(qv.as_network, frame).is_graph(list(graph.edges))


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
def test_replicas_take_a_list_of_graphs_in_turn(tmp_path):
    graphs = [nx.path_graph(4), nx.star_graph(3), nx.complete_graph(4)]
    options = {"p": 0, "state": {0}, "replicas": 6, "time": 1, "out": tmp_path / "runs.nc"}
    frozen = qv.Model(1, conform=0)
    runs = qv.sweep(frozen, graphs, **options)
    assert runs["rho"].values.ravel() == pytest.approx([1 / 3, 1, 1 / 2] * 2)
    assert qv.as_network(graphs).degree_distribution().mean == 2
    with pytest.raises(qv.InputError, match="different network"):
        qv.sweep(frozen, graphs[::-1], **options)
    ends = qv.consensus(qv.Model(1), [nx.path_graph(4), nx.empty_graph(4)], replicas=51)
    assert (ends["outcome"].values.ravel() == 2).tolist() == [False, True] * 25 + [False]
    with pytest.raises(qv.InputError, match="one size"):
        qv.as_network([nx.path_graph(4), nx.path_graph(5)])
    with pytest.raises(qv.InputError, match="same nodes"):
        qv.sweep(frozen, [nx.path_graph("abc"), nx.path_graph("bac")], p=0, state={"a"})
