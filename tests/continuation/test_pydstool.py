import subprocess
import sys

import pytest

import qvoter as qv
from qvoter.continuation.pydstool.legacy_import import pydstool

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
