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

from qvoter.checks import FloatArray
from qvoter.continuation.pydstool.legacy_import import pydstool
from qvoter.errors import InputError
from qvoter.rules.rule import Rule
from qvoter.rules.table import OneRule, Sizes
from qvoter.theory.tolerances import WRITTEN_DIGITS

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


def weight(value: float) -> str:
    """Return a computed number without its rounding errors."""
    return number(float(f"{value:.{WRITTEN_DIGITS}g}"))


def product_of(*factors: str) -> str:
    """Return the product of some formulas, none of which is a bare sum."""
    if "0" in factors:
        return "0"
    return "*".join(factor for factor in factors if factor != "1") or "1"


def sum_of(terms: Iterable[str]) -> str:
    """Return the sum of some formulas, in brackets if it needs them."""
    kept = [term for term in terms if term != "0"]
    return f"({'+'.join(kept)})" if len(kept) > 1 else "".join(kept) or "0"


def spelling(parameter: str) -> str:
    """With an underscore if the name is taken, as beta and gamma are by PyDSTool's functions."""
    is_taken = parameter in ("x", "rho", "t", "opp", *pydstool().parseUtils.protected_allnames)
    return parameter + "_" * is_taken


def rate_formula(rule: OneRule, own: int, up: Sizes, size: Sizes) -> str:
    """Return the rate of one entry of a rule's table. `up` and `size` are by layer."""
    what = f"the rule ({rule})"
    found = [formula(each, rule.parameters, what) for each in rule._entry_functions(own, up, size)]
    distinct = list(dict.fromkeys(found))
    return distinct[0] if len(distinct) == 1 else f"min([{','.join(distinct)}])"


def limit_formula(rule: Rule, own: int, opposed: list[str], degrees: FloatArray) -> str:
    """Return the rate at huge degrees, from the name of the share of opponents in each layer."""
    function = _with_numpy_for_math(rule.function)

    def rate(**symbols: Any) -> Any:
        shares = [symbols.pop(name) for name in opposed]
        up = [
            k * (1 - share if own else share)
            for k, share in zip(degrees.tolist(), shares, strict=True)
        ]
        counts = (np.array(up), degrees) if len(up) > 1 else (up[0], degrees[0])
        return function(np.int64(own), *counts, **symbols)

    spellings = {name: spelling(name) for name in rule.parameters} | {
        name: name for name in opposed
    }
    return _checked(rate, spellings, f"the rule ({rule})")


def formula(function: Callable[..., Any], parameters: Iterable[str], what: str) -> str:
    """Return a function of some parameters as a formula. `what` names it in an error."""
    spellings = {name: spelling(name) for name in parameters}
    return _checked(_with_numpy_for_math(function), spellings, what)


def _checked(function: Callable[..., Any], spellings: dict[str, str], what: str) -> str:
    try:
        return _traced(function, spellings, {})
    except Exception as error:
        raise InputError(
            f"{what} cannot be written out as formulas ({error}). Parameters, and `up` in the mean "
            "field of a rule with no panel, may pass through arithmetic, comparisons, abs, min, "
            f"max, and {', '.join(FUNCTIONS)}"
        ) from None


def _traced(rate: Callable[..., Any], spellings: dict[str, str], assumed: dict[str, bool]) -> str:
    """A test on a parameter is followed both ways."""
    try:
        return _text(rate(**{name: _Symbol(text, assumed) for name, text in spellings.items()}))
    except _Undecided as undecided:
        (condition,) = undecided.args
    if len(assumed) == MAX_CONDITIONS:
        raise ValueError("it tests its parameters too often")
    yes, no = (_traced(rate, spellings, assumed | {condition: holds}) for holds in (True, False))
    return yes if yes == no else f"if({condition},{yes},{no})"


def _with_numpy_for_math(function: Any) -> Any:
    """A copy of the function. Those of `math` take nothing but floats."""
    if isinstance(function, partial):
        return partial(_with_numpy_for_math(function.func), *function.args, **function.keywords)
    if not isinstance(function, FunctionType):
        return function
    swaps = {id(getattr(math, name)): getattr(np, name) for name in FUNCTIONS}
    swaps |= {id(math): np, id(math.pow): operator.pow}
    scope = {name: swaps.get(id(value), value) for name, value in function.__globals__.items()}
    copy = FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy
