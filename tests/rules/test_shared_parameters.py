"""Defaults in signatures: which types a parameter reaches, and how studies are labelled."""

import functools
import math
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import qvoter as qv
from qvoter.cli.rule_files import rule_named

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
SMALL, QUICK = "complete:n=50", {"time": 9, "seed": 1, "engine": "thinning"}


def power(own, up, k, a=2, p=0.1):
    return (1 - p) * (abs(own * k - up) / k) ** a + p / 2


def leaning(own, up, k, z=0.0):
    return 1 + own * z


def counting(own, up, k, m, p=0.1):
    return (1 - p) * math.comb(k - up if own else up, m) / math.comb(k, m) + p / 2


def pair(first, second, share=0.2, **parameters):
    return qv.Population({"a": (first, share), "b": (second, None)}, **parameters)


def run(rule, **options):
    return qv.sweep(rule, SMALL, **options, **QUICK)


@pytest.mark.parametrize("first", [qv.Model(2), qv.Rule(power, p=0.1)], ids=["model", "rule"])
def test_a_named_parameter_reaches_every_type(first):
    expected = run(pair(first, qv.Rule(power, p=0.1)), p=0.6)
    xr.testing.assert_identical(run(pair(first, qv.Rule(power)), p=0.6), expected)
    xr.testing.assert_identical(run(pair(first, qv.Rule(power), p=0.6)), expected)


def test_a_shares_parameter_reaches_a_function():
    people = pair(qv.Zealot(0), qv.Rule(leaning), lambda z: z)
    (state,) = qv.fixed_points(people, at={"z": 0.5}, theory="mf")
    assert state.x == pytest.approx(0.5 / 2.5)


def test_a_bound_value_keeps_a_type_out_of_a_parameter():
    bound, closed = functools.partial(power, p=0.1), lambda own, up, k: power(own, up, k)
    xr.testing.assert_equal(*(run(pair(qv.Model(2), qv.Rule(f)), p=0.6) for f in (bound, closed)))


def test_a_share_takes_its_default_unless_a_function_has_another():
    assert pair(qv.Zealot(0), qv.Model(2), lambda z=0.1: z).parameters["z"] == 0.1
    with pytest.raises(qv.InputError, match="give a value for z"):
        run(pair(qv.Zealot(0), qv.Rule(leaning), lambda z=0.1: z))


@pytest.mark.parametrize(
    ("factor", "a"),
    [(lambda k, a: np.power(2, a) / 2.0**64, 64), (lambda k, a: k * np.power(k, -a), 1)],
)
def test_only_the_parameters_that_need_it_become_integers(factor, a):
    def rate(own, up, k, a, m):
        return math.comb(k, m) * factor(k, a) if own else 3

    (state,) = qv.fixed_points(qv.Rule(rate, a=a, m=2), "regular:k=4")
    assert state.x == pytest.approx(1 / 3)


def test_a_function_that_counts_has_a_mean_field():
    ours, theirs = (
        [state.x for state in qv.fixed_points(rule, p=0.1, theory="mf")]
        for rule in (qv.Rule(counting, m=3), qv.Model(3))
    )
    assert ours == pytest.approx(theirs)


@pytest.mark.long
def test_a_loop_over_the_neighbours_is_not_given_a_huge_degree():
    rule = qv.Rule(lambda own, up, k: 1 + sum(1 for _ in range(up)) / k)
    with pytest.raises(qv.InputError, match="raised TypeError"):
        qv.fixed_points(rule, theory="mf")


def test_an_unnamed_default_labels_the_runs(tmp_path):
    out = tmp_path / "runs.csv"
    runs = run(qv.Rule(power), out=out)
    assert runs["p"].item() == 0.1
    # Older studies have p = 0, in their arguments and in their tables.
    assert '"vary": [["p", [0.0]]]' in runs.attrs["arguments"]
    pd.read_csv(out, dtype=str).assign(p="0.0").to_csv(out, index=False)
    xr.testing.assert_identical(run(qv.Rule(power), out=out), runs)


@pytest.mark.parametrize("order", [1, -1])
def test_naming_a_default_makes_no_other_study(tmp_path, order):
    options = {"p": [0.2, 0.3], "out": tmp_path / "runs.nc"}
    xr.testing.assert_equal(
        *(run(qv.Rule(power), at=at, **options) for at in [{}, {"a": 2}][::order])
    )
    with pytest.raises(qv.InputError, match=r"different at.*sets or varies a\."):
        run(qv.Rule(power), at={"a": 3}, **options)


def test_a_rules_file_may_have_an_infinite_default_and_import_late(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / "imported_late.py").write_text("RATE = 3")
    (tmp_path / "mine.py").write_text(
        "def capped(own, up, k, cap=float('inf')):\n"
        "    from imported_late import RATE\n"
        "    return min(RATE, cap) if own else 1\n"
    )
    (state,) = qv.fixed_points(rule_named(f"{tmp_path}/mine.py:capped", {}, {}), "regular:k=4")
    del sys.modules["imported_late"]
    assert state.x == pytest.approx(1 / 4)


def test_a_functions_own_q_is_explained():
    with pytest.raises(qv.InputError, match=r"needs a value for its q.*partial\(lambda, q="):
        qv.Rule(lambda own, up, k, q: 1)
    with pytest.raises(qv.InputError, match=r"To have both.*q=\.\.\.\), q=3\)"):
        qv.Rule(lambda own, up, k, q: 1, q=3)


def test_a_varied_name_is_one_word():
    with pytest.raises(qv.InputError, match="one word, not 'my p'"):
        run(qv.Rule(lambda own, up, k, **given: given["my p"], **{"my p": 1}))


def test_stored_branches_of_a_parameter_named_x_are_explained():
    with pytest.raises(qv.InputError, match="uses the name 'x'"):
        qv.plot(qv.Branches((), (), {}, "x", xr.Dataset()))


def test_a_function_of_single_numbers_counts_in_each_layer():
    def both(own, up, k, m):
        return math.comb(up[0], m) / math.comb(k[0], m) + own * up[1] / k[1]

    up, k = np.array([[0.5, 0.25], [0.75, 1]]) * 2.0**60, np.full((2, 2), 2.0**60)
    rates = qv.Rule(both, m=2)._evaluate(up, k, {"m": np.array([2.0])})
    np.testing.assert_allclose(rates, [[[1 / 4, 1 / 16], [1, 17 / 16]]])
