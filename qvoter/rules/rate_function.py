"""A user's function of rates: how it is called, and how its faults are reported."""

from __future__ import annotations

import functools
import inspect
import math
import time
import timeit
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice, product
from numbers import Real
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.errors import InputError, warn

MAX_RATE = 1e9
# A function for single numbers may run on arrays and yet mean something else, as np.max([a, b])
# does. So its first results are held against this many single calls.
SPOT_CHECKS, CHECKED_CALLS = 24, 4
# This many choices of parameters are tried as integers, before all of them are.
MAX_CHOICES = 256
# A call that takes this many seconds of CPU does work that grows with the degree.
SLOW_CALL = 0.02


@dataclass(frozen=True)
class Arguments:
    """The arguments of one call, as plain numbers or as arrays of one shape.

    On a multiplex, `up` and `k` have a further dimension in front, for the layers.
    """

    own: Any
    up: Any
    k: Any
    parameters: Mapping[str, Any]

    def each(self, change: Callable[[Any], Any]) -> Arguments:
        parameters = {name: change(value) for name, value in self.parameters.items()}
        return Arguments(change(self.own), change(self.up), change(self.k), parameters)

    def plain_at(self, index: tuple[Any, ...]) -> Arguments:
        """Return one entry as plain numbers, but for an array over the layers."""

        def plain(values: np.ndarray) -> Any:
            value = values[(..., *index)]
            return value.copy() if value.ndim else value.item()

        return self.each(plain)

    def plain_entries(self) -> Iterator[Arguments]:
        """Yield each entry as `plain_at` gives it, in order and much faster."""

        def listed(values: np.ndarray) -> list[Any]:
            if values.ndim == self.own.ndim:
                return list(values.ravel().tolist())
            return list(values.reshape(len(values), -1).T.copy())

        lists = self.each(listed)
        for own, up, k, *values in zip(
            lists.own, lists.up, lists.k, *lists.parameters.values(), strict=True
        ):
            yield Arguments(own, up, k, dict(zip(self.parameters, values, strict=True)))

    def with_integer_parameters(self) -> Iterator[Arguments]:
        """Yield the same arguments with ever more of the whole parameters as ints, from none."""
        yield self
        whole = [name for name, value in self.parameters.items() if value.is_integer()]
        some = chain.from_iterable(combinations(whole, size) for size in range(1, len(whole)))
        for names in chain(islice(some, MAX_CHOICES), [whole] if whole else []):
            integers = {name: int(self.parameters[name]) for name in names}
            yield Arguments(self.own, self.up, self.k, {**self.parameters, **integers})

    def with_counts(self, up: Any, k: Any) -> Arguments:
        """Return the same arguments with these counts, rounded to ints, which never overflow."""
        rounded: Any = round if isinstance(k, float) else np.frompyfunc(round, 1, 1)
        return Arguments(self.own, rounded(up), rounded(k), self.parameters)

    def __str__(self) -> str:
        named = [("own", self.own), ("up", self.up), ("k", self.k), *self.parameters.items()]
        return ", ".join(
            f"{name}={value.tolist() if np.ndim(value) else f'{value:.10g}'}"
            for name, value in named
        )


