"""The bifurcation diagram of a rule on a network, in any of the theories."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.classes.results import class_diagram
from qvoter.continuation.diagram import Branch, Diagram, Point, Region
from qvoter.continuation.mean_field_limit import sign_change_diagram
from qvoter.continuation.steady.atlas import Atlas, survey
from qvoter.continuation.steady.coordinates import States, noise_range
from qvoter.continuation.steady.maxwell import maxwell_point
from qvoter.errors import warn
from qvoter.networks.convert import NetworkLike
from qvoter.numerics import quiet_numerics
from qvoter.rules.grid import At, Vary
from qvoter.rules.table import AnyRule
from qvoter.theory.classes.setting import ClassSetting, set_up_classes
from qvoter.theory.equations import Equations, active_links, link_fraction
from qvoter.theory.large_degree import LimitRates
from qvoter.theory.setting import RuleRange, Setting, checked_network, has_classes, set_up


def bifurcation(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    theory: str = "pa",
    vary: Vary = None,
    at: At = None,
) -> Diagram:
    """Every branch of steady states against a parameter, with its stability and special points.

    A diagram that fails its own checks lists why in ``problems``, and warns. A rule whose
    steady states form a continuum over a range of p raises AnalysisError.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes. The mean
            field needs none.
        theory: "mf" (mean field), "pa" (pair approximation), "pa-degree" (the same with one x for
            each degree) or "ame" (approximate master equations).
        vary: One parameter and its range, as in {"T": (1, 4)}. By default p, from 0 to 1.
        at: The other parameters, where they are not the rule's defaults.

    Returns:
        The branches, the special points, and the count of states in each range.

    Examples:
        >>> diagram = qv.bifurcation(qv.Model(12, 9), "regular:k=12")
        >>> [round(fold.p, 4) for fold in diagram.folds]
        [0.3084, 0.3184]
    """
    ranged = RuleRange.asked(model, vary, at)
    network = checked_network(ranged.rule, network, theory)
    build = set_up_classes if has_classes(ranged.rule, network) else set_up
    diagram = diagram_of(build(ranged, network, theory))
    warn_of(diagram.problems, "diagram")
    return diagram


def warn_of(problems: Iterable[str], result: str) -> None:
    if text := "; ".join(problems):
        warn(f"the {result} may be incomplete: {text}")


def diagram_of(setting: Setting | ClassSetting) -> Diagram:
    (axis,) = setting.ranged.axes
    with quiet_numerics():
        if isinstance(setting, ClassSetting):
            found, is_symmetric = class_diagram(setting), setting.survey.is_symmetric
        else:
            is_limit = isinstance(setting.equations.table, LimitRates)
            found = sign_change_diagram(setting.equations) if is_limit else _traced(setting)
            is_symmetric = setting.equations.table.is_symmetric
    return Diagram(
        model=setting.ranged.rule,
        theory=setting.theory,
        network=setting.network,
        heterogeneous=setting.heterogeneous,
        parameter=axis.name,
        value_range=(axis.low, axis.high),
        symmetric=is_symmetric,
        rule=str(setting.ranged),
        **found,
    )


def _traced(setting: Setting) -> dict[str, Any]:
    atlas = survey(setting.equations)
    axis = atlas.axis
    branches = [
        Branch(arc.family.kind, arc.stable, *_observe(arc.family, arc.points)) for arc in atlas.arcs
    ]
    return {
        "branches": (*branches, *_consensus_branches(atlas)),
        "pitchforks": _points((atlas.disordered, z) for z in atlas.pitchforks),
        "folds": _points(atlas.folds),
        "regions": tuple(
            Region(float(axis(span.low)), float(axis(span.high)), span.fixed_points, span.stable)
            for span in atlas.spans
        ),
        "maxwell": maxwell_point(atlas) if setting.theory == "mf" else None,
        "problems": tuple(atlas.problems),
        "transcritical": tuple(
            Point(float(axis(t)), consensus_x(atlas, is_up, t), 0.0, float(is_up))
            for t, is_up in sorted(atlas.invasions)
        ),
        "notes": (*setting.notes, *_notes(atlas)),
        "checks": atlas.checks,
    }


def _notes(atlas: Atlas) -> Iterator[str]:
    axis = atlas.axis
    for arc in atlas.arcs:
        if arc.is_vertical:
            at = axis.text(arc.t_range[0])
            yield f"every x is a fixed point at {at}: the vertical branch is neutral"
    for span in atlas.spans:
        if span.freezes:
            yield (
                f"from {axis.text(span.low)} to {axis(span.high):.6g} active links can "
                "die out at any x; that continuum of states is neither drawn nor counted"
            )
    ends = zip((axis.low, axis.high), atlas.t_range, noise_range(atlas.equations), strict=True)
    for end, t, usual in ends:
        if t != usual:
            yield (
                f"the equations are singular within {abs(axis(t) - end):.1e} of "
                f"{axis.name} = {end:g}, so nothing was looked for there"
            )


def consensus_x(atlas: Atlas, is_up: bool, t: float = 0) -> float:
    """Not 0 or 1 if there are isolated nodes that never flip."""
    equations, at = atlas.equations, np.full(1, t)
    y = np.array([[-60.0, 0.0] if is_up else [0.0, -60.0]])
    return round(float(equations.node_fraction(equations.from_pair(y, at), at)[0]), 14)


def _observe(
    family: States, z: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The parameter, x, rho and x_link."""
    y, t = family.unpack(z)
    return family.axis(t), *observe(family.equations, y, t)


def observe(
    equations: Equations, y: FloatArray, t: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """x, rho and x_link."""
    x_link = link_fraction(y)
    is_centre = equations.table.is_symmetric & (x_link == 0.5)
    return np.where(is_centre, 0.5, equations.node_fraction(y, t)), active_links(y), x_link


def _points(special: Iterable[tuple[States, FloatArray]]) -> tuple[Point, ...]:
    observed = (_observe(family, z) for family, z in special)
    points = (Point(float(p), float(x), float(rho), float(link)) for p, x, rho, link in observed)
    return tuple(sorted(points, key=lambda point: point.p))


def absorbing_sides(equations: Equations) -> list[int]:
    """0 for all up and 1 for all down. Under symmetry the first stands for both."""
    sides = [side for side in (0, 1) if equations.absorbs[side]]
    return sides[:1] if equations.table.is_symmetric else sides


def _consensus_branches(atlas: Atlas) -> Iterator[Branch]:
    for side in absorbing_sides(atlas.equations):
        for stable, group in groupby(atlas.spans, lambda span: span.attracts[side]):  # noqa: B023
            spans = list(group)
            p = atlas.axis(np.array([spans[0].low, spans[-1].high]))
            x, x_link = np.full(2, consensus_x(atlas, side == 0)), np.full(2, 1.0 - side)
            yield Branch("consensus", stable, p, x, np.zeros(2), x_link)
