"""Rule: what it accepts, and the studies that are made with it."""

import math

import numpy as np
import pytest
import xarray as xr

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
ISING, SIS = qv.named_rule("ising"), qv.named_rule("sis")
SMALL, QUICK = "regular:n=100,k=4", {"time": 20, "seed": 1}


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda own, up, k, a: a - up, r"own=0, up=3, k=4, a=2\) gave -1"),
        (lambda own, up, k, a: np.log(up - 0.5), r"own=0, up=0, k=4, a=2\) gave nan"),
        (lambda own, up, k, a: 1 / (up - 3) ** 2, r"up=3, k=4, a=2\) gave inf"),
        (lambda own, up, k, a: math.sqrt(3 - up), r"up=4, k=4, a=2\) raised ValueError"),
        (lambda own, up, k, a: None, "gave None"),
    ],
)
def test_a_faulty_function_is_shown_with_its_arguments(function, message):
    for job in (qv.simulate, qv.fixed_points, qv.consensus):
        with pytest.raises(qv.InputError, match=message):
            job(qv.Rule(function, a=2), SMALL)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: qv.Rule(lambda own, up, k, T: 1), "missing a required argument: 'T'"),
        (lambda: qv.sweep(lambda own, up, k: 1, SMALL), "wrap it"),
        (lambda: qv.sweep(ISING, SMALL, p=0.1), "unknown parameter 'p'; choose from T, h"),
        (lambda: qv.sweep(ISING, SMALL, vary={"T": [1]}, at={"T": 2}), "both varied and set"),
        (lambda: qv.sweep(qv.Model(2), SMALL), "value for p"),
        (lambda: qv.sweep(qv.Rule(lambda own, up, k, tau: tau, tau=1), SMALL), "another name"),
        (lambda: qv.bifurcation(ISING, SMALL), r"which parameter varies \(T, h, k\)"),
        (lambda: qv.bifurcation(ISING, SMALL, vary={"T": 2}), "range of T"),
        (lambda: qv.phase_diagram(ISING, SMALL, vary={"T": (1, 2)}), "two parameters"),
        (lambda: qv.named_rule("q-ising"), "--q"),
        (lambda: qv.named_rule("isin"), "did you mean 'ising'"),
    ],
)
def test_bad_arguments_are_named(job, message):
    with pytest.raises(qv.InputError, match=message):
        job()


@pytest.mark.parametrize(
    "function",
    [
        lambda own, up, k, T: min(1, math.exp(-2 * (2 * own - 1) * (2 * up - k) / T)),
        # It runs on arrays too, where it means something else.
        lambda own, up, k, T: np.min([0 * T + 1, np.exp(-2 * (2 * own - 1) * (2 * up - k) / T)]),
    ],
)
def test_a_function_of_single_numbers_gives_the_same_runs(function):
    rules = qv.Rule(function, T=2), qv.named_rule("ising-metropolis")
    ours, theirs = (
        qv.sweep(rule, SMALL, vary={"T": [2, 3]}, engine="lanes", **QUICK) for rule in rules
    )
    xr.testing.assert_equal(ours, theirs)


@pytest.mark.parametrize("name", ["runs.nc", "runs.csv"])
def test_a_stored_study_knows_its_function(tmp_path, name):
    recovery = [1.0]
    rule = qv.Rule(lambda own, up, k, lam: own * recovery[0] + (1 - own) * lam * up, lam=1)
    options = {"vary": {"lam": [1, 2]}, "out": tmp_path / name, **QUICK}
    xr.testing.assert_identical(*(qv.sweep(rule, SMALL, **options) for _ in range(2)))
    before, recovery[0] = options["out"].read_bytes(), 1.001
    with pytest.raises(qv.InputError, match=r"function has changed|another study"):
        qv.sweep(rule, SMALL, **options)
    assert options["out"].read_bytes() == before


@pytest.mark.long
def test_two_parameters_make_a_map(tmp_path):
    vary = {"T": [1.5, 2, 4], "h": [-0.2, 0.05]}
    qv.sweep(
        ISING,
        "regular:n=2000,k=4",
        vary=vary,
        x0=[0, 1],
        replicas=2,
        seed=1,
        out=tmp_path / "map.nc",
    )
    runs = qv.load(tmp_path / "map.nc")
    assert runs["x"].dims == ("T", "h", "x0", "replica")
    for row in qv.steady_states(runs).itertuples():
        points = qv.fixed_points(ISING, "regular:k=4", at={"T": row.T, "h": row.h})
        assert abs(row.x - points[-1 if row.x0 else 0].x) < 5 * row.x_error
    mesh = qv.plot(runs).collections[0].get_array()
    assert np.ravel(mesh).tolist() == pytest.approx(
        runs["x"].sel(x0=0).mean("replica").T.values.ravel()
    )
    assert qv.hysteresis(runs.isel(h=1)).phase == ("coexisting", "coexisting", "one state")
    with pytest.raises(qv.InputError, match="vary both T and h"):
        qv.hysteresis(runs)


