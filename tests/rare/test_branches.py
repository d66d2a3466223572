"""Feedback against curves that are known."""

import numpy as np
import pytest

import qvoter as qv

# By an independent scalar code at N = 300,000: m, and the p at which it is steady.
MEASURED = {
    10: (0.1566, [0.549, 0.599, 0.7, 0.76], [0.0857, 0.1059, 0.1427, 0.1557]),
    9: (0.3016, [0.1, 0.2, 0.3, 0.4], [0.269, 0.2733, 0.2836, 0.2937]),
}


def noise_at(x, q):
    drift = (1 - x) * x**q - x * (1 - x) ** q
    return drift / (drift + x - 0.5)


def test_the_complete_graph_follows_the_mean_field():
    found = qv.branches(qv.Model(7), "complete:n=10000", time=300, replicas=2, seed=1)
    (fold,), table = found.folds, found.to_dataframe()
    assert abs(fold.p - 0.123) < 4 * fold.p_error < 0.002
    assert (abs(table.p - noise_at(table.x, 7)) < 4 * table.p_error).all()
    assert (abs(table.p - noise_at(table.x, 6)) > 4 * table.p_error).mean() > 0.5
    decided = table.dropna()
    assert (decided.stable == (decided.x > fold.x)).all()
    assert set(decided.stable) == {True, False} and len(decided) > 0.8 * len(table)


@pytest.mark.long
def test_ising_in_a_field_follows_the_bethe_solution():
    options = {"vary": {"h": (-1, 1)}, "at": {"T": 2}, "time": 300, "replicas": 2, "seed": 1}
    found = qv.branches(qv.named_rule("ising"), "regular:n=10000,k=4", **options)
    for fold, field in zip(found.folds, (0.323582, -0.323582), strict=True):
        assert abs(fold.p - field) < 4 * fold.p_error < 0.02
    cavity = np.linspace(-6, 6, 5001)
    passed = np.arctanh(np.tanh(1 / 2) * np.tanh(cavity))
    table = found.to_dataframe()
    exact = np.interp(table.x, (1 + np.tanh(cavity + passed)) / 2, 2 * (cavity - 3 * passed))
    assert (abs(table.h - exact) < 4 * table.h_error).all()
    assert set(table.stable[abs(table.x - 0.5) < 0.3]) == {False}


@pytest.mark.long
def test_zealots_on_one_side():
    people = qv.Population({"up": (qv.Zealot(1), 0.05), "free": (qv.Model(3), None)})
    found = qv.branches(people, "complete:n=10000", time=300, replicas=2, seed=1)
    (exact,) = qv.bifurcation(people, theory="mf").folds
    (fold,) = found.folds
    assert abs(fold.p - exact.p) < 4 * fold.p_error < 0.004


@pytest.mark.long
@pytest.mark.parametrize("q0", MEASURED)
def test_the_papers_two_cases(q0):
    found, (fold, m, p) = qv.branches(qv.Model(12, q0), "regular:n=1e5,k=12", seed=1), MEASURED[q0]
    table = found.to_dataframe()
    assert [each.p for each in found.folds] == pytest.approx([fold], abs=5e-4)
    assert np.interp(m, 2 * table.x - 1, table.p) == pytest.approx(p, abs=2e-3)


def test_a_frozen_or_saturated_run_is_no_point():
    options = {"x": [0.55, 0.88, 0.96], "p": (0, 0.14), "time": 300, "replicas": 2, "seed": 1}
    found = qv.branches(qv.Model(12, 10), "regular:n=10000,k=12", **options)
    assert found.failed == {0.55: "froze", 0.88: "not reached within the range"}
    assert [point.x for point in found.points] == pytest.approx([0.96], abs=1e-3)
    assert sum(len(each.lines[0].get_xdata()) for each in qv.plot(found).containers) == 2


def test_what_feedback_cannot_do_is_refused():
    with pytest.raises(qv.InputError, match="keeps its type"):
        qv.branches(qv.named_rule("quenched-independence", q=3), "complete:n=100")
    with pytest.raises(qv.InputError, match=r"jump at r = 0\.25"):
        qv.branches(
            qv.named_rule("fractional-threshold"), "regular:n=99,k=4", vary={"r": (0.1, 0.4)}
        )
    with pytest.raises(qv.InputError, match=r"above 0\.5 and below 1"):
        qv.branches(qv.Model(3), "complete:n=100", x=[0.5])
