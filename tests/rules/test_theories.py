"""The catalogue's rules in the theories, against what is known exactly."""

import numpy as np
import pytest
from scipy.optimize import brentq

import qvoter as qv
from qvoter import named_rule

pytestmark = pytest.mark.filterwarnings("error::qvoter.QVoterWarning", "error::RuntimeWarning")
on_networks = pytest.mark.parametrize("theory", ["pa", "pa-degree", "ame"])
ISING, FOUR = named_rule("ising"), "regular:k=4"


def values(points):
    return [point.value for point in points]


def counts(diagram):
    return [(region.fixed_points, region.stable) for region in diagram.regions]


def bethe(T, h, k=4):
    """x in every state of the Bethe lattice, ascending."""

    def message(field):
        return np.arctanh(np.tanh(1 / T) * np.tanh(field))

    def excess(field):
        return h / T + (k - 1) * message(field) - field

    grid = np.sinh(np.linspace(-3, 3, 20_000))
    fields = [
        brentq(excess, *grid[i : i + 2], xtol=1e-15)
        for i in np.flatnonzero(np.diff(excess(grid) > 0))
    ]
    return (1 + np.tanh(h / T + k * message(np.array(fields)))) / 2


@on_networks
@pytest.mark.long
def test_ising(theory):
    cooling = qv.bifurcation(ISING, FOUR, theory=theory, vary={"T": (1, 4)})
    assert cooling.symmetric
    assert values(cooling.pitchforks) == pytest.approx([2 / np.log(2)], abs=1e-7)
    points = qv.fixed_points(ISING, FOUR, theory=theory, at={"T": 2.5})
    assert [2 * point.x - 1 for point in points] == pytest.approx(
        [-0.735735, 0, 0.735735], abs=1e-6
    )
    loop = qv.bifurcation(ISING, FOUR, theory=theory, vary={"h": (-1, 1)}, at={"T": 2})
    assert values(loop.folds) == pytest.approx([-0.323582, 0.323582], abs=1e-6)
    assert (loop.symmetric, counts(loop)) == (False, [(1, 1), (3, 2), (1, 1)])


@pytest.mark.parametrize("theory", ["pa", "ame"])
@pytest.mark.parametrize("h", [0.1, 1e-2, 1e-3, 1e-4, -1e-4])
@pytest.mark.long
def test_a_weak_field_gives_bethes_branches_and_no_jump_between_them(theory, h):
    rule = named_rule("ising-metropolis" if h < 0 else "ising")
    diagram = qv.bifurcation(rule, FOUR, theory=theory, vary={"T": (1.5, 4)}, at={"h": h})
    (fold,), ranks = diagram.folds, []
    for branch in diagram.branches:
        assert np.unique(np.sign(branch.x - 0.5)).size == 1
        seen = set()
        for T, x in zip(branch.value, branch.x, strict=True):
            if abs(T - fold.value) > 1e-4:  # There the grid above cannot part the two roots.
                misses = np.abs(bethe(T, h)[:: -1 if h > 0 else 1] - x)
                assert misses.min() < 1e-6
                seen.add(int(misses.argmin()))
        ranks.append((*seen, branch.stable))
    assert sorted(ranks) == [(0, True), (1, False), (2, True)]


@pytest.mark.long
def test_majority_vote_over_all_neighbours():
    diagram = qv.bifurcation(named_rule("majority"), "er:k=8", theory="ame", vary={"p": (0.1, 1)})
    assert values(diagram.pitchforks) == pytest.approx([2 * 0.275], abs=0.004)


