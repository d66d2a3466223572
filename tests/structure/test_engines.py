"""Types, blocks, layers and directions on every engine, against exact laws."""

import itertools

import networkx as nx
import numpy as np
import pytest
from exact_chain import z_scores
from scipy.linalg import null_space
from scipy.stats import betabinom

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
engines = pytest.mark.parametrize("engine", ["gillespie", "thinning", "lanes"])
Z_LIMIT, N = 5, 6
OPTIONS = {"replicas": 48, "time": 400, "burn_in": 30, "seed": 1, "workers": 1}
FOLLOWS = nx.DiGraph(
    [(0, 1), (0, 2), (0, 3), (1, 2), (2, 0), (3, 4), (3, 5), (4, 0), (4, 1), (4, 5), (5, 2)]
)
FRIENDS = nx.Graph([(0, 4), (1, 3), (1, 4), (1, 5), (2, 3), (3, 4)])
BLOCKS = [0, 0, 1, 1, 1, 0]


def eager(own, up, k, a):
    return np.where(
        own, 2.3 + a * (k[0] - up[0]) * (up[1] == 0), 0.2 + 1.7 * up[0] + up[1] ** 2 / 3
    )


def wary(own, up, k):
    return 0.1 + own + 2 * (up[0] == (1 - own) * k[0]) + 0.8 * own * (k[1] - up[1])


def exact(layers, rules, a):
    """x, x_link, rho and each node's x. A node's rule is a function and its q, or an opinion."""
    free = [node for node in range(N) if rules[node] not in (0, 1)]
    states = np.tile([rule if rule in (0, 1) else 0 for rule in rules], (2 ** len(free), 1))
    states[:, free] = (np.arange(len(states))[:, None] >> np.arange(len(free))) & 1
    matrix = np.zeros((len(states),) * 2)
    for (index, state), (bit, node) in itertools.product(enumerate(states), enumerate(free)):
        function, q = rules[node]
        heard = [state[list(layer[node])].tolist() for layer in layers]
        panels = [list(itertools.combinations(each, min(q, len(each)))) for each in heard]
        arguments = [
            ([sum(x) for x in both], [len(x) for x in both]) for both in itertools.product(*panels)
        ]
        rate = np.mean(
            [function(state[node], *each, *[a][: function is eager]) for each in arguments]
        )
        matrix[index, [index ^ (1 << bit), index]] += rate, -rate
    (law,) = null_space(matrix.T).T
    u, v = np.array([arc for layer in layers for arc in nx.DiGraph(layer).edges]).T
    columns = [
        states.mean(axis=1),
        states[:, v].mean(axis=1),
        (states[:, u] != states[:, v]).mean(axis=1),
    ]
    return law / law.sum() @ np.column_stack([*columns, states])


def people(eager_nodes, zealots):
    types = {"eager": (qv.Rule(eager, a=1), eager_nodes), "zealot": (qv.Zealot(1), zealots)}
    return qv.Population(types | {"wary": (qv.Rule(wary, q=2, ask_all=True), None)})


