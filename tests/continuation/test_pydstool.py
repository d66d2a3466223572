import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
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
@pytest.mark.long("seven")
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


def test_the_portrait_parts_the_basins():
    rule, network = qv.named_rule("ising", h=0.1), "regular:k=4"
    portrait = qv.phase_portrait(rule, network)
    low, saddle, high = portrait.fixed_points
    for point in (low, saddle, high):
        for curves in (portrait.x_nullclines, portrait.rho_nullclines):
            assert np.linalg.norm(np.vstack(curves) - [point.x, point.rho], axis=1).min() < 0.004
    assert sorted(curve[-1, 0] for curve in portrait.outflows) == pytest.approx([low.x, high.x])
    x, rho = max(portrait.separatrices, key=lambda curve: curve[-1, 1]).T
    border = np.interp(0, rho - 2 * x * (1 - x), x)  # Where random starts cross it.
    paths = [qv.integrate(rule, network, x0=border + d, times=[0, 200]) for d in (-0.002, 0.002)]
    assert [path["x"][-1] for path in paths] == pytest.approx([low.x, high.x], abs=1e-6)
    with pytest.warns(qv.QVoterWarning):
        run = qv.simulate(rule, "regular:n=2000,k=4", x0=0.3, time=5, record_every=0.1, seed=1)
    (line,) = (line for line in qv.plot(portrait, run).lines if line.get_label() == "simulation")
    assert line.get_ydata().tolist() == run.trajectory["rho"].values.tolist()
