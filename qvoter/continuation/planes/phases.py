"""The phases of a family of rules, in the plane of the threshold q0 and the noise p."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from itertools import groupby, pairwise
from typing import Any, Literal, overload

from qvoter.continuation.bifurcation import diagram_of, warn_of
from qvoter.continuation.diagram import THEORY_NAMES, Diagram, heading
from qvoter.continuation.planes.parameter_plane import ParameterPlane, parameter_plane
from qvoter.errors import AnalysisError
from qvoter.networks.convert import NetworkLike, as_network
from qvoter.rules.grid import At, Vary
from qvoter.rules.model import Model, as_model
from qvoter.rules.table import AnyRule
from qvoter.theory.setting import RuleRange, set_up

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
            if simulation cannot tell.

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
    model: Model, network: NetworkLike | None = None, *, theory: str = "pa"
) -> PhaseDiagram: ...
@overload
def phase_diagram(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    theory: str = "pa",
    vary: Vary,
    at: At = None,
) -> ParameterPlane: ...
def phase_diagram(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    theory: str = "pa",
    vary: Vary = None,
    at: At = None,
) -> PhaseDiagram | ParameterPlane:
    """A theory's phases in a plane.

    For a Model, that of p and q0 = 1..q, with its q, repetition and noise; its q0 is ignored. For a
    Rule, the curves of folds, pitchforks and transcritical points, with their cusps.

    Args:
        model: A Model or a Rule.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes. The mean
            field needs none.
        theory: "mf", "pa", "pa-degree" or "ame".
        vary: Two of a Rule's parameters with their ranges, as in {"T": (1, 4), "h": (-1, 1)}.
        at: The others, where they are not its defaults.

    Returns:
        A PhaseDiagram for a Model, and a ParameterPlane for a Rule.

    Examples:
        >>> [column.q0 for column in qv.phase_diagram(qv.Model(2), "regular:k=6").columns]
        [1, 2]
    """
    network = None if network is None else as_network(network)
    if vary or at or not isinstance(model, Model):
        return parameter_plane(RuleRange.asked(model, vary, at, count=2), network, theory)
    columns, problems = [], []
    for q0, rule in enumerate(model._at_each_threshold(), start=1):
        setting = set_up(RuleRange(rule), network, theory)
        try:
            diagram = diagram_of(setting)
        except AnalysisError as error:
            columns.append(PhaseColumn(q0, (), None))
            problems.append(f"q0 = {q0}: {error}")
        else:
            columns.append(_column(diagram))
            problems += [f"q0 = {q0}: {problem}" for problem in diagram.problems]
    warn_of(problems, "phase diagram")
    words = str(setting.ranged).replace(f", q0 = {model.q}", "")
    description = "; ".join(filter(None, [words, setting.network]))
    return PhaseDiagram(model.q, setting.theory, tuple(columns), description, tuple(problems))


def _column(diagram: Diagram) -> PhaseColumn:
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
        return any(abs(tip - p) <= 1e-7 * p for tip in tips)

    continuous = None
    if len(intervals) > 1:
        continuous = all(
            "coexisting" not in (below.phase, above.phase) and grows_from_disorder(below.p_max)
            for below, above in pairwise(intervals)
        )
    return PhaseColumn(as_model(diagram.model).q0, tuple(intervals), continuous)
