"""The mean field's Maxwell point, at which the two deepest wells of its potential are level."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from scipy.optimize import brentq

from qvoter.continuation.steady.arcs import Arc
from qvoter.continuation.steady.solver import Solution
from qvoter.theory.finite_size.potential import OneVariable
from qvoter.theory.mean_field import MeanFieldEquations
from qvoter.theory.tolerances import FURTHEST_T, LEAST_CHANCE, LOCATING, MAXWELL_DEPTH, SAME_T

# The difference of two depths is looked at for so many values, for a change of its sign.
VALUES = 6


class _Well:
    """A stable arc, as the logit s of the up share among the nodes that can flip."""

    def __init__(self, equations: MeanFieldEquations, arc: Arc) -> None:
        self._equations, self.arc = equations, arc
        order = np.argsort(arc.t)
        self._t, classes = arc.t[order], equations.classes
        free = classes.free[classes.is_present[classes.free]][0]
        states = equations.steady_state(arc.y[order], self._t[:, None])
        down, up = np.log(states.reshape(len(order), -1, 2)[:, free] + LEAST_CHANCE).T
        self.s = up - down

    def depth(self, t: float) -> float:
        field = OneVariable(self._equations, np.array([t]))
        s = float(np.interp(t, self._t, self.s))
        # The bottom of the well lies between those at the arc's neighbouring points.
        ends = self.s[np.clip(self._t.searchsorted(t) + np.array([-1, 0]), 0, self._t.size - 1)]
        if np.prod(field.log_loss_over_gain(ends)) < 0:
            s = brentq(lambda at: field.log_loss_over_gain(np.array(at)), *ends, xtol=LOCATING)
        return -field.potential(np.array([s])).item()


def maxwell_point(solution: Solution) -> tuple[float | None, list[str]]:
    """Return the largest such value if there is one, with notes on others or on why not."""
    equations = solution.equations
    if not isinstance(equations, MeanFieldEquations):
        return None, []
    # Under symmetry two stable states are each other's mirror image, and are always level.
    if max(span.stable for span in solution.spans) < (3 if equations.is_symmetric else 2):
        return None, []
    if equations.absorbing:
        return None, ["a consensus absorbs, so there is no stationary law and no Maxwell point"]
    if not equations.has_one_variable:
        return None, ["this mean field has several variables and no potential, so no Maxwell point"]
    wells = [_Well(equations, arc) for arc in solution.found.arcs if arc.is_stable]
    if equations.is_symmetric:
        wells = [well for well in wells if well.s.mean() > -SAME_T]
    level = [t for pair in combinations(wells, 2) for t in _level_points(*pair, wells)]
    if not level:
        return None, []
    (axis,) = equations.ranged.axes
    *others, last = sorted(level)
    lesser = [t for t in others if t < last - SAME_T]
    return float(axis(last)), [f"there is another Maxwell point at {axis.text(t)}" for t in lesser]


def _level_points(one: _Well, other: _Well, wells: list[_Well]) -> list[float]:
    """Return the t at which two wells are level, and no other is deeper."""
    (low, high), (other_low, other_high) = one.arc.t_range, other.arc.t_range
    low, high = max(low, other_low) + SAME_T, min(high, other_high) - SAME_T
    if low >= high:
        return []

    def excess(t: float) -> float:
        return one.depth(t) - other.depth(t)

    # A depth may approach its value at p = 0 like a small power of p, far below the last point.
    reach = FURTHEST_T if one._equations.type_rates_are_linear else np.abs(one.arc.t).max()
    first, last = np.arcsinh(np.clip([low, high], -reach, reach))
    t, found = np.sinh(np.linspace(first, last, VALUES)), []
    values = np.array([excess(each) for each in t])
    for step in np.flatnonzero(values[:-1] * values[1:] < 0):
        level = brentq(excess, t[step], t[step + 1], xtol=LOCATING)
        deepest = max(well.depth(level) for well in wells if well.arc.covers(level))
        found += [level] if one.depth(level) > deepest - MAXWELL_DEPTH else []
    return found
