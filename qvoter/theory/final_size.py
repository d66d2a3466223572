"""Where the dynamics stops, for rules that run out, such as cascades and epidemics."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError, NoTheoryError, warn
from qvoter.networks.convert import NetworkLike
from qvoter.networks.graph import Network
from qvoter.rules.grid import At, Vary
from qvoter.rules.table import AnyRule
from qvoter.theory.budget import OutOfTimeError, within_budget
from qvoter.theory.classes import STATES
from qvoter.theory.equations import NO_T, Equations
from qvoter.theory.integration import start_shares
from qvoter.theory.measures import as_dataset, measures
from qvoter.theory.parameters import ListedValues, RuleRange
from qvoter.theory.setting import THEORIES, Setting, checked_network, network_in_words, set_up
from qvoter.theory.tolerances import DEFAULT_BUDGET, FINAL_CHANGE, FINAL_TIMES, LEAST_CHANCE
from qvoter.theory.trajectory import states_at


def final_size(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    x0: float,
    p: ArrayLike | None = None,
    vary: Vary = None,
    at: At = None,
    theory: str | None = None,
    placement: str = "random",
    budget: float = DEFAULT_BUDGET,
    progress: bool | None = None,
) -> xr.Dataset:
    """The state in which the rate equations end, from one start, for each value of a parameter.

    A cascade or an epidemic without recovery freezes in a state that depends on its start, so it
    has no bifurcation diagram. This is its picture.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes. The mean
            field needs none.
        x0: The chance that a node starts up, zealots apart.
        p: One or more noises.
        vary: The values of another parameter in place of p, or of the network's `k` or `mixing`.
        at: The other parameters, where they are not the rule's defaults.
        theory: "mf", "pa", "pa-degree" or "ame". By default the last of those that applies. For
            cascades and SI on a random graph, "ame" is exact.
        placement: With "blocks", the up nodes fill one block after another.
        budget: The seconds after which it stops, with a warning and NaN at the later values.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        A Dataset over the parameter, with `x`, `x_link` and `rho`, and `x_by_type` or `x_by_block`
        where there are any. A value at which the state never settles has NaN, and warns.

    Examples:
        >>> watts = qv.Rule(lambda own, up, k, phi: (1 - own) * (up > 0) * (up >= phi * k), phi=0)
        >>> found = qv.final_size(watts, "er:k=4", vary={"phi": [0.18, 0.3]}, x0=0.01)
        >>> found["x"].values.round(4).tolist()
        [0.9804, 0.0272]
    """
    x0 = checks.probability("x0", x0)
    network = checked_network(model, network, theory or "mf")
    listed = ListedValues.asked(model, p, vary, at, network)
    if listed.values is None:
        raise InputError("give the values of one parameter, as in vary={'phi': [0.1, 0.2, 0.3]}")
    rows, unsettled = [], []
    with within_budget(budget, progress):
        theory = theory or _closest_theory(listed.points()[-1], network)
        try:
            for value, point in zip(listed.values, listed.points(), strict=True):
                setting = set_up(point, network, theory)
                state = _final_state(setting.equations, x0, placement)
                unsettled += [value] if np.isnan(state).any() else []
                seen = setting.equations.observe(state[None], NO_T)
                found = measures(setting.equations.classes, seen, NO_T)
                rows.append(as_dataset(found, listed.name, [value]))
        except OutOfTimeError as error:
            warn(
                f"there is no final size from {listed.name} = {value:g} on: {error}. A state that "
                "oscillates has none, which integrate would show"
            )
    if unsettled:
        values = ", ".join(f"{value:g}" for value in unsettled)
        warn(f"the state never settles at {listed.name} = {values}: see integrate")
    return _labelled(rows, listed, setting, network).assign_attrs(x0=x0)


def _closest_theory(point: RuleRange, network: Network | None) -> str:
    for theory in reversed([*THEORIES][1:] if network else []):
        try:
            set_up(point, network, theory)
        except NoTheoryError:
            continue
        return theory
    return "mf"


def _final_state(equations: Equations, x0: float, placement: str) -> FloatArray:
    """Return the state once it has stopped changing, or NaN. No unit of time enters."""
    start = equations.start(start_shares(equations.classes, x0, placement), NO_T)
    levels = np.log([[[z, 1 - z]] * STATES for z in (0.5, LEAST_CHANCE)]).clip(-30)
    rates = np.array([equations.flip_rates(each, NO_T) for each in (*levels, levels[1, :, ::-1])])
    if not rates.any():
        return start
    before, changes = start, [np.inf]
    for state in states_at(equations, start, FINAL_TIMES / rates.max()):
        changes.append(np.abs(state - before).max())
        # Each time is twice the one before. A slow start changes little too, but ever more.
        if changes[-1] <= min(FINAL_CHANGE, changes[-2]) and len(changes) > 2:
            return state
        before = state
    return start * np.nan


def _labelled(
    rows: list[xr.Dataset], listed: ListedValues, setting: Setting, network: Network | None
) -> xr.Dataset:
    found = (
        xr.concat(rows, listed.name)
        if rows
        else xr.Dataset({"x": (listed.name, [])}, {listed.name: []})
    )
    return found.reindex({listed.name: listed.values}).assign_attrs(
        kind="final_size",
        varied=listed.name,
        rule=str(listed.ranged),
        network=network_in_words(listed.ranged, network) if network and setting.network else "",
        theory=setting.theory,
    )