def test_sis():
    sis = named_rule("sis")
    for k in (3, 6):
        diagram = qv.bifurcation(sis, f"regular:k={k}", vary={"lam": (0, 2)})
        assert values(diagram.transcritical) == pytest.approx([1 / (k - 1)], abs=1e-8)
        assert counts(diagram) == [(1, 1), (2, 1)]
    for theory, x in [("pa", 0.6), ("ame", 0.59186)]:
        healthy, endemic = qv.fixed_points(sis, "regular:k=3", theory=theory)
        assert (healthy.x, healthy.stable, endemic.stable) == (0, False, True)
        path = qv.integrate(sis, "regular:k=3", theory=theory, x0=0.9, times=[60])
        assert [endemic.x, path["x"].item()] == pytest.approx([x, x], abs=5e-6)


@pytest.mark.parametrize("a", [1.5, 2.7, 4.9, 5.1, 7])
@pytest.mark.long
def test_nonlinear_noisy_voter(a):
    diagram = qv.bifurcation(named_rule("nonlinear-voter", a=a), theory="mf")
    assert values(diagram.pitchforks) == pytest.approx([(a - 1) / (a - 1 + 2 ** (a - 1))], abs=1e-7)
    assert len(diagram.folds) == (a > 5)


@pytest.mark.long
def test_fractional_threshold():
    diagram = qv.bifurcation(named_rule("fractional-threshold", r=0.6), theory="mf")
    assert values(diagram.folds) == pytest.approx([0.8], abs=1e-7)


@pytest.mark.long
def test_a_field_on_independence():
    diagram = qv.bifurcation(named_rule("threshold", q=2, p=0.2), theory="mf", vary={"h": (-1, 1)})
    assert values(diagram.folds) == pytest.approx([-0.272166, 0.272166], abs=1e-6)


@pytest.mark.parametrize("q", [2, 4])
@pytest.mark.long
def test_mass_media(q):
    diagram = qv.bifurcation(named_rule("mass-media", q=q), theory="mf")
    assert [(point.value, point.x) for point in diagram.transcritical] == [
        pytest.approx((1 / q, 0))
    ]
    assert counts(diagram) == [(3, 2), (2, 1)]


@pytest.mark.parametrize(("q", "z"), [(2, 0.3), (5, 0), (7, 0.6)])
@pytest.mark.long("5-0]")
def test_two_noises(q, z):
    diagram = qv.bifurcation(named_rule("threshold", q=q, z=z), theory="mf")
    exact = (q - 1) / (q - 1 + z * 2 ** (q - 1) + (1 - z) * (q + 1))
    assert values(diagram.pitchforks) == pytest.approx([exact], abs=1e-8)


@pytest.mark.long
def test_q_neighbour_ising():
    three, four = (
        qv.bifurcation(named_rule("q-ising", q=q), theory="mf", vary={"T": (1, 3)}) for q in (3, 4)
    )
    assert values(three.pitchforks + three.folds) == pytest.approx([1.7214], abs=5e-5)
    assert values(four.pitchforks + four.folds) == pytest.approx([1.589, 2.109], abs=5e-4)


@pytest.mark.parametrize(
    ("name", "parameter", "cause"),
    [("sis", "lam", "no limit"), ("ising", "T", "do not depend on T")],
)
def test_rules_with_no_mean_field(name, parameter, cause):
    with pytest.raises(qv.InputError, match=f"{cause}.*'pa'"):
        qv.bifurcation(named_rule(name), theory="mf", vary={parameter: (1, 2)})


@pytest.mark.long
def test_the_fold_curve_and_the_cusp_of_a_field():
    ranges = {"p": (0, 0.5), "h": (-1, 1)}
    plane = qv.phase_diagram(named_rule("threshold", q=2), theory="mf", vary=ranges)
    (curve,), (cusp,) = plane.curves, plane.cusps
    p, h = curve.values.values()
    exact = np.abs(1 - 3 * p) ** 1.5 / (3 * 3**0.5 * p * (1 - p) ** 0.5)
    assert np.abs(h) == pytest.approx(exact, abs=1e-6)
    assert (h.min(), h.max()) == pytest.approx((-1, 1), abs=0.01)
    assert cusp.values == pytest.approx({"p": 1 / 3, "h": 0}, abs=1e-6)
    assert qv.plot(plane).get_legend() is not None


