"""The docstrings are the reference: each is whole, and its example runs."""

import ast
import dataclasses
import doctest
import inspect
import re
import textwrap

import matplotlib.pyplot as plt
import numpy as np
import pytest

import qvoter as qv

NEVER_CALLED = ("AnyRule", "Graph", "Network")
every_name = pytest.mark.parametrize("name", qv.__all__)


def written_docstring(thing):
    """From the source: a dataclass makes one up, and a subclass inherits one."""
    return ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]) or ""


def described(text):
    return set(re.findall(r"^    (\w+): \S", text, flags=re.MULTILINE))


def arguments(function):
    return {name: p for name, p in inspect.signature(function).parameters.items() if name != "self"}


@every_name
def test_a_docstring_has_its_arguments_its_result_and_an_example(name):
    thing = inspect.unwrap(getattr(qv, name))
    text = written_docstring(thing)
    assert ">>> " in text
    assert inspect.isclass(thing) or "\nReturns:\n" in text
    if name not in NEVER_CALLED and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        public = {key: p for key, p in arguments(thing).items() if not key.startswith("_")}
        assert set(public) <= described(text)
        if not dataclasses.is_dataclass(thing) or issubclass(thing, qv.Network):
            assert not [
                key for key, p in public.items() if re.search(r"\bAny\b", str(p.annotation))
            ]


@every_name
def test_public_methods_are_described(name):
    for key, member in inspect.getmembers(inspect.unwrap(getattr(qv, name))):
        if not key.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
            text = inspect.getdoc(member)
            assert text, key
            assert isinstance(member, property) or set(arguments(member)) <= described(text), key


def test_a_dataclass_with_no_docstring_would_be_caught():
    @dataclasses.dataclass
    class Bare:
        x: int

    assert Bare.__doc__ and not written_docstring(Bare)


@every_name
@pytest.mark.long("sweep")
@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        getattr(qv, name).__doc__, {"qv": qv, "np": np}, name, None, 0
    )
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    plt.close("all")
    assert outcome.attempted and not outcome.failed
