"""The parameters that a theory varies, and those that it holds fixed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.networks.graph import Network
from qvoter.networks.parameters import network_parameters, split_parameters
from qvoter.rules.grid import At, Grid, Vary
from qvoter.rules.table import AnyRule, Points, as_rule
from qvoter.theory.tolerances import PROBE_SHARES


@dataclass(frozen=True)
class Axis:
    """A parameter's range. The theories work with t, the logit of the share of that range."""

    name: str = "p"
    low: float = 0.0
    high: float = 1.0

    def at_share(self, share: Any) -> Any:
        return self.low + (self.high - self.low) * share

    def __call__(self, t: Any) -> Any:
        return self.at_share(expit(t))

    def t_of(self, value: Any) -> Any:
        return logit((value - self.low) / (self.high - self.low))

    def text(self, *t: float) -> str:
        """Return the values in words, as "p = 0.2" or "p = 0.2 and 0.3"."""
        return f"{self.name} = " + " and ".join(f"{self(each):.6g}" for each in t)


@dataclass(frozen=True)
class RuleRange:
    """A rule along the ranges of up to two parameters. An array t has a last dimension for them.

    Attributes:
        axes: The parameters that vary. There are none at a single point.
        fixed: The other parameters, by name.
        of_network: The names, among both, that are the network's and not the rule's.
    """

    rule: AnyRule
    axes: tuple[Axis, ...] = (Axis(),)
    fixed: tuple[tuple[str, float], ...] = ()
    of_network: tuple[str, ...] = ()

    @classmethod
    def asked(
        cls, rule: Any, vary: Vary, at: At, count: int = 1, network: Network | None = None
    ) -> RuleRange:
        """By default p varies from 0 to 1. Of a list of values, the least and the largest count."""
        rule = as_rule(rule)
        rule_vary, network_vary = split_parameters(vary, rule, network)
        rule_at, network_at = split_parameters(at, rule, network)
        if both := network_vary.keys() & network_at.keys():
            raise InputError(f"{both.pop()} is both varied and set")
        known = [*rule.parameters, *rule._implicit_parameters]
        if vary is None or (isinstance(vary, Mapping) and not vary):
            vary = rule_vary = {"p": [0, 1]} if "p" in known and "p" not in (at or {}) else {}
        grid = Grid.asked(rule, None, rule_vary, rule_at, count)
        varied = grid.varied | {name: checks.reals(name, v) for name, v in network_vary.items()}
        if len(varied) != count:
            names = ", ".join([*known, *network_parameters(rule, network)]) or "it has none"
            raise InputError(
                f"say which {'parameter varies' if count == 1 else 'two parameters vary'} "
                f"({names}), as in --vary T=1:4 (vary={{'T': (1, 4)}})"
            )
        axes = tuple(
            Axis(name, varied[name].min().item(), varied[name].max().item()) for name in vary
        )
        for axis in axes:
            if not axis.low < axis.high:
                raise InputError(f"a theory needs a range of {axis.name}: give its two ends")
        grid.filled()  # It refuses a parameter that has no value.
        fixed = grid.fixed | {name: checks.real(name, v) for name, v in network_at.items()}
        return cls(grid.rule, axes, tuple(fixed.items()), (*network_vary, *network_at))

    @classmethod
    def point(cls, rule: Any, p: float | None, at: At, network: Network | None = None) -> RuleRange:
        """Return the rule at one value of each parameter."""
        rule_at, network_at = split_parameters(at, as_rule(rule), network)
        grid = Grid.point(rule, p, rule_at)
        fixed = grid.values() | {name: checks.real(name, v) for name, v in network_at.items()}
        return cls(grid.rule, (), tuple(fixed.items()), tuple(network_at))

    def held_at(self, axis: Axis, value: float) -> RuleRange:
        """Return the same rule with one axis less, whose parameter has this value."""
        others = tuple(each for each in self.axes if each is not axis)
        return replace(self, axes=others, fixed=(*self.fixed, (axis.name, value)))

    def __str__(self) -> str:
        return self.rule._described(dict(self.fixed))

    def in_full(self) -> str:
        """Return the rule in words, with the values that a Model's own words leave out."""
        own = self.rule.parameters if self.rule._is_known_by_arguments else {}
        values = [f"{name} = {value:g}" for name, value in self.fixed if name in own]
        return ", ".join([str(self), *values])

    def points(self, t: FloatArray) -> Points:
        """Return every parameter at each row of t."""
        return self.at_values(
            *(axis(t[:, index]) for index, axis in enumerate(self.axes)), size=len(t)
        )

    def at_values(self, *values: FloatArray, size: int) -> Points:
        """Return every parameter at so many points, given the values along each axis."""
        # Points are counted by their parameters, so a rule with none gets one that it never sees.
        fixed = dict(self.fixed) if self.fixed or self.axes else {"p": 0.0}
        points = {name: np.full(size, value) for name, value in fixed.items()}
        return points | {axis.name: each for axis, each in zip(self.axes, values, strict=True)}

    @property
    def probes(self) -> FloatArray:
        """The t at which properties of the whole range are looked for, as [point, axis]."""
        if not self.axes:
            return np.empty((1, 0))
        turns = range(len(self.axes))
        return np.column_stack([np.roll(logit(PROBE_SHARES), 5 * turn) for turn in turns])

    def grid(self) -> Grid:
        """Return a few of the rule's points within the range."""
        shares = np.array([0.13, 0.57, 0.91])
        varied = {a.name: a.at_share(shares) for a in self.axes if a.name not in self.of_network}
        fixed = {name: value for name, value in self.fixed if name not in self.of_network}
        return Grid(self.rule, varied, fixed).filled()