@pytest.mark.long
def test_the_nonlinear_voters_tricritical_point():
    ranges = {"a": (1, 8), "p": (0, 0.5)}
    plane = qv.phase_diagram(named_rule("nonlinear-voter"), theory="mf", vary=ranges)
    assert [point.values for point in plane.tricritical] == [
        pytest.approx({"a": 5, "p": 0.2}, abs=1e-4)
    ]
    ((a, p),) = (curve.values.values() for curve in plane.curves if curve.kind == "pitchfork")
    assert p == pytest.approx((a - 1) / (a - 1 + 2 ** (a - 1)), abs=1e-6)


@pytest.mark.long
def test_two_consensus_states_lose_stability_one_by_one():
    ranges = {"to_up": (0, 1), "to_down": (0, 1)}
    plane = qv.phase_diagram(named_rule("biased", q=4), theory="mf", vary=ranges)
    thresholds = {round(c.x[0]): c.values for c in plane.curves if c.kind == "transcritical"}
    assert np.r_[thresholds[0]["to_up"], thresholds[1]["to_down"]] == pytest.approx(1 / 4)


@pytest.mark.long
def test_a_loop_that_is_a_thousandth_of_the_range():
    rule = qv.Rule(
        lambda own, up, k, h: 1 / (1 + np.exp(2 * (2 * own - 1) * (2 * up / k - 1 + h) / 0.99)), h=0
    )
    edge = 0.1 - 0.99 * np.arctanh(0.1)
    assert values(qv.bifurcation(rule, theory="mf", vary={"h": (-1, 1)}).folds) == pytest.approx(
        [-edge, edge], abs=1e-8
    )


@pytest.mark.long
def test_a_state_that_only_nears_consensus_does_not_meet_it():
    language = qv.Rule(
        lambda own, up, k, s, a: abs(own - s) * (abs(own * k - up) / k) ** a, s=0.2, a=1.31
    )
    assert counts(qv.bifurcation(language, theory="mf", vary={"s": (0, 1)})) == [(3, 2)]
    for a in (0.95, 1.05):
        points = qv.fixed_points(language, theory="mf", at={"a": a})
        assert [point.stable for point in points] == [a > 1, a < 1, a > 1]


@pytest.mark.long
def test_a_threshold_at_all_up_without_a_panel():
    rule = qv.Rule(lambda own, up, k, lam: np.where(own, lam * (k - up) / k, 1), lam=1)
    (point,) = qv.bifurcation(rule, theory="mf", vary={"lam": (0, 3)}).transcritical
    assert (point.value, point.x) == pytest.approx((1, 1), abs=1e-6)


@pytest.mark.long
def test_ranges_down_to_zero_temperature_and_across_a_kink():
    assert counts(qv.bifurcation(ISING, FOUR, vary={"T": (0, 5)})) == [(3, 2), (1, 1)]
    kinked = qv.Rule(lambda own, up, k, c: np.where(own, 1, abs(c - 0.4) + 0.1), c=1)
    (branch,) = qv.bifurcation(kinked, FOUR, vary={"c": (0, 1)}).branches
    assert branch.x == pytest.approx(1 - 1 / (1.1 + abs(branch.value - 0.4)), abs=1e-4)
    assert (branch.value.min(), branch.value.max()) == pytest.approx((0, 1), abs=1e-6)


@pytest.mark.long
def test_a_fold_meets_the_threshold_of_an_epidemic():
    rule = qv.Rule(
        lambda own, up, k, a, b: np.where(own, 1, a * up / 2 + b * (up == 2)), q=2, a=1, b=1
    )
    (point,) = qv.phase_diagram(rule, theory="mf", vary={"a": (0, 2), "b": (0, 4)}).tricritical
    assert point.values == pytest.approx({"a": 1, "b": 1}, abs=1e-5)
