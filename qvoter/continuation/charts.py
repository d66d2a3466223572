"""Coordinates for the states of a theory that has just two independent variables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import xarray as xr

from qvoter.checks import FloatArray
from qvoter.continuation.diagram import FixedPoint
from qvoter.errors import NoTheoryError
from qvoter.theory.classes import STATES, Classes
from qvoter.theory.equations import Equations
from qvoter.theory.integration import NO_T
from qvoter.theory.mean_field import MeanFieldEquations
from qvoter.theory.pair_approximation import PairApproximation
from qvoter.theory.polynomials import Array
from qvoter.theory.setting import THEORY_NAMES, Setting
from qvoter.theory.tolerances import COMPLEX_STEP, EQUAL_CHANCES, EQUAL_EQUATIONS

WHAT_WORKS = (
    "There is one in the theory 'pa' for one rule on one sparse layer with no blocks, and in 'mf' "
    "for two types or two blocks, zealots apart. For any other state, use fixed_points or integrate"
)


@dataclass(frozen=True)
class Coordinate:
    """One axis of a plane, and how it follows from what results report.

    Attributes:
        words: What it is, in plain text.
        symbol: Its symbol, in Matplotlib's mathematics.
        measure: The quantity of a result that gives it, such as "rho" or "x_by_type".
        group: The name of the type or block, if that quantity has an entry for each.
        held_up: The share of that group that are up zealots.
        free: The share of that group that can flip.
    """

    words: str
    symbol: str
    measure: str
    group: str | None = None
    held_up: float = 0.0
    free: float = 1.0

    def of_point(self, point: FixedPoint) -> float:
        value = getattr(point, self.measure)
        if self.group is not None:
            value = value[self.group]
        return float((value - self.held_up) / self.free)

    def of_trajectory(self, values: xr.DataArray) -> xr.DataArray:
        """Return the coordinate, from the values of its `measure` in a dataset."""
        if self.group is not None:
            values = values.sel({self.measure.removeprefix("x_by_"): self.group})
        return (values - self.held_up) / self.free


LINK_COORDINATES = (
    Coordinate("fraction up, weighted by link", "x", "x_link"),
    Coordinate("active links", r"\rho", "rho"),
)


class Chart(ABC):
    """A plane of states. A point has its two coordinates along the last axis."""

    coordinates: tuple[Coordinate, Coordinate]

    def __init__(self, equations: Equations) -> None:
        self.equations = equations

    @abstractmethod
    def state(self, points: Array) -> Array:
        """Return the state of the rate equations at each point."""

    @abstractmethod
    def project(self, states: Array) -> Array:
        """Return the coordinates of some states. It is linear, so it serves for their rates too."""

    @abstractmethod
    def top(self, first: FloatArray) -> FloatArray:
        """Return the largest second coordinate that a state with this first one can have."""

    def margin(self, point: FloatArray) -> float:
        """Return how far a point is inside the region in which states lie."""
        first, second = point
        return float(min(first, 1 - first, second, self.top(first) - second))

    def position(self, point: FixedPoint) -> FloatArray:
        return np.array([each.of_point(point) for each in self.coordinates])

    def flow(self, points: Array) -> Array:
        """Return the time derivative of the coordinates."""
        return self.project(self.equations.rates(self.state(points), NO_T))

    def jacobian(self, points: FloatArray) -> FloatArray:
        changes = self.flow(points[..., None, :] + 1j * COMPLEX_STEP * np.eye(2))
        return np.asarray(changes.imag.swapaxes(-1, -2) / COMPLEX_STEP)


class LinkChart(Chart):
    """The pair approximation in x and rho, with the same law for the links between all classes."""

    coordinates = LINK_COORDINATES

    def __init__(self, equations: PairApproximation) -> None:
        super().__init__(equations)
        self._structure = equations.classes.structure(NO_T)
        self._link_shares = self._structure.links.ravel()

    def state(self, points: Array) -> Array:
        x, half = points[..., 0], points[..., 1] / 2
        link = np.stack([1 - x - half, half, half, x - half], axis=-1)
        return np.tile(link, self._link_shares.size)

    def project(self, states: Array) -> Array:
        link = self._link_shares @ states.reshape(*states.shape[:-1], -1, STATES**2)
        _, down_up, up_down, up_up = np.moveaxis(link, -1, 0)
        return np.stack([up_down + up_up, down_up + up_down], axis=-1)

    def top(self, first: FloatArray) -> FloatArray:
        return 2 * np.minimum(first, 1 - first)

    def holds_all_states(self) -> bool:
        """Return whether the classes differ in name only: they mix at random and flip alike."""
        classes = self.equations.classes
        present = classes.is_present
        if classes.layers > 1 or (classes.held[present] >= 0).any():
            return False
        if np.ptp(self._structure.neighbours[0, present], axis=0).max() > EQUAL_CHANCES:
            return False
        points = np.array([[0.23, 0.11], [0.57, 0.61], [0.83, 0.19]])
        rates = self.equations.rates(self.state(points), NO_T)
        by_link = rates.reshape(len(points), -1, STATES**2)[:, np.outer(present, present).ravel()]
        return bool(np.ptp(by_link, axis=1).max() <= EQUAL_EQUATIONS * np.abs(by_link).max())


class ShareChart(Chart):
    """The mean field, in the two shares of up nodes that can change."""

    def __init__(self, equations: MeanFieldEquations) -> None:
        super().__init__(equations)
        classes = equations.classes
        self._all_down = equations.start(classes.state_shares(np.eye(STATES)[0]), NO_T)
        all_up = equations.start(classes.state_shares(np.eye(STATES)[1]), NO_T)
        self._ups = np.flatnonzero(all_up > self._all_down)
        unit = np.eye(all_up.size)
        self._directions = unit[self._ups] - unit[self._ups - 1]
        first, second = classes.free.tolist()
        kind = "block" if classes.type[first] == classes.type[second] else "type"
        self.coordinates = (
            _share_of(classes, int(first), kind, "x_1"),
            _share_of(classes, int(second), kind, "x_2"),
        )

    def state(self, points: Array) -> Array:
        return self._all_down + points @ self._directions

    def project(self, states: Array) -> Array:
        return states[..., self._ups]

    def top(self, first: FloatArray) -> FloatArray:
        return np.ones_like(first)


def _share_of(classes: Classes, number: int, kind: str, symbol: str) -> Coordinate:
    """Return the x of a class, which is the only one that can flip within its type or block."""
    groups = classes.type if kind == "type" else classes.block
    shares = classes.structure(NO_T).shares * (groups == groups[number])
    shares = shares / shares.sum()
    name = classes.names[kind][groups[number]]
    words = f"fraction up in {kind} {name}"
    if np.count_nonzero(shares) > 1:
        words += ", zealots apart"
    held_up = shares[classes.held == 1].sum()
    return Coordinate(words, symbol, f"x_by_{kind}", name, float(held_up), float(shares[number]))


def chart_of(setting: Setting) -> Chart:
    """Return the plane of a theory's states, or refuse if they do not form one."""
    equations, pair = setting.equations, setting.equations.simplest
    if isinstance(equations, MeanFieldEquations) and equations.is_directed:
        raise NoTheoryError(
            "on directed links the mean field has two variables for each type and block, x by "
            f"node and x as it is heard, and no phase portrait. {WHAT_WORKS}"
        )
    count = _variable_count(equations)
    if isinstance(equations, MeanFieldEquations) and equations.classes.free.size == count == 2:
        return ShareChart(equations)
    # A finer theory that has just two variables is the pair approximation.
    if isinstance(pair, PairApproximation) and (pair is equations or count == 2):
        chart = LinkChart(pair)
        if chart.holds_all_states():
            return chart
    raise NoTheoryError(
        f"a phase portrait needs two variables, and here the state of the "
        f"{THEORY_NAMES[setting.theory]} has {count:,}. {WHAT_WORKS}"
    )


def _variable_count(equations: Equations) -> int:
    changing = equations.variables(NO_T)
    return int(changing.sum() - np.linalg.matrix_rank(equations.constraints(NO_T)[:, changing]))
