"""A rule's rates as PyDSTool's formulas, found by calling its function on symbols."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from functools import partial, partialmethod
from numbers import Real
from types import FunctionType
from typing import Any

import numpy as np

from qvoter.continuation.pydstool.legacy_import import pydstool
from qvoter.errors import InputError
from qvoter.rules.model import Model
from qvoter.rules.rule import Rule
from qvoter.rules.table import OneRule

FUNCTIONS = ("exp", "log", "sqrt", "tanh", "cosh", "sinh", "sin", "cos")
OPERATORS = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "pow": "^"}
COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
MAX_CONDITIONS = 6


class _Undecided(BaseException):
    """The function tests this condition on its parameters. Its own handlers must not catch it."""


class _Symbol:
    """NumPy calls the method `exp` of an object for its own `exp`, and so on."""

    def __init__(self, text: str, assumed: dict[str, bool]) -> None:
        self.text, self._assumed = text, assumed

    def _apply(self, name: str) -> _Symbol:
        return _Symbol(f"{name}({self.text})", self._assumed)

    def _combine(self, sign: str, is_reflected: bool, other: Any) -> Any:
        if not isinstance(other, _Symbol | Real | np.bool_):
            return NotImplemented
        left, right = map(_text, (other, self) if is_reflected else (self, other))
        if (sign == "*" and "0" in (left, right)) or (sign, left) == ("/", "0"):
            return 0.0
        if (sign, left) in [("+", "0"), ("*", "1")] or right == ("0" if sign in "+-" else "1"):
            return self
        text = f"pow({left},{right})" if sign == "^" else f"({left}{sign}{right})"
        return _Symbol(text, self._assumed)

    def _compare(self, sign: str, other: Any) -> Any:
        if not isinstance(other, _Symbol | Real | np.bool_):
            return NotImplemented
        condition = f"{self.text}{sign}{_text(other)}"
        if condition not in self._assumed:
            raise _Undecided(condition)
        return self._assumed[condition]

    def __neg__(self) -> Any:
        return self._combine("-", True, 0)

    def __bool__(self) -> bool:
        return bool(self._compare("!=", 0))

    __abs__ = partialmethod(_apply, "abs")


for _name in FUNCTIONS:
    setattr(_Symbol, _name, partialmethod(_Symbol._apply, _name))
for _name, _sign in OPERATORS.items():
    setattr(_Symbol, f"__{_name}__", partialmethod(_Symbol._combine, _sign, False))
    setattr(_Symbol, f"__r{_name}__", partialmethod(_Symbol._combine, _sign, True))
for _name, _sign in COMPARISONS.items():
    setattr(_Symbol, f"__{_name}__", partialmethod(_Symbol._compare, _sign))


def _text(value: Any) -> str:
    value = value.item() if isinstance(value, np.ndarray) else value
    return value.text if isinstance(value, _Symbol) else number(value)


def number(value: float) -> str:
    text = repr(float(value) + 0.0).removesuffix(".0")
    return f"({text})" if value < 0 else text


def spelling(parameter: str) -> str:
    """With an underscore if the name is taken, as beta and gamma are by PyDSTool's functions."""
    is_taken = parameter in ("x", "rho", "t", "opp", *pydstool().parseUtils.protected_allnames)
    return parameter + "_" * is_taken


def formulas(rule: OneRule, size: int, own: int) -> list[str]:
    """The rate for 0 to `size` opponents in a sample of that size."""
    if isinstance(rule, Model):
        conform, noise = rule._responses(size)
        return [_traced(partial(_mixed, *both), ["p"]) for both in zip(conform, noise, strict=True)]
    assert isinstance(rule, Rule)
    function = _with_numpy_for_math(rule.function)
    if size == 0 and rule.q is not None:
        distinct = dict.fromkeys(formulas(rule, rule.q, own))
        return [f"min([{','.join(distinct)}])"]
    ups = range(size, -1, -1) if own else range(size + 1)
    try:
        # Comparisons must give NumPy's booleans where the numerical rates came from those.
        kind: Any = np.int64 if rule._function.takes_arrays else int
        return [
            _traced(partial(function, *map(kind, (own, up, size))), rule.parameters) for up in ups
        ]
    except Exception as error:
        raise InputError(
            f"{rule.name} cannot be written out as formulas ({error}). Its parameters may pass "
            f"through arithmetic, comparisons, abs, min, max, and {', '.join(FUNCTIONS)}"
        ) from None


def _mixed(conform: float, noise: float, p: Any) -> Any:
    return (1 - p) * float(conform) + p * float(noise)


def _traced(
    rate: Callable[..., Any], names: Iterable[str], assumed: dict[str, bool] | None = None
) -> str:
    """A test on a parameter is followed both ways."""
    assumed = assumed or {}
    try:
        return _text(rate(**{name: _Symbol(spelling(name), assumed) for name in names}))
    except _Undecided as undecided:
        (condition,) = undecided.args
    if len(assumed) == MAX_CONDITIONS:
        raise ValueError("it tests its parameters too often")
    yes, no = (_traced(rate, names, assumed | {condition: holds}) for holds in (True, False))
    return yes if yes == no else f"if({condition},{yes},{no})"


def _with_numpy_for_math(function: Any) -> Any:
    """A copy of the function. Those of `math` take nothing but floats."""
    if not isinstance(function, FunctionType):
        return function
    swaps = {id(getattr(math, name)): getattr(np, name) for name in FUNCTIONS}
    swaps |= {id(math): np, id(math.pow): operator.pow}
    scope = {name: swaps.get(id(value), value) for name, value in function.__globals__.items()}
    copy = FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy
