"""The `k` and the `mixing` of a named ensemble, as parameters that jobs set and sweeps vary."""

import json
import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import t as student

import qvoter as qv
from qvoter.analysis import comparison
from qvoter.simulation.attempt import Attempt

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")

BLOCKS = "sbm:n=200,k=10,mixing=0.33"
MIXING, NOISE = [0.02, 0.2, 0.4], [0.05, 0.7]
BRIEF = {"time": 10, "seed": 1}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def sweep(**options):
    options = {"vary": {"p": NOISE, "mixing": MIXING}, "replicas": 2} | BRIEF | options
    return qv.sweep(qv.Model(3), BLOCKS, **options)


def assert_same_mean(some, others):
    """Over the replicas, within a bound that chance passes once in 10^4 times."""
    count = some.sizes["replica"]
    error = np.sqrt((some.var("replica", ddof=1) + others.var("replica", ddof=1)) / count)
    gap = abs(some.mean("replica") - others.mean("replica"))
    assert (gap <= student.isf(5e-5, count - 1) * error).all()


@pytest.mark.parametrize(
    ("asked", "dims"),
    [
        ({"vary": {"mixing": MIXING}, "p": 0.2}, ("mixing",)),
        ({"vary": {"mixing": MIXING}, "at": {"p": 0.2}}, ("mixing",)),
        ({"vary": {"mixing": MIXING}, "p": NOISE}, ("p", "mixing")),
        ({"vary": {"mixing": MIXING, "p": NOISE}}, ("mixing", "p")),
        ({"vary": {"mixing": MIXING, "k": [6, 8]}, "p": 0.2}, ("mixing", "k")),
    ],
)
def test_the_dimensions_are_named_in_the_callers_order(asked, dims):
    runs = sweep(**asked)
    assert runs["x"].dims == (*dims, "x0", "replica")
    assert runs["mixing"].values.tolist() == MIXING and runs["x"].notnull().all()
    assert list(qv.steady_states(runs))[: len(dims)] == list(dims)
    assert "mixing" not in runs.attrs["network"]
    assert json.loads(runs.attrs["at"]) == ({} if "p" in dims else {"p": 0.2})


@pytest.mark.parametrize("engine", ["thinning", "lanes"])
@pytest.mark.parametrize("order", [("p", "k"), ("k", "p")])
@pytest.mark.long("order0-lanes")
def test_each_value_agrees_with_a_sweep_on_its_own_ensemble(order, engine):
    values = {"p": [0.1, 0.6], "k": [3, 4, 10]}
    options = {"x0": [1, 0.9], "replicas": 10, "time": 40, "engine": engine}
    vary = {name: values[name] for name in order}
    runs = qv.sweep(qv.Model(2), "regular:n=300,k=6", vary=vary, seed=1, **options)
    for k in values["k"]:
        alone = qv.sweep(qv.Model(2), f"regular:n=300,k={k}", p=values["p"], seed=2, **options)
        assert_same_mean(runs["rho"].sel(k=k), alone["rho"])


def test_the_links_between_two_frozen_blocks_are_those_of_each_mixing():
    options = {"x0": 0.5, "placement": "blocks", "replicas": 12, "record_every": 5}
    runs = sweep(vary={"mixing": MIXING}, p=0, **options)
    at_start = runs["rho_trajectory"].isel(time=0)
    assert_same_mean(at_start, 0 * at_start + runs["mixing"])


@pytest.mark.parametrize("copies", [None, 2])
def test_every_value_has_graphs_and_runs_of_its_own(monkeypatch, copies):
    seeds, sample = [], Attempt.sample
    monkeypatch.setattr(Attempt, "sample", lambda *a: seeds.append(a[2]) or sample(*a))
    runs = sweep(vary={"mixing": [0.2, 0.2 + 1e-12]}, p=0.5, copies=copies, engine="lanes")
    assert len(set(seeds)) == len(seeds) == 4
    assert np.unique(runs["x"]).size == runs["x"].size


def test_a_rule_keeps_a_parameter_that_is_named_like_the_networks():
    rule = qv.Rule(lambda own, up, k, mixing: np.where(own, 1 - mixing, mixing), mixing=0.5)
    runs = qv.sweep(rule, BLOCKS, vary={"mixing": [0, 1]}, time=60, seed=1)
    assert runs["x"].values.ravel().tolist() == [0, 1]
    assert "mixing=0.33" in runs.attrs["network"]


def test_symmetry_is_that_of_all_the_networks():
    rule = qv.Rule(lambda own, up, k: 0.5 + 0.1 * own * (k == 4))
    runs = qv.sweep(rule, "regular:n=50,k=6", vary={"k": [4, 6]}, **BRIEF)
    assert (runs.attrs["symmetric"], "x_link" in runs) == (0, True)