@dataclass(frozen=True, eq=False)
class ListedValues:
    """Some values of one parameter, at each of which a theory is wanted.

    Attributes:
        values: They are None if the caller gave none, and the rule has a p that could vary.
        ranged: The rule along the range of the values, or at the only one.
    """

    name: str
    values: FloatArray | None
    ranged: RuleRange

    @classmethod
    def asked(
        cls, rule: AnyRule, p: ArrayLike | None, vary: Vary, at: At, network: Network | None
    ) -> ListedValues:
        rule_vary, network_vary = split_parameters(vary, rule, network)
        if network_vary and p is not None and np.size(p) == 1:
            at = {**(at or {}), "p": np.ravel(p)[0]}
            p = None
        grid = Grid.asked(rule, p, rule_vary, split_parameters(at, rule, network)[0])
        varied = grid.varied | {name: checks.reals(name, v) for name, v in network_vary.items()}
        if len(varied) > 1:
            raise InputError(f"vary one parameter, not {len(varied)}")
        if not varied:
            if "p" in {*rule.parameters, *rule._implicit_parameters} - set(at or ()):
                return cls("p", None, RuleRange.asked(rule, None, at, network=network))
            only = grid.filled()
            return cls(only.name, only.varied[only.name], RuleRange.point(rule, None, at, network))
        ((name, values),) = varied.items()
        others = {**(at or {})} | ({"p": grid.fixed["p"]} if p is not None and vary else {})
        if np.ptp(values) == 0:
            return cls(
                name, values, RuleRange.point(rule, None, others | {name: values[0]}, network)
            )
        return cls(name, values, RuleRange.asked(rule, {name: values}, others, network=network))

    def points(self) -> list[RuleRange]:
        """Return the rule at each of the values."""
        assert self.values is not None
        if not self.ranged.axes:
            return [self.ranged] * self.values.size
        return [self.ranged.held_at(self.ranged.axes[0], each) for each in self.values.tolist()]


def distinct_rows(t: FloatArray) -> tuple[FloatArray, np.ndarray]:
    """Return the distinct points among t as [point, axis], and the place of each t among them."""
    rows = np.nan_to_num(t, posinf=np.inf, neginf=-np.inf).reshape(t[..., :1].size or 1, -1)
    if len(rows) <= 2:
        return rows, np.arange(len(rows)).reshape(t.shape[:-1])
    # A complex number sorts as a pair does, and much faster than rows do.
    keys = rows[:, 0] if rows.shape[1] == 1 else np.ascontiguousarray(rows).view(complex)[:, 0]
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], places.reshape(t.shape[:-1])
