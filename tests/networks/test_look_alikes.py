"""Files that pass for a plain edge list and are none, and honest ones that must not be refused."""

import io
import re
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import qvoter as qv

CASES = Path(__file__).parent / "cases"


def text(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def follow_advice(see, path):
    """The graph, by the first option that each error names."""
    options = {}
    while True:
        try:
            return see(qv.read_network, path, **options), options
        except qv.InputError as error:
            advice = re.search(r"columns=\) (\d,\d)|format='(\w+)'|header=(True)", str(error))
            key = ("columns", "format", "header")[advice.lastindex - 1]
            assert key not in options
            options[key] = key == "header" or advice[advice.lastindex]


@pytest.mark.parametrize(
    ("name", "counts", "options"),
    [
        ("layer_i_j_w.edges", (12, 24), {"columns": "2,3"}),
        ("node_layer_node_layer_w.edges", (12, 24), {"columns": "1,3"}),
        ("metis.graph", (6, 7), {}),
        ("tuple_nodes.adjlist", (9, 12), {"format": "adjlist"}),
        ("counts_twice.txt", (6, 7), {"header": True}),
        ("multiline.adjlist", (6, 6), {}),
        ("mtx_with_readme.zip", (4, 3), {}),
        ("three_csv.zip", (4, 3), {}),
    ],
)
def test_a_file_is_read_rightly_at_once_or_by_the_advice(see, name, counts, options):
    seen, needed = follow_advice(see, CASES / name)
    assert ((seen.graph.n, seen.graph.edge_count), needed) == (counts, options)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("comment_first.dot", {}, "Graphviz DOT"),
        ("empty_cell.csv", {}, "line 3 .* cell 2 is empty"),
        ("metis.graph", {"format": "adjlist"}, "METIS"),
    ],
)
def test_a_refusal_names_the_cause(name, options, cause):
    with pytest.raises(qv.InputError, match=cause):
        qv.read_network(CASES / name, **options)


def random_edges(n, seed):
    return sorted(nx.gnm_random_graph(n, 3 * n, seed=seed).edges)


