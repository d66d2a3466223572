"""The manual's table of function against kind of model is true."""

from pathlib import Path

import pytest

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
PAGE = Path(__file__).parents[2] / "docs" / "theory.md"
THEORIES = ("mf", "pa", "pa-degree", "ame")


def in_two_layers(own, up, k, p=0.1, h=0.1):
    opposed = abs(own * k - up)
    return (1 - p) * opposed[0] * opposed[1] + p * (1 + h - 2 * h * own) / 2


FIELD = qv.named_rule("threshold", q=2, h=0.1)
KINDS = {
    "`Model`": (qv.Model(2), "regular:k=4"),
    "`Rule`": (FIELD, "regular:k=4"),
    "with zealots": (
        qv.Population({"firm": (qv.Zealot(1), 0.05), "free": (FIELD, None)}),
        "regular:k=4",
    ),
    "two types": (qv.Population({"a": (FIELD, 0.3), "b": (qv.Model(2), None)}), "regular:k=4"),
    "two blocks": (FIELD, qv.BlockModel(k=8, mixing=0.2)),
    "two layers": (qv.Rule(in_two_layers, q=1), qv.Multiplex(["regular:k=3", "regular:k=4"])),
    "directed": (FIELD, "directed:k=4"),
}
ARGUMENTS = {
    "bifurcation": {},
    "fixed_points": {"p": 0.1},
    "integrate": {"p": 0.1, "x0": 0.9, "times": [0, 0.1]},
    "final_size": {"p": [0.8], "x0": 0.9},
    "phase_diagram": {"vary": {"p": (0.05, 0.4), "h": (0.02, 0.3)}},
    "fluctuations": {"p": 0.8},
    "rate_equations": {"p": 0.1},
    "phase_portrait": {"p": 0.8},
}
# With no time to spend, these are set up, and then return nothing.
SLOW = {"bifurcation", "phase_diagram", "fluctuations", "final_size"}


def manual():
    """Return the theories that the manual lists, by function and kind of model."""
    section = PAGE.read_text(encoding="utf-8").split("## What applies to what")[1]
    lines = [line for line in section.split("\n## ")[0].splitlines() if line.startswith("|")]
    (_, *kinds), _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    words = {"all": THEORIES, "none": ()}
    return {
        (function.strip("` "), kind): set(words.get(cell, cell.split(", ")))
        for functions, *cells in rows
        for function in functions.split(",")
        for kind, cell in zip(kinds, cells, strict=True)
    }


def results(function, kind, **options):
    rule, network = KINDS[kind]
    arguments = {} if (function, kind) == ("phase_diagram", "`Model`") else ARGUMENTS[function]
    found = {}
    for theory in THEORIES:
        try:
            found[theory] = getattr(qv, function)(
                rule, network, theory=theory, **arguments, **options
            )
        except qv.InputError:
            continue
    return found


def test_the_table_has_every_function_and_kind():
    assert set(manual()) == {(function, kind) for function in ARGUMENTS for kind in KINDS}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("function", sorted(SLOW))
@pytest.mark.long("fluctuations", "final_size")
def test_just_the_listed_theories_are_taken(function, kind):
    assert set(results(function, kind, budget=0)) == manual()[function, kind]


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("function", ARGUMENTS)
def test_just_the_listed_theories_give_a_whole_result(function, kind):
    found = results(function, kind)
    assert set(found) == manual()[function, kind]
    assert not [each.problems for each in found.values() if getattr(each, "problems", ())]
