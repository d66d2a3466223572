"""How a function's own arguments become a rule's parameters."""

import functools
import json
import math

import numpy as np
import pytest
import xarray as xr

import qvoter as qv
from qvoter.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
SMALL, QUICK = "regular:n=100,k=4", {"time": 20, "seed": 1, "engine": "thinning"}
SOURCE = """
def power(own, up, k, q=2, p=0.1, label="voter"):
    return (1 - p) * abs(own - up / k) ** q + p / 2
"""


def power(own, up, k, q=2, p=0.1):
    return (1 - p) * abs(own - up / k) ** q + p / 2


def test_a_panel_is_not_taken_for_the_functions_own_q():
    with pytest.raises(qv.InputError, match=r"functools.partial\(power, q=3\).*To ask a panel"):
        qv.Rule(power, q=3, p=0.1)
    with pytest.raises(qv.InputError, match="would not reach the ask_all"):
        qv.Rule(lambda own, up, k, ask_all=False: 1, q=2, ask_all=True)
    assert qv.Rule(power, q=2).q == 2
    assert qv.Rule(functools.partial(power, q=2), q=3).q == 3


def test_each_advised_way_sets_the_functions_q():
    exact = qv.fixed_points(qv.Model(4), p=0.1, theory="mf")[-1].x
    bound = qv.fixed_points(qv.Rule(functools.partial(power, q=4)), theory="mf")
    named = qv.fixed_points(qv.Rule(power), at={"q": 4}, theory="mf")
    assert (bound[-1].x, named[-1].x) == pytest.approx((exact, exact))


def test_the_command_line_tells_the_two_meanings_apart(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(SOURCE)
    command = ["fixed-points", "--rule", f"{tmp_path}/mine.py:power", "--theory", "mf", "--json"]

    def run(*flags):
        with pytest.raises(SystemExit):
            main([*command, *flags])
        return capsys.readouterr()

    assert "use --at q=3" in "".join(run("--q", "3"))
    for flags, q in [((), 2), (("--at", "q=4"), 4)]:
        found = json.loads(run(*flags).out)["fixed_points"]
        exact = qv.fixed_points(qv.Model(q), p=0.1, theory="mf")
        assert found[-1]["x"] == pytest.approx(exact[-1].x)


@pytest.mark.parametrize("given", [{"m": 2}, {"m": 2.0}, {}])
def test_a_function_may_count_with_a_whole_parameter(given):
    def counting(own, up, k, p, m=2):
        return (1 - p) * math.comb(k - up if own else up, m) / math.comb(k, m) + p / 2

    rule = qv.Rule(counting, p=0.1, **given)
    for m in (2, 3):
        ours = qv.fixed_points(rule, "regular:k=6", at={"m": m})
        theirs = qv.fixed_points(qv.Model(m), "regular:k=6", p=0.1)
        assert [each.x for each in ours] == pytest.approx([each.x for each in theirs])
    with pytest.raises(qv.InputError, match=r"m=2\.5\) raised TypeError"):
        qv.simulate(rule, SMALL, at={"m": 2.5})


@pytest.mark.parametrize("as_number", [lambda rate: rate, float], ids=["arrays", "numbers"])
def test_a_whole_parameter_does_not_overflow(as_number):
    rule = qv.Rule(lambda own, up, k, a: as_number(np.power(k, a) / 4.0**40 * (1 + own)), a=40)
    (state,) = qv.fixed_points(rule, "regular:k=4")
    assert state.x == pytest.approx(1 / 3)


def test_a_default_in_the_signature_can_be_named():
    bare, full = qv.Rule(power), qv.Rule(power, p=0.1)
    for options in [{"p": [0.2, 0.7]}, {"vary": {"p": [0.2, 0.7]}}, {"at": {"p": 0.7}}]:
        runs = (qv.sweep(rule, SMALL, **options, **QUICK) for rule in (bare, full))
        xr.testing.assert_identical(*runs)
    xr.testing.assert_equal(
        *(qv.sweep(r, SMALL, **QUICK)["x"].drop_vars("p") for r in (bare, full))
    )
    assert not bare.parameters
    assert qv.bifurcation(bare, theory="mf").pitchforks[0].value == pytest.approx(1 / 3)
    with pytest.raises(qv.InputError, match="choose from q, p"):
        qv.sweep(bare, SMALL, at={"r": 1})


@pytest.mark.long
def test_compare_varies_a_default_in_the_signature():
    bare, full = (
        qv.compare(rule, SMALL, theory="mf", replicas=2, **QUICK).runs
        for rule in (qv.Rule(power), qv.Rule(power, p=0.1))
    )
    xr.testing.assert_identical(bare, full)


def test_a_population_names_the_defaults_of_its_functions():
    def people(rule, **parameters):
        return qv.Population({"firm": (qv.Zealot(1), 0.1), "free": (rule, None)}, **parameters)

    expected = qv.sweep(people(qv.Rule(power, p=0.1)), SMALL, p=0.7, **QUICK)
    xr.testing.assert_identical(qv.sweep(people(qv.Rule(power)), SMALL, p=0.7, **QUICK), expected)
    xr.testing.assert_identical(qv.sweep(people(qv.Rule(power), p=0.7), SMALL, **QUICK), expected)


@pytest.mark.parametrize("name", ["own", "up", "k"])
def test_a_parameter_may_have_the_usual_name_of_another_argument(name):
    def leaving(opinion, count, degree, **rates):
        return np.where(opinion, rates[name], 1)

    (state,) = qv.fixed_points(qv.Rule(leaving, **{name: 3}), "regular:k=4")
    assert state.x == pytest.approx(1 / 4)
