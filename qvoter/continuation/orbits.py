"""The orbits that organise a flow in the plane: those of its saddles, and its cycles."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from qvoter.checks import FloatArray
from qvoter.continuation.charts import Chart
from qvoter.continuation.diagram import FixedPoint
from qvoter.theory.budget import check_time
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import (
    CYCLE_GAP,
    CYCLE_RADII,
    NEUTRAL_GROWTH,
    ORBIT_ABSOLUTE,
    ORBIT_DURATION,
    ORBIT_FIRST_STEP,
    ORBIT_RELATIVE,
    PORTRAIT_EDGE,
    SAME_CYCLE,
)

# It gives the time derivative at one point.
Flow = Callable[[FloatArray], FloatArray]
# A cycle is given at so many even times, and at the integrator's own steps.
CYCLE_POINTS = 400
# The signs of the Jacobian are looked at in so many points a side.
SIGN_POINTS = 24


@dataclass(frozen=True, eq=False)
class Cycle:
    """A closed orbit, whose curve has a row for each point."""

    curve: FloatArray
    period: float
    stable: bool

    @property
    def extent(self) -> FloatArray:
        return np.array([self.curve.min(axis=0), self.curve.max(axis=0)])


def is_saddle(point: FixedPoint) -> bool:
    """Return whether a fixed point repels in just one direction."""
    return sum(value.real > 0 for value in point.eigenvalues) == 1


def saddle_orbits(chart: Chart, point: FixedPoint) -> Iterator[tuple[bool, FloatArray]]:
    """Yield the orbits that meet a saddle, each with whether the flow leaves along it."""
    saddle = chart.position(point)
    values, vectors = np.linalg.eig(chart.jacobian(saddle))

    def margin(position: FloatArray) -> float:
        return chart.margin(position) - PORTRAIT_EDGE * point.rho

    for value, vector in zip(values.real, vectors.real.T, strict=True):
        for start in saddle + ORBIT_FIRST_STEP * np.outer([1, -1], vector):
            if margin(start) > 0:
                path = _follow(chart.flow, start, np.sign(value) * _duration(values), margin)
                yield bool(value > 0), np.vstack([saddle, path.y.T])


def cycles(chart: Chart, points: list[FixedPoint], flow: Flow) -> Iterator[Cycle]:
    """Yield the cycles. Each surrounds a fixed point that is no saddle.

    The search takes many orbits, so it follows `flow`, a fast stand-in for that of the chart.
    """
    if not _may_have_cycles(chart):
        return
    known: list[Cycle] = []
    for point in points:
        centre = chart.position(point)
        if is_saddle(point) or chart.margin(centre) < PORTRAIT_EDGE:
            continue
        for cycle in _ReturnMap(chart, centre, flow).cycles():
            if all(np.abs(cycle.extent - each.extent).max() > SAME_CYCLE for each in known):
                known.append(cycle)
                yield cycle


def _may_have_cycles(chart: Chart) -> bool:
    """There is none if areas shrink everywhere (Bendixson), or if the flow is monotone (Hirsch)."""
    inside = (np.arange(SIGN_POINTS) + 0.5) / SIGN_POINTS
    rows = [np.column_stack([inside, height * chart.top(inside)]) for height in inside]
    jacobians = np.concatenate([chart.jacobian(row) for row in rows])
    noise = NEUTRAL_GROWTH * np.abs(jacobians).max()
    couplings = jacobians[:, [0, 1], [1, 0]]
    is_monotone = couplings.min() > -noise or couplings.max() < noise
    return bool(np.trace(jacobians, axis1=1, axis2=2).max() > 0 and not is_monotone)


class _NoReturnError(Exception):
    """The orbit does not go round the fixed point."""


class _ReturnMap:
    """Where orbits that start straight above a fixed point are, after one turn around it."""

    def __init__(self, chart: Chart, centre: FloatArray, flow: Flow) -> None:
        self._chart, self._centre, self._flow = chart, centre, flow
        self._duration = _duration(np.linalg.eigvals(chart.jacobian(centre)))

    def cycles(self) -> Iterator[Cycle]:
        """Yield a cycle wherever orbits on its two sides move opposite ways."""
        room = self._chart.top(self._centre[0]) - self._centre[1]
        gains = {}
        for radius in room * np.array(CYCLE_RADII):
            try:
                gains[radius] = self._gain(radius)
            except _NoReturnError:
                continue
        for inner, outer in pairwise(gains):
            if gains[inner] * gains[outer] < 0:
                yield from self._between(inner, outer, is_stable=gains[inner] > 0)

    def _between(self, inner: float, outer: float, is_stable: bool) -> Iterator[Cycle]:
        """The map may also jump across zero, at the orbit of a saddle. Then there is no cycle."""
        try:
            path = self._turn(brentq(self._gain, inner, outer, xtol=ORBIT_RELATIVE))
        except _NoReturnError:
            return
        if np.abs(path.y[:2, -1] - path.y[:2, 0]).max() < CYCLE_GAP:
            times = np.union1d(path.t, np.linspace(0, path.t[-1], CYCLE_POINTS))
            yield Cycle(path.sol(times)[:2].T, float(path.t[-1]), bool(is_stable))

    def _gain(self, radius: float) -> float:
        """Return how much further out an orbit is after one turn."""
        return float(self._turn(radius).y[1, -1] - self._centre[1] - radius)

    def _turn(self, radius: float) -> Any:
        """Follow an orbit, with its angle around the fixed point as a third variable."""

        def rates(state: FloatArray) -> FloatArray:
            offset, velocity = state[:2] - self._centre, self._flow(state[:2])
            turning = offset[0] * velocity[1] - offset[1] * velocity[0]
            return np.append(velocity, turning / (offset @ offset))

        def angle_left(state: FloatArray) -> float:
            return float(2 * np.pi - abs(state[2]))

        def distance_left(state: FloatArray) -> float:
            """An orbit that has fallen into the fixed point has no angle."""
            return float(np.linalg.norm(state[:2] - self._centre) - CYCLE_GAP)

        start = np.array([self._centre[0], self._centre[1] + radius, 0])
        path = _follow(rates, start, self._duration, angle_left, distance_left)
        if not path.t_events[0].size:
            raise _NoReturnError
        return path


def _duration(eigenvalues: Array) -> float:
    """At a special point one eigenvalue is zero, and the time must still be finite."""
    rates = np.abs(eigenvalues)
    return float(ORBIT_DURATION / max(rates.min(), NEUTRAL_GROWTH * rates.max()))


def _follow(
    rates: Flow,
    start: FloatArray,
    duration: float,
    *ends: Callable[[FloatArray], float],
) -> Any:
    """Integrate for so long, or until one of the `ends` is zero."""

    def watched(_: float, state: FloatArray) -> FloatArray:
        check_time()
        return rates(state)

    def as_event(end: Callable[[FloatArray], float]) -> Any:
        def event(_: float, state: FloatArray) -> float:
            return end(state)

        event.terminal = True  # type: ignore[attr-defined]
        return event

    return solve_ivp(
        watched,
        (0, duration),
        start,
        method="LSODA",
        events=[as_event(end) for end in ends],
        dense_output=True,
        rtol=ORBIT_RELATIVE,
        atol=ORBIT_ABSOLUTE,
    )
