"""Populations, blocks, layers and directions: how they are made, read and stored."""

import pickle

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
VOTER, KARATE = qv.Model(1), nx.karate_club_graph()
RING = [(i, i % 12 + 1) for i in range(1, 13)]
CHORDS = [(i, (i + 2) % 12 + 1) for i in range(1, 13)]


def named(graph):
    labels = list(range(graph.n) if graph.labels is None else graph.labels)
    pairs = [(labels[u], labels[v]) for u, v in graph.edges()]
    return set(pairs if graph.directed else map(frozenset, pairs))


def run(types, network=KARATE, **options):
    return qv.simulate(qv.Population(types), network, p=0.1, time=5, **options)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: run({"a": (VOTER, 0.7), "b": (VOTER, 0.7)}), "add up to 1.4, more than all"),
        (lambda: run({"a": (VOTER, 0.2), "b": (VOTER, 0.7)}), "0.9, and no type"),
        (lambda: run({"a": (VOTER, -0.2), "b": (VOTER, None)}), "share of 'a' must be between"),
        (
            lambda: run({"a": (VOTER, lambda z: 2 * z), "b": (VOTER, None)}, at={"z": 0.7}),
            "'a' at z = 0.7 must be",
        ),
        (lambda: run({"a": (VOTER, lambda z: z), "b": (VOTER, None)}), "value for z"),
        (lambda: run({"a": (VOTER, None), "b": (VOTER, None)}), "only one type can be the rest"),
        (lambda: run({"a": (VOTER, {99}), "b": (VOTER, None)}), "'a' names the node 99"),
        (
            lambda: run({"a": (VOTER, {1, 2}), "b": (VOTER, [2]), "c": (VOTER, None)}),
            "node 2 has two types",
        ),
        (lambda: run({"a": (VOTER, "hubs"), "b": (VOTER, None)}), r"Hubs\(share\)"),
        (lambda: qv.Multiplex(["er:n=10,k=2", "er:n=12,k=2"]), "one size"),
        (lambda: qv.Multiplex([[("a", "b")], [("a", "c")]]), "same nodes.*lacks 'c'"),
        (lambda: qv.Multiplex(["er:k=2"] * 4), "2 to 3 networks"),
        (lambda: qv.BlockModel(k=[[9, 1], [2, 8]]), "as many links"),
        (lambda: qv.as_network("sbm:n=10,k=8,mixing=0.1"), "too small"),
        (
            lambda: qv.as_network(KARATE).with_blocks([{0, 1}, {2}]),
            "no block is given for 31 nodes",
        ),
        (lambda: qv.as_network(RING, directed=True), '"listens" if'),
        (lambda: qv.as_network(RING, signed=True), "no layer of foes"),
        (lambda: qv.simulate(VOTER, KARATE, p=0.1, placement="blocks"), "needs a block model"),
        (
            lambda: qv.simulate(qv.Rule(lambda own, up, k: up[0] * up[1]), KARATE),
            "not subscriptable",
        ),
        (
            lambda: qv.sweep(
                qv.Rule(lambda own, up, k, a: up[0] * up[1], a=1), KARATE, vary={"a": [1, 2]}
            ),
            "not subscriptable",
        ),
        (
            lambda: qv.simulate(qv.named_rule("ising"), qv.Multiplex([RING, CHORDS])),
            "an entry for each layer",
        ),
    ],
)
def test_bad_input_gets_one_clear_error(job, message):
    with pytest.raises(qv.InputError, match=message):
        job()


def test_a_block_model_has_the_degrees_that_it_is_given():
    wanted = np.array([[8, 1.5], [6, 3]])
    graph = qv.BlockModel(n=20_000, k=wanted, shares=[0.8, 0.2]).sample(1)
    links = np.histogram2d(*graph.blocks[graph.edges()].T, bins=2)[0]
    expected = np.array([16_000, 4000])[:, None] * wanted
    assert np.bincount(graph.blocks).tolist() == [16_000, 4000]
    assert (abs(links + links.T - expected) < 4 * np.sqrt(2 * expected)).all()


@pytest.mark.parametrize("n", [5, 40])
def test_every_node_of_a_directed_ensemble_listens_to_k_random_others(n):
    graphs = [qv.RandomDirected(n=n, k=3).sample(seed) for seed in range(400)]
    assert all((graph.degrees() == 3).all() for graph in graphs)
    counts = np.bincount(
        np.concatenate([graph.edges() @ [n, 1] for graph in graphs]), minlength=n * n
    )
    chance = 3 / (n - 1)
    z = (counts.reshape(n, n)[~np.eye(n, dtype=bool)] - 400 * chance) / np.sqrt(
        400 * chance * (1 - chance)
    )
    assert abs(z).max() < 5
    assert 0.5 < z.std() < 1.5


