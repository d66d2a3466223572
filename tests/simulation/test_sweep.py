"""The seed contract, the choice of engine, error bars, and bad input."""

import warnings

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from exact_chain import IRREGULAR, stationary_averages

import qvoter as qv
from qvoter.native import core

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
engines = pytest.mark.parametrize("engine", ["gillespie", "thinning", "lanes"])
MODEL, NETWORK = qv.Model(4, 3, repetition=True), qv.ErdosRenyi(n=300, k=6)


def small_sweep(**options):
    grid = {"p": [0.1, 0.3, 0.5], "x0": [0.5, 1], "replicas": 3, "time": 30, "seed": 7}
    return qv.sweep(MODEL, NETWORK, **grid | options)


@engines
def test_numbers_depend_on_the_seed_and_not_on_the_workers(engine):
    one = small_sweep(engine=engine, workers=1)
    xr.testing.assert_identical(one, small_sweep(engine=engine, workers=3))
    assert not one.equals(small_sweep(engine=engine, seed=8))
    assert np.unique(one["rho"]).size == one["rho"].size


@pytest.mark.parametrize("name", core.instruction_sets())
def test_every_instruction_set_gives_the_same_numbers(name, monkeypatch):
    options = {"p": np.linspace(0, 1, 150), "engine": "lanes"}
    best = small_sweep(**options)
    monkeypatch.setenv("QVOTER_ISA", name)
    xr.testing.assert_identical(best, small_sweep(**options))


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("QVOTER_ISA", "mmx")
    with pytest.raises(qv.InputError, match=r"mmx.*portable"):
        small_sweep(engine="lanes")


def test_a_drawn_seed_and_the_chosen_engine_repeat_the_run():
    first, second = small_sweep(seed=None), small_sweep(seed=None)
    assert first.attrs["seed"] != second.attrs["seed"]
    again = small_sweep(seed=first.attrs["seed"], engine=first.attrs["engine"])
    xr.testing.assert_identical(first, again)


@engines
@pytest.mark.parametrize("network", [NETWORK, "complete:n=50", "regular:n=100,k=4"])
def test_recording_does_not_change_the_run(engine, network):
    options = {"p": 0.5, "x0": 0.2, "time": 20, "seed": 1, "engine": engine}
    plain = qv.simulate(MODEL, network, **options)
    recorded = qv.simulate(MODEL, network, record_every=0.25, keep_state=True, **options)
    assert plain.to_dict() == recorded.to_dict()
    assert recorded.trajectory["x"][[0, -1]].values.tolist() == [0.2, recorded.state.mean()]
    assert qv.sweep(MODEL, network, **options)["m4"].item() == plain.m4


def test_states_go_by_label():
    graph = nx.path_graph(["b", "a", "c"])
    start = {"a": 1, "b": 0, "c": 0}
    run = qv.simulate(qv.Model(3), graph, p=0, state=start, time=1, keep_state=True)
    assert run.state.to_dict() == start


@pytest.mark.parametrize(
    ("q0", "p", "expected"),
    [(7, 0.6, "thinning"), (12, 0.002, "gillespie"), (7, np.linspace(0, 1, 101), "lanes")],
)
def test_auto_picks_the_engine_made_for_the_job(q0, p, expected):
    runs = qv.sweep(qv.Model(12, q0), "regular:n=10000,k=12", p=p, time=300, seed=1)
    assert runs.attrs["engine"] == expected


@engines
@pytest.mark.long
def test_error_bars_cover_the_exact_value_as_often_as_they_should(engine):
    model, count = qv.Model(3, 2), 600
    exact = stationary_averages(model, IRREGULAR, 0.1)
    runs = qv.sweep(
        model, IRREGULAR, p=0.1, replicas=count, time=3100, burn_in=100, seed=2, engine=engine
    )
    for name, value in [("abs_m", exact[1]), ("rho", exact[4])]:
        for sigmas, share in [(1, 0.683), (2, 0.954)]:
            covered = (abs(runs[name] - value) < sigmas * runs[f"{name}_error"]).mean()
            assert abs(covered - share) < 4 * np.sqrt(share * (1 - share) / count)


@pytest.mark.long
def test_autocorrelation_time_of_independent_nodes():
    # At p = 1, m is Ornstein-Uhlenbeck with unit rate. |m| has the correlation function
    # (sqrt(1 - r^2) + r asin(r) - 1) / (pi / 2 - 1) with r = exp(-t), sampled once a sweep.
    r = np.exp(-np.arange(1, 20))
    exact = 0.5 + np.sum((np.sqrt(1 - r**2) + r * np.arcsin(r) - 1) / (np.pi / 2 - 1))
    runs = qv.sweep(MODEL, "complete:n=400", p=1, replicas=40, time=2890, burn_in=10, seed=1)
    # Adding only positive covariances errs upward, by about a tenth.
    assert 0.85 * exact < runs["tau"].mean() < 1.3 * exact


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"p": 0.002, "time": 400, "burn_in": 0}, "had not settled"),
        ({"p": 0.01, "x0": 0.5, "time": 600}, "autocorrelation|settled"),
        ({"p": 0.9, "time": 2000}, None),
    ],
)
def test_short_and_drifting_runs_warn(options, complaint):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        qv.simulate(
            qv.Model(12, conform=[0] * 13), "complete:n=5000", seed=1, **{"x0": 1} | options
        )
    assert len(caught) == bool(complaint)
    assert not complaint or any(word in str(caught[0].message) for word in complaint.split("|"))


def test_default_time_grows_with_size():
    frozen = {"model": qv.Model(2), "p": 0, "x0": 1}
    times = [qv.simulate(network=qv.Complete(n=n), **frozen).time for n in (100, 10**4, 10**6)]
    assert times == [1000, 1000, 10_000]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p": [0.1, 1.5]}, "p must be between 0 and 1, not 1.5"),
        ({"p": float("nan")}, "not nan"),
        ({"p": []}, "non-empty"),
        ({"p": [0.1, 0.1]}, "twice"),
        ({"x0": -0.1}, "x0"),
        ({"state": [1] * 300}, "either x0 or"),
        ({"burn_in": 30}, "shorter than"),
        ({"time": 0}, "above 0"),
        ({"time": float("inf")}, "finite"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "whole"),
        ({"replicas": 0}, "replicas"),
        ({"replicas": 10**13}, "memory"),
        ({"workers": 0}, "workers"),
        ({"client": "localhost"}, "Client"),
        ({"engine": "lane"}, "did you mean 'lanes'"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(qv.InputError, match=cause):
        small_sweep(**options)


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        ("regular:k=4", "number of nodes"),
        ("er:n=1e12,k=4", "1,000,000,000"),
        ("er:n=1e9,k=900", ""),
    ],
)
def test_a_network_that_cannot_be_simulated_is_refused(network, cause):
    with pytest.raises(qv.InputError, match=cause or "memory"):
        qv.sweep(MODEL, network, p=0.1)
