"""Parameters that act in steps, along which there are no curves to follow."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.networks.graph import Network
from qvoter.networks.parameters import takes_whole_values, values_that_exist
from qvoter.rules.jumps import find_jump
from qvoter.rules.population import Population
from qvoter.rules.table import OneRule, Sizes, widths
from qvoter.theory.network_classes import takes_real_degree, typical_network
from qvoter.theory.parameters import Axis, RuleRange
from qvoter.theory.setting import is_well_mixed
from qvoter.theory.tolerances import EVEN_VALUES, MAX_WHOLE_VALUES, PROBE_SHARES

# Jumps are looked for among the commonest degrees, up to so many entries of the table.
CHECKED_ENTRIES = 300


def separate_values(
    ranged: RuleRange, axis: Axis, network: Network | None, theory: str
) -> FloatArray | None:
    """Return the values to look at one by one, or None if the parameter acts smoothly."""
    whole = np.arange(math.ceil(axis.low), math.floor(axis.high) + 1.0) if _has_few(axis) else None
    if axis.name in ranged.of_network:
        assert network is not None
        if is_well_mixed(ranged.rule, network, theory) or not takes_whole_values(
            network, axis.name
        ):
            return None
        if takes_real_degree(ranged, network, theory):
            return None
        return _degrees_that_exist(network, axis, whole)
    rates_at = _rates_along(ranged, axis, network, theory)
    try:
        jump = find_jump(rates_at, *axis.at_share(PROBE_SHARES[[0, -1]]))
    except InputError:
        if whole is not None and whole.size > 1 and _counts_with(rates_at, whole):
            return whole
        return None  # Setting up the equations reports the fault.
    if jump is None:
        return None
    if whole is not None and whole.size > 1 and _changes_once_between(rates_at, whole):
        return whole
    # The ends of a range, such as T = 0, need not be valid.
    return axis.at_share((np.arange(EVEN_VALUES) + 0.5) / EVEN_VALUES)


def _has_few(axis: Axis) -> bool:
    return axis.high - axis.low <= MAX_WHOLE_VALUES


def _degrees_that_exist(network: Network, axis: Axis, whole: FloatArray | None) -> FloatArray:
    if whole is None:
        whole = np.unique(np.geomspace(max(axis.low, 1), axis.high, EVEN_VALUES).round())
    found = values_that_exist(network, axis.name, whole.tolist())
    if not found:
        raise InputError(f"{network} exists for no {axis.name} from {axis.low:g} to {axis.high:g}")
    return np.array(found)


def _counts_with(rates_at: Callable[[FloatArray], FloatArray], whole: FloatArray) -> bool:
    """Return whether the rule takes the whole values, and none of those between them."""

    def is_valid(values: FloatArray) -> bool:
        try:
            rates_at(values)
        except InputError:
            return False
        return True

    return is_valid(whole) and not any(is_valid(np.array([value + 0.5])) for value in whole[:-1])


def _changes_once_between(rates_at: Callable[[FloatArray], FloatArray], whole: FloatArray) -> bool:
    """Return whether every value gives the rates of a whole number beside it."""
    try:
        at_whole = rates_at(whole)
    except InputError:
        return False
    for part in PROBE_SHARES[1::3]:
        between = rates_at(whole[:-1] + part)
        is_either = (between == at_whole[:-1]).all(axis=1) | (between == at_whole[1:]).all(axis=1)
        if not is_either.all():
            return False
    return True


def _rates_along(
    ranged: RuleRange, axis: Axis, network: Network | None, theory: str
) -> Callable[[FloatArray], FloatArray]:
    """Return a function that gives some rates and the types' shares, as [value, entry]."""
    rule = ranged.rule
    users = [each for each in rule._rules if axis.name in each.parameters]
    cases = [(each, _sizes(each, ranged, network, theory)) for each in users]

    def rates_at(values: FloatArray) -> FloatArray:
        others = {a: np.full(values.size, a.at_share(PROBE_SHARES[4])) for a in ranged.axes}
        points = ranged.at_values(*(others | {axis: values}).values(), size=values.size)
        parts = [each._rates(sizes, points) for each, sizes in cases if sizes.size]
        parts.append(np.ones(values.size))
        if isinstance(rule, Population):
            parts += [each.shares(points) for each in rule.types]
        return np.hstack([part.reshape(values.size, -1) for part in parts])

    return rates_at


def _sizes(rule: OneRule, ranged: RuleRange, network: Network | None, theory: str) -> Sizes:
    """Return a few sizes of sample. The limit of large degree has none, and may jump."""
    has_degrees = network is not None and (theory != "mf" or network._shape.directed)
    if network is None or not has_degrees or is_well_mixed(ranged.rule, network, theory):
        layers = network._shape.layers if network else 1 + rule._needs_layers
        panel = np.full((1, layers) if layers > 1 else 1, rule.q or 0)
        return panel if rule.q else panel[:0]
    degrees, shares = typical_network(ranged, network)._degree_cases()
    sizes = rule._sample_size(degrees[np.argsort(-shares, kind="stable")[:CHECKED_ENTRIES]])
    count = max(1, np.count_nonzero(np.cumsum(widths(sizes)) <= CHECKED_ENTRIES))
    return np.unique(sizes[:count], axis=0)
