"""Every engine against exact solutions."""

import networkx as nx
import numpy as np
import pytest
from exact_chain import (
    AVERAGES,
    IRREGULAR,
    generator,
    law_at,
    observables,
    stationary_averages,
    z_scores,
)
from scipy import stats
from scipy.linalg import expm

import qvoter as qv
from qvoter.simulation.recording import Recording
from qvoter.simulation.task import Task

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
engines = pytest.mark.parametrize("engine", ["gillespie", "thinning", "lanes"])
repetitions = pytest.mark.parametrize("repetition", [False, True])

RULES = {
    "independence": {"q": 3, "q0": 2},
    "anticonformity": {"q": 3, "q0": 2, "noise": "anticonformity"},
    "epsilon": {"q": 3, "q0": 3, "noise": "epsilon"},
    "majority": {"q": 2, "conform": [0, 0.5, 1]},
    "custom": {"q": 2, "conform": [0.07, 0.9, 0.35], "noise": [0.6, 0.1, 1.0]},
}
# With 48 replicas, Student's t passes this once in 10^5.
Z_LIMIT = 5


def replica_averages(model, network, p, engine, time=1500):
    runs = qv.sweep(
        model, network, p=p, replicas=48, time=time, burn_in=50, seed=1, engine=engine, workers=1
    )
    return np.stack([runs[name].values[:, 0] for name in AVERAGES], axis=1)


@engines
@repetitions
@pytest.mark.parametrize("rule", ["independence", "majority", "custom"])
@pytest.mark.long("independence")
def test_stationary_law_on_an_irregular_graph(engine, repetition, rule):
    model = qv.Model(**RULES[rule], repetition=repetition)
    samples = replica_averages(model, IRREGULAR, [0.3], engine)[0]
    assert z_scores(samples, stationary_averages(model, IRREGULAR, 0.3)).max() < Z_LIMIT
    other = qv.Model(**RULES[rule], repetition=not repetition)
    assert z_scores(samples, stationary_averages(other, IRREGULAR, 0.3)).max() > 2 * Z_LIMIT


@engines
@pytest.mark.parametrize(
    ("graph", "model"),
    [
        (nx.circular_ladder_graph(3), qv.Model(3, 2)),
        (nx.circular_ladder_graph(3), qv.Model(2, 2)),
        (nx.wheel_graph(6), qv.Model(3, 2, noise="anticonformity")),
        (nx.wheel_graph(6), qv.Model(3, 3, noise="anticonformity", repetition=True)),
        (IRREGULAR, qv.Model(20, 13, repetition=True)),
        (IRREGULAR, qv.Model(70, 30, repetition=True)),
    ],
)
@pytest.mark.long
def test_stationary_law_on_other_graphs_and_panels(engine, graph, model):
    samples = replica_averages(model, graph, [0.15, 0.7], engine)
    exact = np.array([stationary_averages(model, graph, p) for p in (0.15, 0.7)])
    assert z_scores(samples, exact).max() < Z_LIMIT
    assert z_scores(samples, exact[::-1]).max() > 2 * Z_LIMIT


@engines
@repetitions
@pytest.mark.long
def test_complete_graph_without_edges_matches_the_master_equation(engine, repetition):
    model = qv.Model(3, 2, repetition=repetition)
    samples = replica_averages(model, qv.Complete(n=6), [0.3], engine)[0]
    assert z_scores(samples, stationary_averages(model, nx.complete_graph(6), 0.3)).max() < Z_LIMIT


@engines
def test_large_panels_without_repetition_match_the_birth_death_law(engine):
    model, n = qv.Model(25, 16), 40
    samples = replica_averages(model, nx.complete_graph(n), [0.6], engine, time=400)[0]
    law = qv.MeanField(model).stationary_law(n, p=0.6)
    assert z_scores(samples[2], law @ np.linspace(-1, 1, n + 1) ** 2) < Z_LIMIT


def test_each_of_the_256_lanes_follows_its_own_p():
    model, graph = qv.Model(2, 2), nx.star_graph(3)
    graph.add_edge(1, 2)
    p = np.random.default_rng(0).permutation(np.linspace(0.05, 1, 256))
    samples = replica_averages(model, graph, p, "lanes")[:, 4]
    exact = np.array([stationary_averages(model, graph, value)[4] for value in p])
    assert z_scores(samples, exact).max() < Z_LIMIT + 0.5  # For 256 comparisons.


def transients(model, network, engine, start, count):
    graph, start = qv.as_network(network).sample(0), np.array(start, dtype=np.uint8)
    recording = Recording(np.array([0.4]), final_state=True)
    for seed in range(count):
        task = Task(
            model,
            {"p": np.array([0.3])},
            np.array([0.5]),
            engine,
            1.3,
            0.9,
            0,
            seed,
            start,
            recording,
        )
        blocks, *rest = task.run(graph)[:3]
        yield blocks[..., : len(AVERAGES)], *rest