@pytest.mark.parametrize("n", [30, 3000])
@pytest.mark.parametrize("steps", [1, 3, 30, 500])
@pytest.mark.parametrize("weight", [[], [1]], ids=["bare", "weighted"])
@pytest.mark.long("-30]")
def test_a_leading_column_of_layers_or_times(see, write, n, steps, weight):
    random = np.random.default_rng(n + steps)
    pairs = random.permuted(random_edges(n, 1), axis=1)[random.permutation(3 * n)].tolist()
    rows = sorted([index * steps // len(pairs), *pair, *weight] for index, pair in enumerate(pairs))
    seen, options = follow_advice(see, write(text(rows)))
    assert options == {"columns": "2,3"}
    assert seen.is_graph(pairs)


@pytest.mark.parametrize(
    "lines",
    [
        "# layerID nodeID nodeID weight\n1 7 8 1\n2 8 9 1\n",
        "% time a b\n10 7 8\n10 8 9\n",
        "#nodeFrom layerFrom nodeTo layerTo weight\n7 1 8 1 1\n8 2 9 2 1\n",
    ],
)
def test_a_commented_header_says_where_the_nodes_are(read, lines):
    assert read(lines).is_graph([(7, 8), (8, 9)])


@pytest.mark.parametrize("n", [12, 40, 3000])
@pytest.mark.parametrize("heaviest", [1, 5, 40, 3000])
@pytest.mark.parametrize("kind", ["star", "in-star", "ego", "sorted", "tree", "two hubs"])
@pytest.mark.long("-12", "-40]")
def test_honest_lists_with_whole_weights_are_read(read, kind, n, heaviest):
    if kind == "tree" and heaviest == n > 100:
        heaviest = 20  # Or it is as well a list of row number, node, node.
    star = [(0, node) for node in range(1, n)]
    pairs = {
        "star": star,
        "in-star": [pair[::-1] for pair in star],
        "ego": sorted({*star, *random_edges(n, 2)}),
        "sorted": random_edges(n, 3),
        "tree": [(node, node // 2) for node in range(1, n)],
        "two hubs": [(hub, node) for hub in (0, 1) for node in range(2, n)],
    }[kind]
    weights = np.random.default_rng(n).integers(1, heaviest + 1, len(pairs))
    assert read(text([*pair, w] for pair, w in zip(pairs, weights, strict=True))).is_graph(pairs)


@pytest.mark.parametrize("first", ["30 90", "30 180", "90 30", "30 77", "2019 2020"])
def test_a_first_line_of_counts_or_strange_numbers(read, first):
    lines = f"{first}\n{text(random_edges(30, 1))}"
    with pytest.raises(qv.InputError, match="--header"):
        read(lines)
    assert read(lines, header=True).has_edges(random_edges(30, 1))


@pytest.mark.parametrize(
    "pairs", [[(0, 1), (2, 3), (3, 4), (4, 2)], [(9, 8), (8, 7), (7, 6), (6, 5), (5, 8), (5, 7)]]
)
def test_a_first_edge_at_the_end_of_the_ids_is_an_edge(read, pairs):
    assert read(text(pairs)).is_graph(pairs)


@pytest.mark.parametrize("kind", ["", "1", "10", "11 2", "100"])
@pytest.mark.parametrize("graph", [nx.cycle_graph(7), nx.gnm_random_graph(40, 50, seed=1)])
def test_metis_with_comments_weights_and_isolated_nodes(read, graph, kind):
    leading = {"10": [5], "11 2": [5, 6], "100": [4]}.get(kind, [])
    after = [3] if kind in ("1", "11 2") else []
    rows = [leading + [x for v in graph[u] for x in (v + 1, *after)] for u in graph]
    lines = f"% about\n{len(graph)} {graph.size()} {kind}\n{text(rows[:3])}% more\n{text(rows[3:])}"
    isolated = [node + 1 for node in nx.isolates(graph)]
    assert read(lines).is_graph([(u + 1, v + 1) for u, v in graph.edges], isolated)


def test_truncated_metis_is_not_taken_for_an_adjacency_list(read):
    graph = nx.gnm_random_graph(40, 90, seed=1)
    lines = text([(40, 90), *([v + 1 for v in graph[u]] for u in range(30))])
    for options in ({}, {"format": "adjlist"}):
        with pytest.raises(qv.InputError, match=r"METIS.*truncated"):
            read(lines, **options)


@pytest.mark.parametrize("write_with", [nx.write_edgelist, nx.write_multiline_adjlist])
def test_what_networkx_writes_of_a_grid(see, tmp_path, write_with):
    write_with(nx.grid_2d_graph(3, 4), tmp_path / "grid")
    graph = see(qv.read_network, tmp_path / "grid").graph
    assert (graph.n, graph.edge_count, graph.labels[1]) == (12, 17, "(0, 1)")


SIGNED = nx.Graph(
    [(0, 1, {"weight": 1}), (1, 2, {"weight": -1}), (2, 3, {"weight": -0.5}), (3, 4, {"weight": 2})]
)


@pytest.mark.parametrize(
    "write_with",
    [
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        nx.write_gml,
        nx.write_graphml,
        nx.write_gexf,
        nx.write_pajek,
    ],
)
def test_negative_weights_in_a_file_are_counted(see, tmp_path, write_with):
    write_with(SIGNED, tmp_path / "signed")
    assert "2 negative edges" in see(qv.read_network, tmp_path / "signed").warnings[-1]


@pytest.mark.parametrize(
    ("given", "count"),
    [
        (CASES / "signed.txt", 3),
        (SIGNED, 2),
        (nx.to_numpy_array(SIGNED), 2),
        (nx.to_pandas_edgelist(SIGNED), 2),
        (list(SIGNED.edges(data=True)), 2),
    ],
)
def test_negative_weights_are_counted(see, given, count):
    seen = see(qv.as_network, given)
    assert seen.graph.dropped.negative_weights == count
    assert f"{count} negative edges" in seen.warnings[-1]


def test_names_from_yed_and_cytoscape(read):
    assert read((CASES / "yed_labels.graphml").read_text()).is_graph(
        [("oak", "elm"), ("elm", "ash")]
    )
    keys = "".join(f'<key attr.name="{k}" for="node" id="{k}"/>' for k in ("SUID", "shared name"))
    node = '<node id="{0}"><data key="SUID">{0}</data><data key="shared name">{1}</data></node>'
    body = node.format(71, "oak") + node.format(75, "elm") + '<edge source="71" target="75"/>'
    assert read(f"<graphml>{keys}<graph>{body}</graph></graphml>").is_graph([("oak", "elm")])


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, lines in members.items():
            archive.writestr(name.replace("_", "."), lines)
    return content.getvalue()


def test_a_zip_keeps_the_isolated_nodes_of_its_table_and_never_guesses_between_networks(read):
    nodes = '# index, _pos\n0,"array([1., 2.])"\n1,"array([1., 3.])"\n2,"array([1., 4.])"\n'
    assert read(zipped(edges_csv="# source, target\n1,2\n", nodes_csv=nodes)).is_graph(
        [(1, 2)], [0]
    )
    with pytest.raises(qv.InputError, match="the node '5', which the table of nodes lacks"):
        read(zipped(edges_csv="# source, target\n1,5\n", nodes_csv=nodes))
    with pytest.raises(qv.InputError, match="holds 2 files"):
        read(zipped(a_edges="1 2\n", b_edges="1 3\n"))


SHAPES = {
    "karate": nx.karate_club_graph(),
    "bipartite": nx.convert_node_labels_to_integers(nx.davis_southern_women_graph()),
    "tree": nx.balanced_tree(2, 7),
    "egos": nx.Graph((ego, 20 + (7 * ego + 3 * i) % 150) for ego in range(20) for i in range(8)),
}


@pytest.mark.parametrize("graph", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize(
    ("row", "columns"),
    [
        (lambda i, u, v: (1 + i % 3, u, v, 1), "2,3"),
        (lambda i, u, v: (("work", "lunch")[i % 2], u, v), "2,3"),
        (lambda i, u, v: (f"2020-01-{1 + i % 28:02}", u, v), "2,3"),
        (lambda i, u, v: (31220 + 20 * i, u, v), "2,3"),
        (lambda i, u, v: (0.37 * i + 0.001, u, v), "2,3"),
        (lambda i, u, v: (u, 1 + i % 8, v, 1 + i % 8, 1), "1,3"),
        (lambda i, u, v: (u, v, i), None),
        (lambda i, u, v: (u, v, 1, 1000 + i), None),
        (lambda i, u, v: (u, v, 100 + i, 103 + i), None),
    ],
    ids=["layer", "word", "date", "seconds", "decimal", "multilayer", "id", "konect", "interval"],
)
def test_graphs_whose_two_ends_are_unlike(see, write, graph, row, columns):
    pairs = [(u + 1, v + 1) for u, v in graph.edges]
    seen, options = follow_advice(see, write(text(row(i, *pair) for i, pair in enumerate(pairs))))
    assert options.get("columns") == columns
    assert seen.is_graph(pairs)


KARATE = SHAPES["karate"]


@pytest.mark.parametrize(
    "lines",
    [
        "34 78\n" + text((u, v, 1 + u * v % 9) for u, v in KARATE.edges),
        "34 78\n" + "\n".join(nx.generate_adjlist(KARATE)),
        "34 78\n" + text(KARATE[u] for u in KARATE),
        "78 34\n" + text(KARATE.edges),
        "0,1,2\n" + "".join(f"{u + 1},{v + 1},2\n" for u, v in KARATE.edges),
    ],
    ids=["weighted", "adjacency list", "METIS from 0", "edges first", "pandas"],
)
def test_advice_on_a_first_line_leads_to_the_graph(see, write, lines):
    graph = follow_advice(see, write(lines))[0].graph
    assert (graph.n, graph.edge_count) == (34, 78)


@pytest.mark.parametrize(
    "lines",
    [text((u, len(KARATE[u]), *KARATE[u]) for u in KARATE), "# 0\n1\n2\n# 1\n2\n"],
    ids=["degrees", "LGL"],
)
def test_other_lists_of_neighbours_are_no_adjacency_list(read, lines):
    with pytest.raises(qv.InputError, match="neighbour"):
        read(lines, format="adjlist")


def test_a_zip_s_table_of_nodes_goes_by_its_id_column(read):
    edges, expected = "source,target\n1,2\n2,3\n", [("a", "b"), ("b", "c")]
    for nodes in (",id,name\n0,3,c\n1,1,a\n2,2,b\n", "node_id,name\n1,a\n2,b\n3,c\n"):
        assert read(zipped(edges_csv=edges, nodes_csv=nodes)).is_graph(expected)
