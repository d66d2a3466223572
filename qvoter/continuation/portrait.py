"""The pair approximation's flow in the plane of x and rho, at one value of the parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from contourpy import contour_generator
from scipy.integrate import solve_ivp

from qvoter.checks import FloatArray
from qvoter.continuation.diagram import THEORY_NAMES, FixedPoint, heading
from qvoter.continuation.fixed_points import fixed_points
from qvoter.errors import InputError
from qvoter.networks.convert import NetworkLike
from qvoter.numerics import quiet_numerics
from qvoter.rules.grid import At
from qvoter.rules.table import AnyRule
from qvoter.theory.equations import Equations
from qvoter.theory.setting import RuleRange, set_up

COLUMNS, ROWS = 300, 200
# Curves keep this far from the edges of the triangle in which states lie.
EDGE = 1e-4
FIRST_STEP = 1e-5
# A separatrix is followed for this many of its saddle's slowest time.
DURATION = 60


@dataclass(frozen=True, eq=False, repr=False)
class Portrait:
    """A curve is an array of rows (x, rho), with x weighted by degree.

    Attributes:
        description: The rule and the network, in words.
        fixed_points: With their stability.
        x_nullclines: Where dx/dt = 0.
        rho_nullclines: Where drho/dt = 0.
        separatrices: The curves that flow into the saddles, and so part the basins.
        outflows: The curves that flow out of them.
        flow: On a grid, x, rho, dx/dt and drho/dt.

    Examples:
        >>> len(qv.phase_portrait(qv.Model(2), "regular:k=6", p=0.1).fixed_points)
        3
    """

    description: str
    fixed_points: tuple[FixedPoint, ...]
    x_nullclines: tuple[FloatArray, ...]
    rho_nullclines: tuple[FloatArray, ...]
    separatrices: tuple[FloatArray, ...]
    outflows: tuple[FloatArray, ...]
    flow: FloatArray

    def __repr__(self) -> str:
        stable = sum(point.stable for point in self.fixed_points)
        counts = f"{len(self.fixed_points)} fixed points, {stable} stable"
        return heading(THEORY_NAMES["pa"], self.description, counts)


def phase_portrait(
    model: AnyRule, network: NetworkLike, *, p: float | None = None, at: At = None
) -> Portrait:
    """Nullclines, fixed points and separatrices of the pair approximation.

    `plot(portrait, run)` lays the trajectory of a run with `record_every` over them.

    Args:
        model: A Model or a Rule.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes.
        p: The noise; short for `at={"p": ...}`.
        at: The rule's parameters, where they are not its defaults.

    Returns:
        The curves and the flow in the plane of x and rho.

    Examples:
        >>> portrait = qv.phase_portrait(qv.Model(2), "regular:k=6", p=0.1)
        >>> [state.stable for state in portrait.fixed_points]
        [True, False, True]
    """
    setting = set_up(RuleRange.constant(model, p, at), network, "pa")
    if setting.theory != "pa":
        raise InputError("on the complete graph rho follows from x, so there is no plane to draw")
    points, equations = fixed_points(model, network, p=p, at=at), setting.equations
    x, height = np.meshgrid(np.linspace(EDGE, 1 - EDGE, COLUMNS), np.linspace(EDGE, 1 - EDGE, ROWS))
    rho = height * 2 * np.minimum(x, 1 - x)
    with quiet_numerics():
        rates = np.stack([equations.rates(row, 0.5) for row in np.stack([x, rho], axis=-1)])
        manifolds = [each for point in points for each in _manifolds(equations, point)]
    dx, drho = np.moveaxis(rates, -1, 0)
    nullclines: list[Any] = [contour_generator(x, rho, z).lines(0) for z in (dx, drho)]
    return Portrait(
        "; ".join([str(setting.ranged) + _noise(setting.ranged), setting.network]),
        tuple(points),
        tuple(nullclines[0]),
        tuple(nullclines[1]),
        separatrices=tuple(curve for leaves, curve in manifolds if not leaves),
        outflows=tuple(curve for leaves, curve in manifolds if leaves),
        flow=np.stack([x, rho, dx, drho]),
    )


def _noise(point: RuleRange) -> str:
    """A Model's description leaves p out."""
    return f", p = {point.axes[0].low:g}" if point.grid().is_model else ""


def _manifolds(equations: Equations, point: FixedPoint) -> Iterator[tuple[bool, FloatArray]]:
    """Those of a saddle, each with whether the flow leaves along it."""
    if not point.eigenvalues or np.prod(point.eigenvalues).real >= 0:
        return
    saddle = np.array([point.x_link, point.rho])
    values, vectors = np.linalg.eig(equations.jacobian(saddle, 0.5))

    def margin(_: float, state: FloatArray) -> float:
        x, rho = state
        return float(min(rho, 2 * min(x, 1 - x) - rho) - EDGE * point.rho)

    margin.terminal = True  # type: ignore[attr-defined]
    for value, vector in zip(values.real, vectors.real.T, strict=True):
        for start in saddle + FIRST_STEP * np.outer([1, -1], vector):
            path = solve_ivp(
                lambda _, state: equations.rates(state, 0.5),
                (0, np.sign(value) * DURATION / np.abs(values).min()),
                start,
                method="LSODA",
                events=margin,
                rtol=1e-8,
                atol=1e-11,
            )
            yield bool(value > 0), np.vstack([saddle, path.y.T])
