"""Splitting against exact chains, and against plain runs on a network."""

import numpy as np
import pytest

import qvoter as qv

QUICK = {"particles": 150, "time": 300, "seed": 1}
TILTED = qv.named_rule("threshold", q=5, h=0.02)


@pytest.mark.parametrize(
    ("rule", "n", "p", "method"),
    [
        (qv.Model(7), 301, 0.1, "splitting"),
        (qv.Model(2), 100, 0.1, "splitting"),
        (TILTED, 200, 0.15, "splitting"),
        (TILTED, 100, 0.3, "histogram"),
    ],
)
@pytest.mark.long("rule1", "rule3")
def test_the_law_on_the_complete_graph(rule, n, p, method):
    law = qv.distribution(rule, qv.Complete(n=n), p=p, decades=5, **QUICK)
    exact = np.log(n * qv.stationary_law(rule, n, p=p))[np.rint(law.x * n).astype(int)]
    assert 0.5 - 1 / n < law.x[np.abs(law.x - 0.5).argmin()] < 0.5 + 1 / n
    assert (law.method, law.converged) == (method, True)
    assert (abs(law.log_density - exact) < 4.5 * law.log_density_error).all()
    assert law.log_density_error.max() < np.ptp(exact) / 10


@pytest.mark.parametrize(
    ("rule", "at", "x0", "to"),
    [
        (qv.Model(7), {"p": 0.09}, 1, 0.5),
        (qv.Model(7), {"p": 0.09}, 0.5, 0.9),  # Half of the runs first sit in the mirror image.
        (qv.Model(2), {"p": 0.3}, 1, 0.5),
        (qv.Model(2), {"p": 0.2}, 0.3, 0.2),  # The rare run that climbs decides the mean.
        (qv.named_rule("sis", q=1), {"lam": 1.5}, 1, 0),
    ],
)
@pytest.mark.long
def test_times_on_the_complete_graph(rule, at, x0, to):
    found = qv.switching(rule, "complete:n=200", at=at, x0=x0, to=to, **QUICK | {"particles": 500})
    exact = qv.log_passage_time(rule, 200, at=at, x0=x0, to=to)
    assert abs(found.log_time - exact) < 4 * found.log_time_error < 0.6


@pytest.mark.long
def test_thirteen_decades():
    model, network = qv.Model(7), "complete:n=1000"
    found = qv.switching(model, network, p=0.1, x0=1, to=0.5, seed=1)
    assert abs(found.log_time - 34.5423) < min(4 * found.log_time_error, 0.5)
    law = qv.distribution(model, network, p=0.1, seed=1)
    exact = np.log(1000 * qv.stationary_law(model, 1000, p=0.1))[np.rint(law.x * 1000).astype(int)]
    assert np.ptp(exact) > 13 * np.log(10) and abs(law.log_density - exact).max() < 0.5


@pytest.mark.long
def test_splitting_agrees_with_plain_runs_on_a_network():
    model, graph = qv.Model(12, 10), qv.RandomRegular(n=120, k=12).sample(1)
    start = {"p": 0.12, "x0": 1, "to": 0.5, "seed": 1}
    split, plain = (
        qv.switching(model, graph, time=t, particles=c, **start)
        for t, c in [(300, 2000), (1e5, 150)]
    )
    assert [each.table["method"][0] for each in (split, plain)] == ["splitting", "plain runs"]
    assert (
        abs(split.log_time - plain.log_time)
        < 4 * np.hypot(split.log_time_error, plain.log_time_error)
        < 0.3
    )
    options = {"p": 0.13, "seed": 1}
    a = qv.distribution(model, graph, method="splitting", time=300, particles=2000, **options)
    b = qv.distribution(model, graph, method="histogram", time=5e4, **options)
    _, i, j = np.intersect1d(a.x, b.x, return_indices=True)
    assert i.size > 100
    assert (
        abs(a.log_density[i] - b.log_density[j])
        < 4.5 * np.hypot(a.log_density_error[i], b.log_density_error[j])
    ).all()


def test_a_histogram_that_has_not_mixed_says_so():
    with pytest.warns(qv.QVoterWarning, match="have not mixed"):
        law = qv.distribution(
            qv.Model(7), "complete:n=1000", p=0.11, method="histogram", time=100, seed=1
        )
    assert not law.converged and "NOT CONVERGED" in repr(law)


def test_refusals():
    with pytest.raises(qv.InputError, match="consensus absorbs"):
        qv.distribution(qv.Model(2), "complete:n=50", p=0)
    with pytest.raises(qv.InputError, match="infinite"):
        qv.switching(qv.Model(1), "complete:n=50", p=0, x0=0.5, to=1)
    with pytest.raises(qv.InputError, match="both x0 and to"):
        qv.switching(qv.Model(1), "complete:n=50", p=0.1, x0=0.5)
    with pytest.raises(qv.AnalysisError, match="one state"):
        qv.switching(qv.Model(2), "complete:n=50", p=0.9)


@pytest.mark.long
def test_the_maxwell_point_leaves_out_values_with_no_disordered_state():
    model, n = qv.Model(7), 400
    found = qv.switching(model, qv.Complete(n=n), p=[0.05, 0.105, 0.11, 0.115], replicas=4, **QUICK)
    order = found.table["x0"].iloc[-2]
    down = qv.log_passage_time(model, n, p=found.maxwell, x0=order, to=0.5)
    up = qv.log_passage_time(model, n, p=found.maxwell, x0=0.5, to=(1 - order, order))
    assert abs(down - up) < 0.5 and found.maxwell_error < 5e-4
