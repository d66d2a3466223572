import csv

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import qvoter as qv
from qvoter.networks.labels import node_index, read_partition, read_state, state_array, state_csv

NAMED = qv.as_network(nx.path_graph(["z", "NA", "é"]))
NUMBERED = qv.as_network([(-1, 5), (5, 9)])


@pytest.mark.parametrize(
    "state",
    [
        {"NA": 0, "e\u0301": 1, "z": 1},
        {"NA": -1, "é": 1, "z": True},
        pd.Series({"NA": False, "z": True, "é": True}),
        [1, 0, 1],
        np.array([1.0, -1.0, 1.0]),
    ],
)
def test_states_go_by_label(state):
    array = state_array(NAMED, state)
    assert (array.tolist(), array.dtype) == ([1, 0, 1], np.uint8)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"z": 1, "NA": 0}, "1 node, such as 'é'"),
        (pd.Series([1, 0, 1]), "node 0, which the graph lacks"),
        (pd.Series([1, 0, 1], index=["z", "z", "NA"]), "two states"),
        ([1, 0], "2 entries for 3"),
        ([1, 0, 0.5], "0.5"),
        ([1, 0, -1], "both 0 and -1"),
        (["1", "0", "1"], "for each node"),
    ],
)
def test_bad_states(state, message):
    with pytest.raises(qv.InputError, match=message):
        state_array(NAMED, state)


def test_a_series_is_indexed_by_label():
    grid = qv.as_network(nx.grid_2d_graph(1, 2))
    assert node_index(grid).tolist() == [(0, 0), (0, 1)]
    assert node_index(NUMBERED).tolist() == [-1, 5, 9]


def test_no_label_becomes_a_formula():
    graph = qv.as_network(nx.path_graph(["=1+1", "@a", "-b", "'c", "$d", -3]))
    cells = [row[0] for row in csv.reader(state_csv(graph, np.zeros(6)).splitlines())]
    assert cells == ["node", "'=1+1", "'@a", "'-b", "''c", "$d", "-3"]


@pytest.mark.parametrize(
    "text",
    [
        "9,1\n-1,1\n5,0\n",
        "id;opinion\r\n5.0;-1\r\n9.0;1\r\n-1.0;1",
        "State,Node\nTRUE,9\n1,-1\n0,5",
    ],
)
def test_state_files(write, text):
    assert read_state(NUMBERED, write(text)).tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4,1\n5,0\n9,1\n", "line 1.*'4'"),
        ("-1,1\n5,2\n9,1\n", "line 2.*'2'"),
        ("node,state\n-1,1\n5,0\n9", "line 4"),
        ("node,state\n", "3 nodes"),
    ],
)
def test_bad_state_files(write, text, message):
    with pytest.raises(qv.InputError, match=message):
        read_state(NUMBERED, write(text))


@pytest.mark.parametrize(
    "text",
    [
        "z,a\nNA,a\né,b\n",
        "My blocks\n\nnode;block\né;b\nz;a\nNA;a\n",
        "Block,size,Node\na,2,z\na,2,NA\nb,1,é\n",
    ],
)
def test_a_partition_as_a_spreadsheet_saves_it(tmp_path, text):
    (tmp_path / "blocks.csv").write_text(text, encoding="utf-8-sig")
    assert read_partition(NAMED, tmp_path / "blocks.csv") == {"z": "a", "NA": "a", "é": "b"}


def test_a_partition_with_a_slip(tmp_path):
    path = tmp_path / "blocks.csv"
    path.write_text("z,left\nNA,Left\né,right\n", encoding="utf-8")
    with pytest.warns(qv.QVoterWarning, match="'left' and 'Left' .* two blocks"):
        read_partition(NAMED, path)
    path.write_text("z,left\nNA,\né,right\n", encoding="utf-8")
    with pytest.raises(qv.InputError, match="line 2 should hold a node and its block"):
        read_partition(NAMED, path)