def test_a_partition_in_any_form():
    graph, clubs = qv.as_network(KARATE), nx.get_node_attributes(KARATE, "club")
    sets = [{node for node in clubs if clubs[node] == club} for club in ("Mr. Hi", "Officer")]
    forms = clubs, sets, [clubs[node] for node in KARATE]
    assert len({graph.with_blocks(form).blocks.tobytes() for form in forms}) == 1
    assert graph.with_blocks(clubs).block_names == ("Mr. Hi", "Officer")
    found = qv.as_network(nx.barbell_graph(6, 0)).with_blocks()
    assert found.blocks.tolist() == [0] * 6 + [1] * 6


def test_layers_are_matched_by_label_and_survive_pickling():
    first, second = nx.Graph([("a", "b"), ("b", "c")]), nx.DiGraph([("c", "a"), ("b", "a")])
    joined = qv.Multiplex([first, qv.as_network(second, directed="influences")]).sample(0)
    layers = pickle.loads(pickle.dumps(joined)).layers
    assert [named(layer) for layer in layers] == [
        {frozenset("ab"), frozenset("bc")},
        {("a", "c"), ("a", "b")},
    ]


@pytest.mark.parametrize(
    "line",
    [
        "{layer} {u} {v} 1",
        "{layer},{u},{v}",
        "{u} {layer} {v} {layer} 1",
        "{u}\t{layer}\t{v}\t{layer}",
        "source,target,layer|{u},{v},L{layer}",
    ],
)
def test_multilayer_edge_lists(tmp_path, line):
    *header, line = line.split("|")
    rows = [
        line.format(layer=i + 1, u=u, v=v) for i, part in enumerate([RING, CHORDS]) for u, v in part
    ]
    (path := tmp_path / "layers.edges").write_text("\n".join(header + rows))
    graph = qv.read_network(path, layers=True)
    assert (graph.n, graph.edge_count) == (12, 24)
    assert [named(layer) for layer in graph.layers] == [
        set(map(frozenset, p)) for p in (RING, CHORDS)
    ]
    with pytest.raises(qv.InputError, match="no layer '7'"):
        qv.read_network(path, layers=[7, 1])


WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "net": nx.write_pajek,
    "txt": nx.write_weighted_edgelist,
}


@pytest.mark.parametrize("form", [*WRITERS, "networkx", "matrix", "frame", "igraph", "rows"])
def test_signs_and_directions_from_files_and_objects(tmp_path, form):
    arcs = [(0, 1, 1.0), (1, 2, -1.0), (2, 3, 2.0), (3, 0, -3.0), (2, 1, 1.0), (4, 0, 1.0)]
    given = nx.DiGraph()
    given.add_weighted_edges_from(arcs)
    if form in WRITERS:
        WRITERS[form](given, given := tmp_path / f"arcs.{form}")
    elif form != "networkx":
        import igraph

        makers = {
            "matrix": nx.to_scipy_sparse_array,
            "frame": nx.to_pandas_edgelist,
            "igraph": igraph.Graph.from_networkx,
        }
        given = makers[form](given) if form in makers else arcs
    friends, foes = qv.as_network(given, directed="listens", signed=True).layers
    assert (named(friends), named(foes)) == tuple(
        {(u, v) for u, v, w in arcs if (w < 0) == s} for s in (False, True)
    )
    assert named(qv.as_network(given, directed="influences")) == {(v, u) for u, v, _ in arcs}


def test_directions_are_kept_only_on_request(tmp_path):
    with pytest.warns(qv.QVoterWarning, match=r"dropping directions; --directed \(directed=\)"):
        assert not qv.as_network(nx.DiGraph(RING)).directed
    with pytest.warns(qv.QVoterWarning, match="both ways"):
        assert not qv.as_network(nx.Graph(RING), directed="listens").directed
    (path := tmp_path / "mixed.net").write_text("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n")
    assert named(qv.read_network(path, directed="listens")) == {(1, 2), (2, 3), (3, 2)}


