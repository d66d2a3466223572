"""The Maxwell point, against the exact law of the complete graph."""

import pytest

import qvoter as qv
from qvoter import named_rule

ZEALOTS = qv.Population(
    {"firm": (qv.Zealot(1), 0.02), "free": (named_rule("threshold", q=3), None)}
)
CASES = {
    "no symmetry": (ZEALOTS, {"h": (-1, 0)}, {"p": 0.15}),
    "no panel": (named_rule("nonlinear-voter", a=9), {"p": (0.01, 0.2)}, None),
    "a jump": (named_rule("fractional-threshold"), {"p": (0.1, 1)}, None),
    "a share": (
        qv.Population(
            {"firm": (qv.Zealot(1), lambda w: w), "free": (named_rule("threshold", q=3), None)}
        ),
        {"w": (0, 0.1)},
        {"p": 0.15, "h": -0.2},
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.long
def test_the_two_highest_peaks_of_the_law_are_level(case):
    rule, vary, at = CASES[case]
    diagram = qv.bifurcation(rule, theory="mf", vary=vary, at=at)
    maxwell, n = diagram.maxwell, 200_000
    ((name, (low, high)),) = vary.items()
    below, above = (
        qv.stationary_law(rule, n, at={**(at or {}), name: maxwell + shift * (high - low)}).argmax()
        / n
        for shift in (-1e-3, 1e-3)
    )
    if diagram.symmetric:
        below, above = max(below, 1 - below), max(above, 1 - above)
    assert abs(below - above) > 0.15


@pytest.mark.long
def test_a_field_has_it_at_zero():
    diagram = qv.bifurcation(
        named_rule("threshold", q=2, p=0.2), theory="mf", vary={"h": (-1, 0.7)}
    )
    assert diagram.maxwell == pytest.approx(0, abs=1e-9)


@pytest.mark.long
def test_where_it_is_not_defined_a_note_says_why():
    people = qv.Population({"a": (qv.Model(7), 0.9), "b": (qv.Model(8), None)})
    for rule, cause in [(people, "several variables"), (qv.Model(5, noise="epsilon"), "absorbs")]:
        diagram = qv.bifurcation(rule, theory="mf")
        assert diagram.maxwell is None
        assert cause in diagram.notes[-1]


@pytest.mark.long
def test_a_second_maxwell_point_is_in_the_notes():
    rule = qv.named_rule("threshold", q=7, p=0.114)
    diagram = qv.bifurcation(rule, theory="mf", vary={"h": (-1, 1)})
    assert diagram.notes == (f"there is another Maxwell point at h = {-diagram.maxwell:.6g}",)
