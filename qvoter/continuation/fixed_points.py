"""Every fixed point at one p."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import logit

from qvoter.checks import FloatArray
from qvoter.continuation.bifurcation import absorbing_sides, consensus_x, observe, warn_of
from qvoter.continuation.classes.results import class_fixed_points
from qvoter.continuation.curves.problem import LostCurveError
from qvoter.continuation.curves.steppers import arclength
from qvoter.continuation.diagram import FixedPoint
from qvoter.continuation.mean_field_limit import limit_fixed_points
from qvoter.continuation.steady.atlas import Atlas, survey
from qvoter.continuation.steady.continua import NeutralError
from qvoter.continuation.steady.stability import SAME_T
from qvoter.errors import AnalysisError, InputError, warn
from qvoter.networks.convert import NetworkLike
from qvoter.numerics import quiet_numerics
from qvoter.rules.grid import At
from qvoter.rules.model import Model
from qvoter.rules.table import AnyRule
from qvoter.theory.classes.setting import set_up_classes
from qvoter.theory.large_degree import LimitRates
from qvoter.theory.pair import MeanFieldEquations
from qvoter.theory.polynomials import logistic
from qvoter.theory.rates import Crossing
from qvoter.theory.setting import RuleRange, Setting, checked_network, has_classes, set_up


def fixed_points(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    p: float | None = None,
    theory: str = "pa",
    at: At = None,
) -> list[FixedPoint]:
    """All fixed points at one value of the parameters, by ascending x, mirror images included.

    At p = 0 and p = 1 only one response of a Model acts, and these are its fixed points, not the
    limits of the branches. Wherever fixed points form a continuum, such as the frozen states of a
    high threshold at p = 0, AnalysisError is raised.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes. The mean
            field needs none.
        p: The noise; short for `at={"p": ...}`.
        theory: "mf", "pa", "pa-degree" or "ame".
        at: The rule's parameters, where they are not its defaults.

    Returns:
        Each with its stability and its eigenvalues.

    Examples:
        >>> states = qv.fixed_points(qv.Model(12, 9), "regular:k=12", p=0.31)
        >>> len(states), sum(state.stable for state in states)
        (7, 4)
    """
    point = RuleRange.constant(model, p, at)
    value, network = point.axes[0].low, checked_network(point.rule, network, theory)
    if has_classes(point.rule, network):
        with quiet_numerics():
            found, problems = class_fixed_points(set_up_classes(point, network, theory))
        warn_of(problems, "list of fixed points")
        return found
    try:
        if isinstance(point.rule, Model) and 0 < value < 1:
            return _on(set_up(RuleRange(point.rule), network, theory), float(logit(value)))
        with suppress(NeutralError):
            return _on(set_up(point, network, theory), 0.0)
        return _on(set_up(point, network, theory, Crossing), 0.0)
    except (AnalysisError, LostCurveError) as error:
        raise AnalysisError(f"at {point.axes[0].text(0)}, {error}") from None


def _on(setting: Setting, t: float) -> list[FixedPoint]:
    table = setting.equations.table
    with quiet_numerics():
        if isinstance(table, LimitRates):
            return [
                FixedPoint(x, x, 2 * x * (1 - x), stable, (slope,))
                for x, stable, slope in limit_fixed_points(setting.equations)
            ]
        # A user's function may change from one call to the next, and a Model cannot.
        atlas = (_atlas if isinstance(table.rule, Model) else _atlas.__wrapped__)(setting)
        found = _interior(atlas, t) + _consensus(atlas, t)
    if not found:
        raise AnalysisError("no isolated fixed point was found")
    warn_of(atlas.problems, "list of fixed points")
    for note in setting.notes:
        if "never flip" in note:
            warn(note)
    if atlas.is_symmetric:
        found += [replace(f, x=1 - f.x, x_link=1 - f.x_link) for f in found if f.x_link != 0.5]
    return sorted(found, key=lambda point: (point.x, point.x_link, point.rho))


@lru_cache(maxsize=8)
def _atlas(setting: Setting) -> Atlas:
    """Kept, so that a loop over p traces the curves once."""
    return survey(setting.equations, arclength)


def _interior(atlas: Atlas, t: float) -> list[FixedPoint]:
    (floor, ceiling), p = atlas.t_range, float(logistic(t))
    if not floor < t < ceiling:
        raise InputError(
            f"p = {p:.15g} is too close to {round(p)} to be resolved: "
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
    equations, found = atlas.equations, []
    touching = [span for span in atlas.spans if span.low - SAME_T <= t <= span.high + SAME_T]
    for side in absorbing_sides(equations):
        eigenvalues: tuple[float, ...] = ()
        if isinstance(equations, MeanFieldEquations):
            eigenvalues = (equations.jacobian(np.full(1, 1.0 - side), float(logistic(t))).item(),)
        stable = all(span.attracts[side] for span in touching)
        found.append(
            FixedPoint(consensus_x(atlas, side == 0, t), 1.0 - side, 0.0, stable, eigenvalues)
        )
    return found
