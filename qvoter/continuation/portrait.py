"""The flow of a theory that has two variables, at one value of the parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from contourpy import contour_generator
from scipy.interpolate import RectBivariateSpline

from qvoter.checks import FloatArray
from qvoter.continuation import orbits
from qvoter.continuation.bifurcation import warn_of
from qvoter.continuation.charts import LINK_COORDINATES, Chart, Coordinate, chart_of
from qvoter.continuation.diagram import FixedPoint, heading
from qvoter.continuation.fixed_points import fixed_points_of
from qvoter.networks.convert import NetworkLike
from qvoter.rules.grid import At
from qvoter.rules.table import AnyRule
from qvoter.theory.budget import OutOfTimeError, check_time, within_budget
from qvoter.theory.parameters import RuleRange
from qvoter.theory.setting import THEORY_NAMES, Setting, checked_network, set_up
from qvoter.theory.tolerances import (
    DEFAULT_BUDGET,
    PORTRAIT_COLUMNS,
    PORTRAIT_EDGE,
    PORTRAIT_ROWS,
)

# The grid's first coordinates, and its second ones as shares of the largest that a state can have.
COLUMNS = np.linspace(PORTRAIT_EDGE, 1 - PORTRAIT_EDGE, PORTRAIT_COLUMNS)
HEIGHTS = np.linspace(PORTRAIT_EDGE, 1 - PORTRAIT_EDGE, PORTRAIT_ROWS)


@dataclass(frozen=True, eq=False, repr=False)
class Portrait:
    """The flow in a plane. A curve is an array with the two coordinates in each row.

    In the pair approximation they are x, weighted by degree, and rho. In the mean field they are
    the x of the first and of the second type or block that can flip.

    Attributes:
        description: The rule and the network, in words.
        fixed_points: With their stability.
        x_nullclines: Where the first coordinate stands still: dx/dt = 0.
        rho_nullclines: Where the second does: in the pair approximation, drho/dt = 0.
        separatrices: The curves that part the basins: those that flow into the saddles, and any
            unstable cycle.
        outflows: The curves that flow out of the saddles.
        flow: On a grid, the two coordinates and their two rates of change.
        theory: The theory's name.
        coordinates: The two axes, each with its `words`.
        cycles: The stable cycles, each as one turn.
        periods: The period of each, in sweeps.
        problems: Why the curves may be incomplete.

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
    theory: str = "pa"
    coordinates: tuple[Coordinate, Coordinate] = LINK_COORDINATES
    cycles: tuple[FloatArray, ...] = ()
    periods: tuple[float, ...] = ()
    problems: tuple[str, ...] = ()

    @property
    def positions(self) -> FloatArray:
        """The two coordinates of each fixed point, as rows."""
        rows = [[axis.of_point(point) for axis in self.coordinates] for point in self.fixed_points]
        return np.reshape(rows, (-1, 2))

    def __repr__(self) -> str:
        count, stable = len(self.fixed_points), sum(point.stable for point in self.fixed_points)
        counts = f"{count} fixed {'point' if count == 1 else 'points'}, {stable} stable"
        cycles = [f"a stable cycle of period {period:.6g}" for period in self.periods]
        lines = [heading(THEORY_NAMES[self.theory], self.description, counts, *cycles)]
        return "\n".join(lines + [f"INCOMPLETE: {problem}" for problem in self.problems])


def phase_portrait(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    p: float | None = None,
    at: At = None,
    theory: str = "pa",
    budget: float = DEFAULT_BUDGET,
    progress: bool | None = None,
) -> Portrait:
    """Nullclines, fixed points, separatrices and cycles of a theory that has two variables.

    Those are x and rho in the pair approximation of one rule, and the x of each in the mean field
    of two types or two blocks, zealots apart. Any other state is refused.

    `plot(portrait, curve)` lays a result of `integrate` over them. In the plane of x and rho, so
    it does with a run that has `record_every`.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes. The mean
            field needs none.
        p: The noise; short for `at={"p": ...}`.
        at: The rule's parameters, where they are not its defaults.
        theory: "pa" or "mf".
        budget: The seconds after which it returns what it has, with that as a problem.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        The curves and the flow in the plane.

    Examples:
        >>> portrait = qv.phase_portrait(qv.Model(2), "regular:k=6", p=0.1)
        >>> [state.stable for state in portrait.fixed_points]
        [True, False, True]
    """
    network = checked_network(model, network, theory)
    point = RuleRange.point(model, p, at, network)
    with within_budget(budget, progress):
        portrait = _portrait_of(set_up(point, network, theory))
    warn_of(portrait.problems, "phase portrait")
    return portrait


def _portrait_of(setting: Setting) -> Portrait:
    chart = chart_of(setting)
    points = [point for _, point in fixed_points_of(setting)]
    grid = _grid(chart)
    rates = np.full(grid.shape, np.nan)
    separatrices: list[FloatArray] = []
    outflows: list[FloatArray] = []
    stable_cycles, problems = [], []
    try:
        for number, row in enumerate(grid):
            check_time()
            rates[number] = chart.flow(row)
        for saddle in filter(orbits.is_saddle, points):
            for leaves, curve in orbits.saddle_orbits(chart, saddle):
                (outflows if leaves else separatrices).append(curve)
        for cycle in orbits.cycles(chart, points, _interpolated(chart, rates)):
            if cycle.stable:
                stable_cycles.append(cycle)
            else:
                separatrices.append(cycle.curve)
    except OutOfTimeError as error:
        problems.append(str(error))
    flow = np.moveaxis(np.concatenate([grid, rates], axis=-1), -1, 0)
    nullclines: list[Any] = [contour_generator(flow[0], flow[1], z).lines(0) for z in flow[2:]]
    return Portrait(
        _description(setting),
        tuple(points),
        x_nullclines=tuple(nullclines[0]),
        rho_nullclines=tuple(nullclines[1]),
        separatrices=tuple(separatrices),
        outflows=tuple(outflows),
        flow=flow,
        theory=setting.theory,
        coordinates=chart.coordinates,
        cycles=tuple(cycle.curve for cycle in stable_cycles),
        periods=tuple(cycle.period for cycle in stable_cycles),
        problems=tuple(problems),
    )


def _grid(chart: Chart) -> FloatArray:
    """Return points that cover all states, as [row, column, coordinate]."""
    first, height = np.meshgrid(COLUMNS, HEIGHTS)
    return np.stack([first, height * chart.top(first)], axis=-1)


def _interpolated(chart: Chart, rates: FloatArray) -> orbits.Flow:
    """Return the flow as cubic splines through its values on the grid."""
    splines = [RectBivariateSpline(HEIGHTS, COLUMNS, each) for each in np.moveaxis(rates, -1, 0)]

    def flow(point: FloatArray) -> FloatArray:
        height = point[1] / chart.top(point[0])
        return np.array([spline.ev(height, point[0]) for spline in splines])

    return flow


def _description(setting: Setting) -> str:
    return "; ".join(filter(None, [setting.ranged.in_full(), setting.network]))