@pytest.mark.parametrize("name", ["runs.nc", "runs.csv"])
def test_a_study_with_types_and_blocks_is_stored_and_known_again(tmp_path, name):
    def study(share):
        people = qv.Population({"up": (qv.Zealot(1), share), "free": (qv.Model(2), None)}, p=0.1)
        options = {"vary": {"z": [0, 0.2]}, "time": 20, "seed": 1, "out": tmp_path / name}
        return qv.sweep(people, "sbm:n=200,k=8,mixing=0.2", **options)

    runs = study(lambda z: z)
    xr.testing.assert_identical(runs, study(lambda z: z))
    assert runs["x_by_type"].sel(type="up").values.ravel() == pytest.approx(
        [np.nan, 1], nan_ok=True
    )
    assert runs["x_by_block"].mean("block").values == pytest.approx(runs["x"].values)
    with pytest.raises(qv.InputError, match=r"has changed|another study"):
        study(lambda z: z / 2)


@pytest.mark.long
def test_polarised_runs_are_judged_and_drawn_block_by_block():
    found = qv.compare(
        qv.Model(3), "sbm:n=2000,k=40,mixing=0.05", theory="mf", p=[0.05, 0.1], time=300, seed=1
    )
    whole, by_block = qv.steady_states(found.runs), qv.steady_states(found.runs, by="block")
    assert (whole.query("x0 == 0.5")["abs_m"] < 0.05).all()
    assert by_block["abs_m"].min() > 0.8
    assert [ax.get_title() for ax in qv.plot(found).figure.axes] == [
        "all nodes",
        "block 0",
        "block 1",
    ]


@pytest.mark.long
def test_scaling_with_quenched_noise():
    rule, p = qv.named_rule("quenched-anticonformity", q=2), np.linspace(0.17, 0.33, 17)
    found = qv.fss(rule, "complete", sizes=[200, 400, 800], p=p, replicas=8, seed=1)
    assert abs(found.p_c - 1 / 4) < 3 * found.p_c_error < 0.04


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
def test_a_stored_study_knows_where_its_named_nodes_are(tmp_path):
    people = qv.Population({"z": (qv.Zealot(1), {0}), "free": (qv.Model(1), None)})
    club, options = nx.karate_club_graph(), {"p": 0.1, "seed": 1, "out": tmp_path / "runs.nc"}
    qv.sweep(people, club, **options)
    with pytest.raises(qv.InputError, match="named_nodes"):
        qv.sweep(people, nx.relabel_nodes(club, {0: 11, 11: 0}), **options)


def test_a_share_of_less_than_a_node():
    people = qv.Population({"z": (qv.Zealot(1), 0.01), "free": (qv.Model(1), None)})
    with pytest.raises(qv.InputError, match="no node among 40"):
        qv.consensus(people, "complete:n=40")
    with pytest.warns(qv.QVoterWarning, match="that type is missing"):
        run = qv.simulate(people, "lattice:n=36", p=0.9, seed=1, snapshots=[0, 1])
    assert "zealots" in qv.plot(run).figure._suptitle.get_text()


def test_masks_and_missing_blocks_are_refused():
    for who in ({0: True, 1: False}, [np.True_, np.False_]):
        with pytest.raises(qv.InputError, match="not a mask"):
            qv.Population({"z": (qv.Zealot(1), who), "free": (qv.Model(1), None)})
    for blocks in ({0: 1, 1: np.nan, 2: 2}, ["a", None, "b"]):
        with pytest.raises(qv.InputError, match="no block"):
            qv.as_network(nx.path_graph(3)).with_blocks(blocks)


def test_a_layer_in_the_last_column_is_not_taken_for_a_node(tmp_path):
    path = tmp_path / "layers.txt"
    path.write_text(
        "".join(f"{i} {(i + step) % 30} {step}\n" for step in (1, 2) for i in range(30))
    )
    with pytest.raises(qv.InputError, match="add a header"):
        qv.read_network(path, layers=[1, 2])


@pytest.mark.parametrize("minus", ["-1", "-", "\N{MINUS SIGN}1"])
def test_a_weight_does_not_hide_a_sign(tmp_path, minus):
    path = tmp_path / "signs.csv"
    path.write_text(f"source,target,weight,sign\na,b,2,{minus}\nb,c,1,1\nc,d,1,1\n", "utf-8")
    marked = nx.Graph([(0, 1, {"weight": 2, "sign": -1}), (1, 2, {"weight": 1}), (2, 3, {})])
    for source in (path, marked):
        assert qv.as_network(source, signed=True).layers[1].edges().tolist() == [[0, 1]]
