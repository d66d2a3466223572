"""Rules of one's own on every engine, against the master equation of a small graph."""

import networkx as nx
import numpy as np
import pytest
from exact_chain import AVERAGES, IRREGULAR, law_at, states, stationary_averages, z_scores
from scipy.stats import binom

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
engines = pytest.mark.parametrize("engine", ["gillespie", "thinning", "lanes"])
# With 48 replicas, Student's t passes this once in 10^5.
Z_LIMIT = 5


def lopsided(own, up, k, a):
    """Not symmetric, not linear in a, and with rates from 0.15 to about 7."""
    return np.where(own, 0.4 + 2.5 * (k - up) / (k + 1), 0.15 + a**2 * up**1.3 / 2)


def mirrored(own, up, k, a):
    return lopsided(1 - own, k - up, k, a)


def averages(rule, network, values, engine, time=400):
    options = {"replicas": 48, "time": time, "burn_in": 30, "seed": 1, "workers": 1}
    runs = qv.sweep(rule, network, vary={"a": values}, engine=engine, **options)
    return np.stack([runs[name].values[:, 0] for name in AVERAGES], axis=1)


@engines
@pytest.mark.parametrize(
    "panel", [{}, {"q": 3}, {"q": 2, "repetition": True}, {"q": 3, "ask_all": True}], ids=str
)
@pytest.mark.parametrize("graph", [IRREGULAR, nx.complete_graph(5)], ids=["irregular", "complete"])
@pytest.mark.long("lanes")
def test_stationary_law(engine, panel, graph):
    rule, values = qv.Rule(lopsided, a=1, **panel), [0.6, 1.3]
    samples = averages(rule, graph if graph is IRREGULAR else qv.Complete(n=5), values, engine)
    exact = np.array([stationary_averages(rule, graph, {"a": a}) for a in values])
    assert z_scores(samples, exact).max() < Z_LIMIT
    wrong = stationary_averages(qv.Rule(mirrored, a=1, **panel), graph, {"a": values[0]})
    assert z_scores(samples[0], wrong).max() > 2 * Z_LIMIT


@pytest.mark.long
def test_each_of_the_256_lanes_follows_its_own_value():
    rule, graph = qv.Rule(lopsided, a=1), nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2)])
    values = np.random.default_rng(0).permutation(np.linspace(0, 2, 256))
    exact = np.array([stationary_averages(rule, graph, {"a": a})[0] for a in values])
    samples = averages(rule, graph, values, "lanes")[:, 0]
    assert z_scores(samples, exact).max() < Z_LIMIT + 0.5  # For 256 comparisons.
    assert z_scores(samples, np.roll(exact, 1)).max() > 4 * Z_LIMIT


@engines
@pytest.mark.long
def test_rates_above_one_set_the_pace(engine):
    rule, start = qv.Rule(lopsided, a=1.3), [1, 0, 0, 0, 0, 0, 1]
    options = {"replicas": 600, "time": 0.3, "record_every": 0.3, "seed": 2, "workers": 1}
    x = qv.sweep(rule, IRREGULAR, state=start, engine=engine, **options)["x_trajectory"]
    exact, slower = (
        law_at(rule, IRREGULAR, {}, start, t) @ states(IRREGULAR).mean(1) for t in (0.3, 0.05)
    )
    assert z_scores(x.values[0, 0, :, -1], exact) < 4.5 < z_scores(x.values[0, 0, :, -1], slower)


@engines
def test_a_hub_with_hundreds_of_neighbours(engine):
    def rule(own, up, k):
        """Leaves are up 3 times in 10, and the hub is up when more than 96 of them are."""
        return np.where(k == 1, 0.3 + 0.4 * own, 3.0 * (own != (up > 96)))

    options = {"replicas": 32, "time": 300, "burn_in": 10, "seed": 3, "engine": engine}
    runs = qv.sweep(qv.Rule(rule), nx.star_graph(300), **options)
    hub = (2 * runs["x_link"] - runs["x"] * 301 / 300).values.ravel() * 300 / 299
    assert z_scores(hub, binom.sf(96, 300, 0.3)) < Z_LIMIT < z_scores(hub, binom.sf(94, 300, 0.3))


@pytest.mark.long
def test_the_biased_q_voters_exit_probability():
    rule, x0 = qv.named_rule("biased", q=3), [0.25, 0.5, 0.75]
    found = qv.consensus(rule, "complete:n=64", x0=x0, replicas=2000, seed=4)["exit_probability"]
    exact = np.array([0.594147, 0.981365, 0.999954])
    assert (binom.cdf(2000 * found[0] + 0.5, 2000, exact) > 1e-4).all()
    assert (binom.sf(2000 * found[0] - 0.5, 2000, exact) > 1e-4).all()


@pytest.mark.parametrize(
    ("name", "at", "k", "x", "digits"),
    [("sis", {"lam": 1}, 3, 0.591, 5e-4), ("ising", {"T": 2.5}, 4, (1 + 0.735735) / 2, 0)],
)
@pytest.mark.long
def test_known_states_on_a_large_regular_graph(name, at, k, x, digits):
    options = {"x0": 1, "replicas": 16, "time": 200, "burn_in": 60, "seed": 5}
    runs = qv.sweep(qv.named_rule(name), f"regular:n=20000,k={k}", at=at, **options)["x"]
    assert abs(runs.mean() - x) < 4.5 * runs.std(ddof=1) / 4 + digits < 2e-3
