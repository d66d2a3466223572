"""The rule that --rule names: one of the catalogue, or one in a user's file."""

from __future__ import annotations

import inspect
import runpy
import sys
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
    if isinstance(found, qvoter.Rule | qvoter.Model):
        if any(panel.values()):
            raise InputError(f"{name} has its own panel: leave out --q, --repetition and --ask-all")
        return found
    if not callable(found):
        raise InputError(f"{file} has no function or Rule named {member!r}")
    defaults: dict[str, Any] = {}
    for parameter in list(inspect.signature(found).parameters.values())[3:]:
        value = given.get(parameter.name, parameter.default)
        if value is parameter.empty:
            raise InputError(
                f"{member} needs a value for {parameter.name}, as in --at {parameter.name}=1"
            )
        defaults[parameter.name] = value
    return qvoter.Rule(found, **panel, **defaults)


def _members(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    sys.path.insert(0, str(path.parent))  # As if it were run, so that it finds its neighbours.
    try:
        return runpy.run_path(str(path))
    except Exception as error:
        raise InputError(f"{path} raised {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(path.parent))
