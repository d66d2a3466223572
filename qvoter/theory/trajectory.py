"""Following the rate equations in time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.integrate import LSODA

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError
from qvoter.theory.budget import check_time
from qvoter.theory.equations import NO_T, Equations
from qvoter.theory.partition import Partition
from qvoter.theory.tolerances import (
    EQUAL_CHANCES,
    EQUAL_EQUATIONS,
    INTEGRATION_ABSOLUTE,
    INTEGRATION_RELATIVE,
    LEAST_CHANCE,
)

SYMMETRY_SAMPLES = 4


class _SymmetryLostError(Exception):
    """Entries of the state that were taken to stay equal have different rates."""


def states_at(equations: Equations, start: FloatArray, times: FloatArray) -> Iterator[FloatArray]:
    """Yield the state at each of the times, as it is reached.

    A symmetric start is followed within its symmetry. Else rounding errors would grow, and pick a
    side.
    """

    def rates_of_each(states: FloatArray) -> FloatArray:
        return np.array([equations.rates(state, NO_T) for state in states])

    samples = np.exp(-3 * checks.frozen_random(0).random_sample((SYMMETRY_SAMPLES, start.size)))
    tolerance = EQUAL_EQUATIONS * np.abs(rates_of_each(samples)).max()
    equal = Partition.by_value(np.log(start + LEAST_CHANCE), EQUAL_CHANCES)
    equal = equal.invariant_under(rates_of_each, samples, tolerance)
    given = 0
    try:
        for state in _within(equal, tolerance, equations, start, times):
            given += 1
            yield state
    except _SymmetryLostError:
        yield from _within(Partition.apart(start.size), tolerance, equations, start, times[given:])


def _within(
    equal: Partition, tolerance: float, equations: Equations, start: FloatArray, times: FloatArray
) -> Iterator[FloatArray]:
    def rates(_: float, reduced: FloatArray) -> FloatArray:
        full = equations.rates(equal.expand(reduced), NO_T)
        if np.abs(full - equal.expand(equal.reduce(full))).max() > tolerance:
            raise _SymmetryLostError
        return equal.reduce(full)

    def jacobian(_: float, reduced: FloatArray) -> FloatArray:
        full = equations.jacobian(equal.expand(reduced), NO_T)
        return np.asarray(equal.reduce(full.T).T @ equal.members)

    errors = {"rtol": INTEGRATION_RELATIVE, "atol": INTEGRATION_ABSOLUTE}
    solver = LSODA(rates, 0, equal.reduce(start), times[-1], jac=jacobian, **errors)
    for time in times:
        while solver.t < time:
            check_time()
            message = solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                raise AnalysisError(f"the rate equations could not be integrated: {message}")
        yield equal.expand(solver.dense_output()(time) if time > 0 else equal.reduce(start))