@pytest.mark.long
def test_compare_in_a_field_finds_the_loop_and_draws_no_mirror_image():
    found = qv.compare(ISING, "regular:n=4000,k=4", vary={"h": (-0.6, 0.6)}, time=600, seed=1)
    loop = found.to_dict()["hysteresis"]
    assert (loop["p_min"], loop["p_max"]) == pytest.approx((-0.3236, 0.3236), abs=0.05)
    ax = qv.plot(found)
    drawn = np.vstack([line.get_xydata() for line in ax.lines if line.get_linestyle() != ":"])
    assert ax.get_xlabel() == "$h$"
    assert (drawn[drawn[:, 0] > 0.4, 1] > 0.9).all()


def test_an_epidemic_that_never_started_is_no_second_state():
    runs = qv.sweep(SIS, "regular:n=2000,k=3", vary={"lam": [0.3, 1]}, x0=[0, 0.05, 1], seed=1)
    assert qv.hysteresis(runs).phase == ("one state", "undecided")
    assert qv.hysteresis(runs.sel(x0=[0.05, 1])).phase == ("one state", "one state")


@pytest.mark.long
def test_scaling_in_the_temperature():
    grid = {"sizes": [200, 400, 800], "vary": {"T": np.linspace(2.5, 3.3, 17)}, "replicas": 8}
    found = qv.fss(ISING, "regular:k=4", seed=1, **grid)
    assert found.verdict == "continuous"
    assert abs(found.p_c - 2 / np.log(2)) < 3 * found.p_c_error < 0.15
    assert "T_c" in repr(found)
    assert qv.plot(found).get_xlabel() == "$T$"


@pytest.mark.parametrize(
    ("pairs", "values", "verdict", "exact"),
    [(0, (0.85, 1.45), "continuous", 1), (1, (3.8, 5.3), "discontinuous", 4)],
)
@pytest.mark.long
def test_scaling_with_no_symmetry(pairs, values, verdict, exact):
    """dx/dt = lam (1 - x) x^(1 + pairs) - x"""
    rule = qv.Rule(lambda own, up, k, lam: own + (1 - own) * lam * (up == k), q=1 + pairs, lam=1)
    grid = {"sizes": [200, 400, 800, 1600], "vary": {"lam": np.linspace(*values, 51)}}
    found = qv.fss(rule, "complete", replicas=8, time=lambda n: 10 * n**0.5, seed=1, **grid)
    assert found.verdict == verdict
    assert abs(found.p_c - exact) < 3 * found.p_c_error < 0.2 * exact
    qv.plot(found)


def test_numpy_code_keeps_its_meaning_where_plain_numbers_differ():
    rule = qv.Rule(lambda own, up, k, lam: np.where(~(own == 1), lam * up, 1.0), lam=1)
    with pytest.warns(qv.QVoterWarning, match="other rates for plain numbers"):
        diagram = qv.bifurcation(rule, "regular:k=4", vary={"lam": (0, 1)})
    assert diagram.transcritical[0].value == pytest.approx(1 / 3)
    assert qv.rate_equations(rule, "regular:k=4").pars == {"lam": 1}


def test_a_change_that_only_hubs_feel_is_a_change(tmp_path):
    cap = [400]
    rule = qv.Rule(lambda own, up, k: np.where(own, 1, 0.1 * up * (k <= cap[0])))
    qv.sweep(rule, "powerlaw:n=5000,a=2.5", out=tmp_path / "runs.nc", **QUICK)
    cap[0] = 300
    with pytest.raises(qv.InputError, match="function has changed"):
        qv.sweep(rule, "powerlaw:n=5000,a=2.5", out=tmp_path / "runs.nc", **QUICK)


def test_nodes_that_a_function_freezes_make_no_loop():
    rule = qv.Rule(
        lambda own, up, k, c: (k < 7) * (c * (1 + 0.2 * own) + abs(own - up / np.maximum(k, 1))),
        c=1,
    )
    runs = qv.sweep(rule, "er:n=2000,k=4", vary={"c": [0.05, 0.1]}, x0=[0, 1], time=300, seed=1)
    assert qv.hysteresis(runs).causes == ("fixed nodes", "fixed nodes")


def test_scaling_refuses_runs_that_are_short_for_their_rates():
    slow = qv.Rule(lambda own, up, k, lam: 0.01 * np.where(own, 1, lam * up), lam=1)
    grid = {"vary": {"lam": np.linspace(0.01, 0.75, 60)}, "sizes": [250, 500, 1000], "replicas": 4}
    with pytest.raises(qv.AnalysisError, match="longer time"):
        qv.fss(slow, "regular:k=4", seed=2, **grid)


@pytest.mark.long
def test_an_epidemic_runs_on_from_all_up_until_it_ends():
    n, lam = 5, 0.3
    found = qv.consensus(SIS, qv.Complete(n=n), at={"lam": lam}, x0=1, replicas=2000, seed=1)
    steps_down = [1 / n]
    for up in range(n - 1, 0, -1):
        steps_down.append((1 + lam * up * (n - up) * steps_down[-1]) / up)
    assert found["all_down"].item() == 2000
    assert abs(found["consensus_time"] - sum(steps_down)) < 4 * found["consensus_time_error"]
