from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import qvoter as qv
from qvoter.continuation.planes.degree_plane_result import PlaneCurve, PlanePoint, PlaneRegion
from qvoter.continuation.planes.phases import PhaseColumn, PhaseInterval
from qvoter.plots.phases import plot_degree_plane, plot_phase_diagram


def phases(source, edge, continuous):
    intervals = PhaseInterval(0, edge, "ordered"), PhaseInterval(edge, 1, "disordered")
    return qv.PhaseDiagram(2, source, (PhaseColumn(2, intervals, continuous),))


def test_diagrams_share_each_bar_and_only_jumps_are_marked():
    ax = plot_phase_diagram(
        phases("pa", 0.3, True), phases("simulation", 0.2, False), ax=Figure().subplots()
    )
    left, _, right, _ = ax.patches
    assert (left.get_x() + left.get_width(), right.get_x()) == pytest.approx((2, 2))
    assert (left.get_height(), right.get_height()) == pytest.approx((0.3, 0.2))
    assert [list(line.get_ydata()) for line in ax.lines] == [[0.2, 0.2]]
    assert "pair approximation | simulation" in ax.get_title()


def test_diagrams_of_different_q_are_refused():
    with pytest.raises(qv.InputError, match="same q"):
        plot_phase_diagram(phases("pa", 0.3, True), replace(phases("pa", 0.3, True), q=3))


def test_the_degree_plane_names_what_it_holds_and_flags_problems():
    mu, p = np.array([7.0, 8.0]), np.array([0.1, 0.2])
    plane = qv.DegreePlane(
        model=qv.Model(7, 6),
        mu_range=(7, 9),
        pitchfork_curves=(),
        fold_curves=(PlaneCurve(mu, p, p),),
        cusps=(PlanePoint(8, 0.2, 0.8),),
        tricritical=(),
        seven_point_regions=(PlaneRegion(mu, p, 2 * p),),
        problems=("a fold was lost",),
    )
    ax = plot_degree_plane(plane, ax=Figure().subplots())
    assert [t.get_text() for t in ax.get_legend().texts] == ["fold", "seven fixed points", "cusp"]
    assert "INCOMPLETE" in ax.texts[0].get_text()


def test_a_thin_region_gets_an_inset_measured_from_the_pitchfork():
    model, mu = qv.Model(12, 9), np.array([12.0, 24.0])
    p_c = np.array([qv.critical_noise(model, degree) for degree in mu])
    regions = (PlaneRegion(mu, p_c - 0.001, p_c),)
    plane = qv.DegreePlane(model, (12, 24), (PlaneCurve(mu, p_c, p_c),), (), (), (), regions)
    (inset,) = plot_degree_plane(plane, ax=Figure().subplots()).child_axes
    assert inset.collections[0].get_paths()[0].get_extents().intervaly == pytest.approx([-0.001, 0])
