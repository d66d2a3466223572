import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import qvoter as qv

PATH = [(0, 1), (1, 2)]
MATRIX = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]])


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        MATRIX.astype(bool),
        MATRIX.astype(np.float16),
        MATRIX.tolist(),
        pd.DataFrame(MATRIX),
        sparse.csr_matrix(MATRIX),
        sparse.dok_array(MATRIX),
    ],
    ids=lambda matrix: type(matrix).__name__,
)
def test_a_symmetric_matrix_loses_nothing(see, matrix):
    seen = see(qv.as_network, matrix)
    assert seen.is_graph(PATH, [3])
    assert seen.warnings == []


def test_a_sparse_matrix_is_reduced_and_left_alone(see):
    matrix = sparse.csr_array(([2.0, 1, 0, 1], ([0, 1, 0, 2], [1, 2, 2, 2])))
    seen = see(qv.as_network, matrix)
    assert seen.is_graph(PATH)
    assert str(seen.graph.dropped).endswith("edge data, 1 self-loop, 1 stored zero")
    assert seen.graph.dropped.directions
    assert matrix.nnz == 4


@pytest.mark.parametrize(
    ("edges", "pairs"),
    [
        (PATH, PATH),
        (set(PATH), PATH),
        (iter(PATH), PATH),
        (np.array(PATH), PATH),
        (np.array(PATH, dtype=float), PATH),
        (nx.path_graph(3).edges, PATH),
        (nx.path_graph(3).edges(data=True), PATH),
        ([(0, 1, 1), (1, 2, 1), (2, 0, 1)], [*PATH, (0, 2)]),
        ([(0, 1), (2, 0)], [(0, 1), (0, 2)]),
        (np.array([[0, 1], [1, 0]]), [(0, 1)]),
        (np.array([[5, 2**64 - 1]], dtype=np.uint64), [(5, 2**64 - 1)]),
        (np.array([["a", "b"], ["b", "c"]]), ["ab", "bc"]),
        ([((0, 0), (0, 1))], [((0, 0), (0, 1))]),
        (pd.DataFrame({"p": [0, 1], "q": [1, 2]}), PATH),
        (pd.DataFrame({"p": [2**53, 2**53 + 1], "q": [1.0, 1.0]}), [(1, 2**53), (1, 2**53 + 1)]),
        (pd.DataFrame({"weight": [7], "Target": ["NA"], "Source": ["a"]}), [("a", "NA")]),
        (pd.DataFrame(MATRIX[:3, :3], index=list("abc"), columns=list("abc"))[::-1], ["ab", "bc"]),
    ],
)
def test_pairs_go_by_their_labels(see, edges, pairs):
    assert see(qv.as_network, edges).is_graph(pairs)


def test_networkx_keeps_its_order_and_isolated_nodes(see):
    graph = nx.DiGraph([("z", "a"), ("a", "z")])
    graph.add_node(7)
    seen = see(qv.as_network, graph)
    assert seen.nodes == ["z", "a", 7]
    assert seen.has_edges(["az"])
    assert len(seen.warnings) == 1


def test_igraph_names_are_used_only_if_distinct(see):
    igraph = pytest.importorskip("igraph")
    graph = igraph.Graph(4, PATH, vertex_attrs={"name": list("abcd")})
    assert see(qv.as_network, graph).is_graph(["ab", "bc"], "d")
    graph.vs["name"] = list("aacd")
    assert see(qv.as_network, graph).is_graph(PATH, [3])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (None, "cannot use a NoneType"),
        ({1: 2}, "cannot use a dict"),
        ([], "no nodes"),
        (nx.Graph(), "no nodes"),
        ([3, 3, 2], "ConfigurationModel"),
        (np.array([[0, 1], [2, 0]]), "edges or a matrix"),
        (np.array([[0, 1, 1], [1, 2, 1], [2, 0, 1]]), "edges or a matrix"),
        (np.ones((2, 5)), "array.T"),
        (sparse.csr_array((2, 3)), "square"),
        (sparse.coo_array((10**12, 10**12)), "limit"),
        (np.full((3, 3), np.nan), "NaN"),
        (np.array([[0, 1], [1, 2], [2, 0.5]]), "edge 2.*whole"),
        (np.array([[0, 2**24]], dtype=np.float32), "exact"),
        ([("a", None)], "lacks a node"),
        ([(1, 2), ("1", 3)], "string"),
        (pd.DataFrame({"p": [1], "q": [2], "r": [3]}), "which of the columns"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(qv.InputError, match=message):
        qv.as_network(given)
