"""A bifurcation diagram as data. Only x >= 1/2 is stored; the rest is its mirror image."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from qvoter.checks import FloatArray
from qvoter.model import Model


@dataclass(frozen=True)
class Point:
    """A steady state. x counts each node once, and x_link weights it by its degree."""

    p: float
    x: float
    rho: float
    x_link: float


@dataclass(frozen=True, eq=False)
class Branch:
    """A piece of curve with one stability. It includes the special points at its ends."""

    kind: Literal["disordered", "ordered", "consensus"]
    stable: bool
    p: FloatArray
    x: FloatArray
    rho: FloatArray
    x_link: FloatArray


@dataclass(frozen=True)
class Region:
    """A range of p with one count of fixed points, mirror images included."""

    p_min: float
    p_max: float
    fixed_points: int
    stable: int


@dataclass(frozen=True, eq=False)
class Diagram:
    """Every steady state of one theory for 0 < p <= 1.

    Attributes:
        network: The network's description; empty for the mean field.
        heterogeneous: Whether degrees differ, so that x and x_link are different things.
        maxwell: Where the ordered and disordered states are equally deep (mean field only).
        problems: Why the diagram may be incomplete; empty when it passed its checks.
    """

    model: Model
    theory: str
    network: str
    heterogeneous: bool
    branches: tuple[Branch, ...]
    pitchforks: tuple[Point, ...]
    folds: tuple[Point, ...]
    regions: tuple[Region, ...]
    maxwell: float | None = None
    problems: tuple[str, ...] = ()
