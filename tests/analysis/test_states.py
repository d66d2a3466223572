"""Steady states and hysteresis."""

import numpy as np
import pytest

import qvoter as qv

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
    runs = qv.sweep(qv.Model(2), "complete:n=20", p=0.1, replicas=3, time=2000, seed=1)
    abs_m, width = np.array([0.05, 0.3, 0.68]), np.array([0.04, 0.22, 0.012])
    values = {"abs_m": abs_m, "abs_m_link": abs_m, "m2": abs_m**2 + width**2}
    for name, row in (values | {"tau": [60, 140, 10], "drifting": 0}).items():
        runs[name][:] = row
    states = qv.steady_states(runs)
    assert (states["abs_m"].tolist(), states["unsettled"][0]) == ([0.05, 0.68], 1)


def test_hysteresis_loop_of_the_complete_graph_runs_from_pitchfork_to_fold():
    model, p = qv.Model(12, 10), np.linspace(0.185, 0.325, 15)
    diagram = qv.bifurcation(model, theory="mf")
    loop = qv.hysteresis(qv.sweep(model, "complete:n=30000", p=p, x0=[0.5, 1], time=500, seed=1))
    assert loop.p_min == pytest.approx(diagram.pitchforks[0].p, abs=0.011)
    assert loop.p_max == pytest.approx(diagram.folds[0].p, abs=0.011)
    assert (loop.phase[0], loop.phase[6], loop.phase[-1]) == ("ordered", "coexisting", "disordered")


def test_hysteresis_needs_both_starts():
    with pytest.raises(qv.InputError, match="ordered start"):
        qv.hysteresis(qv.sweep(qv.Model(2), "complete:n=20", p=[0.1, 0.2], time=5))


def test_simulated_phases_agree_with_the_mean_field_on_the_complete_graph():
    p = np.linspace(0.01, 0.7, 70)
    found = qv.simulated_phases(qv.Model(6), "complete:n=8000", p=p, replicas=1, time=600, seed=1)
    exact = qv.phase_diagram(qv.Model(6), theory="mf")
    for ours, theirs in zip(found.columns[:5], exact.columns[:5], strict=True):
        assert [i.phase for i in ours.intervals] == [i.phase for i in theirs.intervals]
        assert ours.continuous == theirs.continuous
        # The critical window is about 2 / sqrt(n) wide.
        assert ours.intervals[-1].p_min == pytest.approx(theirs.intervals[-1].p_min, abs=0.025)
