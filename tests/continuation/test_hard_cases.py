"""Rules and networks at which a solver is apt to go wrong, or to get stuck."""

import math
from functools import partial

import networkx as nx
import numpy as np
import pytest

import qvoter as qv
from qvoter import named_rule, progress
from qvoter.theory import budget

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error:.*incomplete")
FOUR = "regular:k=4"
SI = qv.Rule(lambda own, up, k, b: (1 - own) * b * up, b=1)
WATTS = qv.Rule(lambda own, up, k, phi: (1 - own) * (up > 0) * (up >= phi * k), phi=0.3)


def values(points):
    return [point.value for point in points]


def counts(diagram):
    return [(region.fixed_points, region.stable) for region in diagram.regions]


def test_a_pitchfork_at_a_tiny_noise_among_types():
    people = qv.Population({"a": (qv.Model(24), 0.5), "b": (qv.Model(24), None)})
    diagram = qv.bifurcation(people, theory="mf")
    assert values(diagram.pitchforks) == pytest.approx([23 / (23 + 2**23)], rel=1e-8)


def test_zealots_end_the_ordered_branch():
    types = {"plus": (qv.Zealot(1), lambda z: z), "minus": (qv.Zealot(0), lambda z: z)}
    people = qv.Population(types | {"free": (qv.Model(3), None)}, z=0.1, p=0)
    diagram = qv.bifurcation(people, theory="mf", vary={"z": (0, 0.5)})
    (ordered,) = (branch for branch in diagram.branches if branch.kind == "ordered")
    assert (ordered.stable, ordered.value.max()) == (True, pytest.approx(1 / 3))
    assert counts(diagram) == [(3, 2), (1, 1)]


@pytest.mark.parametrize("theory", ["pa", "pa-degree", "ame"])
@pytest.mark.long("pa-degree", "ame")
def test_an_epidemic_without_recovery_has_its_two_consensus_states(theory):
    found = qv.fixed_points(SI, FOUR, theory=theory)
    assert [(point.x, point.stable) for point in found] == [(0, False), (1, True)]
    branches = qv.bifurcation(SI, FOUR, theory=theory, vary={"b": (0, 1)}).branches
    assert sorted((*set(each.x), each.stable) for each in branches) == [(0, False), (1, True)]


def test_isolated_nodes_take_no_part_in_a_consensus():
    network = qv.ConfigurationModel({0: 0.2, 4: 0.8})
    healthy, _ = qv.fixed_points(named_rule("sis"), network, theory="pa-degree")
    with pytest.warns(qv.QVoterWarning, match="never flip"):
        low, high = qv.fixed_points(SI, network, theory="ame")
    assert (healthy.x, low.x, high.x) == pytest.approx((0, 0.1, 0.9))


def test_a_consensus_is_stable_where_a_small_minority_dies_out():
    arguments = named_rule("mass-media", q=4), "regular:k=8"
    for p in (0.1, 0.14):
        x = qv.integrate(*arguments, p=p, x0=1e-8, times=[20, 40])["x"]
        assert qv.fixed_points(*arguments, p=p)[0].stable == (x[1] < x[0]) == (p < 0.12)


def test_the_eigenvalue_at_a_consensus_of_a_fractional_power():
    rule = qv.Rule(lambda own, up, k: abs(own - 0.3) * (abs(own * k - up) / k) ** 1.31)
    low, _, high = qv.fixed_points(rule, theory="mf")
    assert (*low.eigenvalues, *high.eigenvalues) == pytest.approx((-0.7, -0.3), abs=1e-4)


@pytest.mark.parametrize("theory", ["mf", "pa", "pa-degree", "ame"])
def test_cascades_are_a_continuum(theory):
    for job in (partial(qv.bifurcation, vary={"phi": (0.3, 0.9)}), qv.fixed_points):
        with pytest.raises(qv.AnalysisError, match=r"continuum.*final_size"):
            job(WATTS, FOUR, theory=theory)


@pytest.mark.parametrize("theory", ["pa", "ame"])
def test_unequal_thresholds_without_noise_are_a_continuum(theory):
    rule = qv.Rule(lambda own, up, k: abs(own * k - up) >= 4 + own)
    with pytest.raises(qv.AnalysisError, match="freeze at any x"):
        qv.fixed_points(rule, "regular:k=6", theory=theory)


@pytest.mark.parametrize("theory", ["pa", "ame"])
@pytest.mark.long
def test_a_rate_is_followed_as_far_as_its_digits_go(theory):
    def glauber(own, up, k, beta):
        return 0.5 * (1 - (2 * own - 1) * np.tanh(beta * (2 * up - k)))

    diagram = qv.bifurcation(qv.Rule(glauber, beta=1), FOUR, theory=theory, vary={"beta": (0, 5)})
    assert values(diagram.pitchforks) == pytest.approx([math.log(2) / 2], abs=1e-8)
    assert counts(diagram) == [(1, 1), (3, 2)]
    assert "run out of digits" in diagram.notes[0]
    (centre,) = (b for b in diagram.branches if b.kind == "disordered" and not b.stable)
    assert centre.value.max() > 1.5
    assert centre.rho == pytest.approx((1 - np.tanh(centre.value)) / 2, rel=1e-6)


