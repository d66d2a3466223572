"""A bifurcation diagram as data.

Under symmetry only x >= 1/2 is stored; the rest is its mirror image. `p` is the varied parameter
whatever its name, and `value` is the same.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from qvoter.checks import FloatArray
from qvoter.rules.model import Model
from qvoter.rules.table import AnyRule

if TYPE_CHECKING:
    import pandas as pd

THEORY_NAMES = {
    "mf": "mean field",
    "pa": "pair approximation",
    "pa-degree": "degree-resolved pair approximation",
    "ame": "approximate master equations",
}
_COLUMNS = ("p", "x", "rho", "x_link")


@dataclass(frozen=True)
class Point:
    """A steady state. x counts each node once, and x_link weights it by its degree."""

    p: float
    x: float
    rho: float
    x_link: float

    @property
    def value(self) -> float:
        """Of the varied parameter."""
        return self.p


@dataclass(frozen=True, eq=False)
class Branch:
    """A piece of curve with one stability. It includes the special points at its ends."""

    kind: Literal["disordered", "ordered", "steady", "consensus"]
    stable: bool
    p: FloatArray
    x: FloatArray
    rho: FloatArray
    x_link: FloatArray

    @property
    def value(self) -> FloatArray:
        """Of the varied parameter."""
        return self.p


@dataclass(frozen=True)
class Region:
    """A range of p with one count of fixed points, mirror images included."""

    p_min: float
    p_max: float
    fixed_points: int
    stable: int


@dataclass(frozen=True, eq=False, repr=False)
class Diagram:
    """Every steady state of one theory over the range of a parameter, by default 0 < p <= 1.

    Attributes:
        network: The network's description; empty for the mean field.
        heterogeneous: Whether degrees differ, so that x and x_link are different things.
        maxwell: Where the ordered and disordered states are equally deep (mean field only).
        problems: Why the diagram may be incomplete; empty when it passed its checks.
        transcritical: Where an absorbing consensus changes its stability.
        notes: What to know when reading a complete diagram.
        parameter: The name of the varied parameter, which `p` and `value` then stand for.
        value_range: Its range.
        symmetric: Whether the rule is the same for both opinions. Then only x >= 1/2 is listed.
        rule: The rule and its other parameters, in words.
        checks: What the diagram was held against.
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

    def to_dict(self) -> dict[str, Any]:
        """Everything, in types that `json.dumps` takes."""
        lists = ("pitchforks", "folds", "transcritical")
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
            "rule": self.rule,
            "checks": list(self.checks),
            "maxwell": self.maxwell,
            "problems": list(self.problems),
            "notes": list(self.notes),
            "branches": [
                {"kind": branch.kind, "stable": branch.stable}
                | {name: getattr(branch, name).tolist() for name in _COLUMNS}
                for branch in self.branches
            ],
        }

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each point of each branch: branch, kind, stable, p, x, rho, x_link."""
        import pandas as pd

        rows = [
            (number, branch.kind, branch.stable, *point)
            for number, branch in enumerate(self.branches)
            for point in zip(*(getattr(branch, name) for name in _COLUMNS), strict=True)
        ]
        return pd.DataFrame(
            rows, columns=["branch", "kind", "stable", self.parameter, *_COLUMNS[1:]]
        )

    def __repr__(self) -> str:
        lines = [heading(THEORY_NAMES[self.theory], self.rule or str(self.model), self.network)]
        special = [("pitchfork", point) for point in self.pitchforks]
        special += [("fold", point) for point in self.folds]
        special += [("transcritical", point) for point in self.transcritical]
        columns = _COLUMNS if self.heterogeneous and self.theory != "pa" else _COLUMNS[:3]
        if special:
            lines.append(
                f"{'point':<14}" + "".join(f"{name:>13}" for name in (self.parameter, *columns[1:]))
            )
        # The main transition, at which order is lost for good, has the largest p.
        for kind, point in sorted(special, key=lambda entry: -entry[1].p):
            lines.append(f"{kind:<14}" + "".join(f"{getattr(point, c):>13.6g}" for c in columns))
        if self.maxwell is not None:
            lines.append(f"{'Maxwell':<14}{self.maxwell:>13.6g}")
        lines.append(
            f"{'from ' + self.parameter:<14}{'to ' + self.parameter:>13}"
            f"{'fixed points':>13}{'stable':>13}"
        )
        lines += [
            f"{r.p_min:<14.6g}{r.p_max:>13.6g}{r.fixed_points:>13}{r.stable:>13}"
            for r in self.regions
        ]
        if self.heterogeneous and self.theory == "pa":
            lines.append("Note: x is weighted by degree")
        if (
            "independent count" not in self.checks
            and not isinstance(self.model, Model)
            and not self.problems
        ):
            lines.append(f"Checks passed: {', '.join(self.checks)}")
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(lines + [f"INCOMPLETE: {problem}" for problem in self.problems])


def heading(*parts: str) -> str:
    text = "; ".join(part for part in parts if part)
    return text[:1].upper() + text[1:]
