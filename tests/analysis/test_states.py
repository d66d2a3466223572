"""The verdict on each point of a sweep."""

import warnings

import numpy as np
import pytest

import qvoter as qv
from qvoter.simulation import statistics

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")


def test_replicas_in_different_states_are_not_averaged():
    # Started on the unstable branch, runs fall to either side.
    model, p = qv.Model(12, 4), 0.12
    *_, unstable, ordered = qv.fixed_points(model, p=p, theory="mf")
    runs = qv.sweep(model, "complete:n=4000", p=p, x0=unstable.x, replicas=20, time=300, seed=1)
    low, high = qv.steady_states(runs).itertuples()
    assert min(low.runs, high.runs) >= 3
    assert low.abs_m < 0.03
    assert abs(high.abs_m - (2 * ordered.x - 1)) < 4 * high.abs_m_error


@pytest.mark.long
def test_a_run_that_collapses_while_it_is_averaged_is_in_no_state():
    model = qv.Model(12, 10)
    (fold,) = qv.bifurcation(model, theory="mf").folds
    options = {"x0": 1, "replicas": 30, "time": 1500, "burn_in": 50, "seed": 1}
    runs = qv.sweep(model, "complete:n=5000", p=fold.p - 0.0025, **options)
    between = (runs["abs_m"] > 0.1) & (runs["abs_m"] < 2 * fold.x - 1.05)
    assert between.sum() >= 5
    states = qv.steady_states(runs)
    assert states["unsettled"][0] >= between.sum()
    assert not states["abs_m"].between(0.1, 2 * fold.x - 1.05).any()


def test_a_slow_passage_does_not_join_the_two_states():
    runs = qv.sweep(qv.Model(2), "complete:n=2000", p=0.1, replicas=3, time=2000, seed=1)
    random = np.random.default_rng(0)
    low, high = abs(random.normal(0, 0.06, 1000)), random.normal(0.68, 0.012, 1000)
    series = np.array([low, np.r_[low[:500], np.linspace(0.05, 0.68, 200), high[:300]], high])
    for name, power in {"abs_m": 1, "abs_m_link": 1, "m2": 2, "abs_m3": 3, "m4": 4}.items():
        runs[name][:] = (series**power).mean(axis=1)
    runs["tau"][:] = [10, 140, 10]
    states = qv.steady_states(runs)
    assert states["abs_m"].tolist() == pytest.approx([low.mean(), high.mean()])
    assert (states["passing"][0], states["verdict"][0]) == (1, "several states")


WINDOW, BLOCKS = 4000, 32
LOW, HIGH = 0.05, 0.6