@pytest.mark.parametrize("name", ["runs.nc", "runs.csv"])
def test_a_stored_sweep_is_recognised(tmp_path, monkeypatch, name):
    out = tmp_path / name
    first = sweep(out=out)
    monkeypatch.setattr(Attempt, "run", None)
    xr.testing.assert_identical(sweep(out=out), first)
    for vary in ({"p": NOISE, "mixing": [0.02, 0.2, 0.5]}, {"mixing": MIXING, "p": NOISE}):
        with pytest.raises(qv.InputError, match="another study"):
            sweep(out=out, vary=vary)


def test_a_table_has_the_varied_value_and_the_noise(tmp_path):
    runs = sweep(vary={"mixing": MIXING}, p=0.2, out=tmp_path / "runs.csv")
    table = pd.read_csv(tmp_path / "runs.csv")
    assert table["mixing"].tolist() == np.repeat(MIXING, 2).tolist()
    assert set(table["p"]) == {0.2}
    np.testing.assert_allclose(table["x"], runs["x"].values.ravel())


@pytest.mark.long
def test_an_interrupted_sweep_carries_on(tmp_path, monkeypatch):
    out, calls, run = tmp_path / "runs.nc", [], Attempt.run

    def stop_at_the_fourth(*arguments):
        calls.append(1)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return run(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Attempt, "run", stop_at_the_fourth)
        sweep(out=out, workers=1, engine="lanes")
    assert qv.load(tmp_path / "runs.nc.partial")["x"].count() == 3 * len(NOISE)
    xr.testing.assert_identical(sweep(out=out), sweep(engine="lanes"))
    xr.testing.assert_identical(qv.load(out), sweep(engine="lanes"))


@pytest.mark.long
def test_a_cluster_gives_the_same_numbers(client):
    xr.testing.assert_identical(sweep(client=client), sweep())


def test_a_figure_names_the_parameter_and_not_the_specs_own_value():
    runs = sweep(vary={"mixing": MIXING}, p=0.2)
    ax = qv.plot(qv.steady_states(runs))
    assert ax.get_xlabel() == r"$\mathrm{mixing}$"
    assert ax.get_title() == f"{qv.Model(3)}, p = 0.2; sbm:n=200,k=10,blocks=2"
    options = {"theory": "mf", "vary": {"mixing": (0.3, 0.5)}, "at": {"p": 0.2}, "budget": 0}
    diagram = qv.bifurcation(qv.Model(3), "sbm:k=10,mixing=0.1", **options)
    assert qv.plot(diagram, runs).get_title() == ax.get_title()
    assert qv.plot(sweep()).get_ylabel() == r"$\mathrm{mixing}$"


def test_hysteresis_lies_along_the_degree():
    # In the pair approximation p_c is 0.14 for k = 3, and 0.32 for k = 30.
    options = {"x0": [0.5, 1], "replicas": 4, "time": 400, "seed": 1}
    runs = qv.sweep(qv.Model(2), "regular:n=1000,k=4", vary={"k": [3, 30]}, p=0.23, **options)
    loop = qv.hysteresis(runs)
    assert (loop.parameter, loop.phase) == ("k", ("disordered", "ordered"))


SIZES = {"sizes": [40, 60, 80]}
JOBS = {
    "simulate": lambda **o: qv.simulate(p=0.2, time=5, **o)._runs,
    "sweep": lambda **o: qv.sweep(p=[0.1, 0.2], time=5, **o),
    "compare": lambda **o: qv.compare(p=[0.1, 0.2], time=5, theory="mf", **o).runs,
    "consensus": lambda **o: qv.consensus(replicas=4, **SIZES, **o),
    "fss": lambda **o: qv.fss(p=np.linspace(0.1, 0.5, 5), time=20, replicas=4, **SIZES, **o).runs,
    "branches": lambda **o: qv.branches(x=[0.8], time=30, replicas=2, **o).runs,
    "distribution": lambda **o: qv.distribution(p=0.6, method="histogram", time=20, **o).runs,
    "switching": lambda **o: qv.switching(p=0.3, x0=1, to=0.6, particles=20, time=20, **o).runs,
}


@pytest.mark.long("simulate", "sweep", "consensus")
@pytest.mark.parametrize("job", JOBS)
def test_at_sets_the_ensemble_in_every_job(job):
    def runs(**options):
        try:
            return JOBS[job](model=qv.Model(2), seed=1, **options)
        except qv.AnalysisError as error:  # So few runs support no conclusion.
            return error.runs

    xr.testing.assert_identical(
        runs(network="regular:n=40,k=4", at={"k": 6}), runs(network="regular:n=40,k=6")
    )


@pytest.mark.parametrize(
    ("job", "options"),
    [(qv.fss, SIZES), (qv.branches, {}), (qv.switching, {}), (qv.compare, {"branches": True})],
)
def test_other_jobs_refuse_to_vary_it(job, options):
    with pytest.raises(qv.InputError, match=f"{job.__name__} .*only the rule's.*k is the network"):
        job(qv.Model(2), "er:n=100,k=4", vary={"k": [4, 5, 6, 7, 8]}, at={"p": 0.1}, **options)


