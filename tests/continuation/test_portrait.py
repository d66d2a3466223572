import matplotlib.pyplot as plt
import numpy as np
import pytest
from recorded_theory import CONTRARIANS
from scipy.integrate import solve_ivp
from scipy.special import expit

import qvoter as qv
from qvoter.theory.budget import OutOfTimeError

BLOCKS = "sbm:k=20,mixing=0.05"
WITH_ZEALOTS = qv.Population({"firm": (qv.Zealot(1), 0.03), "free": (qv.Model(3), None)})


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def distance(curves, point):
    return np.linalg.norm(np.vstack(curves) - point, axis=1).min()


@pytest.mark.long
def test_the_portrait_parts_the_basins():
    rule, network = qv.named_rule("ising", h=0.1), "regular:k=4"
    portrait = qv.phase_portrait(rule, network)
    low, saddle, high = portrait.fixed_points
    for point in (low, saddle, high):
        for curves in (portrait.x_nullclines, portrait.rho_nullclines):
            assert np.linalg.norm(np.vstack(curves) - [point.x, point.rho], axis=1).min() < 0.004
    assert sorted(curve[-1, 0] for curve in portrait.outflows) == pytest.approx([low.x, high.x])
    x, rho = max(portrait.separatrices, key=lambda curve: curve[-1, 1]).T
    border = np.interp(0, rho - 2 * x * (1 - x), x)  # Where random starts cross it.
    paths = [qv.integrate(rule, network, x0=border + d, times=[0, 200]) for d in (-0.002, 0.002)]
    assert [path["x"][-1] for path in paths] == pytest.approx([low.x, high.x], abs=1e-6)
    with pytest.warns(qv.QVoterWarning):
        run = qv.simulate(rule, "regular:n=2000,k=4", x0=0.3, time=5, record_every=0.1, seed=1)
    (line,) = (line for line in qv.plot(portrait, run).lines if line.get_label() == "simulation")
    assert line.get_ydata().tolist() == run.trajectory["rho"].values.tolist()


def test_the_flow_of_the_noisy_voter_is_the_textbook_one():
    p, k = 0.2, 5
    x, rho, dx, drho = qv.phase_portrait(qv.Model(1), f"regular:k={k}", p=p).flow
    assert np.abs(dx - p * (0.5 - x)).max() < 1e-12
    copying = 2 * rho / k * ((k - 1) * (1 - rho / (2 * x * (1 - x))) - 1)
    assert np.abs(drho - (1 - p) * copying - p * (1 - 2 * rho)).max() < 1e-12


@pytest.mark.parametrize(
    ("rule", "network", "theory"),
    [
        (qv.Population({"a": (qv.Model(2), 0.3), "b": (qv.Model(2), None)}), "regular:k=6", "pa"),
        (qv.Model(2), "regular:k=6", "pa-degree"),
        (qv.Model(2), "sbm:k=20,mixing=0.5", "pa"),
    ],
    ids=["types", "degrees", "blocks"],
)
@pytest.mark.long("types")
def test_one_problem_written_in_two_ways_has_one_portrait(rule, network, theory):
    plain = qv.phase_portrait(qv.Model(2), "er:k=20" if "sbm" in network else network, p=0.5)
    other = qv.phase_portrait(rule, network, p=0.5, theory=theory)
    assert np.abs(other.flow - plain.flow).max() < 1e-7
    assert other.positions == pytest.approx(plain.positions, abs=1e-7)


@pytest.mark.long
def test_two_blocks_with_zealots_have_nine_states_where_the_nullclines_cross():
    portrait = qv.phase_portrait(WITH_ZEALOTS, BLOCKS, p=0.1, theory="mf")
    stable = portrait.positions[[point.stable for point in portrait.fixed_points]]
    assert (len(portrait.positions), len(stable), portrait.cycles) == (9, 4, ())
    for position in portrait.positions:
        assert distance(portrait.x_nullclines, position) < 0.004
        assert distance(portrait.rho_nullclines, position) < 0.004
    assert len(portrait.outflows) == len(portrait.separatrices) == 8
    assert max(distance([stable], curve[-1]) for curve in portrait.outflows) < 1e-6


