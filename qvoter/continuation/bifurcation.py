"""The bifurcation diagram of a rule on a network, in any of the theories."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.diagram import Branch, Diagram, Point, Region
from qvoter.continuation.steady.atlas import Atlas, survey
from qvoter.continuation.steady.coordinates import States, noise_range
from qvoter.continuation.steady.maxwell import maxwell_point
from qvoter.errors import warn
from qvoter.numerics import quiet_numerics
from qvoter.rules.model import Model
from qvoter.theory.equations import Equations, active_links, link_fraction
from qvoter.theory.polynomials import logistic
from qvoter.theory.setting import Setting, set_up


def bifurcation(model: Model, network: Any = None, *, theory: str = "pa") -> Diagram:
    """Every branch of steady states against p, with its stability and special points.

    Args:
        network: Anything that gives a degree distribution; not needed for "mf".
        theory: "mf" (mean field), "pa" (pair approximation), "pa-degree" (the same with one x
            for each degree) or "ame" (approximate master equations).

    A diagram that fails its own checks lists why in ``problems``, and warns. A rule whose
    steady states form a continuum over a range of p raises AnalysisError.
    """
    diagram = diagram_of(set_up(model, network, theory))
    warn_of(diagram.problems, "diagram")
    return diagram


def warn_of(problems: Iterable[str], result: str) -> None:
    if text := "; ".join(problems):
        warn(f"the {result} may be incomplete: {text}")


def diagram_of(setting: Setting) -> Diagram:
    with quiet_numerics():
        atlas = survey(setting.equations)
        branches = [
            Branch(arc.family.kind, arc.stable, *_observe(arc.family, arc.points))
            for arc in atlas.arcs
        ]
        return Diagram(
            model=setting.model,
            theory=setting.theory,
            network=setting.network,
            heterogeneous=setting.heterogeneous,
            branches=(*branches, *_consensus_branches(atlas)),
            pitchforks=_points((atlas.disordered, z) for z in atlas.pitchforks),
            folds=_points(atlas.folds),
            regions=_regions(atlas),
            maxwell=maxwell_point(atlas) if setting.theory == "mf" else None,
            problems=tuple(atlas.problems),
            transcritical=tuple(
                Point(float(logistic(t)), consensus_x(atlas), 0.0, 1.0)
                for t in sorted(atlas.invasions)
            ),
            notes=(*setting.notes, *_notes(atlas)),
        )


def _notes(atlas: Atlas) -> Iterator[str]:
    for arc in atlas.arcs:
        if arc.is_vertical:
            p = logistic(arc.t_range[0])
            yield f"every x is a fixed point at p = {p:.6g}: the vertical branch is neutral"
    for span in atlas.spans:
        if span.freezes:
            yield (
                f"from p = {logistic(span.low):.6g} to {logistic(span.high):.6g} active links can "
                "die out at any x; that continuum of states is neither drawn nor counted"
            )
    for end, (t, usual) in enumerate(
        zip(atlas.ordered.t_range, noise_range(atlas.equations), strict=True)
    ):
        if t != usual:
            yield (
                f"the equations are singular within {logistic(-abs(t)):.1e} of p = {end}, "
                "so nothing was looked for there"
            )


def _regions(atlas: Atlas) -> tuple[Region, ...]:
    return tuple(
        Region(
            float(logistic(span.low)), float(logistic(span.high)), span.fixed_points, span.stable
        )
        for span in atlas.spans
    )


def consensus_x(atlas: Atlas) -> float:
    """Below 1 if there are isolated nodes, which never flip."""
    equations, t = atlas.equations, np.zeros(1)
    x = equations.node_fraction(equations.from_pair(np.array([[-60.0, 0.0]]), t), t)
    return round(float(x[0]), 14)


def _observe(
    family: States, z: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """p, x, rho and x_link."""
    y, t = family.unpack(z)
    return logistic(t), *observe(family.equations, y, t)


def observe(
    equations: Equations, y: FloatArray, t: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """x, rho and x_link."""
    x_link = link_fraction(y)
    return np.where(x_link == 0.5, 0.5, equations.node_fraction(y, t)), active_links(y), x_link


def _points(special: Iterable[tuple[States, FloatArray]]) -> tuple[Point, ...]:
    points = (Point(*map(float, _observe(family, z))) for family, z in special)
    return tuple(sorted(points, key=lambda point: point.p))


def _consensus_branches(atlas: Atlas) -> list[Branch]:
    if not atlas.equations.absorbing:
        return []
    branches = []
    for stable, group in groupby(atlas.spans, lambda span: span.consensus_is_stable):
        spans = list(group)
        p = logistic(np.array([spans[0].low, spans[-1].high]))
        x = np.full(2, consensus_x(atlas))
        branches.append(Branch("consensus", stable, p, x, np.zeros(2), np.ones(2)))
    return branches
