"""The paper's rule and its kin: two responses of a node to a panel of q neighbours."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.rules.circuit import Circuit
from qvoter.rules.table import MAX_Q, OneRule, Points, Sizes

Response = ArrayLike | Callable[[int], float]

# Flip probability when j of the q panel members oppose the node.
NOISES: dict[str, Callable[[int, int, int], float]] = {
    "independence": lambda j, q, q0: 0.5,
    "anticonformity": lambda j, q, q0: q - j >= q0,
    "epsilon": lambda j, q, q0: j >= 1,
}


class Model(OneRule):
    """A node asks q neighbours, j of whom oppose it, and flips with probability
    ``(1 - p) * conform[j] + p * noise[j]``.

    A response is q + 1 probabilities, a function of j, or one probability for every j. A node
    with no panel uses the smallest entry of each response, the part that no panel can change.

    Args:
        q: The size of the panel.
        q0: The threshold: ``conform[j]`` is 1 for j >= q0 and else 0. Default q.
        repetition: Whether one neighbour may be asked more than once.
        noise: "independence", "anticonformity", "epsilon", or a response of your own.
        conform: A response of your own in place of the threshold.
        ask_all: Whether a node with k < q neighbours asks them all. If j oppose it, it responds as
            to the whole number nearest j q / k.

    Attributes:
        has_threshold: False if `conform` was given.
        noise_name: The name of the noise, or "custom".

    Examples:
        >>> qv.Model(q=4, q0=3).conform.tolist()
        [0.0, 0.0, 0.0, 1.0, 1.0]
    """

    q: int
    parameters = MappingProxyType({"p": math.nan})

    _is_known_by_arguments = True
    _known_ranges = MappingProxyType({"p": (0.0, 1.0)})
    _parameter_words = MappingProxyType({"p": "noise"})
    _shades_seven_fixed_points = True
    _fate_without_panel = "only follow noise"

    def __init__(
        self,
        q: int,
        q0: int | None = None,
        *,
        repetition: bool = False,
        noise: str | Response = "independence",
        conform: Response | None = None,
        ask_all: bool = False,
    ) -> None:
        self.q = checks.whole("q", q, 1, MAX_Q)
        self.q0 = self.q if q0 is None else checks.whole("q0", q0, 1)
        if self.q0 > self.q:
            raise InputError(f"q0 = {self.q0} exceeds the panel size q = {self.q}")
        self._take_panel(self.q, repetition, ask_all)
        self.has_threshold = conform is None
        self.conform = self._tabulate(
            "conform", (lambda j: j >= self.q0) if conform is None else conform
        )
        self.noise_name = "custom"
        if isinstance(noise, str):
            self.noise_name = checks.choice("noise", noise, NOISES)
            noise = [NOISES[noise](j, self.q, self.q0) for j in range(self.q + 1)]
        self.noise = self._tabulate("noise", noise)

    def _tabulate(self, name: str, response: Response) -> FloatArray:
        values = [response(j) for j in range(self.q + 1)] if callable(response) else response
        is_constant = isinstance(values, Real) and not isinstance(values, bool)
        table = checks.probabilities(name, [values] * (self.q + 1) if is_constant else values)
        if table.size != self.q + 1:
            raise InputError(
                f"{name} needs q + 1 = {self.q + 1} probabilities, one for each j from 0 to q, "
                f"not {table.size}"
            )
        table.flags.writeable = False
        return table

    def _values(self, name: str, values: ArrayLike) -> FloatArray:
        return checks.probabilities(name, values)

    def _responses(self, size: int) -> FloatArray:
        """[response, j] for a sample of this size. Between two whole numbers, ties share."""
        both = np.stack([self.conform, self.noise])
        if size == 0:
            return both.min(axis=1, keepdims=True)
        doubled = 2 * self.q * np.arange(size + 1) + size
        return (both[:, doubled // (2 * size)] + both[:, (doubled - 1) // (2 * size)]) / 2

    def _rates(self, sizes: Sizes, points: Points) -> FloatArray:
        if sizes.ndim > 1:
            raise InputError(
                "a Model has one layer. On a multiplex use a rule such as local-and or global-and, "
                "or a Rule of your own"
            )
        parts = [self._responses(size) for size in sizes.tolist()]
        conform, noise = np.hstack(
            [np.stack([r, r[:, ::-1]], axis=1).reshape(4, -1) for r in parts]
        ).reshape(2, 2, -1)
        p = points["p"][:, None, None]
        return (1 - p) * conform + p * noise

    def _entry_functions(self, own: int, up: Sizes, size: Sizes) -> list[Callable[..., Any]]:
        opposed = size - up if own else up
        conform, noise = self._responses(size.item())[:, opposed.item()].tolist()
        return [lambda p: (1 - p) * conform + p * noise]

    @cached_property
    def _circuit(self) -> Circuit:
        sizes = range(1 if self.ask_all else self.q, self.q + 1)
        needs_coins_only = all(np.isin(self._responses(size), (0, 0.5, 1)).all() for size in sizes)
        return Circuit(self.conform, self.noise, self.repetition, self.ask_all, needs_coins_only)

    def _stored_attributes(self, words: str) -> dict[str, Any]:
        panel = {"q": self.q, "q0": self.q0, "repetition": int(self.repetition)}
        return panel | {"noise": self.noise_name}

    def _described(self, at: Mapping[str, float]) -> str:
        return str(self)

    def _arguments(self) -> dict[str, Any]:
        """JSON-ready arguments that build this model again."""
        arguments: dict[str, Any] = {"q": self.q, "q0": self.q0, "repetition": self.repetition}
        arguments["noise"] = self.noise.tolist() if self.noise_name == "custom" else self.noise_name
        if not self.has_threshold:
            arguments["conform"] = self.conform.tolist()
        return arguments | ({"ask_all": True} if self.ask_all else {})

    def _at_each_threshold(self) -> list[Model]:
        if not self.has_threshold:
            raise InputError(
                "a phase diagram varies the threshold q0, and a custom response has none"
            )
        shared = {key: value for key, value in self._arguments().items() if key != "q0"}
        return [Model(q0=q0, **shared) for q0 in range(1, self.q + 1)]

    def __setattr__(self, name: str, value: Any) -> None:
        # The responses are derived from q and q0, so changing one alone would mislabel results.
        if "noise" in vars(self):
            raise AttributeError(f"a Model cannot be changed; make a new one with another {name}")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{k}={v!r}' for k, v in self._arguments().items())})"

    def __str__(self) -> str:
        return self._words(f"q0 = {self.q0}" if self.has_threshold else "custom response")

    def _without_threshold(self) -> str:
        """Return in words what the rules of `_at_each_threshold` share."""
        return self._words()

    def _words(self, *response: str) -> str:
        parts = [f"q = {self.q}", *response, *self._panel_words()]
        if self.noise_name == "custom" and np.ptp(self.noise) == 0:
            parts.append(f"constant noise {self.noise[0]:g}")
        elif self.noise_name != "independence":
            parts.append(f"{self.noise_name} noise")
        return ", ".join(parts)


def as_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f"the first argument must be a qvoter.Model here, not {type(model).__name__}"
        )
    return model
