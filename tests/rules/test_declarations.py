"""A rule declares what is special about it, and no job asks what kind it is."""

import ast
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import t as student

import qvoter as qv
from qvoter.rules.circuit import Circuit

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")

PACKAGE = Path(qv.__file__).parent


def asks_for_a_model(node):
    if not (isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass")):
        return False
    return any(ast.unparse(part).split(".")[-1] == "Model" for part in ast.walk(node.args[1]))


def test_only_the_papers_formulas_ask_whether_a_rule_is_a_model():
    asking = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if any(map(asks_for_a_model, ast.walk(ast.parse(path.read_text(encoding="utf-8")))))
    }
    outside = {name for name in asking if not name.startswith("rules/")}
    assert outside == {"theory/paper_formulas.py"}


@pytest.mark.parametrize("engine", ["auto", "gillespie", "lanes"])
def test_switching_the_circuit_off_changes_no_law(monkeypatch, engine):
    def rho(seed):
        model, options = qv.Model(3, 2, noise="anticonformity"), {"replicas": 12, "time": 40}
        runs = qv.sweep(model, "er:n=200,k=8", p=[0.1, 0.5], engine=engine, seed=seed, **options)
        return runs["rho"]

    with_circuit = rho(seed=1)
    monkeypatch.setattr(qv.Model, "_circuit", None)
    monkeypatch.setattr(Circuit, "compiled", None)
    from_table = rho(seed=2)
    variance = with_circuit.var("replica", ddof=1) + from_table.var("replica", ddof=1)
    gap = abs(with_circuit.mean("replica") - from_table.mean("replica"))
    assert (gap < student.isf(5e-5, 11) * np.sqrt(variance / 12)).all()


@pytest.mark.parametrize(("p", "absorbing"), [([0], "down up"), ([0, 0.1], "")])
def test_a_model_stores_what_any_rule_does(p, absorbing):
    shared = ("varied", "at", "symmetric", "absorbing")
    about = qv.sweep(qv.Model(2), "complete:n=20", p=p, time=2).attrs
    assert [about[name] for name in shared] == ["p", "{}", 1, absorbing]
    assert (about["q"], about["noise"], "rule" in about) == (2, "independence", False)
