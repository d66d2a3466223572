"""What a theory of several classes offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from qvoter.checks import FloatArray
from qvoter.theory.classes.layout import Layout
from qvoter.theory.polynomials import Array


@dataclass(frozen=True, eq=False)
class Observed:
    """Attributes:
    x: [..., class].
    heard: [..., up or down]: the chance that a neighbour has that opinion. Each keeps its digits.
    """

    x: FloatArray
    heard: FloatArray
    rho: FloatArray


class ClassEquations(ABC):
    """A steady state is `size` unknowns y, along the last axis, at the t that `Axis` defines.

    Nothing is complex, and nothing assumes a symmetry.
    """

    size: int

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._held = np.array(
            [-1 if rule._opinion is None else rule._opinion for rule in layout.rules]
        )

    @abstractmethod
    def imbalance(self, y: FloatArray, t: FloatArray) -> FloatArray:
        """y less what it implies: zero at a steady state."""

    @abstractmethod
    def guess(self, x: FloatArray, t: FloatArray, activity: float) -> FloatArray:
        """y from each class's x, with `activity` times the active links of a random state."""

    @abstractmethod
    def steady_states(self, y: FloatArray, t: FloatArray) -> FloatArray:
        """As states of the rate equations, along the last axis."""

    @abstractmethod
    def eigenvalues(self, y: FloatArray, t: float) -> Array: ...

    @abstractmethod
    def random_start(self, opinions: FloatArray, t: float) -> FloatArray:
        """The state when nodes are independent; `opinions` is [class, up or down]."""

    @abstractmethod
    def rates(self, state: FloatArray, t: float) -> FloatArray: ...

    @abstractmethod
    def observe(self, states: FloatArray, t: FloatArray) -> Observed: ...

    def opinions(self, up: FloatArray | float, down: FloatArray | float) -> FloatArray:
        """[..., class, up or down], with zealots as they are."""
        sides = [
            np.where(self._held < 0, free, self._held == own) for own, free in [(1, up), (0, down)]
        ]
        return np.stack(sides, axis=-1).astype(np.float64)
