"""Two ways to walk along a family from one of its points, until it ends or closes."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.family import Family, LostCurveError
from qvoter.continuation.legacy_import import BORDERS, pydstool

MAX_POINTS = 4000
SHORTEST_STEP = 1e-6

# (family, start, unit heading, longest step) -> points, the last being the first one outside.
Stepper = Callable[[Family, FloatArray, FloatArray, float], FloatArray]

_pydstool_in_use = threading.Lock()


class _Finished(Exception):
    """Stops PyCont, whose own boundaries can only be boxes."""


def has_closed(points: FloatArray) -> bool:
    """Whether the last step passed the first point."""
    if len(points) < 8:
        return False
    first, before, last = points[0], points[-2], points[-1]
    detour = np.linalg.norm(first - before) + np.linalg.norm(last - first)
    return bool(detour < 1.02 * np.linalg.norm(last - before))


def arclength(family: Family, start: FloatArray, heading: FloatArray, longest: float) -> FloatArray:
    """Pseudo-arclength steps. It evaluates a whole Jacobian in one call, which PyCont cannot."""
    points, step = [start], longest / 4
    while len(points) < MAX_POINTS:
        step = min(step, longest, family.safe_step(points[-1]))
        guess = points[-1] + step * heading
        z = family.correct(guess, heading, iterations=6)
        if not np.linalg.norm(z - guess) < 0.1 * step:
            step /= 2
            if step < SHORTEST_STEP:
                raise LostCurveError("the step became too short")
            continue
        points.append(z)
        if not family.inside(z) or has_closed(np.array(points)):
            return np.array(points)
        heading, step = family.tangent(z, heading), 1.5 * step
    raise LostCurveError(f"it had not ended after {MAX_POINTS} steps")


def pycont(family: Family, start: FloatArray, heading: FloatArray, longest: float) -> FloatArray:
    """PyCont's equilibrium curve, with the last coordinate as the free parameter."""
    return run_pycont("EP-C", family.residual, family, start, heading, longest, tolerance=1e-8)


def run_pycont(
    curve_type: str,
    field: Callable[[FloatArray], FloatArray],
    family: Family,
    start: FloatArray,
    heading: FloatArray,
    longest: float,
    tolerance: float,
) -> FloatArray:
    """Follow equilibria ("EP-C") or folds ("LP-C") of `field`, which make up `family`."""
    states = start.size - {"EP-C": 1, "LP-C": 2}[curve_type]
    names = [f"z{i}" for i in range(start.size)]
    raised: list[BaseException] = []
    curve: Any = None
    accepted = 1

    def evaluate(*z: float) -> FloatArray:
        nonlocal accepted
        try:
            if getattr(curve, "loc", 0) > accepted:
                accepted = curve.loc
                points = curve.curve[:accepted]
                if not family.inside(points[-1]) or has_closed(points):
                    raise _Finished
            # PyCont gives up at a NaN, but shortens its step if it merely fails to converge.
            values = field(np.array(z))
            return values if np.isfinite(values).all() else 1e3 + np.arctan(z[:states])
        except BaseException as error:  # PyCont swallows everything, Ctrl-C included.
            raised.append(error)
            raise

    with _pydstool_in_use:
        dst, system = pydstool(), _system(states, start.size)
        system.field = evaluate
        BORDERS.seed(0)
        try:
            curves = dst.ContClass(system)
            curves.newCurve(
                dst.args(
                    name="curve",
                    type=curve_type,
                    freepars=names[states:],
                    initpoint=dict(zip(names, start.tolist(), strict=True)),
                    initdirec=dict(zip(names, heading.tolist(), strict=True)),
                    StepSize=float(longest / 4),
                    MaxStepSize=float(longest),
                    MinStepSize=SHORTEST_STEP,
                    MaxNumPoints=MAX_POINTS,
                    ClosedCurve=MAX_POINTS,
                    VarTol=100 * tolerance,
                    FuncTol=tolerance,
                    verbosity=0,
                )
            )
            curve = curves["curve"]
            curve.forward()
        except (dst.PyDSTool_ExistError, np.linalg.LinAlgError) as error:
            if not raised:
                raise LostCurveError("PyCont's corrector did not converge") from error
    if not raised:
        raise LostCurveError("PyCont stopped before the end")
    if not isinstance(raised[0], _Finished):
        raise raised[0]
    return np.array(curve.curve[:accepted])


@cache
def _system(states: int, coordinates: int) -> Any:
    """A PyDSTool generator whose right-hand side calls its attribute `field`."""
    dst = pydstool()
    names, rates = [f"z{i}" for i in range(coordinates)], [f"rate{i}" for i in range(states)]
    return dst.Generator.Vode_ODEsystem(
        dst.args(
            name=f"qvoter_{states}_{coordinates}",
            ics=dict.fromkeys(names[:states], 0.0),
            pars=dict.fromkeys(names[states:], 0.0),
            varspecs=dict(zip(names, rates, strict=False)),
            vfcodeinsert_start=f"{', '.join(rates)}, = ds.field({', '.join(names)})",
            ignorespecial=[*rates, "ds", "field"],
        )
    )
