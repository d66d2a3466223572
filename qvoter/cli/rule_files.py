"""The rule that --rule names: one of the catalogue, or one in a user's file."""

from __future__ import annotations

import inspect
import keyword
import math
import runpy
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import qvoter
from qvoter.errors import InputError


def rule_named(name: str, panel: dict[str, Any], given: dict[str, float]) -> Any:
    """`given` has a value for each parameter that other flags set or vary."""
    file, _, member = name.rpartition(":")
    if not file:
        if name.endswith(".py"):
            raise InputError(f"say which function of the file is the rule, as in {name}:my_rule")
        return qvoter.named_rule(name, **panel)
    found = _members(Path(file).expanduser()).get(member)
    if isinstance(found, qvoter.AnyRule):
        if any(panel.values()):
            raise InputError(f"{name} has its own panel: leave out --q, --repetition and --ask-all")
        return found
    if not callable(found):
        raise InputError(f"{file} has no function or Rule named {member!r}")
    return _rule_of(found, panel, given)


def _rule_of(function: Any, panel: dict[str, Any], given: dict[str, float]) -> Any:
    """Return the Rule of a function, whose parameters are set by flags or by its own defaults."""
    from qvoter.rules.rate_function import RateFunction  # Here, so that --help needs no NumPy.

    described = RateFunction(function)
    # A parameter must be finite, so a default such as math.inf is left to the function.
    values = {n: v for n, v in described.numeric_defaults().items() if math.isfinite(v)} | given
    parameters: dict[str, Any] = {}
    bound = {}
    for name, default in described.further_arguments().items():
        if name in panel:
            # Rule takes this name for its panel, so the function's own value is bound to it.
            if name in given:
                bound[name] = given[name]
        elif name in values:
            parameters[name] = values[name]
        elif default is inspect.Parameter.empty:
            raise InputError(f"{described.name} needs a value for {name}, as in --at {name}=1")
    return qvoter.Rule(partial(function, **bound) if bound else function, **panel, **parameters)


def with_zealots(rule: Any, text: str) -> Any:
    """From "0.1,0.05", or with parameters "z,z"."""
    shares = [part.strip() for part in text.split(",")]
    if len(shares) != 2:
        raise InputError(
            f"--zealots takes the share up and the share down, as in 0.1,0, not {text!r}"
        )
    types = {
        f"{name} zealots": (qvoter.Zealot(opinion), _share(share))
        for name, opinion, share in zip(("up", "down"), (1, 0), shares, strict=True)
        if _share(share)
    }
    if isinstance(rule, qvoter.Population):
        raise InputError("--zealots goes with one rule: add them to the Population itself")
    return qvoter.Population({**types, "free": (rule, None)}) if types else rule


def _share(text: str) -> Any:
    with suppress(ValueError):
        return float(text)
    if not text.isidentifier() or keyword.iskeyword(text):
        raise InputError(f"a share in --zealots is a number or a parameter's name, not {text!r}")

    def share(**values: float) -> float:
        return values[text]

    parameter = inspect.Parameter(text, inspect.Parameter.KEYWORD_ONLY)
    share.__signature__ = inspect.Signature([parameter])  # type: ignore[attr-defined]
    return share


def _members(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    folder = str(path.parent.absolute())
    sys.path.insert(0, folder)  # As if it were run, so that it finds its neighbours.
    try:
        return runpy.run_path(str(path))
    except Exception as error:
        raise InputError(f"{path} raised {type(error).__name__}: {error}") from None
    finally:
        # Its functions may import when they are called. At the end, the folder hides no library.
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)