class RateFunction:
    """Calls a function on whole arrays if it takes them, and else on one entry after another.

    Attributes:
        takes_arrays: False once the function has been seen to need single numbers.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise InputError(f"a Rule needs a function of own, up and k, not {function!r}")
        self._function = function
        self.name = str(getattr(getattr(function, "func", function), "__name__", "rule"))
        self.name = self.name.strip("<>")
        self.takes_arrays = True
        self._calls, self._gave_each_entry, self._is_ambiguous = 0, False, False
        self._takes_large_integers = False

    def _signature(self) -> inspect.Signature | None:
        try:
            return inspect.signature(self._function)
        except ValueError:  # Some compiled functions have none.
            return None

    def further_arguments(self) -> dict[str, Any]:
        """Return the arguments after own, up and k, each with its default or Parameter.empty."""
        signature = self._signature()
        found = list(signature.parameters.values())[3:] if signature else []
        return {
            each.name: each.default
            for each in found
            if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        }

    def numeric_defaults(self) -> dict[str, float]:
        """Return the further arguments whose default is a number, with that default."""
        return {
            name: float(default)
            for name, default in self.further_arguments().items()
            if isinstance(default, Real) and not isinstance(default, bool)
        }

    def is_bound(self, name: str) -> bool:
        """Return whether `functools.partial` has given this argument its value."""
        return isinstance(self._function, functools.partial) and name in self._function.keywords

    def require_takes(self, parameters: Mapping[str, float]) -> None:
        signature = self._signature()
        try:
            if signature:
                signature.bind(0, 0, 0, **parameters)
        except TypeError as error:
            raise InputError(
                f"{self.name} must take own, up and k, and then just the parameters that the Rule "
                f"is given a value for: {error}"
            ) from None

    def __call__(self, arrays: Arguments) -> FloatArray:
        """Return the rate at each entry of the arrays."""
        shape = arrays.own.shape
        with np.errstate(all="ignore"):
            rates = self._checked_on_arrays(arrays) if self.takes_arrays else None
            if rates is None:
                single = [self._on_numbers(numbers) for numbers in arrays.plain_entries()]
                rates, self.takes_arrays = np.reshape(single, shape), False
        is_rate = (rates >= 0) & (rates <= MAX_RATE)
        if not is_rate.all():
            index = np.unravel_index(is_rate.argmin(), shape)
            what = f"gave {rates[index]:g}, and a rate must be from 0 to 1e9"
            raise self._fault(arrays.plain_at(index), what)
        return rates

    def _apply(self, given: Arguments) -> Any:
        return self._function(given.own, given.up, given.k, **given.parameters)

    def _on_arrays(self, arrays: Arguments) -> FloatArray | None:
        try:
            result = np.asarray(self._apply(arrays.each(np.ndarray.copy)))
            self._gave_each_entry = result.shape == arrays.own.shape
            return np.broadcast_to(result.astype(np.float64, casting="safe"), arrays.own.shape)
        except Exception:  # Single calls show whether it is a fault, and with which arguments.
            return None

    def _checked_on_arrays(self, arrays: Arguments) -> FloatArray | None:
        """Return None unless each entry depends on its own arguments alone."""
        rates = self._on_arrays(arrays)
        self._calls += 1
        if rates is None or (self._calls > CHECKED_CALLS and self._gave_each_entry):
            return rates
        places = np.random.default_rng(0).integers(rates.size, size=SPOT_CHECKS)
        for place in np.unique(np.r_[0, rates.shape[-1], rates.size - 1, places]):
            index = np.unravel_index(place, rates.shape)
            alone = self._on_arrays(arrays.each(functools.partial(_one_entry, index)))
            if alone is None or not _agree(alone.item(), rates[index]):
                return None
            with suppress(InputError), warnings.catch_warnings(record=True):
                if not _agree(self._on_numbers(arrays.plain_at(index)), rates[index]):
                    self._is_ambiguous = True
        if self._is_ambiguous and self._calls == 1:
            warn(
                f"{self.name} gives other rates for plain numbers than for NumPy arrays, as ~ and "
                "+ do on True and False. Those for arrays are used"
            )
        return rates

    def _on_numbers(self, numbers: Arguments) -> float:
        try:
            try:
                result = self._with_fewest_integers(numbers)
            except TypeError:
                # The counts are floats only in the limit of a large degree.
                if np.asarray(numbers.up).dtype.kind != "f" or not self._is_quick(numbers):
                    raise
                result = self._with_fewest_integers(numbers.with_counts(numbers.up, numbers.k))
        except Exception as error:
            raise self._fault(numbers, f"raised {type(error).__name__}: {error}") from error
        if isinstance(result, float):
            return result
        if np.shape(result) != () or np.asarray(result).dtype.kind not in "biuf":
            raise self._fault(numbers, f"gave {result!r}, which is not a rate")
        return float(result)

    def _with_fewest_integers(self, numbers: Arguments) -> Any:
        """Floats come first, since NumPy's powers of integers overflow without a word. A function
        that counts or indexes with a parameter refuses them, and gets an integer for that one."""
        errors = []
        for attempt in numbers.with_integer_parameters():
            try:
                return self._apply(attempt)
            except Exception as error:
                errors.append(error)
        # An error that is not about a float's type tells most about the function's own fault.
        raise next((e for e in errors if not isinstance(e, TypeError | IndexError)), errors[-1])

    def _is_quick(self, numbers: Arguments) -> bool:
        """Return whether the function can be given so large a degree as an integer. One that loops
        over the neighbours or takes their factorial would never end, so smaller ones come first."""
        if self._takes_large_integers:
            return True

        def call(k: Any) -> None:
            for own, share in product((0, 1), (0.25, 0.75)):
                with suppress(Exception):
                    self._with_fewest_integers(replace(numbers, own=own).with_counts(share * k, k))

        for halvings in range(int(np.log2(np.max(numbers.k) + 1)), -1, -1):
            trial = functools.partial(call, numbers.k / 2.0**halvings)
            # The second timing rules out a pause that has another cause, such as an import.
            if all(
                timeit.timeit(trial, timer=time.thread_time, number=1) > SLOW_CALL for _ in range(2)
            ):
                return False
        self._takes_large_integers = True
        return True

    def _fault(self, numbers: Arguments, what: str) -> InputError:
        message = f"{self.name}({numbers}) {what}"
        if not np.all(numbers.k):
            message += "; this network has nodes with no neighbours"
        if np.ndim(numbers.k):
            message += "; on a multiplex, up and k have an entry for each layer"
        return InputError(message)


def _one_entry(index: tuple[Any, ...], values: np.ndarray) -> np.ndarray:
    return values[(..., *index)][..., None]


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, abs_tol=1e-12) or math.isnan(one) or math.isnan(other)
