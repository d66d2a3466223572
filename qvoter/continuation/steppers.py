"""Two ways to walk along a family from one of its points, until it ends or closes."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.family import Family, LostCurveError, OutOfDigitsError
from qvoter.continuation.legacy_import import pydstool

MAX_POINTS = 4000
SHORTEST_STEP = 1e-6

# (family, start, unit heading, longest step) -> points, the last being the first one outside.
Stepper = Callable[[Family, FloatArray, FloatArray, float], FloatArray]

_pydstool_in_use = threading.Lock()


def lap(points: FloatArray) -> int:
    """The number of points since the one that the last step passed again; 0 if it passed none."""
    if len(points) < 8:
        return 0
    earlier, before, last = points[:-6], points[-2], points[-1]
    length = np.linalg.norm(last - before)
    detour = np.linalg.norm(earlier - before, axis=1) + np.linalg.norm(last - earlier, axis=1)
    chords = points[1:-5] - earlier
    parallel = chords @ (last - before) > 0.95 * length * np.linalg.norm(chords, axis=1)
    passed = np.flatnonzero(parallel & (detour < 1.005 * length))
    return len(points) - int(passed[0]) if passed.size else 0


def arclength(family: Family, start: FloatArray, heading: FloatArray, longest: float) -> FloatArray:
    """Pseudo-arclength steps. It evaluates a whole Jacobian in one call, which PyCont cannot."""
    points, step = [start], longest / 4
    while len(points) < MAX_POINTS:
        step = min(step, longest, family.safe_step(points[-1]))
        guess = points[-1] + step * heading
        z = family.correct(guess, heading, iterations=6)
        if not np.linalg.norm(z - guess) < 0.1 * step:
            if family.is_out_of_digits(points[-1]):
                raise OutOfDigitsError(points[-1])
            step /= 2
            if step < SHORTEST_STEP:
                raise LostCurveError("the step became too short")
            continue
        points.append(z)
        if not family.inside(z) or lap(np.array(points)):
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

    @lru_cache(maxsize=256)  # PyCont asks for the same point many times over.
    def evaluate(*z: float) -> FloatArray:
        return field(np.array(z))

    with _pydstool_in_use:
        dst, system = pydstool(), _system(states, start.size)
        system.field = evaluate
        try:
            curves = dst.ContClass(system)
            curves.newCurve(
                dst.args(
                    name="curve",
                    type=curve_type,
                    freepars=names[states:],
                    initpoint=dict(zip(names, start.tolist(), strict=True)),
                    initdirec=dict(zip(names, heading.tolist(), strict=True)),
                    StepSize=float(longest / 2),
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
            if curve_type == "LP-C":
                _border_with_null_vectors(curve, start)
        except ValueError as error:
            raise LostCurveError("PyCont could not start") from error
        curve.Corrector = supervisor = _Supervisor(curve, family, curve_type == "LP-C")
        with suppress(dst.PyDSTool_ExistError):
            curve.forward()
    if supervisor.interruption:
        raise supervisor.interruption
    if supervisor.points is None:
        raise LostCurveError("PyCont stopped before the end")
    return supervisor.points


class _Supervisor:
    """Wraps PyCont's corrector, to stop at the family's ends and to keep what PyCont swallows."""

    def __init__(self, curve: Any, family: Family, limit_step: bool) -> None:
        self._curve, self._corrector = curve, curve.Corrector
        self._family, self._limit_step = family, limit_step
        self.points: FloatArray | None = None
        self.interruption: BaseException | None = None

    def __call__(self, z: FloatArray, heading: FloatArray) -> tuple[int, bool, bool, Any]:
        """PyCont's (iterations, converged, must stop, diagnostics)."""
        try:
            accepted = self._curve.curve[: getattr(self._curve, "loc", 0)]
            if len(accepted) > 1 and (not self._family.inside(accepted[-1]) or lap(accepted)):
                self.points = accepted.copy()
                return 0, False, True, None
            result = self._corrector(z, heading)
            if self._limit_step and result[1]:
                safe = max(self._family.safe_step(z) / 2, SHORTEST_STEP)
                self._curve.StepSize = min(self._curve.StepSize, safe)
            return result
        except ValueError:  # A singular or non-finite trial point, which a shorter step avoids.
            return 0, False, False, None
        except BaseException as error:  # Ctrl-C, above all.
            self.interruption = error
            raise


def _border_with_null_vectors(curve: Any, fold: FloatArray) -> None:
    """LP-C's own borders are random, and some of them turn singular along the way."""
    left, _, right = np.linalg.svd(curve.sysfunc.jac(fold, curve.coords))
    borders = curve.CorrFunc.testfunc.data
    borders.B, borders.C = left[:, -1:], right[-1:].T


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
