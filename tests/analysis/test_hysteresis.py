"""A loop is claimed only where two states persist."""

import networkx as nx
import numpy as np
import pytest

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")


def loop_of(model, network, p, x0=(0.5, 1), replicas=4, **options):
    return qv.hysteresis(qv.sweep(model, network, p=p, x0=x0, replicas=replicas, seed=1, **options))


@pytest.mark.long
def test_hysteresis_loop_of_the_complete_graph_runs_from_pitchfork_to_fold():
    model, p = qv.Model(12, 10), np.linspace(0.185, 0.325, 15)
    diagram = qv.bifurcation(model, theory="mf")
    loop = loop_of(model, "complete:n=30000", p, replicas=1, time=500)
    assert loop.p_min == pytest.approx(diagram.pitchforks[0].p, abs=0.011)
    assert loop.p_max == pytest.approx(diagram.folds[0].p, abs=0.011)
    assert (loop.phase[0], loop.phase[6], loop.phase[-1]) == ("ordered", "coexisting", "disordered")


def test_hysteresis_needs_both_starts():
    with pytest.raises(qv.InputError, match="ordered start"):
        qv.hysteresis(qv.sweep(qv.Model(2), "complete:n=20", p=[0.1, 0.2], time=5))


@pytest.mark.parametrize(
    ("model", "network"), [(qv.Model(2), "ring:n=10000"), (qv.Model(4, 3), "lattice:n=10000")]
)
@pytest.mark.long
def test_coarsening_is_no_loop(model, network):
    with pytest.warns(qv.QVoterWarning, match="coarsening"):
        loop = loop_of(model, network, np.linspace(0.004, 0.3, 75))
    assert (loop.p_min, loop.phase[0], loop.phase[-1]) == (None, "undecided", "disordered")


@pytest.mark.long
def test_nodes_that_never_flip_are_no_loop():
    with pytest.warns(qv.QVoterWarning) as caught:
        model = qv.Model(4, noise="anticonformity")
        loop = loop_of(model, "er:n=10000,k=6", np.linspace(0.05, 1, 20), x0=(0.5, 0.99))
    assert (loop.p_min, loop.causes[-1]) == (None, "fixed nodes")
    assert "never flip: they keep their start" in str(caught[0].message)
    assert "act as a field" in str(caught[-1].message)


@pytest.mark.parametrize(("n", "has_loop"), [(300, False), (10_000, True)])
@pytest.mark.long("300")
def test_absorption_by_chance_is_no_loop(n, has_loop):
    p = np.linspace(0.15, 0.35, 41)
    loop = loop_of(qv.Model(4, noise="epsilon"), f"complete:n={n}", p, x0=(0.5, 0.99))
    assert (loop.p_min is not None) == has_loop
    # In the mean field disorder is stable above 3/14, and consensus below 1/4.
    assert (
        3 / 14 < loop.p_min < loop.p_max < 0.25 + 0.005 if has_loop else "absorbed" in loop.causes
    )


@pytest.mark.long
def test_communities_that_order_separately_are_named():
    graph = nx.planted_partition_graph(5, 300, 0.04, 0.0004, seed=1)
    result = qv.compare(qv.Model(3), graph, p=[0.03, 0.06, 0.4], replicas=12, time=1000, seed=1)
    loop = qv.hysteresis(result.runs)
    assert (loop.p_min, loop.causes) == (None, ("communities", "communities", None))
    assert "runs from one start scatter because parts of the network" in repr(result)
    assert "more time does not help" in repr(result)
    states = qv.steady_states(result.runs).query("p == 0.03 and x0 == 0.5")
    assert states["abs_m"].tolist() == pytest.approx([0.2, 0.6, 1][: len(states)], abs=0.06)


@pytest.mark.long
def test_simulated_phases_agree_with_the_mean_field_on_the_complete_graph():
    p = np.linspace(0.01, 0.7, 70)
    found = qv.simulated_phases(qv.Model(6), "complete:n=8000", p=p, replicas=1, time=600, seed=1)
    exact = qv.phase_diagram(qv.Model(6), theory="mf")
    for ours, theirs in zip(found.columns[:5], exact.columns[:5], strict=True):
        assert [i.phase for i in ours.intervals] == [i.phase for i in theirs.intervals]
        assert ours.continuous == theirs.continuous
        # The critical window is about 2 / sqrt(n) wide.
        assert ours.intervals[-1].p_min == pytest.approx(theirs.intervals[-1].p_min, abs=0.025)
    assert found.columns[5].continuous is not True


@pytest.mark.long
def test_simulated_phases_name_what_they_cannot_decide():
    with pytest.warns(qv.QVoterWarning, match="q0 = 3.*coarsening"):
        found = qv.simulated_phases(
            qv.Model(4), "lattice:n=10000", p=np.linspace(0.01, 0.5, 50), seed=1
        )
    assert [column.continuous for column in found.columns].count(False) == 0
    assert "coexisting" not in {i.phase for column in found.columns for i in column.intervals}
    assert "undecided" in [text.get_text() for text in qv.plot(found).get_legend().get_texts()]


@pytest.mark.long
def test_two_opposed_communities_near_their_transition_are_not_disorder():
    graph = nx.planted_partition_graph(2, 1000, 0.02, 5e-5, seed=1)
    for seed in range(6):
        runs = qv.sweep(qv.Model(2), graph, p=np.linspace(0.22, 0.32, 21), x0=[0.5, 1], seed=seed)
        assert qv.hysteresis(runs).p_min is None


def test_a_few_nodes_can_be_ordered():
    loop = loop_of(qv.Model(2), "complete:n=16", [0.001, 0.05, 1], replicas=8)
    assert loop.phase == ("ordered", "ordered", "disordered")


@pytest.mark.long
def test_slow_runs_that_keep_their_sign_are_not_order():
    for seed in range(8):
        runs = qv.sweep(qv.Model(1), "complete:n=5000", p=1e-3, x0=[0.5, 1], seed=seed)
        assert qv.hysteresis(runs).phase != ("ordered",)


@pytest.mark.long
def test_a_jump_that_small_sizes_round_is_not_continuous():
    p = np.linspace(0.096, 0.2, 14)
    for seed in range(4):
        found = qv.simulated_phases(qv.Model(6), "complete:n=1000", p=p, seed=seed)
        assert found.columns[5].continuous is not True


@pytest.mark.parametrize(
    "select",
    [lambda r: r[["x", "abs_m"]], lambda r: r.sel(p=0.1, drop=True), lambda r: r.isel(p=[])],
)
def test_a_selection_that_lacks_what_a_verdict_needs_is_refused(select):
    runs = qv.sweep(qv.Model(2), "complete:n=20", p=[0.1, 0.2], x0=[0.5, 1], time=5)
    with pytest.raises(qv.InputError, match="this selection"):
        qv.hysteresis(select(runs))
