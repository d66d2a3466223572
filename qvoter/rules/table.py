"""What every rule offers: a table of flip rates that its parameters fill in."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.native import core

MAX_Q = 1000
# Rates that differ by less than the first share of themselves, or the second of the largest, are
# taken as equal.
RELATIVE_ROUNDING, ABSOLUTE_ROUNDING = 1e-12, 1e-14

# Each parameter's value at each of some points.
Points = Mapping[str, FloatArray]
Sizes = NDArray[np.int64]


class AnyRule(ABC):
    """A node looks at a sample of its neighbours. Its flip rate depends on its own opinion, the
    sample's size, and how many of the sample are up.

    Attributes:
        q: The size of a random panel, or None if the sample is all neighbours.
        parameters: Each parameter's default, or NaN if it has none.
    """

    q: Any
    repetition: bool
    ask_all: bool
    parameters: Mapping[str, float]

    @abstractmethod
    def _rates(self, sizes: Sizes, points: Points) -> FloatArray:
        """[point, own opinion, entry]. For each size there are entries for 0 to size up."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """JSON-ready."""

    @abstractmethod
    def _described(self, at: Mapping[str, float]) -> str:
        """In words, with these parameters."""

    def _values(self, name: str, values: ArrayLike) -> FloatArray:
        """A parameter's values, checked."""
        return checks.reals(name, values)

    def _compiled(
        self, degrees: Callable[[], Sizes], points: Points
    ) -> tuple[core.Rule, FloatArray]:
        """The core's rule for a graph with these degrees, and each point's setting of it."""
        columns = np.column_stack(list(points.values()))
        distinct, variant = np.unique(columns, axis=0, return_inverse=True)
        sizes = self._sample_sizes(degrees())
        entries = 2 * len(distinct) * float((sizes + 1).sum())
        checks.require_memory("the table of this rule's rates", 40 * entries)
        rates = self._rates(sizes, dict(zip(points, distinct.T, strict=True)))
        parts = [part.reshape(len(distinct), -1) for part in by_size(rates, sizes)]
        flags = self.q or 0, self.repetition, self.ask_all
        compiled = core.Rule.table(*flags, sizes.astype(np.uint32), np.hstack(parts).ravel())
        return compiled, variant.ravel().astype(np.float64)

    @property
    def _min_degree(self) -> int:
        """The fewest neighbours with which a node has a sample."""
        return 1 if self.q is None or self.repetition or self.ask_all else int(self.q)

    def _sample_size(self, degrees: ArrayLike) -> Sizes:
        k = np.asarray(degrees)
        full = k if self.q is None else np.minimum(k, self.q) if self.ask_all else self.q
        return np.where(k < self._min_degree, 0, full).astype(np.int64)

    def _sample_sizes(self, degrees: ArrayLike) -> Sizes:
        return np.unique(self._sample_size(degrees))

    def _take_panel(self, q: int | None, repetition: Any, ask_all: Any) -> None:
        for name, flag in {"repetition": repetition, "ask_all": ask_all}.items():
            if not isinstance(flag, bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {flag!r}")
            if flag and q is None:
                raise InputError(f"{name} is for a panel, and this rule has none: give q")
        if repetition and ask_all:
            raise InputError("with repetition one neighbour fills a panel: leave out ask_all")
        self.q, self.repetition, self.ask_all = q, bool(repetition), bool(ask_all)

    def _panel_words(self) -> list[str]:
        words = ["with repetition" if self.repetition else "without repetition"]
        return words + ["all neighbours if fewer"] * self.ask_all


def as_rule(rule: Any) -> AnyRule:
    if not isinstance(rule, AnyRule):
        hint = ": wrap it as qvoter.Rule(function, ...)" if callable(rule) else ""
        raise InputError(
            f"the first argument must be a qvoter.Model or a Rule, not {type(rule).__name__}{hint}"
        )
    return rule


def entries(sizes: Sizes) -> tuple[Sizes, Sizes]:
    """Each entry's number up and size of sample."""
    size = np.repeat(sizes, sizes + 1)
    return np.arange(size.size) - np.repeat(np.cumsum(sizes + 1) - sizes - 1, sizes + 1), size


def by_size(rates: FloatArray, sizes: Sizes) -> list[FloatArray]:
    return np.split(rates, np.cumsum(sizes + 1)[:-1], axis=-1)


def by_opponents(rates: FloatArray, sizes: Sizes) -> FloatArray:
    """[..., up or down, entry], where an entry counts the sample's opponents of the node."""
    up, size = entries(sizes)
    return np.stack([rates[..., 1, np.arange(up.size) + size - 2 * up], rates[..., 0, :]], axis=-2)


def are_equal(some: FloatArray, others: FloatArray) -> bool:
    floor = ABSOLUTE_ROUNDING * some.max(axis=-1, keepdims=True)
    return bool((np.abs(some - others) <= RELATIVE_ROUNDING * some + floor).all())
