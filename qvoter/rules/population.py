"""Several types of node, each with a rule of its own."""

from __future__ import annotations

import copy
import hashlib
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.rules.table import AnyRule, OneRule, Points, Sizes, point_count, widths

MAX_TYPES = 32
ROUNDING = 1e-9

Share = float | Callable[..., float]


class Zealot(OneRule):
    """A node that holds one opinion, 0 or 1, whatever the start and its neighbours.

    Args:
        opinion: 1 for up, or 0 for down.

    Examples:
        >>> print(qv.Population({"firm": (qv.Zealot(0), 0.2), "free": (qv.Model(1), None)}))
        0.2 down zealots + free (q = 1, q0 = 1, without repetition)
    """

    parameters = MappingProxyType({})

    def __init__(self, opinion: int) -> None:
        self._opinion = checks.whole("a zealot's opinion", opinion, 0, 1)
        self._take_panel(1, repetition=True, ask_all=False)

    def _rates(self, sizes: Sizes, points: Points) -> FloatArray:
        return np.zeros((point_count(points), 2, widths(sizes).sum()))

    def _entry_functions(self, own: int, up: Sizes, size: Sizes) -> list[Callable[..., Any]]:
        return [lambda: 0]

    def _arguments(self) -> dict[str, Any]:
        return {"zealot": self._opinion}

    def _described(self, at: Mapping[str, float]) -> str:
        return f"{'up' if self._opinion else 'down'} zealots"

    def __repr__(self) -> str:
        return f"Zealot({self._opinion})"


@dataclass(frozen=True)
class Hubs:
    """In a Population: this share of the nodes, those with the most listeners. Ties go by lot.

    Args:
        share: Of all nodes: a number, or a function of parameters.

    Examples:
        >>> types = {"media": (qv.Zealot(1), qv.Hubs(0.05)), "free": (qv.Model(1), None)}
        >>> print(qv.Population(types))
        0.05 up zealots on the hubs + free (q = 1, q0 = 1, without repetition)
    """

    share: Share


@dataclass(frozen=True)
class Type:
    """With neither a share nor labels, it is the rest."""

    name: str
    rule: OneRule
    share: Share | None = None
    labels: tuple[Any, ...] | None = None
    on_hubs: bool = False

    @property
    def is_random(self) -> bool:
        return self.labels is None and not self.on_hubs

    @property
    def share_parameters(self) -> list[str]:
        return list(inspect.signature(self.share).parameters) if callable(self.share) else []

    @property
    def share_defaults(self) -> dict[str, float]:
        """The default of each of the share's parameters, or NaN if it has none."""
        found = inspect.signature(self.share).parameters if callable(self.share) else {}
        defaults = dict.fromkeys(found, math.nan)
        for name, each in found.items():
            with suppress(InputError):
                defaults[name] = checks.real(name, each.default)
        return defaults

    def shares(self, points: Points) -> FloatArray:
        if not callable(self.share):
            return np.full(point_count(points), self.share or 0.0)
        found = []
        for index in range(point_count(points)):
            at = {name: points[name][index].item() for name in self.share_parameters}
            where = f"the share of {self.name!r} at " + ", ".join(
                f"{k} = {v:g}" for k, v in at.items()
            )
            try:
                share = self.share(**at)
            except Exception as error:
                raise InputError(f"{where} raised {type(error).__name__}: {error}") from error
            found.append(checks.probability(where, share))
        return np.array(found)

    def who(self) -> Any:
        """JSON-ready."""
        if self.labels is not None:
            listed = "\n".join(sorted(map(str, self.labels))).encode()
            return {"nodes": len(self.labels), "sha256": hashlib.sha256(listed).hexdigest()}
        share = self.share_parameters if callable(self.share) else self.share
        return {"hubs": share} if self.on_hubs else share


