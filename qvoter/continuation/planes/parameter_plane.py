"""The curves of special points of any rule, in the plane of two parameters."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.special import logit

from qvoter.checks import FloatArray
from qvoter.continuation.bifurcation import diagram_of, warn_of
from qvoter.continuation.diagram import THEORY_NAMES, Diagram, heading
from qvoter.continuation.planes.follower import NAMES, Follower, Place
from qvoter.continuation.steady.solver import solve
from qvoter.errors import NoTheoryError
from qvoter.networks.graph import Network
from qvoter.theory.budget import OutOfTimeError, check_time
from qvoter.theory.frozen_states import ContinuumError
from qvoter.theory.parameters import RuleRange
from qvoter.theory.setting import set_up
from qvoter.theory.stepwise import separate_values
from qvoter.theory.tolerances import LINE_SHARES, PLANE_LAST_T


@dataclass(frozen=True, eq=False)
class Boundary:
    """A curve of special points, or one point of such a curve.

    Attributes:
        kind: "fold", "pitchfork", "transcritical" or "hopf"; for a point "cusp" or "tricritical".
        values: Of the two parameters, by name: arrays along a curve, and numbers at a point.
        x: The fraction of nodes that are up there.

    Examples:
        >>> rule, ranges = qv.named_rule("threshold", q=2), {"p": (0.1, 0.5), "h": (-0.5, 0.5)}
        >>> (cusp,) = qv.phase_diagram(rule, theory="mf", vary=ranges).cusps
        >>> cusp.kind, round(cusp.x, 2)
        ('cusp', 0.5)
    """

    kind: str
    values: dict[str, FloatArray | float]
    x: FloatArray | float

    def to_dict(self) -> dict[str, Any]:
        """Everything, in types that `json.dumps` takes."""
        values = {name: np.asarray(value).tolist() for name, value in self.values.items()}
        return {"kind": self.kind, "values": values, "x": np.asarray(self.x).tolist()}


@dataclass(frozen=True, eq=False, repr=False)
class ParameterPlane:
    """Where steady states appear, merge or change their stability, as two parameters vary.

    Attributes:
        theory: The theory's name.
        description: The rule and the network, in words.
        ranges: Of the two parameters, by name.
        curves: The curves of folds, pitchforks, transcritical and Hopf points, each with its `kind`
            and its `values` by parameter.
        cusps: Where two folds merge.
        tricritical: Where a fold merges with a pitchfork or a transcritical point.
        lines: The diagrams along lines across the plane, each with the other parameter's value.
        problems: Why it may be incomplete; empty when it passed its checks.

    Examples:
        >>> rule, ranges = qv.named_rule("threshold", q=2), {"p": (0.1, 0.5), "h": (-0.5, 0.5)}
        >>> plane = qv.phase_diagram(rule, theory="mf", vary=ranges)
        >>> round(float(plane.cusps[0].values["p"]), 3)
        0.333
    """

    theory: str
    description: str
    ranges: dict[str, tuple[float, float]]
    curves: tuple[Boundary, ...]
    cusps: tuple[Boundary, ...]
    tricritical: tuple[Boundary, ...]
    lines: tuple[tuple[float, Diagram], ...]
    problems: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """All but the lines, in types that `json.dumps` takes."""
        lists = ("curves", "cusps", "tricritical")
        return {
            "theory": self.theory,
            "description": self.description,
            "ranges": {name: list(ends) for name, ends in self.ranges.items()},
            **{name: [each.to_dict() for each in getattr(self, name)] for name in lists},
            "problems": list(self.problems),
        }

    def __repr__(self) -> str:
        def place(each: Boundary, index: Any = ()) -> str:
            return ", ".join(f"{k} = {np.asarray(v)[index]:.6g}" for k, v in each.values.items())

        lines = [heading(THEORY_NAMES[self.theory], self.description)]
        lines += [f"{c.kind:<14}from {place(c, 0)} to {place(c, -1)}" for c in self.curves]
        lines += [
            f"{p.kind:<14}at {place(p)}, x = {p.x:.6g}" for p in (*self.cusps, *self.tricritical)
        ]
        if not (self.curves or self.problems):
            lines.append("no fold, pitchfork, transcritical or Hopf point")
        return "\n".join(lines + [f"INCOMPLETE: {problem}" for problem in self.problems])


def parameter_plane(ranged: RuleRange, network: Network | None, theory: str) -> ParameterPlane:
    for axis in ranged.axes:
        if separate_values(ranged, axis, network, theory) is not None:
            raise NoTheoryError(
                f"{axis.name} acts in steps here, so there are no curves to follow along it: make "
                f"a bifurcation diagram for each {axis.name}"
            )
    setting = set_up(ranged, network, theory)
    follower = Follower(setting.equations, [(-PLANE_LAST_T, PLANE_LAST_T)] * 2)
    lines = []
    try:
        for index, share in product((0, 1), LINE_SHARES):
            across = ranged.axes[1 - index]
            value = float(across.at_share(share))
            line = set_up(ranged.held_at(across, value), network, theory)
            where = f"along {across.name} = {value:.4g}"
            try:
                solution = solve(line.equations, uses_pycont=False)
            except ContinuumError as error:
                follower.problems.append(f"{where}, {error}")
                continue
            check_time()
            lines.append((value, diagram_of(line, solution)))
            follower.take(solution, index, float(logit(share)), where)
        follower.problems += follower.mismatches()
    except OutOfTimeError as error:
        follower.problems.append(str(error))
    warn_of(follower.problems, "phase diagram")

    def curve(kind: str, place: Place) -> Boundary:
        values = {axis.name: axis(t) for axis, t in zip(ranged.axes, place.t.T, strict=True)}
        return Boundary(kind, values, place.x)

    def point(kind: str, place: Place) -> Boundary:
        values: dict[str, FloatArray | float] = {
            axis.name: float(axis(t)) for axis, t in zip(ranged.axes, place.t[0], strict=True)
        }
        return Boundary(kind, values, place.x.item())

    traced = follower.traced
    return ParameterPlane(
        theory=setting.theory,
        description="; ".join(filter(None, [str(ranged), setting.network])),
        ranges={axis.name: (axis.low, axis.high) for axis in ranged.axes},
        curves=tuple(curve(NAMES[each.kind], each.place) for each in traced),
        cusps=tuple(point("cusp", at) for each in traced for at in each.cusps),
        tricritical=tuple(point("tricritical", at) for each in traced for at in each.tricritical),
        lines=tuple(lines),
        problems=tuple(follower.problems),
    )
