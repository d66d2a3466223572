"""Any rule, as a function of a node's opinion, its up neighbours and its degree."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError, warn
from qvoter.rules.table import MAX_Q, OneRule, Points, Sizes, entries, point_count

MAX_RATE = 1e9
# A function for single numbers may run on arrays and yet mean something else, as np.max([a, b])
# does. So its first results are held against this many single calls.
SPOT_CHECKS, CHECKED_CALLS = 24, 4

Arguments = dict[str, Any]


class Rule(OneRule):
    """A node flips at the rate ``function(own, up, k, **parameters)``.

    Args:
        function: `own` is 0 or 1, and `up` of the node's `k` neighbours are up. It may be written
            for NumPy arrays, which is faster, or for single numbers. A rate may exceed 1. On a
            multiplex, `up[0]` and `k[0]` are those of the first layer, and so on.
        q: Give the function a random panel of q neighbours in place of all, so that k = q. A node
            with too few for a panel flips at the least rate that any panel gives it.
        repetition: Whether one neighbour may be in the panel more than once.
        ask_all: Whether a node with fewer than q neighbours takes them all as its panel.
        parameters: The function's further arguments, with their default values.

    Examples:
        >>> def contagion(own, up, k, rate):
        ...     return own + (1 - own) * rate * up
        >>> qv.Rule(contagion, rate=0.5)
        Rule(contagion, rate=0.5)
    """

    def __init__(
        self,
        function: Callable[..., ArrayLike],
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
        self._calls, self._takes_arrays, self._is_ambiguous = 0, True, False

    @property
    def parameters(self) -> Mapping[str, float]:  # type: ignore[override]
        """Each parameter's default."""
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
        if self.q is None or sizes.all():
            return self._evaluate(*entries(sizes), points)
        parts = []
        for case in sizes:
            asked = np.where(case == 0, self.q, case)
            rates = self._evaluate(*entries(asked[None]), points)
            by_layer = rates.reshape(*rates.shape[:2], *np.ravel(asked + 1))
            least = by_layer.min(axis=tuple(2 + np.flatnonzero(case == 0)))
            parts.append(least.reshape(*rates.shape[:2], -1))
        return np.concatenate(parts, axis=-1)

    def _evaluate(self, up: np.ndarray, k: np.ndarray, points: Points) -> FloatArray:
        """[point, own, entry]. `k` is over entries, after the layers if there are several. `up` may
        also have dimensions for the point and own opinion in front of the entries."""
        layers = np.shape(k)[:-1]
        if self._needs_layers and not layers:
            raise InputError(f"the rule {self._title} needs a network with layers: a Multiplex")
        if layers:
            up, k = (a[:, None, None] if a.ndim == 2 else a for a in (up, k))
        shape = point_count(points), 2, np.shape(up)[-1]
        full = {"own": np.broadcast_to(np.arange(2)[:, None], shape)}
        full |= {
            name: np.broadcast_to(a, (*layers, *shape)) for name, a in {"up": up, "k": k}.items()
        }
        full |= {
            name: np.broadcast_to(points[name][:, None, None], shape) for name in self._defaults
        }
        with np.errstate(all="ignore"):
            rates = self._on_arrays(full) if self._takes_arrays else None
            if rates is None:
                rates = np.reshape([self._call(_at(full, i)) for i in np.ndindex(shape)], shape)
                self._takes_arrays = False
        if not (is_rate := (rates >= 0) & (rates <= MAX_RATE)).all():
            index = np.unravel_index(is_rate.argmin(), shape)
            what = f"gave {rates[index]:g}, and a rate must be from 0 to 1e9"
            raise self._fault(_at(full, index), what)
        return rates

    def _apply(self, arguments: Arguments) -> Any:
        own, up, k, *values = arguments.values()
        return self.function(own, up, k, **dict(zip(self._defaults, values, strict=True)))

    def _as_arrays(self, full: Arguments) -> FloatArray | None:
        try:
            result = np.asarray(self._apply({name: a.copy() for name, a in full.items()}))
            self._gave_each_entry = result.shape == full["own"].shape
            return np.broadcast_to(result.astype(np.float64, casting="safe"), full["own"].shape)
        except Exception:  # Single calls show whether it is a fault, and with which arguments.
            return None

    def _on_arrays(self, full: Arguments) -> FloatArray | None:
        """None unless each entry depends on its own arguments alone."""
        rates, self._calls = self._as_arrays(full), self._calls + 1
        if rates is None or (self._calls > CHECKED_CALLS and self._gave_each_entry):
            return rates
        places = np.random.default_rng(0).integers(rates.size, size=SPOT_CHECKS)
        for place in np.unique(np.r_[0, rates.shape[-1], rates.size - 1, places]):
            index = np.unravel_index(place, rates.shape)
            alone = self._as_arrays({name: a[(..., *index)][..., None] for name, a in full.items()})
            if alone is None or not _agree(alone.item(), rates[index]):
                return None
            with suppress(InputError), warnings.catch_warnings(record=True):
                if not _agree(self._call(_at(full, index)), rates[index]):
                    self._is_ambiguous = True
        if self._is_ambiguous and self._calls == 1:
            warn(
                f"{self.name} gives other rates for plain numbers than for NumPy arrays, as ~ and "
                "+ do on True and False. Those for arrays are used"
            )
        return rates

    def _call(self, arguments: Arguments) -> float:
        try:
            result = self._apply(arguments)
        except Exception as error:
            raise self._fault(arguments, f"raised {type(error).__name__}: {error}") from error
        if np.shape(result) != () or np.asarray(result).dtype.kind not in "biuf":
            raise self._fault(arguments, f"gave {result!r}, which is not a rate")
        return float(result)

    def _fault(self, arguments: Arguments, what: str) -> InputError:
        shown = ", ".join(
            f"{name}={value.tolist() if np.ndim(value) else f'{value:.10g}'}"
            for name, value in arguments.items()
        )
        hint = "; this network has nodes with no neighbours" * (not np.all(arguments["k"]))
        hint += "; on a multiplex, up and k have an entry for each layer" * np.ndim(arguments["k"])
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


def _at(full: Arguments, index: tuple[Any, ...]) -> Arguments:
    """Plain numbers, but for an array over the layers."""
    found = {name: values[(..., *index)] for name, values in full.items()}
    return {name: value.copy() if value.ndim else value.item() for name, value in found.items()}


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, abs_tol=1e-12) or math.isnan(one) or math.isnan(other)
