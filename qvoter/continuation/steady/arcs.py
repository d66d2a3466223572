"""What a search for steady states finds: pieces of curve, and the special points between them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.theory.classes import Numbers
from qvoter.theory.tolerances import SAME_T


class Kind(Enum):
    FOLD = auto()
    CROSSING = auto()
    HOPF = auto()
    TRANSCRITICAL = auto()


@dataclass(frozen=True, eq=False)
class SpecialPoint:
    """At a transcritical point, y lies just beside the consensus."""

    kind: Kind
    y: FloatArray
    t: float

    def image(self, order: Numbers) -> SpecialPoint:
        return replace(self, y=self.y[order])


@dataclass(frozen=True, eq=False)
class Arc:
    """A piece of curve between special points. It has one state at each t, with one stability.

    Attributes:
        y: The unknowns at each of its points.
        t: The t of each.
        unstable: The number of unstable directions, or None for a line of neutral states at one t.
        t_range: The least and the largest t. One is infinite if the arc runs on to that end.
    """

    y: FloatArray
    t: FloatArray
    unstable: int | None
    t_range: tuple[float, float]

    @property
    def is_stable(self) -> bool:
        return self.unstable == 0

    @property
    def index(self) -> int:
        """It is -1 if the number of unstable directions is odd, and 1 if it is even."""
        return 0 if self.unstable is None else (-1) ** self.unstable

    def covers(self, t: FloatArray | float) -> NDArray[np.bool_]:
        low, high = self.t_range
        return np.logical_and(low < t, t < high)

    def image(self, order: Numbers) -> Arc:
        return replace(self, y=self.y[:, order])


@dataclass
class Findings:
    """All arcs and special points, with their images under every symmetry.

    Attributes:
        problems: Why some may be missing.
        notes: What to know although they are complete.
        checks: What they were held against.
    """

    arcs: list[Arc] = field(default_factory=list)
    special: list[SpecialPoint] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)

    def breaks(self) -> FloatArray:
        """Return the t at which arcs end, ascending."""
        t = np.unique([end for arc in self.arcs for end in arc.t_range if np.isfinite(end)])
        return t[np.diff(t, prepend=-np.inf) > SAME_T]
