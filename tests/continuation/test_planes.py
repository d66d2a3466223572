import json

import numpy as np
import pytest

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.long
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


@pytest.mark.long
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


def curves_of(plane, kind):
    return [curve.values.values() for curve in plane.curves if curve.kind == kind]


@pytest.mark.long
def test_the_plane_of_zealots_and_noise():
    types = {"plus": (qv.Zealot(1), lambda z: z), "minus": (qv.Zealot(0), lambda z: z)}
    people = qv.Population(types | {"free": (qv.Model(2), None)}, z=0.1)
    plane = qv.phase_diagram(people, theory="mf", vary={"z": (0, 0.3), "p": (0, 0.4)})
    ((z, p),) = curves_of(plane, "pitchfork")
    assert z == pytest.approx((1 - 3 * p) / (4 * (1 - p)), abs=1e-7)


@pytest.mark.long
def test_the_plane_of_the_mixing_and_the_noise():
    ranges = {"mixing": (0, 0.5), "p": (0, 0.4)}
    plane = qv.phase_diagram(qv.Model(3), "sbm:k=20,mixing=0.1", theory="mf", vary=ranges)
    found = curves_of(plane, "pitchfork")
    at_tenth = [np.interp(0.1, *np.array([m, p])[:, m.argsort()]) for m, p in found]
    assert sorted(at_tenth) == pytest.approx([0.223443, 0.259259, 1 / 3], abs=1e-4)


@pytest.mark.long
def test_a_curve_of_hopf_points():
    def glauber(own, up, k, b, sign=1, speed=1):
        return speed / (1 + np.exp(2 * b * sign * (2 * own - 1) * (2 * up / k - 1)))

    slow = qv.Rule(lambda own, up, k, b, speed: glauber(own, up, k, b, -1, speed), b=1, speed=1)
    fast = qv.Rule(lambda own, up, k, b: glauber(own, up, k, b), b=1)
    people = qv.Population({"followers": (fast, 0.55), "contrarians": (slow, None)})
    plane = qv.phase_diagram(people, theory="mf", vary={"b": (1, 6), "speed": (0.05, 0.5)})
    ((b, speed),) = curves_of(plane, "hopf")
    assert b == pytest.approx((1 + speed) / (0.55 - 0.45 * speed), abs=1e-6)


@pytest.mark.long
def test_a_real_degree_as_an_axis_of_any_plane():
    plane = qv.phase_diagram(qv.Model(7, 6), "regular:k=8", vary={"k": (7, 9), "p": (0.1, 0.3)})
    assert [cusp.values for cusp in plane.cusps] == [
        pytest.approx({"k": 7.713542, "p": 0.169303}, abs=1e-6)
    ]
