import json

import numpy as np
import pytest

import qvoter as qv
from qvoter.continuation.curves.problem import LostCurveError
from qvoter.continuation.steady import search, solver
from qvoter.continuation.steady.root_count import count_roots
from qvoter.numerics import quiet_numerics
from qvoter.theory.parameters import RuleRange
from qvoter.theory.setting import set_up

# Any warning but the one about the network's small degrees means a faulty diagram.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.* so they (only follow noise|never flip)")
SEVEN = qv.Model(12, 9), qv.RandomRegular(k=12)


def counts(diagram):
    return [(region.fixed_points, region.stable) for region in diagram.regions]


@pytest.fixture(scope="module")
def seven():
    return qv.bifurcation(*SEVEN)


def test_the_window_of_seven_fixed_points(seven):
    assert counts(seven) == [(3, 2), (7, 4), (5, 3), (1, 1)]


def test_the_independent_count_agrees_in_every_region(seven):
    with quiet_numerics():
        count = count_roots(set_up(RuleRange(SEVEN[0]), SEVEN[1], "pa").equations)
    p = np.array([(region.p_min + region.p_max) / 2 for region in seven.regions])
    assert list(count.count(np.log(p / (1 - p)))) == [3, 7, 5, 1]


def test_every_point_of_every_branch_is_steady(seven):
    equations = set_up(RuleRange(SEVEN[0]), SEVEN[1], "pa").equations
    for row in seven.to_dataframe().itertuples():
        links = np.array([1 - row.x, 0, 0, row.x]) + row.rho / 2 * np.array([-1, 1, 1, -1])
        assert np.abs(equations.rates(links, np.log([row.p / (1 - row.p)]))).max() < 1e-9


def test_exports(seven):
    data = json.loads(json.dumps(seven.to_dict(), allow_nan=False))
    assert data["folds"][1]["p"] == seven.folds[1].p
    assert data["regions"][-1] == {
        "p_min": seven.folds[1].p,
        "p_max": 1,
        "fixed_points": 1,
        "stable": 1,
    }
    assert "0.313179" in repr(seven)


@pytest.mark.long
def test_folds_a_hair_apart():
    # Just below the cusp at mu = 7.713542; all degrees are at least q, so only the mean counts.
    network = qv.ConfigurationModel({7: 0.287, 8: 0.713})
    diagram = qv.bifurcation(qv.Model(7, 6), network)
    low, high = (fold.p for fold in diagram.folds)
    assert 0.1692 < low < high < low + 1e-6
    assert counts(diagram)[1] == (7, 4)


@pytest.mark.parametrize("noise", ["independence", "anticonformity", "epsilon"])
@pytest.mark.long
def test_a_large_panel_meets_the_closed_form(noise):
    model = qv.Model(50, noise=noise)
    (pitchfork,) = qv.bifurcation(model, qv.RandomRegular(k=80)).pitchforks
    assert pitchfork.p == pytest.approx(qv.critical_noise(model, 80), rel=1e-8, abs=0)


@pytest.mark.long
def test_degree_resolved_equations_and_their_detached_loop():
    arguments = qv.Model(6, repetition=True), qv.PowerLaw(k=6, kmin=3, kmax=400)
    diagram = qv.bifurcation(*arguments, theory="pa-degree")
    assert [point.p for point in diagram.pitchforks] == pytest.approx([0.0346], abs=5e-5)
    assert counts(diagram) == [(3, 2), (7, 4), (3, 2), (5, 3), (1, 1)]
    # The loop touches no other branch. The dynamics confirms that half of it attracts.
    p = (diagram.folds[0].p * diagram.folds[1].p) ** 0.5
    inner = qv.fixed_points(*arguments, p=p, theory="pa-degree")[4:6]
    assert sorted(point.eigenvalues[0].real < 0 for point in inner) == [False, True]


@pytest.mark.long
def test_on_a_regular_graph_the_degree_resolved_equations_add_nothing(seven):
    folds = qv.bifurcation(*SEVEN, theory="pa-degree").folds
    assert [f.p for f in folds] == pytest.approx([f.p for f in seven.folds], abs=1e-10)


def test_absorbing_consensus_in_the_mean_field():
    diagram = qv.bifurcation(qv.Model(5, noise="epsilon"), theory="mf")
    assert [p.p for p in diagram.pitchforks + diagram.transcritical] == pytest.approx(
        [4 / 30, 1 / 5]
    )
    assert counts(diagram) == [(3, 2), (5, 3), (3, 1)]
    consensus = [(b.stable, *b.p) for b in diagram.branches if b.kind == "consensus"]
    assert consensus == [(True, 0, pytest.approx(0.2)), (False, pytest.approx(0.2), 1)]