@pytest.mark.parametrize(
    ("network", "asked", "cause"),
    [
        ("regular:n=100,k=4", {"vary": {"k": [4, 4.5]}, "p": 0.1}, "whole number"),
        ("regular:n=101,k=4", {"vary": {"k": [4, 5]}, "p": 0.1}, "must be even"),
        ("regular:n=100,k=4", {"vary": {"k": [4, 4]}, "p": 0.1}, "k lists a value twice"),
        ("regular:n=100,k=4", {"vary": {"k": [4, 6]}}, "give a value for p"),
        ("regular:n=100,k=4", {"vary": {"k": [4, 6]}, "at": {"k": 4}}, "both varied and set"),
        ("regular:n=100,k=4", {"vary": {"mixing": [0, 1]}, "p": 0.1}, "neither has regular"),
        ([(0, 1), (1, 2)], {"at": {"k": 4}, "p": 0.1}, "one named ensemble"),
        (BLOCKS, {"vary": {"mixing": [0, 2]}, "p": 0.1}, "mixing must"),
        (BLOCKS, {"vary": {"mixng": [0, 1]}, "p": 0.1}, "did you mean 'mixing'"),
        (BLOCKS, {"vary": {"mixing": [0, 1], "k": [4, 6]}, "p": NOISE}, "up to two, not 3"),
    ],
)
def test_bad_values_are_refused(network, asked, cause):
    with pytest.raises(qv.InputError, match=cause):
        qv.sweep(qv.Model(2), network, **asked)


def counting(own, up, k, m, p):
    return (1 - p) * math.comb(k - up if own else up, m) / math.comb(k, m) + p / 2


@pytest.mark.long("k=6")
@pytest.mark.parametrize(
    ("rule", "network", "vary", "expected"),
    [
        (qv.Model(2), "regular:n=60,k=4", {"k": (3, 7)}, [3, 4, 5, 6, 7]),
        (qv.Model(2), "regular:n=61,k=4", {"k": (2.5, 7)}, [4, 6]),
        (qv.Model(2, repetition=True), "regular:n=60,k=4", {"k": (3, 5)}, [3, 4, 5]),
        (qv.named_rule("threshold", q=4), "regular:n=60,k=6", {"q0": (2, 4)}, [2, 3, 4]),
        (qv.Rule(counting, m=2, p=0.1), "regular:n=60,k=4", {"m": (1, 3)}, [1, 2, 3]),
    ],
)
def test_compare_simulates_a_parameter_at_its_steps(tmp_path, rule, network, vary, expected):
    options = {"vary": vary, "at": {"p": 0.1}, "out": tmp_path / "runs.nc"}
    result = qv.compare(rule, network, replicas=2, **BRIEF, **options)
    (name,), (diagram,) = vary, result.diagrams
    assert result.runs[name].values.tolist() == expected
    if diagram.stepwise:
        assert [region.p_min for region in diagram.regions] == expected
    xr.testing.assert_identical(qv.compare(rule, network, **options).runs, result.runs)


def test_compare_gives_the_theory_its_values_and_its_progress(monkeypatch):
    seen = []
    monkeypatch.setattr(
        comparison, "bifurcation", lambda *a, **o: seen.append(o) or qv.bifurcation(*a, **o)
    )
    rule, vary = qv.named_rule("threshold", q=6), {"q0": [2, 4, 6]}
    result = qv.compare(rule, "complete:n=50", theory="mf", vary=vary, progress=False, **BRIEF)
    assert [region.p_min for region in result.diagrams[0].regions] == vary["q0"]
    assert seen[0]["progress"] is False


@pytest.mark.long
def test_two_blocks_stay_polarised_where_the_mean_field_says():
    # With 200 neighbours the mean field is off by about 1 / k, and the blocks by 1 / n.
    network, values = "sbm:n=3000,k=200,mixing=0.3", [0.03, 0.08, 0.16]
    options = {"vary": {"mixing": values}, "p": 0.2, "x0": 0.5, "placement": "blocks"}
    result = qv.compare(qv.Model(3), network, theory="mf", replicas=6, time=80, seed=1, **options)
    stable = [b for b in result.diagrams[0].branches if b.kind == "polarised" and b.stable]
    assert max(branch.p.max() for branch in stable) == pytest.approx(0.119322, abs=1e-6)
    x = result.runs["x_by_block"].isel(x0=0)
    gap = abs(x.diff("block")).squeeze("block")
    for mixing in values[:2]:
        (branch,) = stable
        order = np.argsort(branch.p)
        first, second = (
            np.interp(mixing, branch.p[order], v[order]) for v in branch.x_by_block.values()
        )
        measured = gap.sel(mixing=mixing)
        bound = 1 / 200 + student.isf(5e-5, 5) * measured.std(ddof=1) / np.sqrt(6)
        assert abs(measured.mean() - abs(first - second)) < bound
    assert gap.sel(mixing=0.16).max() < gap.sel(mixing=0.08).min() / 2
