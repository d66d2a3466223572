"""The phases of a family of rules, in the plane of the threshold q0 and the noise p."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from itertools import groupby, pairwise
from typing import Any, Literal, overload

from qvoter.continuation.bifurcation import diagram_of, warn_of
from qvoter.continuation.diagram import THEORY_NAMES, Diagram, heading
from qvoter.continuation.planes.parameter_plane import ParameterPlane, parameter_plane
from qvoter.continuation.steady.solver import solve
from qvoter.networks.convert import NetworkLike
from qvoter.networks.graph import Network
from qvoter.rules.grid import At, Vary
from qvoter.rules.model import Model
from qvoter.rules.table import AnyRule
from qvoter.theory.budget import within_budget
from qvoter.theory.frozen_states import ContinuumError
from qvoter.theory.parameters import RuleRange
from qvoter.theory.setting import checked_network, set_up
from qvoter.theory.tolerances import DEFAULT_BUDGET, SAME_T

Phase = Literal["disordered", "ordered", "coexisting", "undecided", "one state"]


@dataclass(frozen=True)
class PhaseInterval:
    """A range of p in which only x = 1/2 is stable, only ordered states are, or both kinds are.
    Simulation may leave it undecided.

    Attributes:
        p_min: Where it starts.
        p_max: Where it ends.
        phase: "disordered", "ordered", "coexisting" or "undecided".

    Examples:
        >>> column = qv.phase_diagram(qv.Model(2), theory="mf").columns[1]
        >>> column.intervals[0].phase, round(column.intervals[0].p_max, 4)
        ('ordered', 0.3333)
    """

    p_min: float
    p_max: float
    phase: Phase


@dataclass(frozen=True)
class PhaseColumn:
    """The phases of one threshold, by ascending p.

    Attributes:
        q0: The threshold.
        intervals: The ranges of p, each with its phase.
        continuous: Whether order is lost without a jump; None if there is no transition, or
            if a simulation or an unfinished diagram cannot tell.

    Examples:
        >>> column = qv.phase_diagram(qv.Model(2), theory="mf").columns[1]
        >>> column.q0, column.continuous
        (2, True)
    """

    q0: int
    intervals: tuple[PhaseInterval, ...]
    continuous: bool | None


@dataclass(frozen=True, repr=False)
class PhaseDiagram:
    """Phases against q0 and p.

    Attributes:
        q: The size of the panel.
        source: A theory's name, such as "pa", or "simulation".
        columns: For each q0, its `intervals` of p with their phase, and whether the transition is
            `continuous`.
        description: The rule and the network, in words.
        problems: Why it may be incomplete; empty when it passed its checks.

    Examples:
        >>> [column.continuous for column in qv.phase_diagram(qv.Model(2), theory="mf").columns]
        [None, True]
    """

    q: int
    source: str
    columns: tuple[PhaseColumn, ...]
    description: str = ""
    problems: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Everything, in types that `json.dumps` takes."""
        columns = [
            asdict(column) | {"intervals": [asdict(interval) for interval in column.intervals]}
            for column in self.columns
        ]
        return asdict(self) | {"columns": columns, "problems": list(self.problems)}

    def __repr__(self) -> str:
        lines = [heading(THEORY_NAMES.get(self.source, self.source), self.description)]
        lines.append(f"{'q0':>4}  {'transition':<15}phases, with the p at which they change")
        for column in self.columns:
            is_one_phase = [i.phase != "undecided" for i in column.intervals] == [True]
            names = {True: "continuous", False: "discontinuous"}
            kind = "none" if is_one_phase else "undecided"
            kind = kind if column.continuous is None else names[column.continuous]
            phases = " ".join(
                f"{i.phase}" + (f" < {i.p_max:.6g} <" if i is not column.intervals[-1] else "")
                for i in column.intervals
            )
            lines.append(f"{column.q0:>4}  {kind:<15}{phases or 'unknown'}")
        return "\n".join(lines + [f"INCOMPLETE: {problem}" for problem in self.problems])


