import json

import numpy as np
import pytest

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("error")


def test_mean_field_phases():
    phases = qv.phase_diagram(qv.Model(6), theory="mf")
    assert [column.continuous for column in phases.columns] == [
        None,
        False,
        True,
        True,
        True,
        False,
    ]
    last = phases.columns[-1].intervals
    assert [interval.phase for interval in last] == ["ordered", "coexisting", "disordered"]
    assert [interval.p_max for interval in last] == pytest.approx([5 / 37, 0.1506163, 1], abs=1e-7)
    assert json.loads(json.dumps(phases.to_dict())) == phases.to_dict()
    assert "coexisting < 0.150616 < disordered" in repr(phases)


def test_a_jump_along_a_line_of_fixed_points_is_discontinuous():
    assert (
        qv.phase_diagram(qv.Model(2, noise="epsilon"), theory="mf").columns[1].continuous is False
    )


@pytest.mark.long
def test_the_cusp():
    plane = qv.degree_plane(qv.Model(7, 6), mu=(7, 9))
    (cusp,), (region,) = plane.cusps, plane.seven_point_regions
    assert (cusp.mu, cusp.p) == pytest.approx((7.713542, 0.169303), abs=1e-6)
    assert region.mu[[0, -1]] == pytest.approx([7, cusp.mu])
    assert json.loads(json.dumps(plane.to_dict(), allow_nan=False))["cusps"][0]["mu"] == cusp.mu


@pytest.mark.long
def test_the_seven_point_region_closes_at_a_tricritical_point():
    plane = qv.degree_plane(qv.Model(12, 9))
    # Where p stops depending on (x - 1/2)^2, from the bare sums in 80-digit arithmetic.
    assert [point.mu for point in plane.tricritical] == pytest.approx([24.122951, 44.385396], 1e-6)
    (region,) = plane.seven_point_regions
    assert plane.cusps == ()
    assert (region.p_min[0], region.p_max[0]) == pytest.approx((0.30836133, 0.31317943), abs=1e-6)
    assert (region.mu[-1], region.p_min[-1]) == pytest.approx((24.122951, region.p_max[-1]), 1e-6)
    assert np.all(region.p_min[:-1] < region.p_max[:-1])


@pytest.mark.parametrize(
    ("model", "mu", "cause"),
    [
        (qv.Model(6, repetition=True), None, "without repetition"),
        (qv.Model(6), (5, 9), "below q = 6"),
        (qv.Model(6), (9, 7), "above the low mu"),
        (qv.Model(6), 9, "a pair"),
    ],
)
def test_bad_input_is_named(model, mu, cause):
    with pytest.raises(qv.InputError, match=cause):
        qv.degree_plane(model, mu=mu)