class Population(AnyRule):
    """Types of node, each with its own rule.

    Args:
        types: By name, a rule and who follows it: a share of all nodes, which is drawn at random
            for each replica; `Hubs(share)`; a collection of node labels; or None for the rest. A
            share is a number or a function of parameters, as in ``lambda z: z / 2``.
        parameters: Defaults for those of the shares, or for any of the rules'. Parameters of one
            name are one parameter.

    Examples:
        >>> people = qv.Population({"firm": (qv.Zealot(1), 0.1), "free": (qv.Model(2), None)})
        >>> qv.simulate(people, "complete:n=100", p=0.9, seed=1).x_by_type["firm"]
        1.0
    """

    def __init__(
        self,
        types: Mapping[str, tuple[OneRule, Share | Hubs | Collection[object] | None]],
        /,
        **parameters: float,
    ) -> None:
        if not isinstance(types, Mapping) or not 2 <= len(types) <= MAX_TYPES:
            raise InputError(f"a Population takes a dict of 2 to {MAX_TYPES} types by name")
        self.types = tuple(_as_type(name, entry) for name, entry in types.items())
        rests = [t.name for t in self.types if t.share is None and t.labels is None]
        if len(rests) > 1:
            raise InputError(f"only one type can be the rest, not {rests[0]!r} and {rests[1]!r}")
        of_shares = _shared_defaults(each.share_defaults for each in self.types)
        # A share's default holds only if no function's signature has another.
        agreed = _shared_defaults([of_shares, self._signature_defaults])
        of_shares = {name: agreed[name] for name in of_shares}
        self._defaults = of_shares | _shared_defaults(rule.parameters for rule in self._rules)
        for name in parameters:
            checks.choice("parameter", name, [*self._defaults, *self._implicit_parameters])
        self._take_parameters(parameters)
        for name, value in parameters.items():
            self._defaults[name] = self._values(name, checks.real(name, value)).item()
        self._title = ""

    @property
    def parameters(self) -> Mapping[str, float]:  # type: ignore[override]
        """Each parameter's default, or NaN if it has none."""
        return MappingProxyType(self._defaults)

    @property
    def _rules(self) -> tuple[OneRule, ...]:
        return tuple(each.rule for each in self.types)

    @property
    def _implicit_parameters(self) -> Mapping[str, float]:
        defaults = _shared_defaults(rule._implicit_parameters for rule in self._rules)
        return {name: value for name, value in defaults.items() if name not in self._defaults}

    @property
    def _signature_defaults(self) -> Mapping[str, float]:
        return _shared_defaults(rule._signature_defaults for rule in self._rules)

    def _with_parameters(self, names: Collection[str]) -> Population:
        if not any(name in rule._implicit_parameters for rule in self._rules for name in names):
            return self
        population = copy.copy(self)
        population._take_parameters(names)
        return population

    def _take_parameters(self, names: Collection[str]) -> None:
        """Give these parameters to each type whose function has them."""

        def taking(rule: OneRule) -> Any:
            # Binding a value is how a type keeps out of a parameter that others have.
            kept_out = {name for name in self._defaults if rule._binds(name)}
            return rule._with_parameters(set(names) - kept_out)

        added = {name: v for name, v in self._implicit_parameters.items() if name in names}
        self.types = tuple(replace(each, rule=taking(each.rule)) for each in self.types)
        self._defaults = self._defaults | added

    def _values(self, name: str, values: ArrayLike) -> FloatArray:
        for rule in self._rules:
            values = rule._values(name, values) if name in rule.parameters else values
        return checks.reals(name, values)

    def _shares(self, points: Points, n: int | None) -> FloatArray:
        """[point, type]. Types with labels need the number of nodes."""
        shares = np.column_stack([each.shares(points) for each in self.types])
        for index, each in enumerate(self.types):
            if each.labels is not None:
                if n is None:
                    raise InputError(
                        f"the type {each.name!r} names nodes, so give a network with n"
                    )
                shares[:, index] = len(each.labels) / n
        is_rest = np.array([each.share is None and each.labels is None for each in self.types])
        left = 1 - shares.sum(axis=1)
        if (is_wrong := (left < -ROUNDING) | ((left > ROUNDING) & ~is_rest.any())).any():
            index = is_wrong.argmax()
            names = dict.fromkeys(name for each in self.types for name in each.share_parameters)
            where = "".join(f"at {name} = {points[name][index]:g}, " for name in names)
            cure = "more than all nodes" if left[index] < 0 else "and no type (None) takes the rest"
            raise InputError(f"{where}the types' shares add up to {1 - left[index]:.6g}, {cure}")
        return shares + np.outer(left.clip(0), is_rest)

    def _counts(self, points: Points, n: int) -> NDArray[np.int64]:
        """[point, type]. Equal shares get equal counts, and one type takes the remainder."""
        types, shares = self.types, self._shares(points, n)
        counts = np.floor(shares * n + 0.5).astype(np.int64)
        rank = np.array(
            [-1 if t.labels is not None else 2 if t.share is None else 0 for t in types]
        )
        for row, share in zip(counts, shares, strict=True):
            for index in np.argsort(-(rank + share), kind="stable"):
                row[index] = max(0, row[index] + n - row.sum())
        return counts

    def _arguments(self) -> dict[str, Any]:
        return {"types": [[each.name, each.rule._arguments(), each.who()] for each in self.types]}

    def _described(self, at: Mapping[str, float]) -> str:
        def words(each: Type) -> str:
            size = f"{each.share:g} " if isinstance(each.share, float) else ""
            size = size if each.labels is None else f"{len(each.labels)} "
            rule = each.rule._described({})
            name = rule if each.rule._opinion is not None else f"{each.name} ({rule})"
            return size + name + " on the hubs" * each.on_hubs

        values = (f"{name} = {value:g}" for name, value in at.items() if name in self._defaults)
        return ", ".join([self._title or " + ".join(map(words, self.types)), *values])

    def __str__(self) -> str:
        return self._described({k: v for k, v in self._defaults.items() if not math.isnan(v)})

    def __repr__(self) -> str:
        return f"<Population {self}>"


def _shared_defaults(by_rule: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """Return each parameter's default. Rules that disagree leave it to be given, as NaN."""
    defaults: dict[str, float] = {}
    for parameters in by_rule:
        for name, value in parameters.items():
            defaults[name] = value if defaults.get(name, value) == value else math.nan
    return defaults


def _as_type(name: Any, entry: Any) -> Type:
    is_pair = isinstance(entry, tuple | list) and len(entry) == 2
    if not (isinstance(name, str) and name and is_pair and isinstance(entry[0], OneRule)):
        raise InputError(
            f"the type {name!r} needs a name and (rule, who), with a Model, a Rule or a Zealot"
        )
    rule, who = entry
    if isinstance(who, Collection) and not isinstance(who, str):
        labels = tuple(who.tolist() if isinstance(who, np.ndarray) else who)
        if isinstance(who, dict) or any(isinstance(label, bool | np.bool_) for label in labels):
            raise InputError(f"the type {name!r} takes a set of labels, not a mask or a dict")
        return Type(name, rule, labels=labels)
    on_hubs = isinstance(who, Hubs)
    share = who.share if on_hubs else who
    if isinstance(share, Real):
        share = checks.probability(f"the share of {name!r}", share)
    elif not (callable(share) or who is None):
        raise InputError(
            f"the type {name!r} needs a share, Hubs(share), a collection of labels or None, "
            f"not {who!r}"
        )
    return Type(name, rule, share, on_hubs=on_hubs)
