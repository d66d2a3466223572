import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from recorded_theory import CONTRARIANS
from scipy.special import erfc

import qvoter as qv
from qvoter.continuation.pydstool.legacy_import import pydstool
from qvoter.rules.catalogue import CATALOGUE, LAYERED

LEAVES_NO_TRACE = """
import builtins, sys, token, warnings
import numpy as np
import qvoter as qv
import scipy.integrate, scipy.interpolate, scipy.io, scipy.optimize, scipy.stats

qv.degree_plane, qv.bifurcation
assert "PyDSTool" not in sys.modules

def snapshot():
    generator = np.random.get_state()
    return (generator[1].tolist(), generator[2], np.geterr(), warnings.filters[:], sys.path[:],
            sys.meta_path[:], dict(token.tok_name), dict(vars(builtins)), hasattr(np, "Inf"))

before = snapshot()
assert qv.degree_plane(qv.Model(6, 2), mu=(8, 9)).fold_curves
assert "PyDSTool" in sys.modules
assert not {"defaults", "parser", "symbol", "matplotlib"} & sys.modules.keys()
assert snapshot() == before
"""


@pytest.mark.long
def test_pydstool_loads_late_and_leaves_no_trace():
    result = subprocess.run([sys.executable, "-c", LEAVES_NO_TRACE], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_pycont_does_the_continuation_and_ctrl_c_gets_through_it(monkeypatch):
    pydstool()
    continuation = sys.modules["PyDSTool.PyCont.Continuation"].Continuation
    corrector, calls = continuation._MoorePenrose, []

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return corrector(*arguments)

    monkeypatch.setattr(continuation, "_MoorePenrose", interrupted)
    with pytest.raises(KeyboardInterrupt):
        qv.bifurcation(qv.Model(6), qv.RandomRegular(k=6))


def metropolis(own, up, k, beta, h):
    cost = 2 * (2 * own - 1) * (2 * up - k + h)
    return 1.0 if cost <= 0 else math.exp(-beta * cost)


# A rule, its network and theory, the parameter with its range, and where PyCont starts and stops.
CURVES = {
    "seven": (qv.Model(12, 9), "regular:k=12", "pa", "p", (0, 1), (0.29, 0.33)),
    "repetition": (
        qv.Model(7, repetition=True),
        qv.ConfigurationModel({9: 0.5, 30: 0.5}),
        "pa",
        "p",
        (0, 1),
        (0.03, 0.2),
    ),
    "ising": (qv.named_rule("ising"), "regular:k=4", "pa", "h", (-1, 1), (0.5, -0.6)),
    "own": (
        qv.Rule(metropolis, beta=0.5, h=0),
        qv.ConfigurationModel({3: 0.5, 6: 0.5}),
        "pa",
        "h",
        (-1, 1),
        (0.7, -0.8),
    ),
    "field": (qv.named_rule("threshold", q=2, p=0.2), None, "mf", "h", (-1, 1), (0.5, -0.6)),
}


@pytest.mark.parametrize("case", CURVES.values(), ids=list(CURVES))
@pytest.mark.long
def test_plain_pycont_finds_the_same_points_and_stabilities(case):
    rule, network, theory, name, ends, (start, stop) = case
    system, dst = qv.rate_equations(rule, network, theory=theory, at={name: start}), qv.pydstool()
    system.set(ics=system.compute("settle")(1000).todict())
    curves = dst.ContClass(system)
    step = {"StepSize": 2e-3, "MaxStepSize": 1e-2 if name == "p" else 4e-2, "MaxNumPoints": 110}
    found = {"LocBifPoints": ["LP", "BP"], "StopAtPoints": ["BP"], "SaveEigen": True}
    direction = dict.fromkeys(system.initialconditions, 0.0) | {name: stop - start}
    curves.newCurve(
        dst.args(name="c", type="EP-C", freepars=[name], initdirec=direction, **step, **found)
    )
    curve = curves["c"]
    curve.forward()
    diagram = qv.bifurcation(rule, network, theory=theory, vary={name: ends})
    special = [*diagram.folds, *diagram.pitchforks]
    assert diagram.folds
    for kind, points in {"LP": diagram.folds, "BP": diagram.pitchforks}.items():
        theirs = [curve.getSpecialPoint(f"{kind}{i + 1}")[name] for i in range(len(points))]
        assert sorted(theirs) == pytest.approx([point.value for point in points], abs=2e-6)
    seen = set()
    for point in (curve.sol[i] for i in range(1, len(curve.sol) - 1)):
        if ends[0] < point[name] < ends[1] and all(abs(point["x"] - s.x) > 0.01 for s in special):
            nearest = min(
                diagram.branches, key=lambda b: np.hypot(b.x - point["x"], b.p - point[name]).min()
            )
            assert (point.labels["EP"]["stab"] == "S") == nearest.stable
            seen.add(nearest.stable)
    assert seen == {True, False}


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
@pytest.mark.parametrize("name", [k for k, v in CATALOGUE.items() if v[2] and v[0] not in LAYERED])
@pytest.mark.long("biased")
def test_the_written_equations_follow_their_parameters(name):
    rule = qv.named_rule(name, q=3 if CATALOGUE[name][1] else None)
    networks = qv.ConfigurationModel({2: 0.3, 5: 0.7}), qv.ConfigurationModel({4: 0.5, 9: 0.5})
    at = {key: 0.8 * value + 0.07 for key, value in rule.parameters.items()}
    for network in networks:
        system = qv.rate_equations(
            rule, qv.RandomRegular(k=3) if rule.q and network is networks[1] else network
        )
        system.set(pars=at | ({"mu": 6.5} if "mu" in system.pars else {}), tdata=[0, 2])
        expected = qv.integrate(rule, network, at=at, x0=0.9, times=[2])
        end = system.compute("path")(2)
        assert [end["x"], end["rho"]] == pytest.approx(
            [expected["x"].item(), expected["rho"].item()], abs=1e-5
        )


def test_a_function_that_cannot_be_written_out_says_so():
    rule = qv.Rule(lambda own, up, k, a: erfc(a * up), a=1)
    with pytest.raises(qv.InputError, match="cannot be written out"):
        qv.rate_equations(rule, "regular:k=3")


@pytest.mark.long
def test_the_script_of_plain_pycont_prints_and_draws(tmp_path):
    script = Path(__file__).parents[2] / "scripts" / "continuation" / "plain_pycont.py"
    result = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    sparse, dense = (qv.bifurcation(qv.Model(12, 9), qv.RandomRegular(k=k)) for k in (12, 20))
    printed = [float(number) for number in re.findall(r"p = (\S+)", result.stdout)]
    expected = [*sparse.folds[::-1], *sparse.pitchforks, dense.folds[-1]]
    assert printed == pytest.approx([point.p for point in expected], abs=1e-4)
    assert "folds (type LP-C)" in result.stdout
    assert (tmp_path / "figures" / "plain_pycont.png").stat().st_size > 20_000


ZEALOTS = qv.Population(
    {
        "up zealots": (qv.Zealot(1), lambda z: z),
        "down zealots": (qv.Zealot(0), lambda z: z / 2),
        "free": (qv.Model(3), None),
    },
    z=0,
    p=0.1,
)
HUBS = qv.Population(
    {
        "media": (qv.Zealot(1), qv.Hubs(0.05)),
        "few": (qv.Model(2), lambda z: z),
        "many": (qv.Model(3, repetition=True), None),
    },
    z=0.2,
    p=0.1,
)
BLOCKS = "sbm:k=8,mixing=0.1"
UNEVEN = qv.ConfigurationModel({0: 0.1, 1: 0.2, 3: 0.7})
LAYERS = qv.Multiplex(["regular:k=3", UNEVEN])
# A rule, its network and theory, and the number of variables.
KINDS = {
    "types-mf": (CONTRARIANS, None, "mf", 2),
    "types-pa": (CONTRARIANS, "regular:k=4", "pa", 7),
    "zealots-pa": (ZEALOTS, "regular:k=6", "pa", 4),
    "zealots-in-blocks-mf": (ZEALOTS, BLOCKS, "mf", 2),
    "zealots-in-blocks-pa": (ZEALOTS, BLOCKS, "pa", 15),
    "hubs-mf": (HUBS, "er:k=6", "mf", 2),
    "hubs-pa": (HUBS, "er:k=6", "pa", 9),
    "blocks-pa": (qv.Model(3), BLOCKS, "pa", 7),
    "layers-mf": (qv.named_rule("global-or", q=2), None, "mf", 1),
    "layers-pa": (qv.named_rule("local-and", q=2), LAYERS, "pa", 4),
    "signed-pa": (qv.named_rule("signed-majority"), LAYERS, "pa", 4),
    "directed-mf": (qv.named_rule("sis"), "directed:k=3", "mf", 2),
    "one-way-pa": (qv.Rule(lambda own, up, k, b: (1 - own) * b * up, b=1), UNEVEN, "pa", 2),
    "small-panels-pa": (qv.Model(3, 2, ask_all=True), UNEVEN, "pa", 2),
}


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
@pytest.mark.parametrize("case", KINDS.values(), ids=list(KINDS))
@pytest.mark.long("types-pa")
def test_every_kind_of_model_is_written_with_its_parameters(case):
    rule, network, theory, count = case
    system = qv.rate_equations(rule, network, theory=theory)
    assert system.dimension == count
    at = {name: 0.9 * system.pars[name] + 0.06 for name in rule.parameters}
    system.set(pars=at, tdata=[0, 2])
    expected = qv.integrate(rule, network, theory=theory, at=at, x0=0.9, times=[2])
    assert system.compute("path")(2, "x")["x"] == pytest.approx(expected["x"].item(), abs=1e-6)


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
@pytest.mark.long
def test_variables_are_named_after_types_blocks_and_layers():
    def names(*arguments, **keywords):
        return set(qv.rate_equations(*arguments, **keywords).funcspec.vars)

    assert names(qv.Model(2), BLOCKS, theory="mf") == {"x_block0", "x_block1"}
    of_zealots = {"x_free_up_zealots", "x_free_down_zealots", "x_free_free", "rho_free_free"}
    assert names(ZEALOTS, "regular:k=4") == of_zealots
    layered = qv.named_rule("global-and", q=1), qv.Multiplex(["regular:k=3"] * 2)
    assert names(*layered) == {"x_layer0", "rho_layer0", "x_layer1", "rho_layer1"}
    alike = qv.Population({"a b": (qv.Model(1), 0.5), "a-b": (qv.Model(2), None)})
    assert names(alike, theory="mf") == {"x_type0", "x_type1"}


def test_the_mean_degree_stays_a_parameter_among_zealots():
    system = qv.rate_equations(ZEALOTS, "regular:k=4")
    system.set(pars={"mu": 9, "z": 0.1}, tdata=[0, 2])
    expected = qv.integrate(ZEALOTS, "regular:k=9", at={"z": 0.1}, x0=0.9, times=[2])
    assert system.compute("path")(2, "x")["x"] == pytest.approx(expected["x"].item(), abs=1e-6)


@pytest.mark.long
def test_pycont_finds_the_hopf_point_of_followers_and_contrarians():
    system, dst = qv.rate_equations(CONTRARIANS, theory="mf", at={"b": 1.5}), qv.pydstool()
    system.set(ics=system.compute("settle")(1000).todict())
    curves = dst.ContClass(system)
    steps = {"StepSize": 0.05, "MaxStepSize": 0.1, "MaxNumPoints": 12}
    curves.newCurve(dst.args(name="c", type="EP-C", freepars=["b"], LocBifPoints=["H"], **steps))
    curves["c"].forward()
    # The trace of the Jacobian at x = 1/2 is 0.55 b - 1 - 0.1 (0.45 b + 1).
    assert curves["c"].getSpecialPoint("H1")["b"] == pytest.approx(1.1 / 0.505, abs=1e-5)


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
@pytest.mark.parametrize(
    ("rule", "network", "theory", "cause"),
    [
        (qv.named_rule("sis"), "regular:k=5000", "pa", "terms in a sum"),
        (ZEALOTS, "sbm:k=8,mixing=0.1,blocks=4", "pa", "has 58 variables"),
        (qv.named_rule("majority"), None, "mf", "cannot be written out"),
        (
            qv.Population(
                {"a": (qv.Zealot(1), qv.Hubs(lambda z: z)), "b": (qv.Model(1), None)}, z=0.1
            ),
            "er:k=6",
            "mf",
            "give that share as a number",
        ),
        (
            qv.Population({"a": (qv.Zealot(1), lambda z: erfc(z)), "b": (qv.Model(1), None)}, z=1),
            None,
            "mf",
            "the share of 'a' cannot be written out",
        ),
        (
            qv.Population({"a": (qv.Model(1), lambda x_a: x_a), "b": (qv.Model(2), None)}, x_a=0.1),
            None,
            "mf",
            "x_a would name two things",
        ),
    ],
    ids=["terms", "variables", "jump", "hubs", "share", "name"],
)
def test_what_pydstool_cannot_take_is_refused(rule, network, theory, cause):
    with pytest.raises(qv.InputError, match=cause):
        qv.rate_equations(rule, network, theory=theory)


def test_formulas_that_differ_from_the_numbers_are_refused():
    rule = qv.Rule(lambda own, up, k, a: a * (1 if isinstance(a, float | np.ndarray) else 2), a=1)
    with pytest.raises(qv.InputError, match="other rates for symbols"):
        qv.rate_equations(rule, "regular:k=3")