def runs_that_follow(abs_m, rho=0.3):
    """A sweep whose averages are those of given series, as [p, x0, replica, time], with noise."""
    grid = {"p": np.linspace(0.1, 0.2, len(abs_m)), "x0": [0.5, 1], "replicas": 4}
    runs = qv.sweep(qv.Model(2), "complete:n=100", time=2, seed=1, **grid)
    runs.attrs |= {"n": 10_000, "time": 1.5 * WINDOW, "burn_in": WINDOW / 2}
    noise = np.random.default_rng(0).normal(0, 0.01, (2, *abs_m.shape))
    m, rho = abs_m + noise[0], rho + noise[1]
    series = np.stack([(1 + m) / 2, m, m**2, m**4, rho, m, m**3, m**3], axis=-1)
    blocks = series.reshape(-1, BLOCKS, WINDOW // BLOCKS, 8).mean(axis=2)
    columns = statistics.summarize(blocks, np.zeros(len(blocks)), WINDOW, 10_000, False)
    for name in statistics.COLUMNS:
        runs[name][:] = columns[name].reshape(runs[name].shape)
    return runs


def verdicts(runs):
    return qv.steady_states(runs)["verdict"].tolist()


def test_drifts_that_agree_by_chance_are_no_trend():
    runs = runs_that_follow(np.full((1, 2, 4, WINDOW), HIGH))
    # By its own error, a run's drift is noise up to twice that error.
    runs["abs_m_drift"][:] = 1.5 * runs["abs_m_error"].mean().item() * np.linspace(0.98, 1.02, 4)
    assert verdicts(runs) == ["one state"] * 2


@pytest.mark.parametrize("lifetime", [50, 500, 50_000])
def test_a_real_trend_is_not_excused_by_the_error_that_it_causes(lifetime):
    decay = np.exp(-np.arange(WINDOW) / lifetime)
    rho = 0.3 + 0.5 * (decay - decay[-1]) / (1 - decay[-1])
    runs = runs_that_follow(np.full((1, 2, 4, WINDOW), HIGH), rho)
    assert verdicts(runs) == ["not relaxed"] * 2


def end_of_a_loop():
    """Three values of p. The ordered start lasts at the first, and at the second one of its runs
    collapses early in the window."""
    abs_m = np.full((3, 2, 4, WINDOW), LOW)
    abs_m[0, 1] = HIGH
    abs_m[1, 1, 0, :800] = np.linspace(HIGH, LOW, 800)
    return abs_m


def test_a_brief_passage_at_the_end_of_a_loop_is_passing():
    state = qv.steady_states(runs_that_follow(end_of_a_loop())).iloc[3]
    assert (state["verdict"], state["runs"], state["passing"]) == ("several states", 3, 1)
    assert abs(state["abs_m"] - LOW) < 3 * state["abs_m_error"]


def test_the_same_run_has_not_relaxed_if_there_is_no_loop_or_others_are_slow_too():
    no_loop, slow = end_of_a_loop(), end_of_a_loop()
    no_loop[0] = HIGH
    slow[2, 1] += 0.3 * np.exp(-np.arange(WINDOW) / 1000)
    assert verdicts(runs_that_follow(no_loop))[3] == "not relaxed"
    assert verdicts(runs_that_follow(slow))[3::2] == ["not relaxed"] * 2


def exact_abs_m(model, n, p):
    return qv.MeanField(model).stationary_law(n, p=p) @ abs(np.linspace(-1, 1, n + 1))


@pytest.mark.parametrize(
    ("q", "network", "p", "truth", "truth_error"),
    [
        (3, "regular:n=500,k=8", 0.22, 0.379, 0.002),
        (3, "regular:n=500,k=8", 0.25, 0.171, 0.001),
        (4, "complete:n=500", 0.24, 0.4312, 0),
        (1, "complete:n=500", 0.002, 0.637, 0),
    ],
)
@pytest.mark.long
def test_one_wide_state_is_the_mean_of_all_its_runs(q, network, p, truth, truth_error):
    runs = qv.sweep(qv.Model(q), network, p=p, replicas=200, seed=1)
    (state,) = qv.steady_states(runs).itertuples()
    assert (state.verdict, state.runs, state.unsettled) == ("one state", 200, 0)
    assert state.abs_m == pytest.approx(runs["abs_m"].mean())
    assert abs(state.abs_m - truth) < 3 * np.hypot(state.abs_m_error, truth_error) < 0.05


def test_runs_that_switch_often_give_no_point_between_the_states():
    model, n, p = qv.Model(7), 200, 0.112
    assert 0.2 < exact_abs_m(model, n, p) < 0.65  # The states are near 0.1 and 0.8.
    runs = qv.sweep(model, f"complete:n={n}", p=p, replicas=8, time=100_000, seed=1)
    (state,) = qv.steady_states(runs).itertuples()
    assert (state.verdict, state.passing, np.isnan(state.abs_m)) == ("switching", 8, True)


@pytest.mark.parametrize("replicas", [1, 4, 64])
@pytest.mark.parametrize(
    ("network", "options"),
    [
        ("complete:n=20000", {"p": 0.002, "x0": 1, "time": 200}),
        ("complete:n=2000", {"p": 0.5, "x0": 1, "time": 200, "burn_in": 0}),
    ],
    ids=["decaying", "no burn-in"],
)
@pytest.mark.long("-4")
def test_what_is_left_of_the_start_is_never_outside_the_error(network, options, replicas):
    runs = qv.sweep(qv.Model(1), network, replicas=replicas, seed=1, **options)
    (state,) = qv.steady_states(runs).itertuples()
    truth = exact_abs_m(qv.Model(1), runs.attrs["n"], options["p"])
    assert state.verdict == "not relaxed" or abs(state.abs_m - truth) < 3 * state.abs_m_error
    assert np.isnan(state.abs_m) == (state.verdict == "not relaxed")


@pytest.mark.long
def test_the_default_comparison_takes_no_chance_agreement_for_a_trend():
    result = qv.compare(qv.Model(12, 9), "regular:n=10000,k=12", seed=15971083029527)
    drifts = result.runs["abs_m_drift"].sel(p=0.2073, x0=1)
    assert drifts.mean() > 15 * drifts.std(ddof=1)
    assert "not relaxed" not in verdicts(result.runs)


@pytest.mark.long
def test_the_default_comparison_has_no_warning_and_no_point_between_states():
    with warnings.catch_warnings():
        warnings.simplefilter("error", qv.QVoterWarning)
        result = qv.compare(qv.Model(12, 9), "regular:n=10000,k=12", seed=1)
    states = qv.steady_states(result.runs)
    # By feedback on larger graphs, states from |m| = 0.1 to 0.525 are unstable.
    assert not states["abs_m"].between(0.15, 0.5).any()
    assert states["passing"].sum() > 0
    assert "between two states" in repr(result)
    assert result.to_dict()["hysteresis"] == pytest.approx({"p_min": 0.28, "p_max": 0.3}, abs=0.01)


@pytest.mark.long
def test_a_comparison_that_is_too_short_says_so():
    with pytest.warns(qv.QVoterWarning, match="have not relaxed"):
        qv.compare(qv.Model(12, 9), "regular:n=10000,k=12", time=100, seed=1)
