"""Copies on one graph: each is exact, and they are nearly independent."""

import networkx as nx
import numpy as np
import pytest
from exact_chain import AVERAGES, IRREGULAR, stationary_averages, z_scores

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
RULES = {
    "circuit": (qv.Model(2), 0.3),
    "rare noise": (qv.Model(3, 2, repetition=True), 0.013),
    "responses": (qv.Model(2, noise=0.3, ask_all=True), 0.3),
    "table": (qv.named_rule("ising", h=0.3), {"T": 2.7}),
}


@pytest.mark.parametrize(("rule", "at"), RULES.values(), ids=RULES)
@pytest.mark.long("circuit")
def test_copies_follow_the_exact_law(rule, at):
    vary = at if isinstance(at, dict) else {"p": at}
    runs = qv.sweep(
        rule, IRREGULAR, vary=vary, copies=256, replicas=16, time=3000, engine="lanes", seed=1
    )
    samples = np.array([runs[name].mean("copy").to_numpy().ravel() for name in AVERAGES])
    assert z_scores(samples, stationary_averages(rule, IRREGULAR, at)).max() < 4.5
    other = {"T": 2.8} if isinstance(at, dict) else 1.1 * at
    assert z_scores(samples, stationary_averages(rule, IRREGULAR, other)).max() > 6


@pytest.mark.parametrize(
    ("rule", "vary"), [(qv.Model(12, 7), {"p": 0.1}), (qv.named_rule("ising"), {"T": 8})]
)
@pytest.mark.long
def test_copies_are_worth_what_the_result_says(rule, vary):
    graph = qv.RandomRegular(n=300, k=12).sample(1)
    runs = qv.sweep(rule, graph, vary=vary, x0=1, copies=256, replicas=60, time=60, seed=1)
    order = runs["abs_m"].to_numpy().reshape(256, 60)
    worth = order.var() / order.mean(axis=0).var(ddof=1)
    said = runs["independent_runs"].item() / 60
    assert said > 150 and abs(np.log(worth / said)) < 4 * np.sqrt(2 / 59)


@pytest.mark.parametrize("engine", ["lanes", "thinning"])
def test_copies_share_their_replicas_graph_and_errors_know_it(engine):
    copies = 300 if engine == "lanes" else 12
    options = {"p": 0.1, "x0": 1, "replicas": 5, "time": 200, "engine": engine, "seed": 1}
    runs = qv.sweep(qv.Model(3), "er:n=200,k=5", copies=copies, **options)
    order = runs["abs_m"].squeeze()
    assert order.dims == ("copy", "replica") and np.unique(order).size > copies
    between = order.mean("copy").std(ddof=1)
    assert order.std("copy").mean() < between
    assert (qv.steady_states(runs)["abs_m_error"] >= float(between) / np.sqrt(5)).all()


def test_a_second_core_changes_no_number():
    options = {"p": [0.1, 0.3], "time": 30, "engine": "lanes", "seed": 1}
    for rule in (qv.Model(3), qv.named_rule("majority")):
        one, two = (qv.sweep(rule, "er:n=5000,k=8", workers=w, **options) for w in (1, 2))
        assert one.identical(two) and "copy" not in one.dims


@pytest.mark.long
def test_a_scaling_study_with_shared_draws_is_still_recognised(tmp_path):
    grid = {"sizes": [100, 200, 400], "p": np.linspace(0.2, 0.45, 15), "out": tmp_path / "fss.nc"}
    stored = qv.fss(qv.Model(2), "complete", engine="lanes", seed=1, **grid).runs
    assert "independence" not in stored
    assert qv.fss(qv.Model(2), "complete", seed=1, **grid).runs.identical(stored)


def test_copies_of_a_rule_with_no_noise_part_ways():
    club, up = nx.karate_club_graph(), set(range(8))
    runs = qv.sweep(qv.Model(1), club, p=0, state=up, copies=256, replicas=8, time=400, seed=1)
    assert (runs["x"].std("copy") > 0.3).all()
    assert (
        z_scores(
            runs["x"].mean("copy").to_numpy().ravel(), sum(d for _, d in club.degree(up)) / 156
        )
        < 4
    )


@pytest.mark.long
def test_one_replicas_error_of_rho_covers_the_rings_exact_value():
    decay = (1 - np.sqrt(1 - 0.95**2)) / 0.95
    tables = (
        qv.steady_states(
            qv.sweep(qv.Model(1), "ring:n=200", p=0.05, copies=128, time=2000, seed=seed)
        )
        for seed in range(16)
    )
    sigmas = np.concatenate(
        [((t["rho"] - (1 - decay) / 2) / t["rho_error"]).dropna() for t in tables]
    )
    assert sigmas.size > 12 and np.mean(sigmas**2) < 1 + 4 * np.sqrt(2 / sigmas.size)
