"""The bifurcation diagram of a rule on a network, in any of the theories."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation import listing
from qvoter.continuation.diagram import Diagram, FixedPoint, Region
from qvoter.continuation.steady.arcs import Kind
from qvoter.continuation.steady.maxwell import maxwell_point
from qvoter.continuation.steady.roots import find_roots
from qvoter.continuation.steady.solver import Solution, solve
from qvoter.errors import warn
from qvoter.networks.convert import NetworkLike
from qvoter.networks.graph import Network
from qvoter.rules.grid import At, Vary
from qvoter.rules.table import AnyRule
from qvoter.theory.budget import OutOfTimeError, check_time, within_budget
from qvoter.theory.frozen_states import ContinuumError
from qvoter.theory.parameters import RuleRange
from qvoter.theory.setting import Setting, checked_network, network_in_words, set_up
from qvoter.theory.stepwise import separate_values
from qvoter.theory.tolerances import DEFAULT_BUDGET

# The field of a Diagram that lists each kind of special point.
LISTS = {
    Kind.CROSSING: "pitchforks",
    Kind.FOLD: "folds",
    Kind.TRANSCRITICAL: "transcritical",
    Kind.HOPF: "hopf",
}


def bifurcation(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    theory: str = "pa",
    vary: Vary = None,
    at: At = None,
    budget: float = DEFAULT_BUDGET,
    progress: bool | None = None,
) -> Diagram:
    """Every branch of steady states against a parameter, with its stability and special points.

    A diagram that fails its own checks lists why in ``problems``, and warns. A rule whose
    steady states form a continuum over a range of p raises AnalysisError. A parameter that acts in
    steps, such as a whole threshold, gives the fixed points at each value.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes. The mean
            field needs none.
        theory: "mf" (mean field), "pa" (pair approximation), "pa-degree" (the same with one x for
            each degree) or "ame" (approximate master equations).
        vary: One parameter and its range, as in {"T": (1, 4)}. By default p, from 0 to 1. It
            may be the `k` or the `mixing` of a named ensemble.
        at: The other parameters, where they are not the rule's defaults.
        budget: The seconds after which it returns what it has, with that as a problem.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        The branches, the special points, and the count of states in each range.

    Examples:
        >>> diagram = qv.bifurcation(qv.Model(12, 9), "regular:k=12")
        >>> [round(fold.p, 4) for fold in diagram.folds]
        [0.3084, 0.3184]
    """
    network = checked_network(model, network, theory)
    ranged = RuleRange.asked(model, vary, at, network=network)
    with within_budget(budget, progress):
        values = separate_values(ranged, ranged.axes[0], network, theory)
        if values is None:
            setting = set_up(ranged, network, theory)
            diagram = diagram_of(setting, solve(setting.equations))
        else:
            listed = np.unique((vary or {}).get(ranged.axes[0].name, []))
            diagram = _stepwise(ranged, network, theory, listed if listed.size > 2 else values)
    warn_of(diagram.problems, "diagram")
    return diagram


def warn_of(problems: Iterable[str], result: str) -> None:
    if text := "; ".join(problems):
        warn(f"the {result} may be incomplete: {text}")


def _about(ranged: RuleRange, setting: Setting) -> dict[str, Any]:
    """Return the fields of a Diagram that say what it is of."""
    (axis,) = ranged.axes
    return {
        "model": ranged.rule,
        "theory": setting.theory,
        "network": setting.network,
        "heterogeneous": setting.heterogeneous,
        "parameter": axis.name,
        "value_range": (axis.low, axis.high),
        "symmetric": setting.equations.is_symmetric,
        "rule": ranged.in_full(),
    }


def diagram_of(setting: Setting, solution: Solution) -> Diagram:
    (axis,), found = setting.ranged.axes, solution.found
    branches = [branch for _, branch in listing.listed_arcs(solution)]
    special: dict[str, Any] = {
        name: tuple(point for _, point in listing.listed_points(solution, kind))
        for kind, name in LISTS.items()
    }
    maxwell, about_maxwell = maxwell_point(solution)
    return Diagram(
        branches=(*branches, *listing.consensus_branches(solution)),
        regions=tuple(
            Region(float(axis(span.low)), float(axis(span.high)), span.fixed_points, span.stable)
            for span in solution.spans
        ),
        maxwell=maxwell,
        problems=tuple(found.problems),
        notes=tuple(dict.fromkeys([*setting.notes, *_notes(solution), *about_maxwell])),
        checks=tuple(found.checks),
        **special,
        **_about(setting.ranged, setting),
    )


def _notes(solution: Solution) -> Iterator[str]:
    (axis,), found = solution.equations.ranged.axes, solution.found
    for arc in found.arcs:
        if arc.unstable is None:
            at = axis.text(arc.t_range[0])
            yield f"every x is a fixed point at {at}: the vertical branch is neutral"
    yield from found.notes
    for span in solution.spans:
        if span.freezes:
            yield (
                f"from {axis.text(span.low)} to {axis(span.high):.6g} active links can "
                "die out at any x; that continuum of states is neither drawn nor counted"
            )
    if any(point.kind is Kind.HOPF for point in found.special):
        yield "past a Hopf point x may oscillate; cycles are not followed"


def _stepwise(
    ranged: RuleRange, network: Network | None, theory: str, values: FloatArray
) -> Diagram:
    """Return the fixed points at each value, as a diagram whose branches are single points."""
    (axis,) = ranged.axes
    settings: list[Setting] = []
    by_value: dict[float, list[FixedPoint]] = {}
    problems = []
    for value in values.tolist():
        settings.append(set_up(ranged.held_at(axis, value), network, theory))
        try:
            found = find_roots(settings[-1].equations)
            problems += [f"at {axis.name} = {value:g}, {each}" for each in found.problems]
            by_value[value] = [
                point for _, point in listing.listed_roots(settings[-1].equations, found)
            ]
            check_time()
        except ContinuumError as error:
            if error.is_cascade or (value == values[-1] and not by_value):
                raise
            problems.append(f"at {axis.name} = {value:g}, {error}")
        except OutOfTimeError as error:
            problems.append(f"beyond {axis.name} = {value:g}, {error}")
            break
    # A value that has the symmetry by chance lists both of its mirror images.
    typical = min(settings, key=lambda setting: setting.equations.is_symmetric)
    note = f"{axis.name} acts in steps, so these are the fixed points at {values.size} values"
    notes = [note]
    for value, setting in zip(values.tolist(), settings, strict=False):
        for each in setting.notes:
            is_general = all(each in other.notes for other in settings)
            notes.append(each if is_general else f"at {axis.name} = {value:g}, {each}")
    words = network_in_words(ranged, network) if network and typical.network else ""
    about = _about(ranged, typical)
    about["network"] = words
    return Diagram(
        branches=tuple(
            branch
            for value, points in by_value.items()
            for branch in listing.single_points(typical.equations, value, points)
        ),
        pitchforks=(),
        folds=(),
        regions=tuple(
            Region(value, value, len(points), sum(point.stable for point in points))
            for value, points in by_value.items()
        ),
        problems=tuple(problems),
        notes=tuple(dict.fromkeys(notes)),
        checks=("roots from many starts", "index sum"),
        stepwise=True,
        **about,
    )
