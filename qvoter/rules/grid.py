"""Which of a rule's parameters vary, over what, and where the others stand."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.rules.table import AnyRule, Points, as_rule

Vary = Mapping[str, ArrayLike] | None
At = Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class Grid:
    """The points are all combinations of the varied values; the last parameter runs fastest."""

    rule: AnyRule
    varied: dict[str, FloatArray]
    fixed: dict[str, float]

    @classmethod
    def asked(
        cls,
        rule: Any,
        p: ArrayLike | None,
        vary: Vary,
        at: At,
        most: int = 1,
        of_network: Collection[str] = (),
    ) -> Grid:
        """Return the grid for the arguments that every job takes. `p=` is short for varying p.

        Up to `most` parameters may vary, and those of the network that are named may be among them.
        """
        rule = as_rule(rule)
        for name, given in {"vary": vary, "at": at}.items():
            if not isinstance(given, Mapping | None):
                raise InputError(f"{name} must be a dict by the parameters' names, not {given!r}")
        varied, chosen = dict(vary or {}), dict(at or {})
        if p is not None and "p" in varied | chosen:
            raise InputError("p is given twice")
        if p is not None and varied and np.size(p) == 1:
            chosen["p"] = np.ravel(p)[0]
        elif p is not None:
            varied = {"p": p} | varied
        known = [*rule.parameters, *rule._implicit_parameters, *of_network]
        for name in [*varied, *chosen]:
            if not known:
                raise InputError(f"this rule has no parameters, so no {name}")
            checks.choice("parameter", name, known)
        rule = rule._with_parameters([*varied, *chosen])
        if both := varied.keys() & chosen.keys():
            raise InputError(f"{both.pop()} is both varied and set")
        if len(varied) > most:
            raise InputError(
                f"vary {'one parameter' if most == 1 else 'up to two'}, not {len(varied)}"
            )
        fixed = {name: value for name, value in rule.parameters.items() if name not in varied}
        fixed |= {
            name: rule._values(name, checks.real(name, v)).item() for name, v in chosen.items()
        }
        checked = {
            name: checks.reals(name, values) if name in of_network else rule._values(name, values)
            for name, values in varied.items()
        }
        return cls(rule, checked, fixed)

    def filled(self) -> Grid:
        """If nothing varies, the first parameter does, over its one value.

        A rule with no parameters gets a p that only labels the results.
        """
        if unset := [name for name, value in self.fixed.items() if math.isnan(value)]:
            raise InputError(f"give a value for {unset[0]}")
        if self.varied:
            return self
        label = self.rule._implicit_parameters.get("p", 0.0)
        (name, value), *rest = self.fixed.items() or [("p", label if math.isfinite(label) else 0.0)]
        return Grid(self.rule, {name: np.array([value])}, dict(rest))

    @classmethod
    def point(cls, rule: Any, p: float | None, at: At, default_p: float | None = None) -> Grid:
        """`default_p` is for a rule that has a p with no default of its own."""
        if p is None and math.isnan(as_rule(rule).parameters.get("p", 0)) and "p" not in (at or ()):
            p = default_p
        return cls.asked(rule, None if p is None else checks.real("p", p), None, at).filled()

    @property
    def name(self) -> str:
        """Of the first parameter that varies."""
        return next(iter(self.varied))

    @property
    def size(self) -> int:
        return math.prod(values.size for values in self.varied.values())

    def points(self, chosen: ArrayLike | None = None) -> Points:
        """Every parameter at the points with these numbers, by default all."""
        numbers = np.arange(self.size) if chosen is None else np.asarray(chosen)
        places = np.unravel_index(numbers, [values.size for values in self.varied.values()])
        found = {
            name: values[place]
            for (name, values), place in zip(self.varied.items(), places, strict=True)
        }
        return found | {name: np.full(numbers.size, value) for name, value in self.fixed.items()}

    def at_point(self, number: int) -> Grid:
        points = self.points([number])
        return Grid(self.rule, {name: points[name] for name in self.varied}, self.fixed)

    def values(self) -> dict[str, float]:
        """Of each parameter, at the first point."""
        return {name: self.points([0])[name].item() for name in self.rule.parameters}

    def __str__(self) -> str:
        """The rule, with each parameter that has one value."""
        single = {name: values.item() for name, values in self.varied.items() if values.size == 1}
        return self.rule._described(single | self.fixed)

    def identity(self) -> dict[str, Any]:
        """Return the parameters as a stored study's arguments have them, ready for JSON."""
        varied = {name: values.tolist() for name, values in self.varied.items()}
        if self.rule._is_known_by_arguments:
            return varied
        if "p" in varied and "p" not in self.rule.parameters:
            varied["p"] = [0.0]  # It is only a label, which stored studies have as 0.
        return {"vary": [*map(list, varied.items())], "at": self.fixed}
