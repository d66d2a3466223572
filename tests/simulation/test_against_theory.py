"""Simulation against each theory, where that theory should hold."""

import numpy as np
import pytest
from exact_chain import z_scores

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")


def ordered_state(model, network, p, theory):
    return qv.fixed_points(model, network, p=p, theory=theory)[-1]


def simulated(model, network, p, engine="lanes", time=200):
    return qv.sweep(model, network, p=p, x0=1, replicas=12, time=time, seed=3, engine=engine)


@pytest.mark.parametrize("engine", ["gillespie", "thinning", "lanes"])
@pytest.mark.long
def test_mean_field_on_the_complete_graph(engine):
    model = qv.Model(6, 4)
    x = simulated(model, qv.Complete(n=20_000), 0.4, engine, time=100)["x"].values[0, 0]
    assert z_scores(x, ordered_state(model, None, 0.4, "mf").x) < 5
    assert z_scores(x, ordered_state(qv.Model(6, 5), None, 0.4, "mf").x) > 20


@pytest.mark.parametrize(
    ("model", "network", "p"),
    [
        (qv.Model(6, 4), "regular:n=10000,k=60", 0.3),
        (qv.Model(6, 4, repetition=True), "er:n=10000,k=60", 0.3),
        (qv.Model(4, noise="anticonformity"), "regular:n=10000,k=60", 0.2),
        (qv.Model(4, 3, noise="anticonformity", repetition=True), "regular:n=10000,k=60", 0.1),
    ],
)
@pytest.mark.long
def test_pair_approximation_at_large_degree(model, network, p):
    runs = simulated(model, network, p).isel(p=0, x0=0)
    pair = ordered_state(model, network, p, "pa")
    assert z_scores(runs["abs_m_link"].values, 2 * pair.x - 1) < 5
    assert z_scores(runs["rho"].values, pair.rho) < 5
    wrong = qv.Model(**model._arguments() | {"q0": model.q0 - 1})
    assert z_scores(runs["rho"].values, ordered_state(wrong, network, p, "pa").rho) > 10


@pytest.mark.long
def test_master_equations_find_the_collapse_that_the_pair_approximation_misses():
    model, network = qv.Model(12, 10), qv.RandomRegular(n=20_000, k=12)
    p = np.linspace(0.1, 0.2, 51)
    loop = qv.hysteresis(qv.sweep(model, network, p=p, x0=[0.5, 1], replicas=3, time=600, seed=1))
    pair, master = (qv.bifurcation(model, network, theory=t).folds[-1].p for t in ("pa", "ame"))
    assert abs(loop.p_max - master) < abs(loop.p_max - pair) / 4


@pytest.mark.long
def test_degree_resolved_theories_tell_nodes_from_links():
    model, network = qv.Model(4, 3, repetition=True), qv.ErdosRenyi(n=20_000, k=5)
    runs = simulated(model, network, 0.15).isel(p=0, x0=0)
    master = ordered_state(model, network, 0.15, "ame")
    gap = abs(master.x_link - master.x)
    assert abs((1 + runs["abs_m"].mean()) / 2 - master.x) < gap / 4
    assert abs((1 + runs["abs_m_link"].mean()) / 2 - master.x_link) < gap / 4


def test_trajectory_follows_the_integrated_mean_field():
    model, n = qv.Model(6, 4), 200_000
    run = qv.simulate(model, qv.Complete(n=n), p=0.3, x0=0.7, time=5, record_every=0.5, seed=1)
    curve = qv.integrate(model, p=0.3, x0=0.7, times=run.trajectory["time"].values, theory="mf")
    assert np.ptp(curve["x"].values) > 0.1
    assert abs(run.trajectory["x"] - curve["x"]).max() < 5 * 0.5 / np.sqrt(n)


@pytest.mark.parametrize("theory", ["pa", "pa-degree", "ame"])
@pytest.mark.parametrize("noise", ["independence", "anticonformity"])
@pytest.mark.long("lanes")
def test_asking_all_of_three_neighbours_is_a_panel_of_three(theory, noise):
    short, full = (
        qv.bifurcation(model, "regular:k=3", theory=theory).pitchforks[-1].p
        for model in (qv.Model(7, 5, noise=noise, ask_all=True), qv.Model(3, 2, noise=noise))
    )
    assert short == pytest.approx(full, abs=1e-8)