def test_the_axes_of_two_blocks_leave_the_zealots_out():
    keywords = {"p": 0.5, "theory": "mf"}
    portrait = qv.phase_portrait(WITH_ZEALOTS, BLOCKS, **keywords)
    first, second, change, _ = portrait.flow
    up = 0.03 + 0.97 * (0.95 * first + 0.05 * second)
    expected = 0.5 * ((1 - first) * up**3 - first * (1 - up) ** 3) + 0.5 * (0.5 - first)
    assert np.abs(change - expected).max() < 1e-12
    path = qv.integrate(
        WITH_ZEALOTS, BLOCKS, x0=0.25, times=[0, 99], placement="blocks", **keywords
    )
    ax = qv.plot(portrait, path)
    (line,) = (line for line in ax.lines if line.get_label() == "integrated")
    assert line.get_xydata() == pytest.approx(np.vstack([[0.5, 0], portrait.positions]), abs=1e-6)
    assert ax.get_ylabel() == "$x_2$, fraction up in block 1, zealots apart"
    with pytest.raises(qv.InputError, match="does not record the fraction up in block 0"):
        qv.plot(portrait, qv.integrate(qv.Model(3), x0=0.3, times=[0, 1], **keywords))


@pytest.mark.parametrize("b", [3, 2.2], ids=["large", "near the Hopf point"])
@pytest.mark.long
def test_followers_and_contrarians_go_round_a_cycle(b):
    def flow(_, x):
        field = 2 * b * (2 * (0.55 * x[0] + 0.45 * x[1]) - 1)
        return [expit(field) - x[0], 0.1 * (expit(-field) - x[1])]

    portrait = qv.phase_portrait(CONTRARIANS, theory="mf", at={"b": b})
    (cycle,), (period,) = portrait.cycles, portrait.periods
    turn = solve_ivp(flow, (0, period), cycle[0], rtol=1e-10, atol=1e-12).y.T
    assert turn[-1] == pytest.approx(cycle[0], abs=1e-6)
    assert np.ptp(turn, axis=0) == pytest.approx(np.ptp(cycle, axis=0), abs=1e-3)
    assert np.ptp(cycle[:, 0]) > 0.1
    assert f"stable cycle, period {period:.3g}" in qv.plot(portrait).get_legend_handles_labels()[1]


def test_there_is_no_cycle_before_the_hopf_point():
    portrait = qv.phase_portrait(CONTRARIANS, theory="mf", at={"b": 2.1})
    assert [point.stable for point in portrait.fixed_points] == [True]
    assert portrait.cycles == portrait.separatrices == ()


@pytest.mark.parametrize(
    ("rule", "network", "theory", "cause"),
    [
        (qv.Model(3), None, "mf", "mean field has 1"),
        (qv.Model(3), qv.Complete(), "pa", "mean field has 1"),
        (qv.Model(3), "sbm:k=20,mixing=0.1,blocks=3", "mf", "mean field has 3"),
        (WITH_ZEALOTS, "regular:k=6", "pa", "pair approximation has 3"),
        (qv.Model(3), BLOCKS, "pa", "pair approximation has 7"),
        (CONTRARIANS, "regular:k=6", "pa", "pair approximation has 7"),
        (qv.named_rule("local-or", q=2), qv.Multiplex(["regular:k=4"] * 2), "pa", "has 4"),
        (qv.Model(3), "regular:k=6", "ame", "master equations has 12"),
        (qv.Model(3), "directed:k=4", "mf", "on directed links"),
    ],
)
def test_other_states_are_refused_with_their_number_of_variables(rule, network, theory, cause):
    with pytest.raises(qv.InputError, match=f"{cause}.*There is one in the theory 'pa'"):
        qv.phase_portrait(rule, network, theory=theory, at=dict.fromkeys(rule.parameters, 0.1))


def test_past_its_budget_a_portrait_has_its_fixed_points_and_says_why(monkeypatch):
    def out_of_time():
        raise OutOfTimeError("the budget is spent")

    monkeypatch.setattr("qvoter.continuation.portrait.check_time", out_of_time)
    with pytest.warns(qv.QVoterWarning, match="may be incomplete: the budget is spent"):
        portrait = qv.phase_portrait(qv.Model(2), "regular:k=6", p=0.1)
    assert (len(portrait.fixed_points), portrait.x_nullclines) == (3, ())
    assert "INCOMPLETE: see its problems" in qv.plot(portrait).get_legend_handles_labels()[1]
