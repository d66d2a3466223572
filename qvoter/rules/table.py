"""What every rule offers: a table of flip rates that its parameters fill in."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.rules.circuit import Circuit

MAX_Q = 1000
# While a function fills in a table.
BYTES_PER_ENTRY = 80
# Rates that differ by less than the first share of themselves, or the second of the largest, are
# taken as equal.
RELATIVE_ROUNDING, ABSOLUTE_ROUNDING = 1e-12, 1e-14

# Each parameter's value at each of some points.
Points = Mapping[str, FloatArray]
# Degrees or sizes of samples: one for each case, or on a multiplex [case, layer].
Sizes = NDArray[np.int64]


class AnyRule(ABC):
    """What every job takes: a Model, a Rule or a Population.

    Attributes:
        parameters: Each parameter's default, or NaN if it has none.

    Examples:
        >>> isinstance(qv.Model(2), qv.AnyRule), dict(qv.named_rule("sis").parameters)
        (True, {'lam': 1.0})
    """

    parameters: Mapping[str, float]

    # A rule declares here what is special about it, so that no job has to ask what kind it is.

    # Whether `_arguments` builds the rule again. A stored study then needs no digest of its rates,
    # and lists its parameters among its own arguments.
    _is_known_by_arguments = False
    # The parameters that are valid from one known end to another, both included.
    _known_ranges: Mapping[str, tuple[float, float]] = MappingProxyType({})
    # The word that an axis has in front of a parameter's symbol.
    _parameter_words: Mapping[str, str] = MappingProxyType({})
    # Whether a figure shades the ranges with seven fixed points, as the paper's figures do.
    _shades_seven_fixed_points = False

    @property
    def _circuit(self) -> Circuit | None:
        """The two responses that its rates mix, if the engines may use them in place of a table."""
        return None

    def _stored_attributes(self, words: str) -> dict[str, Any]:
        """Return what a stored study says of the rule. `words` has it with its parameters."""
        return {"rule": words}

    @property
    @abstractmethod
    def _rules(self) -> tuple[OneRule, ...]:
        """That of each type."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """JSON-ready."""

    @abstractmethod
    def _described(self, at: Mapping[str, float]) -> str:
        """In words, with these parameters."""

    def _values(self, name: str, values: ArrayLike) -> FloatArray:
        """A parameter's values, checked."""
        return checks.reals(name, values)

    @property
    def _implicit_parameters(self) -> Mapping[str, float]:
        """The defaults that only a function's signature gives. They become parameters when a job
        names them, so that a stored study lists just those that its caller did."""
        return {}

    @property
    def _signature_defaults(self) -> Mapping[str, float]:
        """The defaults that functions' signatures give, whether or not a job has named them."""
        return {}

    def _binds(self, name: str) -> bool:
        """Return whether `functools.partial` has given the function's argument its value."""
        return False

    def _at_each_threshold(self) -> list[Any] | None:
        """Return the same rule for each threshold q0 from 1 to q, if it has such a family."""
        return None

    def _with_parameters(self, names: Collection[str]) -> AnyRule:
        """Return this rule, with those of its implicit parameters that are named as parameters."""
        return self


class OneRule(AnyRule):
    """A node looks at a sample of its neighbours in each layer. Its flip rate depends on its own
    opinion, the samples' sizes, and how many of each are up.

    Attributes:
        q: The size of a random panel, or None if the sample is all neighbours.
        _opinion: That which its nodes hold whatever the start, if any.
    """

    q: Any
    repetition: bool
    ask_all: bool
    _opinion: int | None = None
    _needs_layers = False
    # What nodes with too few neighbours for a panel do, in the words of a warning.
    _fate_without_panel = "flip at the rule's least rate"

    @property
    def _rules(self) -> tuple[OneRule, ...]:
        return (self,)

    def _with_parameters(self, names: Collection[str]) -> OneRule:
        return self

    @abstractmethod
    def _rates(self, sizes: Sizes, points: Points) -> FloatArray:
        """[point, own opinion, entry]. Each case has an entry for every number up."""

    @abstractmethod
    def _entry_functions(self, own: int, up: Sizes, size: Sizes) -> list[Callable[..., Any]]:
        """Return functions of the parameters, the least of which is the rate of one entry.

        `up` and `size` have a number for each layer. The functions may be called on symbols.
        """

    def _compiled(self, degrees: Sizes, points: Points) -> core.Rule:
        """The core's table for nodes with these degrees, with a variant for each point."""
        sizes, count = self._sample_sizes(degrees), point_count(points)
        require_table_fits(sizes, count)
        parts = [part.reshape(count, -1) for part in by_size(self._rates(sizes, points), sizes)]
        flags = self.q or 0, self.repetition, self.ask_all
        cases, rates = sizes.astype(np.uint32).ravel(), np.hstack(parts).ravel()
        return core.Rule.table(*flags, cases, rates, sizes[0].size)

    @property
    def _min_degree(self) -> int:
        """The fewest neighbours with which a node has a sample."""
        return 1 if self.q is None or self.repetition or self.ask_all else int(self.q)

    def _sample_size(self, degrees: ArrayLike) -> Sizes:
        k = np.asarray(degrees)
        full = k if self.q is None else np.minimum(k, self.q) if self.ask_all else self.q
        return np.where(k < self._min_degree, 0, full).astype(np.int64)

    def _sample_sizes(self, degrees: ArrayLike) -> Sizes:
        sizes = self._sample_size(degrees)
        return np.unique(sizes, axis=0) if sizes.ndim > 1 else np.unique(sizes)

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
            "the first argument must be a qvoter.Model, a Rule or a Population, "
            f"not {type(rule).__name__}{hint}"
        )
    return rule


def point_count(points: Points) -> int:
    return len(next(iter(points.values())))


def widths(sizes: Sizes) -> Sizes:
    """Each case's number of entries."""
    return (sizes + 1).reshape(len(sizes), -1).prod(axis=1)


def require_table_fits(sizes: Sizes, points: int) -> None:
    count = (sizes + 1.0).reshape(len(sizes), -1).prod(axis=1).sum()
    what = f"the table of this rule's rates, with {count:,.0f} entries for each opinion,"
    checks.require_memory(what, BYTES_PER_ENTRY * points * count)


def entries(sizes: Sizes) -> tuple[Sizes, Sizes]:
    """Each entry's number up and size of sample; on a multiplex, each is [layer, entry]."""
    counts = widths(sizes)
    size = np.repeat(sizes, counts, axis=0).T
    up = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    if sizes.ndim == 1:
        return up, size
    return up // (np.cumprod(size[::-1] + 1, axis=0)[::-1] // (size + 1)) % (size + 1), size


def by_size(rates: FloatArray, sizes: Sizes) -> list[FloatArray]:
    return np.split(rates, np.cumsum(widths(sizes))[:-1], axis=-1)


def mirrored_entries(sizes: Sizes) -> Sizes:
    """Return for each entry the one in which every member of the sample has the other opinion."""
    counts = widths(sizes)
    return np.repeat(2 * np.cumsum(counts) - counts - 1, counts) - np.arange(counts.sum())


def by_opponents(rates: FloatArray, sizes: Sizes) -> FloatArray:
    """Return the rates of an up node and then of a down node, by the opponents in the sample."""
    return np.stack([rates[..., 1, mirrored_entries(sizes)], rates[..., 0, :]], axis=-2)


def are_equal(some: FloatArray, others: FloatArray) -> bool:
    floor = ABSOLUTE_ROUNDING * some.max(axis=-1, keepdims=True)
    return bool((np.abs(some - others) <= RELATIVE_ROUNDING * some + floor).all())