def measured(runs):
    names = ("x", "x_link", "rho", "x_by_type", "x_by_block")
    parts = [
        runs[name].values.reshape(-1, OPTIONS["replicas"], runs[name].size // runs["x"].size)
        for name in names
        if name in runs
    ]
    return np.concatenate(parts, axis=-1).swapaxes(1, 2)


@engines
@pytest.mark.parametrize("kind", ["directed", "undirected", "complete", "mixed"])
@pytest.mark.long("mixed-lanes")
def test_three_types_in_two_layers_and_two_blocks(engine, kind):
    first = (
        FOLLOWS
        if kind == "directed"
        else nx.complete_graph(N)
        if kind == "complete"
        else nx.Graph(FOLLOWS)
    )
    second = nx.complete_graph(N) if kind in ("complete", "mixed") else FRIENDS
    given = [
        qv.Complete(n=N).sample(0)
        if layer.number_of_edges() == 15
        else qv.as_network(
            nx.DiGraph(layer) if layer is FOLLOWS else layer,
            directed="listens" if layer is FOLLOWS else None,
        )
        for layer in (first, second)
    ]
    network = qv.Multiplex([given[0].with_blocks(dict(enumerate(BLOCKS))), given[1]])
    runs = qv.sweep(people({0, 3}, {5}), network, vary={"a": [0.5, 2]}, engine=engine, **OPTIONS)
    rules = [(eager, N), (wary, 2), (wary, 2), (eager, N), (wary, 2), 1]

    def expected(layers, a):
        overall, by_node = np.split(exact(layers, rules, a), [3])
        groups = [0, 3], [5], [1, 2, 4], [0, 1, 5], [2, 3, 4]
        return [*overall, *(by_node[group].mean() for group in groups)]

    assert (
        z_scores(measured(runs), np.array([expected([first, second], a) for a in (0.5, 2)])).max()
        < Z_LIMIT
    )
    wrong = [FOLLOWS.reverse(), second] if kind == "directed" else [FRIENDS, first]
    assert z_scores(measured(runs)[0], np.array(expected(wrong, 0.5))).max() > 2 * Z_LIMIT


@engines
@pytest.mark.long
def test_shares_are_placed_anew_and_vary_from_lane_to_lane(engine):
    network = qv.Multiplex([qv.as_network(FOLLOWS, directed="listens"), FRIENDS])
    population = people(lambda s: s, lambda s: 1 / 6)
    options = OPTIONS | {"replicas": 200, "time": 100}
    x = qv.sweep(population, network, vary={"s": [0, 1 / 6, 5 / 6]}, engine=engine, **options)["x"]
    for samples, count in zip(x.values[:, 0], (0, 1, 5), strict=True):
        casts = set(itertools.permutations([1, *[(eager, N)] * count, *[(wary, 2)] * (5 - count)]))
        truths = np.array([exact([FOLLOWS, FRIENDS], cast, 1)[0] for cast in casts])
        assert z_scores(samples, truths.mean()) < 4.5
        assert samples.std() > 0.8 * truths.std()


@engines
def test_voters_among_zealots_are_beta_binomial(engine):
    types = {
        "plus": (qv.Zealot(1), range(3)),
        "minus": (qv.Zealot(0), 0.1),
        "free": (qv.Model(1), None),
    }
    runs = qv.sweep(qv.Population(types), "complete:n=20", p=0, engine=engine, **OPTIONS)
    law, m = betabinom.pmf(np.arange(16), 15, 3, 2), np.linspace(-1, 1, 16)
    free = runs.sel(type="free")
    assert z_scores(free["x_by_type"].values.ravel(), 0.6) < Z_LIMIT
    assert z_scores(free["m2_by_type"].values.ravel(), law @ m**2) < Z_LIMIT


@pytest.mark.long
def test_the_voters_exit_probability_on_a_directed_graph():
    arcs = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 0)]
    for given, word in [(arcs, "listens"), ([arc[::-1] for arc in arcs], "influences")]:
        graph = qv.as_network(given, directed=word)
        for node, sevenths in enumerate([2, 1, 2, 2]):
            found = qv.consensus(qv.Model(1), graph, state={node}, replicas=1500, seed=node)
            assert (
                abs(found["exit_probability"] - sevenths / 7)
                < 4 * found["exit_probability_error"]
                < 0.05
            )


@pytest.mark.parametrize(
    ("rule", "k", "m", "digits"),
    [(qv.named_rule("majority"), 3, (0.4 / 0.8) ** 0.5, 0), (qv.Model(2), 4, 0.639, 5e-4)],
)
@pytest.mark.long
def test_order_on_random_directed_graphs(rule, k, m, digits):
    options = {"p": 0.2, "x0": 1, "replicas": 16, "time": 200, "seed": 1}
    order = qv.sweep(rule, qv.RandomDirected(n=40_000, k=k), **options)["abs_m"]
    assert abs(order.mean() - m) < 4.5 * order.std(ddof=1) / 4 + digits < 5e-3


@engines
def test_zealots_keep_their_places_and_are_left_out_of_x0(engine):
    graph = qv.as_network("powerlaw:n=200,a=2.5").sample(1)
    types = {"hubs": (qv.Zealot(0), qv.Hubs(0.1)), "free": (qv.Model(2, repetition=True), None)}
    run = qv.simulate(
        qv.Population(types), graph, p=1, x0=0.5, time=9, snapshots=[0, 9], engine=engine, seed=1
    )
    is_hub = (run.types == "hubs").to_numpy()
    assert graph.degrees()[is_hub].min() >= graph.degrees()[~is_hub].max()
    assert (is_hub.sum(), run.snapshots.loc[0].sum(), run.snapshots.loc[:, is_hub].sum().sum()) == (
        20,
        90,
        0,
    )
    assert run.x_by_type["free"] == pytest.approx(run.x / 0.9)


def test_zealots_of_one_side_lead_to_their_consensus():
    people = qv.Population({"up": (qv.Zealot(1), 0.05), "free": (qv.Model(1), None)})
    found = qv.consensus(people, "regular:k=4", sizes=[20, 40], p=0, x0=0, replicas=20, seed=1)
    assert found["all_up"].values.tolist() == [[20], [20]]
