import matplotlib.pyplot as plt
import numpy as np
import pytest
from recorded_theory import CONTRARIANS

import qvoter as qv
from qvoter.continuation.planes.parameter_plane import Boundary, ParameterPlane


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def by_threshold():
    rule = qv.named_rule("threshold", q=3, p=0.2)
    return qv.bifurcation(rule, theory="mf", vary={"q0": (1, 3)})


def test_steps_are_filled_and_open_markers(by_threshold):
    ax = qv.plot(by_threshold)
    drawn = {
        (q0, round(x, 6), line.get_markerfacecolor() != "white")
        for line in ax.lines
        for q0, x in line.get_xydata().tolist()
        if line.get_marker() == "o"
    }
    # The ordered states of q0 = 2 and 3 have x (1 - x) = p / (2 - 2 p).
    ordered = {(q0, round(0.5 + s * 0.125**0.5, 6), True) for q0 in (2, 3) for s in (1, -1)}
    assert drawn == {(1, 0.5, True), (2, 0.5, False), (3, 0.5, False), *ordered}
    assert ax.get_legend_handles_labels()[1] == ["mean field", "unstable"]
    assert all(tick.is_integer() for tick in ax.get_xticks())


def test_steps_are_printed_with_their_states(by_threshold):
    rows = [line.split() for line in repr(by_threshold).splitlines()[2:4]]
    assert rows == [["1", "1", "1", "0.5"], ["2", "3", "2", "(0.5)", "0.853553"]]


def test_a_hopf_point_is_marked_and_named():
    ax = qv.plot(qv.bifurcation(CONTRARIANS, theory="mf", vary={"b": (1, 4)}))
    stars = np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() == "*"])
    assert np.abs(stars - [1.1 / 0.505, 0.5]).max() < 1e-6
    assert {"Hopf point", r"$b_\mathrm{H}$ = 2.178"} <= set(ax.get_legend_handles_labels()[1])


def test_a_hopf_curve_has_a_legend_entry():
    values = {"b": np.array([2.0, 3.0]), "speed": np.array([0.1, 0.4])}
    curves = (Boundary("hopf", values, np.full(2, 0.5)),)
    ax = qv.plot(ParameterPlane("mf", "", {"b": (1, 4), "speed": (0, 1)}, curves, (), (), ()))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Hopf"]
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[2, 0.1], [3, 0.4]]))
