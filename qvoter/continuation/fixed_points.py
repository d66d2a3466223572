"""Every fixed point at one p."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import logit

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.continuation.bifurcation import consensus_x, observe, warn_of
from qvoter.continuation.curves.problem import LostCurveError
from qvoter.continuation.curves.steppers import arclength
from qvoter.continuation.steady.atlas import Atlas, survey
from qvoter.continuation.steady.continua import NeutralError
from qvoter.continuation.steady.stability import SAME_T
from qvoter.errors import AnalysisError, InputError, warn
from qvoter.numerics import quiet_numerics
from qvoter.rules.model import Model, as_model
from qvoter.theory.pair import MeanFieldEquations
from qvoter.theory.polynomials import logistic
from qvoter.theory.setting import Setting, set_up

TILT = 0.5


@dataclass(frozen=True)
class FixedPoint:
    """A steady state. x counts each node once, and x_link weights it by its degree.

    Attributes:
        eigenvalues: Rates per sweep, by descending real part; floats unless they are complex.
            Large master equations give only the first few. A consensus has none on a network,
            where the equations are not differentiable at it.
    """

    x: float
    x_link: float
    rho: float
    stable: bool
    eigenvalues: tuple[complex, ...]


def fixed_points(
    model: Model, network: Any = None, *, p: float, theory: str = "pa"
) -> list[FixedPoint]:
    """All fixed points at p by ascending x, mirror images included.

    At p = 0 and p = 1 only one response acts, and these are its fixed points, not the limits of
    the branches. Wherever fixed points form a continuum, such as the frozen states of a high
    threshold at p = 0, AnalysisError is raised.
    """
    model, p = as_model(model), checks.probability("p", p)
    if 0 < p < 1:
        return _at(model, network, theory, float(logit(p)), p)
    alone = model.noise if p else model.conform
    with suppress(NeutralError):
        return _at(_with_responses(model, alone, alone), network, theory, 0.0, p)
    # A critical response is the pitchfork of any family that crosses it. This one, whose rates
    # are halved to stay below 1, does so at t = 0.
    tilt = TILT * np.linspace(-1, 1, alone.size) * alone
    crossing = _with_responses(model, (alone + tilt) / 2, (alone - tilt) / 2)
    return [
        replace(point, eigenvalues=tuple(2 * value for value in point.eigenvalues))
        for point in _at(crossing, network, theory, 0.0, p)
    ]


def _with_responses(model: Model, conform: FloatArray, noise: FloatArray) -> Model:
    return Model(**model._arguments() | {"conform": conform, "noise": noise})


def _at(rule: Model, network: Any, theory: str, t: float, p: float) -> list[FixedPoint]:
    setting = set_up(rule, network, theory)
    with quiet_numerics():
        try:
            atlas = _atlas(setting)
            upper = _interior(atlas, t, p) + _consensus(atlas, t)
        except (AnalysisError, LostCurveError) as error:
            kind = NeutralError if isinstance(error, NeutralError) else AnalysisError
            raise kind(f"at p = {p:g}, {error}") from None
    if not upper:
        raise AnalysisError(f"at p = {p:g}, no isolated fixed point was found")
    warn_of(atlas.problems, "list of fixed points")
    if rule._needs_panel_to_flip:
        for note in setting.notes:
            warn(note)
    lower = [replace(f, x=1 - f.x, x_link=1 - f.x_link) for f in upper if f.x_link != 0.5]
    return sorted(lower + upper, key=lambda point: (point.x, point.x_link, point.rho))


@lru_cache(maxsize=8)
def _atlas(setting: Setting) -> Atlas:
    """Kept, so that a loop over p traces the curves once."""
    return survey(setting.equations, arclength)


def _interior(atlas: Atlas, t: float, p: float) -> list[FixedPoint]:
    floor, ceiling = atlas.ordered.t_range
    if not floor < t < ceiling:
        raise InputError(
            f"p = {p!r} is too close to {round(p)} to be resolved: "
            f"give exactly {round(p)}, or stay {logistic(floor if t < 0 else -ceiling):.1e} away"
        )
    if any(span.freezes and span.low <= t <= span.high for span in atlas.spans):
        raise AnalysisError("active links can die out at any x, so fixed points form a continuum")
    found = []
    meeting: list[bool] = []
    for arc in atlas.arcs:
        if min(abs(end - t) for end in arc.t_range) > SAME_T:
            found += [_describe(atlas, arc.at(t), t, arc.stable)] if arc.covers(t) else []
        elif arc.is_vertical:
            raise AnalysisError("every x is a fixed point, so they form a continuum")
        else:
            meeting.append(arc.stable)
    for family, z in [(atlas.disordered, z) for z in atlas.pitchforks] + atlas.folds:
        y, special_t = family.unpack(z)
        if abs(special_t - t) <= SAME_T:
            # Only a supercritical pitchfork attracts: two of the three arcs that meet are stable.
            found.append(_describe(atlas, y, t, stable=sum(meeting) == 2))
    return found


def _describe(atlas: Atlas, y: FloatArray, t: float, stable: bool) -> FixedPoint:
    x, rho, x_link = map(float, observe(atlas.equations, y, np.asarray(t)))
    spectrum = sorted(atlas.equations.eigenvalues(y, t), key=lambda value: -value.real)
    eigenvalues = tuple(complex(value) if value.imag else float(value.real) for value in spectrum)
    return FixedPoint(x, x_link, rho, stable, eigenvalues)


def _consensus(atlas: Atlas, t: float) -> list[FixedPoint]:
    equations = atlas.equations
    if not equations.absorbing:
        return []
    touching = [span for span in atlas.spans if span.low - SAME_T <= t <= span.high + SAME_T]
    eigenvalues: tuple[float, ...] = ()
    if isinstance(equations, MeanFieldEquations):
        eigenvalues = (equations.jacobian(np.zeros(1), float(logistic(t))).item(),)
    stable = all(span.consensus_is_stable for span in touching)
    return [FixedPoint(consensus_x(atlas), 1.0, 0.0, stable, eigenvalues)]