def counting(own, up, k, q0):
    return 0.9 * (abs(own * k - up) >= q0) * math.comb(q0, q0) + 0.05


@pytest.mark.parametrize("rule", [named_rule("threshold", q=6), qv.Rule(counting, q=6, q0=6)])
@pytest.mark.long("rule0")
def test_a_whole_threshold_gives_the_fixed_points_at_each_value(rule):
    diagram = qv.bifurcation(rule, "regular:k=8", vary={"q0": (2, 6)})
    assert diagram.stepwise
    assert [region.p_min for region in diagram.regions] == [2, 3, 4, 5, 6]
    for q0 in range(2, 7):
        expected = [s for s in qv.fixed_points(qv.Model(6, q0), "regular:k=8", p=0.1) if s.x >= 0.5]
        found = [(b.x.item(), b.stable) for b in diagram.branches if b.value.item() == q0]
        assert found == [(pytest.approx(state.x), state.stable) for state in expected]


def test_a_threshold_on_a_share_is_taken_at_the_values_given():
    rule = named_rule("fractional-threshold")
    diagram = qv.bifurcation(rule, "regular:k=8", vary={"r": [0.1, 0.55, 0.6]})
    assert [(r.p_min, r.fixed_points) for r in diagram.regions] == [(0.1, 1), (0.55, 3), (0.6, 3)]
    with pytest.raises(qv.InputError, match="r acts in steps"):
        qv.phase_diagram(rule, "regular:k=8", vary={"r": (0, 1), "p": (0, 1)})


def test_a_whole_degree_gives_the_fixed_points_at_each_value():
    diagram = qv.bifurcation(named_rule("ising", T=3), FOUR, vary={"k": (3, 6)})
    expected = [3 if 2 / math.log(k / (k - 2)) > 3 else 1 for k in (3, 4, 5, 6)]
    assert [region.fixed_points for region in diagram.regions] == expected == [1, 1, 3, 3]
    with pytest.raises(qv.InputError, match="does not depend on the degree"):
        qv.bifurcation(qv.Model(2), FOUR, theory="mf", vary={"k": (3, 6)}, at={"p": 0.1})


@pytest.mark.long
def test_the_polarised_state_against_the_mixing():
    arguments = qv.Model(3), "sbm:k=20,mixing=0.1"
    diagram = qv.bifurcation(*arguments, theory="mf", vary={"mixing": (0.05, 0.5)}, at={"p": 0.2})
    assert diagram.pitchforks[-1].value == pytest.approx(1 / 6, abs=1e-9)
    assert (counts(diagram), diagram.network) == ([(9, 4), (5, 2), (3, 2)], "sbm:k=20,blocks=2")


def settles_as_its_fixed_points_say(rule, network, p):
    ordered = qv.fixed_points(rule, network, p=p)[-1]
    end = qv.integrate(rule, network, p=p, x0=1, times=[3000])
    return ordered.stable and end["x"].item() == pytest.approx(ordered.x, abs=1e-7)


@pytest.mark.filterwarnings("ignore:the (network|graph) has")
@pytest.mark.long
def test_friends_and_foes_on_a_graph_with_hubs():
    friends, foes = nx.barabasi_albert_graph(220, 2, seed=1), nx.gnm_random_graph(220, 100, seed=2)
    rule, network = named_rule("signed-majority"), qv.Multiplex([friends, foes])
    critical = qv.bifurcation(rule, network).folds[-1].value
    assert settles_as_its_fixed_points_say(rule, network, 0.9 * critical)


@pytest.mark.long
def test_friends_and_foes_on_two_poisson_layers():
    rule, network = named_rule("signed-majority"), qv.Multiplex(["er:k=9", "er:k=1"])
    critical = qv.bifurcation(rule, network, vary={"p": (0.1, 1)}).pitchforks[-1].value
    assert settles_as_its_fixed_points_say(rule, network, 0.9 * critical)
    assert len(qv.fixed_points(rule, network, p=1.02 * critical)) == 1


@pytest.mark.parametrize("theory", ["pa", "pa-degree"])
@pytest.mark.long
def test_an_epidemic_on_a_network_with_hubs(theory):
    network = qv.as_network("ba:n=2000,m=2")
    diagram = qv.bifurcation(named_rule("sis"), network, theory=theory, vary={"lam": (0, 1)})
    law = network.degree_distribution()
    exact = law.mean / (law.k**2.0 @ law.probability - law.mean)
    assert values(diagram.transcritical) == pytest.approx([exact], rel=1e-7)


