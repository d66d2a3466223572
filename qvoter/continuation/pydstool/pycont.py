"""PyCont as a stepper along a family."""

from __future__ import annotations

import threading
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import Family, LostCurveError
from qvoter.continuation.curves.steppers import Walk, lap
from qvoter.continuation.pydstool.legacy_import import pydstool, silence
from qvoter.theory.tolerances import LOCUS_DIFFERENCE, LP_C_STEP, MAX_POINTS, SHORTEST_STEP

_pydstool_in_use = threading.Lock()


def pycont(family: Family, start: FloatArray, heading: FloatArray, longest: float) -> Walk:
    """Follow PyCont's equilibrium curve, with the last coordinate as the free parameter."""
    points = _run("EP-C", family, family, start, heading, longest, family.tolerance)
    orientation = family.direction(points, np.gradient(points, axis=0))[1]
    if orientation.min() < 0 < orientation.max():
        raise LostCurveError("PyCont passed a crossing, or jumped to another curve")
    return Walk(points)


def pycont_folds(
    states: Family, folds: Family, start: FloatArray, heading: FloatArray, longest: float
) -> Walk:
    """Follow PyCont's limit point curve of `states`, whose last two coordinates are free."""
    rough = _run("LP-C", states, folds, start, heading, longest, LP_C_STEP)
    points = folds.correct(rough, np.gradient(rough, axis=0))
    if np.isnan(points).any():
        raise LostCurveError("PyCont left the folds")
    return Walk(points)


def _run(
    curve_type: str,
    field: Family,
    family: Family,
    start: FloatArray,
    heading: FloatArray,
    longest: float,
    tolerance: float,
) -> FloatArray:
    """Follow the equilibria ("EP-C") or the folds ("LP-C") of `field`, which make up `family`."""
    states = start.size - {"EP-C": 1, "LP-C": 2}[curve_type]
    names = [f"z{i}" for i in range(start.size)]
    derivatives = _Derivatives(field)

    with _pydstool_in_use, silence():
        dst, system = pydstool(), _system(states, start.size)
        system.field = derivatives.value
        try:
            curves = dst.ContClass(system)
            curves.newCurve(
                dst.args(
                    name="curve",
                    type=curve_type,
                    freepars=names[states:],
                    initpoint=dict(zip(names, start.tolist(), strict=True)),
                    initdirec=dict(zip(names, heading.tolist(), strict=True)),
                    StepSize=float(min(longest, family.safe_step(start)) / 2),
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
            curve.sysfunc.jac, curve.sysfunc.hess = derivatives.jacobian, derivatives.hessian
            if curve_type == "LP-C":
                _border_with_null_vectors(curve, start)
        except ValueError as error:
            raise LostCurveError("PyCont could not start") from error
        curve.Corrector = supervisor = _Supervisor(curve, family)
        with suppress(dst.PyDSTool_ExistError):
            curve.forward()
    if supervisor.interruption:
        raise supervisor.interruption
    if supervisor.points is None:
        raise LostCurveError("PyCont stopped before the end")
    return supervisor.points


class _Derivatives:
    """A family's residual and derivatives as PyCont asks for them, in place of its differences."""

    def __init__(self, family: Family) -> None:
        self._family = family
        # PyCont asks for the same point many times over.
        self._linearised = lru_cache(maxsize=8)(lambda *z: family.linearise(np.array(z)))

    def value(self, *z: float) -> FloatArray:
        return np.array(self._linearised(*z)[0])

    def jacobian(self, z: FloatArray, columns: list[int] | None = None) -> FloatArray:
        return np.array(self._linearised(*z)[1][:, slice(None) if columns is None else columns])

    def hessian(self, z: FloatArray, first: list[int], second: list[int]) -> FloatArray:
        steps = LOCUS_DIFFERENCE * np.eye(z.size)[second]
        ahead, behind = self._family.linearise(z + np.array([steps, -steps]))[1]
        return np.moveaxis((ahead - behind)[..., first], 0, -1) / (2 * LOCUS_DIFFERENCE)


class _Supervisor:
    """Wraps PyCont's corrector, to stop at the family's ends and to keep what PyCont swallows."""

    def __init__(self, curve: Any, family: Family) -> None:
        self._curve, self._corrector = curve, curve.Corrector
        self._family = family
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
            if result[1]:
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