def assert_follows(indices, law):
    counts, expected = np.bincount(indices, minlength=law.size), law * len(indices)
    assert not counts[law < 1e-12].any()
    common = expected > 5
    pooled = [np.append(v[common], v[~common].sum() + 1e-9) for v in (counts, expected)]
    assert stats.chisquare(*pooled).pvalue > 1e-5


@engines
@repetitions
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.long
def test_transient_law_of_every_rule(engine, repetition, rule):
    model, start = qv.Model(**RULES[rule], repetition=repetition), [1, 0, 0, 1, 0, 1, 1]
    blocks, early, final = zip(*transients(model, IRREGULAR, engine, start, 4000), strict=True)
    law = law_at(model, IRREGULAR, 0.3, start, 1.3)
    assert_follows(np.concatenate(final) @ 2 ** np.arange(7), law)
    values = observables(IRREGULAR)
    at_record = law_at(model, IRREGULAR, 0.3, start, 0.4) @ values[:, [0, 4]]
    assert z_scores(np.concatenate(early)[:, 0, :2], at_record, axis=0).max() < Z_LIMIT
    # The time average over the window, by Gauss-Legendre.
    nodes, weights = np.polynomial.legendre.leggauss(4)
    rates, first = generator(model, IRREGULAR, 0.3), np.dot(start, 2 ** np.arange(7))
    mean = weights / 2 @ [expm(rates * (1.1 + 0.2 * node))[first] for node in nodes] @ values
    assert z_scores(np.concatenate(blocks).mean(axis=1), mean, axis=0).max() < Z_LIMIT


@engines
@pytest.mark.long
def test_complete_graph_remembers_which_nodes_were_up(engine):
    model, start = qv.Model(2, 2), [1, 1, 0, 0, 0]
    final = [run[2][0] for run in transients(model, qv.Complete(n=5), engine, start, 4000)]
    assert_follows(final @ 2 ** np.arange(5), law_at(model, nx.complete_graph(5), 0.3, start, 1.3))


@engines
@pytest.mark.long("lanes")
def test_random_start_has_the_exact_fraction_and_is_uniform(engine):
    graph = qv.as_network(nx.cycle_graph(6))
    frozen = qv.Model(1, conform=[0, 0])
    p = np.zeros(2 if engine == "lanes" else 1)
    final = [
        Task(
            frozen,
            {"p": p},
            np.array([0.34, 0.9])[: p.size],
            engine,
            1,
            0,
            0,
            seed,
            recording=Recording(final_state=True),
        )
        .run(graph)
        .final_states[0]
        for seed in range(1500)
    ]
    has_two_up = np.array([index.bit_count() == 2 for index in range(64)])
    assert_follows(final @ 2 ** np.arange(6), has_two_up / 15)


@engines
def test_a_frozen_run_keeps_its_state_for_the_remaining_time(engine):
    # Two domains on a ring: every node has an ally, so no panel is unanimous.
    state = [1, 1, 1, 0, 0, 0, 0, 0]
    run = qv.simulate(qv.Model(2), nx.cycle_graph(8), p=0, state=state, time=1e5, engine=engine)
    assert (run.x, run.rho, run.tau, run.errors["x"]) == (3 / 8, 2 / 8, 0, 0)


@engines
@pytest.mark.long
def test_memory_and_the_third_moment_of_independent_nodes(engine):
    # At p = 1 each opinion is forgotten at unit rate, and the number up is binomial.
    options = {"p": 1, "replicas": 300, "time": 20.7, "burn_in": 20, "seed": 1, "engine": engine}
    runs = qv.sweep(qv.Model(2), "ring:n=60", **options).squeeze()
    third = stats.binom.pmf(np.arange(61), 60, 0.5) @ abs(np.linspace(-1, 1, 61)) ** 3
    assert z_scores(runs["memory"].values, np.exp(-0.7) * 59 / 60) < Z_LIMIT
    assert z_scores(runs["abs_m3"].values, third) < Z_LIMIT


@engines
@pytest.mark.parametrize("graph", [IRREGULAR, nx.complete_graph(4)], ids=["irregular", "complete"])
@pytest.mark.long("irregular-lanes")
def test_nodes_that_ask_all_their_neighbours(engine, graph):
    responses = {"conform": [0, 0.1, 0.2, 0.9, 0.7, 1], "noise": 0.3}
    model, network = (
        qv.Model(5, ask_all=True, **responses),
        graph if len(graph) > 4 else "complete:n=4",
    )
    runs = qv.sweep(model, network, p=0.2, replicas=100, time=1000, seed=1, engine=engine)
    samples = np.stack([runs[name].values.ravel() for name in AVERAGES])
    assert z_scores(samples, stationary_averages(model, graph, 0.2)).max() < Z_LIMIT
    assert z_scores(samples, stationary_averages(qv.Model(5, **responses), graph, 0.2)).max() > 20
