"""A bifurcation diagram as data.

Under symmetry only x >= 1/2 is stored; the rest is its mirror image. `p` is the varied parameter
whatever its name, and `value` is the same.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from qvoter.checks import FloatArray
from qvoter.rules.table import AnyRule
from qvoter.theory.setting import THEORY_NAMES

if TYPE_CHECKING:
    import pandas as pd

BranchKind = Literal["disordered", "ordered", "steady", "polarised", "consensus"]
INDEPENDENT_COUNT = "independent count"
_COLUMNS = ("p", "x", "rho", "x_link")
GROUPS = ("x_by_type", "x_by_block")


@dataclass(frozen=True)
class Point:
    """A special point of a diagram, such as a fold or a pitchfork.

    Attributes:
        p: The varied parameter, whatever its name.
        x: The fraction of nodes that are up. "pa" knows only x_link, and gives that.
        rho: The fraction of links whose ends disagree.
        x_link: x with each node weighted by its degree.
        x_by_type: x among the nodes of each type, by name; empty if there are no types.
        x_by_block: The same for blocks.

    Examples:
        >>> diagram = qv.bifurcation(qv.Model(2), theory="mf")
        >>> round(diagram.pitchforks[0].p, 6)
        0.333333
    """

    p: float
    x: float
    rho: float
    x_link: float
    x_by_type: dict[str, float] = field(default_factory=dict, hash=False)
    x_by_block: dict[str, float] = field(default_factory=dict, hash=False)

    @property
    def value(self) -> float:
        """Of the varied parameter."""
        return self.p


@dataclass(frozen=True)
class FixedPoint:
    """A steady state at one value of the parameters.

    Attributes:
        x: The fraction of nodes that are up. "pa" knows only x_link, and gives that.
        x_link: x with each node weighted by its degree.
        rho: The fraction of links whose ends disagree.
        stable: Whether small deviations die out.
        eigenvalues: Rates per sweep, by descending real part; floats unless they are complex. Large
            master equations give only the first few. A consensus has none on a network, where the
            equations are not differentiable at it.
        x_by_type: x among the nodes of each type, by name; empty if there are no types.
        x_by_block: The same for blocks.

    Examples:
        >>> state = qv.fixed_points(qv.Model(2), p=0.2, theory="mf")[-1]
        >>> round(state.x, 4), state.stable
        (0.8536, True)
    """

    x: float
    x_link: float
    rho: float
    stable: bool
    eigenvalues: tuple[complex, ...]
    x_by_type: dict[str, float] = field(default_factory=dict, hash=False)
    x_by_block: dict[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, eq=False)
class Branch:
    """A piece of curve with one stability. It includes the special points at its ends.

    Attributes:
        kind: "disordered" at x = 1/2 under symmetry, "ordered" away from it, "polarised" if blocks
            differ in their majority, "consensus", or with no symmetry "steady".
        stable: Whether small deviations die out.
        p: The varied parameter along the branch, whatever its name. The other arrays go with it.
        x: The fraction of nodes that are up. "pa" knows only x_link, and gives that.
        rho: The fraction of links whose ends disagree.
        x_link: x with each node weighted by its degree.
        x_by_type: x among the nodes of each type, by name; empty if there are no types.
        x_by_block: The same for blocks.

    Examples:
        >>> diagram = qv.bifurcation(qv.Model(2), theory="mf")
        >>> sorted((branch.kind, branch.stable) for branch in diagram.branches)
        [('disordered', False), ('disordered', True), ('ordered', True)]
    """

    kind: BranchKind
    stable: bool
    p: FloatArray
    x: FloatArray
    rho: FloatArray
    x_link: FloatArray
    x_by_type: dict[str, FloatArray] = field(default_factory=dict)
    x_by_block: dict[str, FloatArray] = field(default_factory=dict)

    @property
    def value(self) -> FloatArray:
        """Of the varied parameter."""
        return self.p


@dataclass(frozen=True)
class Region:
    """A range of p with one count of fixed points, mirror images included.

    Attributes:
        p_min: Where it begins.
        p_max: Where it ends.
        fixed_points: The number of steady states.
        stable: How many of them are stable.

    Examples:
        >>> diagram = qv.bifurcation(qv.Model(2), theory="mf")
        >>> [(region.fixed_points, region.stable) for region in diagram.regions]
        [(3, 2), (1, 1)]
    """

    p_min: float
    p_max: float
    fixed_points: int
    stable: int


@dataclass(frozen=True, eq=False, repr=False)
class Diagram:
    """Every steady state of one theory over the range of a parameter, by default 0 < p <= 1.

    Attributes:
        model: The rule.
        theory: The theory's name.
        network: The network's description; empty for the mean field.
        heterogeneous: Whether degrees differ, so that x and x_link are different things.
        branches: The pieces of curve, each with one stability.
        pitchforks: Where order grows out of disorder, by ascending p.
        folds: Where two states meet and vanish, by ascending p.
        regions: Ranges that cover the whole one, each with its count of states.
        maxwell: Where two stable states are equally deep, for a mean field in one variable.
        problems: Why the diagram may be incomplete; empty when it passed its checks.
        transcritical: Where an absorbing consensus changes its stability.
        notes: What to know when reading a complete diagram.
        parameter: The name of the varied parameter, which `p` and `value` then stand for.
        value_range: Its range.
        symmetric: Whether the rule is the same for both opinions. Then only x >= 1/2 is listed.
        rule: The rule and its other parameters, in words.
        checks: What the diagram was held against.
        hopf: Where a state starts to oscillate.
        stepwise: Whether the parameter acts in steps. Then each branch is one fixed point at one
            value, and each region is that value.

    Examples:
        >>> diagram = qv.bifurcation(qv.Model(2), theory="mf")
        >>> len(diagram.pitchforks), len(diagram.folds), diagram.problems
        (1, 0, ())
    """

    model: AnyRule
    theory: str
    network: str
    heterogeneous: bool
    branches: tuple[Branch, ...]
    pitchforks: tuple[Point, ...]
    folds: tuple[Point, ...]
    regions: tuple[Region, ...]
    maxwell: float | None = None
    problems: tuple[str, ...] = ()
    transcritical: tuple[Point, ...] = ()
    notes: tuple[str, ...] = ()
    parameter: str = "p"
    value_range: tuple[float, float] = (0.0, 1.0)
    symmetric: bool = True
    rule: str = ""
    checks: tuple[str, ...] = ()
    hopf: tuple[Point, ...] = ()
    stepwise: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Everything, in types that `json.dumps` takes."""
        lists = ("pitchforks", "folds", "transcritical", "hopf")
        return {
            "model": self.model._arguments(),
            "theory": self.theory,
            "network": self.network,
            "heterogeneous": self.heterogeneous,
            **{
                name: [asdict(at) | {"value": at.p} for at in getattr(self, name)] for name in lists
            },
            "regions": [asdict(region) for region in self.regions],
            "parameter": self.parameter,
            "value_range": list(self.value_range),
            "symmetric": self.symmetric,
            "stepwise": self.stepwise,
            "rule": self.rule,
            "checks": list(self.checks),
            "maxwell": self.maxwell,
            "problems": list(self.problems),
            "notes": list(self.notes),
            "branches": [
                {"kind": branch.kind, "stable": branch.stable}
                | {name: getattr(branch, name).tolist() for name in _COLUMNS}
                | {
                    name: {k: x.tolist() for k, x in getattr(branch, name).items()}
                    for name in GROUPS
                }
                for branch in self.branches
            ],
        }

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each point of each branch: branch, kind, stable, p, x, rho, x_link."""
        import pandas as pd

        name = (
            "value"
            if self.parameter in (*_COLUMNS[1:], "branch", "kind", "stable")
            else self.parameter
        )
        parts = [
            {"branch": number, "kind": branch.kind, "stable": branch.stable, name: branch.p}
            | {column: getattr(branch, column) for column in _COLUMNS[1:]}
            | {
                f"{kind}:{group}": x
                for kind in GROUPS
                for group, x in getattr(branch, kind).items()
            }
            for number, branch in enumerate(self.branches)
        ]
        return pd.concat(map(pd.DataFrame, parts or [{}]), ignore_index=True)

    def __repr__(self) -> str:
        lines = [heading(THEORY_NAMES[self.theory], self.rule or str(self.model), self.network)]
        special = [("pitchfork", point) for point in self.pitchforks]
        special += [("fold", point) for point in self.folds]
        special += [("transcritical", point) for point in self.transcritical]
        special += [("Hopf", point) for point in self.hopf]
        columns = _COLUMNS if self.heterogeneous and self.theory != "pa" else _COLUMNS[:3]
        if special:
            lines.append(
                f"{'point':<14}" + "".join(f"{name:>13}" for name in (self.parameter, *columns[1:]))
            )
        # The main transition, at which order is lost for good, has the largest p.
        for kind, point in sorted(special, key=lambda entry: -entry[1].p):
            lines.append(f"{kind:<14}" + "".join(f"{getattr(point, c):>13.6g}" for c in columns))
            lines[-1] += "   by block: " * bool(point.x_by_block) + ", ".join(
                f"{x:.4g}" for x in point.x_by_block.values()
            )
        if self.maxwell is not None:
            lines.append(f"{'Maxwell':<14}{self.maxwell:>13.6g}")
        lines += self._table_of_values() if self.stepwise else self._table_of_regions()
        has_groups = any(branch.x_by_type or branch.x_by_block for branch in self.branches)
        if self.heterogeneous and self.theory == "pa" and not has_groups:
            lines.append("Note: x is weighted by degree")
        if INDEPENDENT_COUNT not in self.checks and not self.problems:
            lines.append(f"Checks passed: {', '.join(self.checks)}")
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(lines + [f"INCOMPLETE: {problem}" for problem in self.problems])

    def _table_of_regions(self) -> list[str]:
        head = f"{'from ' + self.parameter:<14}{'to ' + self.parameter:>13}"
        return [f"{head}{'fixed points':>13}{'stable':>13}"] + [
            f"{r.p_min:<14.6g}{r.p_max:>13.6g}{r.fixed_points:>13}{r.stable:>13}"
            for r in self.regions
        ]

    def _table_of_values(self) -> list[str]:
        """Return a row for each value of a parameter that acts in steps."""
        half = "x >= 1/2" if self.symmetric else "x"
        lines = [f"{self.parameter:<14}{'fixed points':>13}{'stable':>13}   {half} (unstable)"]
        for region in self.regions:
            states = sorted((b.x[0], b.stable) for b in self.branches if b.p[0] == region.p_min)
            listed = "  ".join(f"{x:.6g}" if stable else f"({x:.6g})" for x, stable in states)
            counts = f"{region.fixed_points:>13}{region.stable:>13}"
            lines.append(f"{region.p_min:<14.6g}{counts}   {listed}")
        return lines


def heading(*parts: str) -> str:
    text = "; ".join(part for part in parts if part)
    return text[:1].upper() + text[1:]
