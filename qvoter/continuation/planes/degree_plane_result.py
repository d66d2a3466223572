"""The plane of the mean degree mu and the noise p, as data."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from qvoter.checks import FloatArray
from qvoter.continuation.diagram import THEORY_NAMES, heading
from qvoter.rules.table import AnyRule


@dataclass(frozen=True)
class PlanePoint:
    """A point at which the shape of the bifurcation diagram changes.

    Attributes:
        mu: The mean degree.
        p: The noise.
        x: The fraction of link ends that are up.

    Examples:
        >>> (point,) = qv.degree_plane(qv.Model(7), mu=(14, 20)).tricritical
        >>> round(point.mu, 3)
        17.0
    """

    mu: float
    p: float
    x: float


@dataclass(frozen=True, eq=False)
class PlaneCurve:
    """Special points of the bifurcation diagrams, in order along their curve.

    Attributes:
        mu: The mean degrees.
        p: The noises.
        x: The fractions of link ends that are up.

    Examples:
        >>> (curve,) = qv.degree_plane(qv.Model(2), mu=(4, 6)).pitchfork_curves
        >>> round(float(curve.p.max()), 3)
        0.242
    """

    mu: FloatArray
    p: FloatArray
    x: FloatArray


@dataclass(frozen=True, eq=False)
class PlaneRegion:
    """The band from p_min to p_max at each of the ascending mu.

    Attributes:
        mu: The mean degrees.
        p_min: The band's lower edge.
        p_max: Its upper edge.

    Examples:
        >>> region = qv.degree_plane(qv.Model(12, 9), mu=(12, 13)).seven_point_regions[0]
        >>> round(float(region.p_min[0]), 3), round(float(region.p_max[0]), 3)
        (0.308, 0.313)
    """

    mu: FloatArray
    p_min: FloatArray
    p_max: FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class DegreePlane:
    """Where the pair approximation's folds and pitchforks lie, for mu in `mu_range`.

    Attributes:
        model: The rule.
        mu_range: The least and the largest mean degree.
        pitchfork_curves: Each with the arrays `mu`, `p` and `x`.
        fold_curves: The same for folds.
        cusps: Where two folds merge.
        tricritical: Where a fold merges with the pitchfork.
        seven_point_regions: Where there are seven fixed points.
        problems: Why it may be incomplete; empty when it passed its checks.

    Examples:
        >>> plane = qv.degree_plane(qv.Model(2), mu=(4, 6))
        >>> len(plane.pitchfork_curves), len(plane.fold_curves)
        (1, 0)
    """

    model: AnyRule
    mu_range: tuple[float, float]
    pitchfork_curves: tuple[PlaneCurve, ...]
    fold_curves: tuple[PlaneCurve, ...]
    cusps: tuple[PlanePoint, ...]
    tricritical: tuple[PlanePoint, ...]
    seven_point_regions: tuple[PlaneRegion, ...]
    problems: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Everything, in types that `json.dumps` takes."""
        arrays = {
            name: [
                {key: values.tolist() for key, values in vars(item).items()}
                for item in getattr(self, name)
            ]
            for name in ("pitchfork_curves", "fold_curves", "seven_point_regions")
        }
        return {
            "model": self.model._arguments(),
            "mu_range": list(self.mu_range),
            "cusps": [asdict(point) for point in self.cusps],
            "tricritical": [asdict(point) for point in self.tricritical],
            "problems": list(self.problems),
            **arrays,
        }

    def __repr__(self) -> str:
        low, high = self.mu_range
        lines = [heading(THEORY_NAMES["pa"], str(self.model), f"mu from {low:g} to {high:g}")]
        special = [("cusp", c) for c in self.cusps] + [("tricritical", t) for t in self.tricritical]
        if special:
            lines.append(f"{'point':<14}{'mu':>13}{'p':>13}{'x':>13}")
        lines += [f"{kind:<14}{s.mu:>13.6g}{s.p:>13.6g}{s.x:>13.6g}" for kind, s in special]
        for name, curves in (("pitchforks", self.pitchfork_curves), ("folds", self.fold_curves)):
            lines += [_extent(f"a curve of {name}", c.mu, c.p, c.p) for c in curves] or [
                f"no {name}"
            ]
        lines += [
            _extent("seven fixed points", r.mu, r.p_min, r.p_max) for r in self.seven_point_regions
        ]
        return "\n".join(lines + [f"INCOMPLETE: {problem}" for problem in self.problems])


def _extent(name: str, mu: FloatArray, low: FloatArray, high: FloatArray) -> str:
    return f"{name}: mu {mu.min():.6g} to {mu.max():.6g}, p {low.min():.6g} to {high.max():.6g}"
