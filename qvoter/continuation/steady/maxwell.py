"""The mean field's Maxwell point, at which the ordered and disordered wells are equally deep."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq

from qvoter.continuation.steady.atlas import Atlas
from qvoter.continuation.steady.stability import AT_END, Arc
from qvoter.rules.model import Model
from qvoter.theory.equations import link_fraction
from qvoter.theory.mean_field import MeanField

# The depth approaches its value at p = 0 like a small power of p, so it may cross zero far
# below the range of the curves.
LOWEST_T = -700.0
INSIDE_T = 1e-9


def maxwell_point(atlas: Atlas) -> float | None:
    """The largest such p, if there is one."""
    # With a consensus that absorbs there is no stationary law whose wells could be compared.
    if atlas.equations.absorbing or not atlas.is_symmetric:
        return None
    stable = [arc for arc in atlas.arcs if arc.stable]
    crossings = [
        t
        for ordered in stable
        for disordered in stable
        if (ordered.family.kind, disordered.family.kind) == ("ordered", "disordered")
        and (t := _equal_depth(ordered, disordered)) is not None
    ]
    return float(atlas.axis(max(crossings))) if crossings else None


def _equal_depth(ordered: Arc, disordered: Arc) -> float | None:
    table = ordered.family.equations.table
    floor, ceiling = ordered.family.t_range
    low = max(ordered.t_range[0], disordered.t_range[0], LOWEST_T) + INSIDE_T
    low = low if table.is_mixture else max(low, floor)
    high = min(ordered.t_range[1], disordered.t_range[1], ceiling) - INSIDE_T

    def depth(t: float) -> float:
        x = link_fraction(ordered.at(max(t, floor + AT_END)))
        response = table.entries(table.weights(np.asarray(t)))[0]
        theory = MeanField(Model(table.rule.q, conform=response / response.max()))
        return float(theory.potential(x, p=0))

    if low >= high or depth(low) * depth(high) > 0:
        return None
    return float(brentq(depth, low, high, xtol=1e-11))