def test_a_thinned_tail_gives_nearly_the_states_of_all_degrees(monkeypatch):
    arguments = named_rule("majority"), qv.PowerLaw(a=2.5, kmin=3, kmax=200)
    exact = qv.fixed_points(*arguments, p=0.3)[-1]
    monkeypatch.setattr("qvoter.theory.network_classes.MAX_ENTRIES", 8000)
    thinned = qv.fixed_points(*arguments, p=0.3)[-1]
    assert 0 < abs(thinned.x - exact.x) < 1e-5


@pytest.mark.long
def test_past_its_budget_a_call_returns_what_it_has(monkeypatch):
    ticks = iter(range(10**9))
    monkeypatch.setattr(budget, "time", type("Clock", (), {"monotonic": lambda: next(ticks)}))
    whole = qv.bifurcation(qv.Model(6), theory="mf", budget=10**8)
    spent = next(ticks)
    with pytest.warns(qv.QVoterWarning, match=r"budget of .* s"):
        part = qv.bifurcation(qv.Model(6), theory="mf", budget=0.8 * spent)
    assert {branch.kind for branch in part.branches} == {"disordered"}
    assert values(part.pitchforks) == pytest.approx(values(whole.pitchforks))
    with pytest.warns(qv.QVoterWarning, match="ends before the time 100"):
        path = qv.integrate(qv.Model(2), FOUR, p=0.1, x0=0.9, times=[0, 1e-9, 100], budget=5)
    assert np.isnan(path["x"]).values.tolist() == [False, False, True]


@pytest.mark.parametrize(
    "job",
    [
        partial(qv.bifurcation, qv.Model(2), FOUR),
        partial(qv.bifurcation, named_rule("majority"), theory="mf"),
        partial(qv.bifurcation, named_rule("majority"), FOUR, vary={"k": (3, 6)}),
        partial(qv.phase_diagram, qv.Model(2), FOUR),
        partial(qv.phase_diagram, named_rule("ising"), FOUR, vary={"T": (1, 4), "h": (-1, 1)}),
        partial(qv.degree_plane, qv.Model(3)),
        partial(qv.fluctuations, qv.Model(2), FOUR),
        partial(qv.fluctuations, qv.Model(2), FOUR, p=[0.1, 0.2]),
    ],
)
def test_every_call_keeps_to_its_budget(job):
    with pytest.warns(qv.QVoterWarning, match="budget of 0 s"):
        job(budget=0)


def test_long_work_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    qv.fixed_points(qv.Model(2), FOUR, p=0.1, progress=True)
    assert "s of at most 300" in capsys.readouterr().err


@pytest.mark.long
def test_a_limit_that_jumps_in_several_variables_invents_no_special_point():
    with pytest.warns(qv.QVoterWarning, match="states on a jump are left out"):
        diagram = qv.bifurcation(named_rule("majority"), "sbm:k=20,mixing=0.05", theory="mf")
    assert not (diagram.pitchforks or diagram.folds)
    (ordered,) = (each for each in diagram.branches if each.kind == "ordered")
    assert ordered.x == pytest.approx(1 - ordered.p / 2)
    assert ordered.p.max() > 0.99


@pytest.mark.long
def test_a_type_that_rests_over_a_range_of_x_makes_a_continuum():
    firm = qv.Rule(lambda own, up, k: 1.0 * (abs(own * k - up) >= 0.7 * k))
    coin = qv.Rule(lambda own, up, k: 0.5 + 0 * up)
    people = qv.Population({"firm": (firm, 0.7), "coin": (coin, None)})
    ends = qv.integrate(people, theory="mf", x0=0.4, times=[0, 50])["x"]
    assert ends[-1] == pytest.approx(0.7 * 0.4 + 0.15)
    with pytest.raises(qv.AnalysisError, match="continuum"):
        qv.fixed_points(people, theory="mf")


def test_zealots_of_one_side_do_not_hide_that_active_links_die_out():
    people = qv.Population({"firm": (qv.Zealot(1), 0.05), "free": (qv.Model(3), None)}, p=0)
    with pytest.raises(qv.AnalysisError, match="continuum"):
        qv.fixed_points(people, "regular:k=5")
    assert qv.fixed_points(people, "regular:k=20")[-1].x == pytest.approx(1)


def test_blocks_without_links_between_them_are_named():
    with pytest.warns(qv.QVoterWarning, match="never hear the others"):
        qv.fixed_points(named_rule("sis", lam=0.3), qv.BlockModel(k=[[8, 0], [0, 5]]))


def test_an_unfinished_column_of_phases_has_no_verdict():
    with pytest.warns(qv.QVoterWarning, match="budget"):
        phases = qv.phase_diagram(qv.Model(2), theory="mf", budget=0)
    assert [column.continuous for column in phases.columns] == [None, None]
