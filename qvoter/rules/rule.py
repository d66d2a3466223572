"""Any rule, as a function of a node's opinion, its up neighbours and its degree."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.rules.table import MAX_Q, AnyRule, Points, Sizes, by_size, entries

MAX_RATE = 1e9
# A function for single numbers may run on arrays and yet mean something else, as np.max([a, b])
# does. So its first results are held against this many single calls.
SPOT_CHECKS, CHECKED_CALLS = 24, 4


class Rule(AnyRule):
    """A node flips at the rate ``function(own, up, k, **parameters)``.

    Args:
        function: `own` is 0 or 1, and `up` of the node's `k` neighbours are up. It may be written
            for NumPy arrays, which is faster, or for single numbers. A rate may exceed 1.
        q: Give the function a random panel of q neighbours in place of all, so that k = q. A node
            with too few for a panel flips at the least rate that any panel gives it.
        repetition: Whether one neighbour may be in the panel more than once.
        ask_all: Whether a node with fewer than q neighbours takes them all as its panel.
        parameters: The function's further arguments, with their default values.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        /,
        *,
        q: int | None = None,
        repetition: bool = False,
        ask_all: bool = False,
        **parameters: float,
    ) -> None:
        self.function = function
        self.name = str(getattr(getattr(function, "func", function), "__name__", "rule")).strip(
            "<>"
        )
        self._title = self.name.replace("_", " ")
        self._take_panel(None if q is None else checks.whole("q", q, 1, MAX_Q), repetition, ask_all)
        self._defaults = {name: checks.real(name, value) for name, value in parameters.items()}
        self._check_signature()
        self._calls, self._takes_arrays = 0, True

    @property
    def parameters(self) -> Mapping[str, float]:  # type: ignore[override]
        return MappingProxyType(self._defaults)

    def _check_signature(self) -> None:
        if not callable(self.function):
            raise InputError(f"a Rule needs a function of own, up and k, not {self.function!r}")
        try:
            inspect.signature(self.function).bind(0, 0, 0, **self._defaults)
        except TypeError as error:
            raise InputError(
                f"{self.name} must take own, up and k, and then just the parameters that the Rule "
                f"is given a value for: {error}"
            ) from None
        except ValueError:  # Some compiled functions have no signature.
            pass

    def _rates(self, sizes: Sizes, points: Points) -> FloatArray:
        if self.q is None or sizes[0] > 0:
            return self._evaluate(*entries(sizes), points)
        asked = np.union1d(sizes[1:], [self.q])
        *short, full = by_size(self._evaluate(*entries(asked), points), asked)
        parts = [full.min(axis=-1, keepdims=True), *short, full]
        return np.concatenate(parts[: sizes.size], axis=-1)

    def _evaluate(self, up: np.ndarray, k: np.ndarray, points: Points) -> FloatArray:
        """[point, own, entry]. `up` may also be [point, own, entry]."""
        count = len(next(iter(points.values())))
        values = {name: points[name][:, None, None] for name in self._defaults}
        arguments = {"own": np.arange(2)[:, None], "up": up, "k": k} | values
        shape = count, 2, np.shape(up)[-1]
        full = {name: np.broadcast_to(value, shape) for name, value in arguments.items()}

        def at(index: Any) -> dict[str, Any]:
            return {name: value[index].item() for name, value in full.items()}

        with np.errstate(all="ignore"):
            rates = self._on_arrays(full, at) if self._takes_arrays else None
            if rates is None:
                self._takes_arrays = False
                rates = np.reshape([self._call(at(index)) for index in np.ndindex(shape)], shape)
        if not (is_rate := (rates >= 0) & (rates <= MAX_RATE)).all():
            index = np.unravel_index(is_rate.argmin(), shape)
            raise self._fault(at(index), f"gave {rates[index]:g}, and a rate must be from 0 to 1e9")
        return rates

    def _on_arrays(self, full: dict[str, Any], at: Callable[[Any], Any]) -> FloatArray | None:
        own, up, k, *_ = copies = [value.copy() for value in full.values()]
        try:
            result = np.asarray(
                self.function(own, up, k, **dict(zip(self._defaults, copies[3:], strict=True)))
            )
            rates = np.broadcast_to(result.astype(np.float64, casting="safe"), own.shape)
        except Exception:  # Single calls show whether it is a fault, and with which arguments.
            return None
        self._calls += 1
        if self._calls > CHECKED_CALLS and result.shape == own.shape:
            return rates
        for place in np.random.default_rng(0).integers(rates.size, size=SPOT_CHECKS):
            index = np.unravel_index(place, rates.shape)
            try:
                single = self._call(at(index))
            except InputError:
                continue
            if not (math.isclose(single, rates[index], abs_tol=1e-12) or math.isnan(single)):
                return None
        return rates

    def _call(self, arguments: dict[str, Any]) -> float:
        own, up, k, *_ = arguments.values()
        try:
            result = self.function(own, up, k, **{name: arguments[name] for name in self._defaults})
        except Exception as error:
            raise self._fault(arguments, f"raised {type(error).__name__}: {error}") from error
        if np.shape(result) != () or np.asarray(result).dtype.kind not in "biuf":
            raise self._fault(arguments, f"gave {result!r}, which is not a rate")
        return float(result)

    def _fault(self, arguments: dict[str, Any], what: str) -> InputError:
        shown = ", ".join(f"{name}={value:.10g}" for name, value in arguments.items())
        hint = "; this network has nodes with no neighbours" if arguments["k"] == 0 else ""
        return InputError(f"{self.name}({shown}) {what}{hint}")

    def _arguments(self) -> dict[str, Any]:
        panel = {"q": self.q, "repetition": self.repetition, "ask_all": self.ask_all}
        return {"rule": self.name} | (panel if self.q else {})

    def _described(self, at: Mapping[str, float]) -> str:
        panel = [f"q = {self.q}", *self._panel_words()] if self.q else []
        values = (f"{name} = {value:g}" for name, value in at.items() if name in self._defaults)
        return ", ".join([self._title, *panel, *values])

    def __str__(self) -> str:
        return self._described(self._defaults)

    def __repr__(self) -> str:
        _, *panel = self._arguments().items()
        given = (f"{name}={value!r}" for name, value in [*panel, *self._defaults.items()])
        return f"Rule({', '.join([self.name, *given])})"
