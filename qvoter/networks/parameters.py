"""The parameters of a named ensemble that `vary` and `at` may name, beside those of the rule."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

from qvoter import checks
from qvoter.errors import InputError
from qvoter.networks.ensembles import NamedEnsemble
from qvoter.networks.graph import Network
from qvoter.rules.table import AnyRule, as_rule

NAMES = ("k", "mixing")


def network_parameters(rule: AnyRule, network: Network | None) -> list[str]:
    """Return the names that stand for the network's parameters. A rule's own come first."""
    if not isinstance(network, NamedEnsemble):
        return []
    taken = {*rule.parameters, *rule._implicit_parameters}
    return [
        name
        for name in NAMES
        if name not in taken and isinstance(getattr(network, name, None), Real)
    ]


def split_parameters(
    given: Mapping[str, Any] | None, rule: AnyRule, network: Network | None
) -> tuple[Any, dict[str, Any]]:
    """Part the entries of a `vary` or an `at` into those of the rule and those of the network."""
    if not isinstance(given, Mapping):
        return given, {}
    names = network_parameters(rule, network)
    for name in NAMES:
        is_known = name in (*names, *rule.parameters, *rule._implicit_parameters)
        if name in given and network is not None and not is_known:
            raise InputError(
                f"unknown parameter {name!r}: the rule has none, and neither has {network}. It "
                f"takes one named ensemble that has a {name}, such as sbm:n=1000,k=10,mixing=0.1"
            )
    of_rule = {name: value for name, value in given.items() if name not in names}
    return of_rule, {name: value for name, value in given.items() if name in names}


def set_parameters(rule: Any, network: Network, at: Any, vary: Any = None) -> tuple[Network, Any]:
    """Return the network with the values that `at` gives it, and the rule's part of `at`."""
    rule = as_rule(rule)
    of_rule, of_network = split_parameters(at, rule, network)
    if both := of_network.keys() & split_parameters(vary, rule, network)[1].keys():
        raise InputError(f"{both.pop()} is both varied and set")
    values = {name: checks.real(name, value) for name, value in of_network.items()}
    return with_parameters(network, values), of_rule


def require_one_network(rule: Any, network: Network, vary: Any, job: str) -> None:
    """Refuse a `vary` that names a parameter of the network, for a job that cannot vary one."""
    for name in split_parameters(vary, as_rule(rule), network)[1]:
        raise InputError(
            f"{job} varies only the rule's parameters, and {name} is the network's: set it with "
            f"--at (at=), or vary it with sweep or bifurcation"
        )


def with_parameters(network: Network, values: Mapping[str, Any]) -> Network:
    """Return the same ensemble with other values of its parameters."""
    if not values:
        return network
    assert isinstance(network, NamedEnsemble)
    return replace(network, **values)


def values_that_exist(network: Network, name: str, values: Iterable[float]) -> list[float]:
    """Return those values of a parameter for which there is such an ensemble."""
    found = []
    for value in values:
        with suppress(InputError):
            with_parameters(network, {name: value})
            found.append(value)
    return found


def without_parameters(network: Network, names: Iterable[str]) -> str:
    """Return the ensemble's spec without the keys that vary."""
    assert isinstance(network, NamedEnsemble)
    return network._spec(dict.fromkeys(names))


def takes_whole_values(network: Network, name: str) -> bool:
    """Return whether the ensemble exists only for whole values of this parameter."""
    return isinstance(getattr(network, name), int)
