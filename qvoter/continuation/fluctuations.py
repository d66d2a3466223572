"""How much and how slowly x fluctuates in each stable state."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.continuation.bifurcation import bifurcation
from qvoter.continuation.fixed_points import fixed_points
from qvoter.errors import NoTheoryError
from qvoter.networks.convert import NetworkLike
from qvoter.numerics import quiet_numerics
from qvoter.rules.grid import At, Grid, Vary
from qvoter.rules.table import AnyRule, as_rule
from qvoter.theory import linear_noise
from qvoter.theory.pair import DegreePairEquations, MeanFieldEquations
from qvoter.theory.setting import RuleRange, Setting, checked_network, has_classes, set_up

COLUMNS = ("branch", "x", "scaled_variance", "tau", "tau_abs_m")
MAX_POINTS_ON_A_BRANCH = 120


def fluctuations(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    p: ArrayLike | None = None,
    vary: Vary = None,
    at: At = None,
    theory: str = "pa",
) -> pd.DataFrame:
    """The linear-noise approximation at each stable state. `plot` draws it beside a sweep.

    It holds while fluctuations are small, so not within about n^(-1/2) of a transition. A
    consensus that absorbs has no row.

    Args:
        model: One rule.
        network: One with no blocks, layers or directions. The mean field needs none.
        p: One or more noises. With neither this nor `vary`, the whole of each stable branch.
        vary: One parameter with the two ends of its range, for whole branches; or with other
            numbers of values.
        at: The other parameters, where they are not the rule's defaults.
        theory: "pa", which here follows each degree's x apart; or "mf".

    Returns:
        A row for each state, with the parameter, `branch`, `x`, `scaled_variance` (n times the
        variance of x), `tau` (the integrated autocorrelation time of x, in sweeps) and `tau_abs_m`
        (that of |m|, which differs where x = 1/2). If the network has a size, also `variance`.

    Examples:
        >>> found = qv.fluctuations(qv.Model(1), p=0.1, theory="mf")
        >>> found[["scaled_variance", "tau"]].round(4).values.tolist()
        [[2.5, 10.0]]
    """
    checks.choice("theory", theory, ("pa", "pa-degree", "mf"))
    network = checked_network(as_rule(model), network, theory)
    grid, theory = Grid.asked(model, p, vary, at), "mf" if theory == "mf" else "pa-degree"
    if has_classes(grid.rule, network):
        raise NoTheoryError(
            "fluctuations takes no types or zealots, and no blocks, layers or directions"
        )
    is_range = grid.size == 2 if vary else p is None and "p" in grid.fixed and "p" not in (at or {})
    with quiet_numerics():
        if is_range:
            setting = set_up(RuleRange.asked(model, vary, at), network, theory)
            rows = list(_along(setting, network))
        else:
            grid, rows = grid.filled(), []
            for value in grid.varied[grid.name].tolist():
                setting, found = _at(
                    Grid(grid.rule, {grid.name: np.array([value])}, grid.fixed), network, theory
                )
                rows += found
    name = setting.ranged.axes[0].name if is_range else grid.name
    table = pd.DataFrame(rows, columns=[name, *COLUMNS])
    if network is not None and network.n:
        table["variance"] = table["scaled_variance"] / network.n
    rule = str(setting.ranged) if is_range else str(grid)
    table.attrs = {"kind": "fluctuations", "varied": name, "rule": rule, "network": setting.network}
    table.attrs |= {
        "theory": setting.theory,
        "is_range": is_range,
        "symmetric": setting.equations.table.is_symmetric,
    }
    return table


def _along(setting: Setting, network: Any) -> Iterator[tuple[float, ...]]:
    ranged, (axis,) = setting.ranged, setting.ranged.axes
    along: dict[str, Any] = {"vary": {axis.name: (axis.low, axis.high)}, "at": dict(ranged.fixed)}
    diagram = bifurcation(ranged.rule, network, theory=setting.theory, **along)
    for number, branch in enumerate(diagram.branches):
        stride = 1 + branch.p.size // MAX_POINTS_ON_A_BRANCH
        states = np.column_stack([branch.p, branch.x, branch.x_link, branch.rho])[1:-1:stride]
        for value, *state in states.tolist() if branch.stable else ():
            share = (value - axis.low) / (axis.high - axis.low)
            if row := _row(setting, share, diagram.symmetric, *state):
                yield value, number, *row


def _at(point: Grid, network: Any, theory: str) -> tuple[Setting, list[tuple[float, ...]]]:
    at = point.values()
    setting = set_up(RuleRange.constant(point.rule, None, at), network, theory)
    is_symmetric = setting.equations.table.is_symmetric
    rows = [
        _row(setting, 0.5, is_symmetric, state.x, state.x_link, state.rho)
        for state in fixed_points(point.rule, network, theory=theory, at=at)
        if state.stable and not (is_symmetric and state.x_link < 0.5)
    ]
    value = point.varied[point.name].item()
    return setting, [(value, number, *row) for number, row in enumerate(filter(None, rows))]


def _row(
    setting: Setting, share: float, is_symmetric: bool, x: float, x_link: float, rho: float
) -> tuple[float, ...] | None:
    equations = setting.equations
    if not (0 < x_link < 1 and rho > 0):
        return None
    if isinstance(equations, MeanFieldEquations):
        noise = linear_noise.in_mean_field(equations, x, share)
    else:
        assert isinstance(equations, DegreePairEquations)
        noise = linear_noise.in_pairs(equations, x_link, rho, share)
    if noise is None:
        return None
    return (
        x,
        noise.variance,
        noise.tau,
        noise.tau_abs if is_symmetric and x_link == 0.5 else noise.tau,
    )
