"""How much and how slowly x fluctuates in each stable state."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.continuation import listing
from qvoter.continuation.bifurcation import warn_of
from qvoter.continuation.fixed_points import fixed_points_of
from qvoter.continuation.steady.solver import solve
from qvoter.errors import NoTheoryError
from qvoter.networks.convert import NetworkLike
from qvoter.rules.grid import At, Vary
from qvoter.rules.table import AnyRule
from qvoter.theory.budget import OutOfTimeError, check_time, within_budget
from qvoter.theory.equations import NO_T, Equations
from qvoter.theory.finite_size.linear_noise import linear_noise
from qvoter.theory.parameters import ListedValues
from qvoter.theory.setting import Setting, checked_network, network_in_words, set_up
from qvoter.theory.stepwise import separate_values
from qvoter.theory.tolerances import DEFAULT_BUDGET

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
    budget: float = DEFAULT_BUDGET,
    progress: bool | None = None,
) -> pd.DataFrame:
    """The linear-noise approximation at each stable state. `plot` draws it beside a sweep.

    It holds while fluctuations are small, so not within about n^(-1/2) of a transition. A
    consensus that absorbs has no row.

    Args:
        model: A Model, a Rule or a Population.
        network: Any whose links have no directions. The mean field needs none.
        p: One or more noises. With neither this nor `vary`, the whole of each stable branch.
        vary: One parameter with the two ends of its range, for whole branches; or with other
            numbers of values.
        at: The other parameters, where they are not the rule's defaults.
        theory: "pa", which here follows each degree's x apart; or "mf".
        budget: The seconds after which it returns what it has, with a warning.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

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
    network = checked_network(model, network, theory)
    if network is not None and network._shape.directed:
        raise NoTheoryError("fluctuations takes no directed links: measure them with sweep")
    theory = "mf" if theory == "mf" else "pa-degree"
    listed = ListedValues.asked(model, p, vary, at, network)
    name, ranged = listed.name, listed.ranged
    if isinstance(vary, Mapping) and name in vary and np.size(vary[name]) == 2 and ranged.axes:
        listed = replace(listed, values=None)
    rows: list[tuple[float, ...]] = []
    with within_budget(budget, progress):
        if listed.values is None:
            listed = replace(
                listed, values=separate_values(ranged, ranged.axes[0], network, theory)
            )
        try:
            if listed.values is None:
                setting = set_up(ranged, network, theory)
                rows.extend(_along(setting))
            else:
                for value, point in zip(listed.values.tolist(), listed.points(), strict=True):
                    setting = set_up(point, network, theory)
                    check_time()
                    rows.extend((value, *row) for row in _at_one_point(setting))
        except OutOfTimeError as error:
            warn_of([str(error)], "table of fluctuations")
    table = pd.DataFrame(rows, columns=[name, *COLUMNS])
    if network is not None and network.n:
        table["variance"] = table["scaled_variance"] / network.n
    table.attrs = {
        "kind": "fluctuations",
        "varied": name,
        "rule": ranged.in_full(),
        "network": network_in_words(ranged, network) if network and setting.network else "",
        "theory": setting.theory,
        "is_range": listed.values is None,
        "symmetric": setting.equations.is_symmetric,
    }
    return table


def _along(setting: Setting) -> Iterator[tuple[float, ...]]:
    solution = solve(setting.equations)
    warn_of(solution.found.problems, "diagram")
    for number, (arc, branch) in enumerate(listing.listed_arcs(solution)):
        stride = 1 + arc.t.size // MAX_POINTS_ON_A_BRANCH
        for i in range(1, arc.t.size - 1, stride) if branch.stable else ():
            check_time()
            if row := _row(setting.equations, arc.y[i], arc.t[i : i + 1], float(branch.x[i])):
                yield float(branch.p[i]), number, *row


def _at_one_point(setting: Setting) -> list[tuple[float, ...]]:
    rows = [
        _row(setting.equations, root.y, NO_T, state.x)
        for root, state in fixed_points_of(setting)
        if root and state.stable and not listing.is_left_out(setting.equations, vars(state))
    ]
    return [(number, *row) for number, row in enumerate(filter(None, rows))]


def _row(equations: Equations, y: FloatArray, t: FloatArray, x: float) -> tuple[float, ...] | None:
    noise = linear_noise(equations, y, t)
    if noise is None:
        return None
    is_centred = equations.is_symmetric and x == 0.5
    return x, noise.variance, noise.tau, noise.tau_abs if is_centred else noise.tau
