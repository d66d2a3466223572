import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def legend_of(ax):
    return [text.get_text() for text in ax.figure.legends[0].get_texts()]


def test_stability_special_points_and_the_seven_point_window():
    diagram = qv.bifurcation(qv.Model(12, 9), "regular:k=12")
    ax, detail = qv.plot(diagram).figure.axes
    for branch in diagram.branches:
        drawn = [line for line in ax.lines if np.array_equal(line.get_xdata(), branch.p)]
        assert {line.get_linestyle() == "-" for line in drawn} == {branch.stable}
    (window,) = ax.patches
    limits = window.get_window_extent().transformed(ax.transData.inverted()).intervalx
    assert limits == pytest.approx([0.308361, 0.313179], abs=1e-6)
    assert {text.get_text(): round(text.xy[0], 4) for text in detail.texts} == {
        "$p_c$": 0.3132,
        "$p^*$": 0.3184,
    }


@pytest.mark.parametrize(("weight", "column"), [(None, "abs_m_link"), ("node", "abs_m")])
@pytest.mark.long
def test_simulation_is_weighted_as_the_axis_says(weight, column):
    model, network = qv.Model(3, 2, repetition=True), "er:n=500,k=4"
    result = qv.compare(model, network, p=[0.02], x0=1, seed=1)
    ax = qv.plot(result, weight=weight, half="upper")
    assert ax.get_ylabel().endswith(weight or "link")
    (bars,) = ax.containers
    assert bars.has_yerr
    assert bars[0].get_ydata().tolist() == [(1 + qv.steady_states(result.runs)[column][0]) / 2]


def test_an_incomplete_diagram_says_so():
    diagram = qv.bifurcation(qv.Model(4), theory="mf")
    broken = type(diagram)(**vars(diagram) | {"problems": ("lost a branch",)})
    assert "mean field (INCOMPLETE)" in legend_of(qv.plot(broken))


def test_dollars_in_a_file_name_stay_text(tmp_path):
    file = tmp_path / r"$\oops{$.txt"
    file.write_text("0 1\n1 2\n2 0\n")
    ax = qv.plot(qv.sweep(qv.Model(1), file, p=[0.1, 0.5], time=50))
    ax.figure.savefig(tmp_path / "plot.png")
    assert r"\$\oops{\$.txt" in ax.get_title()


@pytest.mark.parametrize("results", [(), ("runs.nc",), (np.ones(3),)])
def test_anything_else_is_refused(results):
    with pytest.raises(qv.InputError, match="plot"):
        qv.plot(*results)


@pytest.mark.long
def test_the_main_transition_leads_and_minor_points_are_not_named():
    leaves = qv.ConfigurationModel({1: 0.3, 8: 0.7})
    diagram = qv.bifurcation(qv.Model(4, 3, repetition=True), leaves)
    assert repr(diagram).splitlines()[2].split()[:2] == ["pitchfork", "0.292396"]
    ax = qv.plot(diagram)
    assert [(text.get_text(), round(text.xy[0], 4)) for text in ax.texts] == [("$p_c$", 0.2924)]
    assert "$p_c$ = 0.2924" in legend_of(ax)


@pytest.mark.long
def test_theories_do_not_overprint_at_one_half():
    ax = None
    for theory in ("mf", "pa", "ame"):
        ax = qv.plot(qv.bifurcation(qv.Model(3), "regular:k=4", theory=theory), ax=ax)
    heights = {
        (line.get_color(), round(line.get_transform().transform((0, 0.5))[1], 3))
        for line in ax.lines
        if len(line.get_ydata()) > 2 and np.all(line.get_ydata() == 0.5)
    }
    assert len({height for _, height in heights}) == 3


def test_trajectories_alone_and_together():
    model, network, at = qv.Model(2), "regular:n=200,k=4", {"p": 0.1, "x0": 0.7}
    run = qv.simulate(model, network, time=9, record_every=1, **at)
    runs = qv.sweep(model, network, time=9, record_every=1, replicas=5, **at)
    curve = qv.integrate(model, network, times=np.arange(10), **at)
    curves = [run.trajectory["x"], runs["x_trajectory"].mean("replica").squeeze(), curve["x"]]
    for results, expected in [
        ((run, runs, curve), curves),
        ((run,), curves[:1]),
        ((curve,), curves[2:]),
    ]:
        assert np.allclose([line.get_ydata() for line in qv.plot(*results).lines], expected)
    band = qv.plot(runs).collections[1].get_paths()[0].vertices
    assert band[:, 1].max() == pytest.approx(runs["x_trajectory"].quantile(0.9, "replica").max())


@pytest.mark.long
def test_states_hysteresis_and_a_run_against_p():
    model, network = qv.Model(12, 10), "complete:n=8000"
    runs = qv.sweep(model, network, p=[0.1, 0.245, 0.255, 0.4], x0=[0.5, 1], replicas=4, seed=1)
    states, loop = qv.steady_states(runs), qv.hysteresis(runs)
    assert legend_of(qv.plot(states)) == legend_of(qv.plot(runs))
    assert legend_of(qv.plot(loop)) == ["ordered", "coexisting", "disordered"]
    run = qv.simulate(model, network, p=0.15, x0=1, seed=1)
    ax = qv.plot(
        qv.bifurcation(model, theory="mf"), states.query("x0 == 1"), loop, run, half="upper"
    )
    assert "coexisting" in legend_of(ax)
    assert ax.containers[-1][0].get_ydata().tolist() == [(1 + run.abs_m) / 2]


@pytest.mark.parametrize("network", ["lattice:n=25", nx.grid_2d_graph(5, 5), nx.path_graph(25)])
def test_snapshots_show_each_node(network):
    run = qv.simulate(qv.Model(2), network, p=0.5, time=5, snapshots=[0, 5])
    last = qv.plot(run).figure.axes[1]
    drawn = last.images[0] if last.images else last.collections[-1]
    assert bool(last.images) != (isinstance(network, nx.Graph) and 0 in network)
    assert drawn.get_array().ravel().tolist() == run.snapshots.loc[5].tolist()
