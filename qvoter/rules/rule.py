"""Any rule, as a function of a node's opinion, its up neighbours and its degree."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import product
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.rules.rate_function import Arguments, RateFunction
from qvoter.rules.table import MAX_Q, OneRule, Points, Sizes, entries, point_count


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
        parameters: The function's further arguments, with their default values. One that has a
            default in the function's signature may be left out, and a job can still name it.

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
        self.function, self._function = function, RateFunction(function)
        self.name = self._function.name
        self._title = self.name.replace("_", " ")
        self._take_panel(None if q is None else checks.whole("q", q, 1, MAX_Q), repetition, ask_all)
        self._require_one_meaning()
        self._defaults = {name: checks.real(name, value) for name, value in parameters.items()}
        self._function.require_takes(self._defaults)

    @property
    def parameters(self) -> Mapping[str, float]:  # type: ignore[override]
        """Each parameter's default."""
        return MappingProxyType(self._defaults)

    @property
    def _signature_defaults(self) -> Mapping[str, float]:
        defaults = self._function.numeric_defaults()
        if self.q is not None and not self._function.is_bound("q"):
            defaults.pop("q", None)  # It agrees with the panel, which cannot vary.
        return defaults

    @property
    def _implicit_parameters(self) -> Mapping[str, float]:
        return {
            n: value for n, value in self._signature_defaults.items() if n not in self._defaults
        }

    def _binds(self, name: str) -> bool:
        return self._function.is_bound(name)

    def _with_parameters(self, names: Collection[str]) -> Rule:
        added = {name: v for name, v in self._implicit_parameters.items() if name in names}
        if not added:
            return self
        rule = copy.copy(self)
        rule._defaults = self._defaults | added
        return rule

    def _require_one_meaning(self) -> None:
        """Refuse an argument of the panel that the function has too, with another value or none."""
        own = self._function.further_arguments()
        panel = {"q": self.q, "repetition": self.repetition, "ask_all": self.ask_all}
        for name, value in panel.items():
            if value and own.get(name, value) != value and not self._function.is_bound(name):
                raise InputError(
                    f"{name}={value} describes the Rule's panel, and would not reach the {name} of "
                    f"{self.name}. To set the function's {name}, wrap it as functools.partial("
                    f"{self.name}, {name}={value}), or leave out --{name.replace('_', '-')} and "
                    f"use --at {name}={value:d}. To ask a panel, take {name} out of the "
                    "function's arguments: its k is then the panel's size. To have both, "
                    f"write Rule(functools.partial({self.name}, {name}=...), {name}={value})"
                )
            if own.get(name) is inspect.Parameter.empty:
                raise InputError(
                    f"{self.name} needs a value for its {name}, and the Rule's own {name} "
                    f"describes a panel. Write Rule(functools.partial({self.name}, {name}=...)), "
                    f"or give {name} a default in the function's signature"
                )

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

    def _entry_functions(self, own: int, up: Sizes, size: Sizes) -> list[Callable[..., Any]]:
        """Where a layer gives no panel, there is a function for each panel that it might."""
        lacks_panel = (size == 0) & (self.q is not None)
        asked = np.where(lacks_panel, self.q or 0, size)
        cases = [range(asked[i] + 1) if lacks_panel[i] else [up[i]] for i in range(size.size)]
        # Comparisons must give NumPy's booleans where the numerical rates come from those.
        whole: Any = np.int64 if self._function.takes_arrays else int

        def counts(by_layer: ArrayLike) -> Any:
            return np.array(by_layer) if size.size > 1 else whole(np.ravel(by_layer)[0])

        return [
            partial(self.function, whole(own), counts(ups), counts(asked))
            for ups in product(*cases)
        ]

    def _evaluate(self, up: np.ndarray, k: np.ndarray, points: Points) -> FloatArray:
        """[point, own, entry]. `k` is over entries, after the layers if there are several. `up` may
        also have dimensions for the point and own opinion in front of the entries."""
        layers = np.shape(k)[:-1]
        if self._needs_layers and not layers:
            raise InputError(f"the rule {self._title} needs a network with layers: a Multiplex")
        if layers:
            up, k = (a[:, None, None] if a.ndim == 2 else a for a in (up, k))
        shape = point_count(points), 2, np.shape(up)[-1]
        parameters = {
            name: np.broadcast_to(points[name][:, None, None], shape) for name in self._defaults
        }
        own = np.broadcast_to(np.arange(2)[:, None], shape)
        up, k = (np.broadcast_to(counts, (*layers, *shape)) for counts in (up, k))
        return self._function(Arguments(own, up, k, parameters))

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