@pytest.mark.parametrize("theory", ["pa", "pa-degree", "ame"])
@pytest.mark.long
def test_consensus_changes_stability_where_a_small_minority_starts_to_grow(theory):
    arguments = qv.Model(4, noise="epsilon"), qv.ConfigurationModel({6: 1, 9: 1})
    (point,) = qv.bifurcation(*arguments, theory=theory).transcritical
    for factor in (0.99, 1.01):
        run = qv.integrate(*arguments, p=factor * point.p, x0=1e-6, times=[50, 100], theory=theory)
        assert (run.x[1] > run.x[0]) == (factor > 1)


@pytest.mark.parametrize("q", [2, 3])
@pytest.mark.long
def test_a_line_of_fixed_points_at_one_p_is_said_and_has_no_folds(q):
    diagram = qv.bifurcation(qv.Model(q, noise="epsilon"), theory="mf")
    assert (counts(diagram), diagram.folds) == ([(3, 2), (3, 1)], ())
    assert f"every x is a fixed point at p = {1 / q:.6g}" in diagram.notes[0]


@pytest.mark.long
def test_a_range_in_which_links_die_out_is_said():
    diagram = qv.bifurcation(qv.Model(8, repetition=True, noise="epsilon"), qv.ErdosRenyi(k=6))
    assert "can die out at any x" in diagram.notes[-1]
    p = diagram.regions[0].p_max / 2
    run = qv.integrate(diagram.model, qv.ErdosRenyi(k=6), p=p, x0=0.5, times=1e6)
    assert run.rho.item() < 1e-9


@pytest.mark.parametrize("theory", ["mf", "pa", "pa-degree", "ame"])
def test_the_voter_model_is_refused(theory):
    with pytest.raises(qv.AnalysisError, match="no drift"):
        qv.bifurcation(qv.Model(1, noise="epsilon"), qv.RandomRegular(k=4), theory=theory)


@pytest.mark.long
def test_master_equations_that_turn_singular_near_p_0_stop_early_and_say_so():
    # With k = q this rule obeys detailed balance, so the pair approximation is exact on a tree.
    model = qv.Model(4, noise="anticonformity")
    diagram = qv.bifurcation(model, qv.RandomRegular(k=4), theory="ame")
    assert diagram.pitchforks[0].p == pytest.approx(qv.critical_noise(model, 4), 1e-9)
    assert counts(diagram) == [(3, 2), (1, 1)]
    assert "run out of digits" in diagram.notes[0]


@pytest.mark.long
def test_an_infinite_complete_graph_is_the_mean_field():
    diagram = qv.bifurcation(qv.Model(6), qv.Complete(), theory="ame")
    assert (diagram.theory, diagram.pitchforks[0].p) == ("mf", pytest.approx(5 / 37))


@pytest.mark.long
def test_the_independent_count_recovers_a_branch_without_seeds(monkeypatch):
    find_seeds = solver._Tracer._find_seeds

    def disordered_only(tracer):
        found = find_seeds(tracer)
        return found.rows(found.y[:, 0] == found.y[:, 1])

    monkeypatch.setattr(solver._Tracer, "_find_seeds", disordered_only)
    (fold,) = qv.bifurcation(qv.Model(6, 2), theory="mf").folds
    assert fold.p == pytest.approx(0.04069365, abs=1e-8)


def test_a_failed_continuation_is_reported_and_not_drawn(monkeypatch):
    trace = search.trace

    def fail_when_ordered(family, *arguments):
        if family.size == 2:
            raise LostCurveError("forced")
        return trace(family, *arguments)

    monkeypatch.setattr(search, "trace", fail_when_ordered)
    with pytest.warns(qv.QVoterWarning, match="independent count finds more states"):
        diagram = qv.bifurcation(qv.Model(6, 2), theory="mf")
    assert {branch.kind for branch in diagram.branches} == {"disordered"}
    assert "INCOMPLETE" in repr(diagram)


@pytest.mark.parametrize(
    ("arguments", "theory", "cause"),
    [
        ((qv.Model(3),), "pa", "needs a network"),
        ((qv.Model(3),), "pair", "unknown theory"),
        ((3,), "mf", "qvoter.Model"),
        ((qv.Model(500),), "mf", "up to q = 200"),
        ((qv.Model(3), qv.ErdosRenyi(k=0)), "pa", "no links"),
    ],
)
def test_bad_input_is_named(arguments, theory, cause):
    with pytest.raises(qv.InputError, match=cause):
        qv.bifurcation(*arguments, theory=theory)