@overload
def phase_diagram(
    model: Model,
    network: NetworkLike | None = None,
    *,
    theory: str = "pa",
    budget: float = DEFAULT_BUDGET,
    progress: bool | None = None,
) -> PhaseDiagram: ...
@overload
def phase_diagram(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    theory: str = "pa",
    vary: Vary,
    at: At = None,
    budget: float = DEFAULT_BUDGET,
    progress: bool | None = None,
) -> ParameterPlane: ...
def phase_diagram(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    theory: str = "pa",
    vary: Vary = None,
    at: At = None,
    budget: float = DEFAULT_BUDGET,
    progress: bool | None = None,
) -> PhaseDiagram | ParameterPlane:
    """A theory's phases in a plane.

    For a Model, that of p and q0 = 1..q, with its q, repetition and noise; its q0 is ignored. For
    any two parameters, the curves of folds, pitchforks, transcritical and Hopf points.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes. The mean
            field needs none.
        theory: "mf", "pa", "pa-degree" or "ame".
        vary: Two parameters with their ranges, as in {"T": (1, 4), "h": (-1, 1)}. One may be the
            `k` or the `mixing` of a named ensemble.
        at: The others, where they are not the defaults.
        budget: The seconds after which it returns what it has, with that as a problem.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        A PhaseDiagram for a Model with no `vary`, and else a ParameterPlane.

    Examples:
        >>> [column.q0 for column in qv.phase_diagram(qv.Model(2), "regular:k=6").columns]
        [1, 2]
    """
    network = checked_network(model, network, theory)
    with within_budget(budget, progress):
        family = None if vary else model._at_each_threshold()
        if family is None:
            ranged = RuleRange.asked(model, vary, at, count=2, network=network)
            return parameter_plane(ranged, network, theory)
        return _by_threshold(family, network, theory, at)


def _by_threshold(
    family: list[Model], network: Network | None, theory: str, at: At
) -> PhaseDiagram:
    columns, problems = [], []
    for q0, rule in enumerate(family, start=1):
        setting = set_up(RuleRange.asked(rule, None, at, network=network), network, theory)
        try:
            diagram = diagram_of(setting, solve(setting.equations))
        except ContinuumError as error:
            columns.append(PhaseColumn(q0, (), None))
            problems.append(f"q0 = {q0}: {error}")
        else:
            column = _column(q0, diagram)
            # A missing branch could change the order of the transition.
            columns.append(replace(column, continuous=None) if diagram.problems else column)
            problems += [f"q0 = {q0}: {problem}" for problem in diagram.problems]
    warn_of(problems, "phase diagram")
    description = "; ".join(filter(None, [family[-1]._without_threshold(), setting.network]))
    return PhaseDiagram(len(family), setting.theory, tuple(columns), description, tuple(problems))


def _column(q0: int, diagram: Diagram) -> PhaseColumn:
    stable = [branch for branch in diagram.branches if branch.stable]

    def phase_at(p: float) -> Phase | None:
        kinds = {b.kind == "disordered" for b in stable if b.p.min() <= p <= b.p.max()}
        if len(kinds) != 1:
            return "coexisting" if kinds else None
        return "disordered" if kinds.pop() else "ordered"

    intervals = []
    for phase, group in groupby(diagram.regions, lambda r: phase_at((r.p_min + r.p_max) / 2)):
        regions = list(group)
        if phase is not None:
            intervals.append(PhaseInterval(regions[0].p_min, regions[-1].p_max, phase))

    def grows_from_disorder(p: float) -> bool:
        ordered = [branch for branch in stable if branch.kind == "ordered"]
        tips = [b.p[end] for b in ordered for end in (0, -1) if b.x_link[end] == 0.5]
        return any(abs(tip - p) <= 10 * SAME_T * p for tip in tips)

    continuous = None
    if len(intervals) > 1:
        continuous = all(
            "coexisting" not in (below.phase, above.phase) and grows_from_disorder(below.p_max)
            for below, above in pairwise(intervals)
        )
    return PhaseColumn(q0, tuple(intervals), continuous)
