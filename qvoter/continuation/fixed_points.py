"""Every fixed point at one p."""

from __future__ import annotations

from qvoter.continuation.bifurcation import warn_of
from qvoter.continuation.diagram import FixedPoint
from qvoter.continuation.listing import listed_roots
from qvoter.continuation.steady.roots import Root, find_roots
from qvoter.errors import AnalysisError, warn
from qvoter.networks.convert import NetworkLike
from qvoter.rules.grid import At
from qvoter.rules.table import AnyRule
from qvoter.theory.budget import within_budget
from qvoter.theory.parameters import RuleRange
from qvoter.theory.setting import Setting, checked_network, set_up
from qvoter.theory.tolerances import DEFAULT_BUDGET


def fixed_points(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    p: float | None = None,
    theory: str = "pa",
    at: At = None,
    budget: float = DEFAULT_BUDGET,
    progress: bool | None = None,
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
        budget: The seconds after which it returns what it has, with a warning.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        Each with its stability and its eigenvalues.

    Examples:
        >>> states = qv.fixed_points(qv.Model(12, 9), "regular:k=12", p=0.31)
        >>> len(states), sum(state.stable for state in states)
        (7, 4)
    """
    network = checked_network(model, network, theory)
    point = RuleRange.point(model, p, at, network)
    with within_budget(budget, progress):
        return [state for _, state in fixed_points_of(set_up(point, network, theory))]


def fixed_points_of(setting: Setting) -> list[tuple[Root | None, FixedPoint]]:
    """Return the fixed points, each with its root unless it is a consensus. Warn of any doubt."""
    found = find_roots(setting.equations)
    if not (found.roots or found.attracts):
        raise AnalysisError("; ".join(["no isolated fixed point was found", *found.problems[:1]]))
    warn_of(found.problems, "list of fixed points")
    for caution in setting.cautions:
        warn(caution)
    return listed_roots(setting.equations, found)
