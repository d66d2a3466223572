"""Published rules, by name. Each is also an example of how to write one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from qvoter import checks
from qvoter.errors import InputError
from qvoter.rules.population import Population
from qvoter.rules.rule import Rule

# Single numbers, or arrays of one shape.
Number = Any


def opposed(own: Number, up: Number, k: Number) -> Number:
    return np.where(own, k - up, up)


def threshold(
    own: Number, up: Number, k: Number, p: Number, q0: Number, h: Number, z: Number
) -> Number:
    """A share z of the noise is independence, which goes up with the chance (1 + h) / 2, and the
    rest anticonformity."""
    against = opposed(own, up, k)
    noise = z * (1 + h * (1 - 2 * own)) / 2 + (1 - z) * (k - against >= q0)
    return (1 - p) * (against >= q0) + p * noise


def biased(own: Number, up: Number, k: Number, to_up: Number, to_down: Number) -> Number:
    """Follow a unanimous panel, or else flip with a chance that depends on the direction."""
    against = opposed(own, up, k)
    return (against == k) + (against > 0) * (against < k) * (own * to_down + (1 - own) * to_up)


def mass_media(own: Number, up: Number, k: Number, p: Number) -> Number:
    """Follow a unanimous panel, or else turn up with the chance p."""
    return biased(own, up, k, to_up=p, to_down=0)


def nonlinear_voter(own: Number, up: Number, k: Number, p: Number, a: Number) -> Number:
    return (1 - p) * (opposed(own, up, k) / np.maximum(k, 1)) ** a + p / 2


def fractional_threshold(own: Number, up: Number, k: Number, p: Number, r: Number) -> Number:
    """Conform if at least the share r of the neighbours oppose."""
    return (1 - p) * (opposed(own, up, k) / np.maximum(k, 1) >= r) + p / 2


def majority(own: Number, up: Number, k: Number, p: Number) -> Number:
    """Follow the majority, with a coin for ties. The usual noise parameter is p / 2."""
    return (1 - p) * (1 + np.sign(2 * opposed(own, up, k) - k)) / 2 + p / 2


def ising(own: Number, up: Number, k: Number, T: Number, h: Number) -> Number:
    """Glauber's rates."""
    return 1 / (1 + np.exp(2 * (2 * own - 1) * (2 * up - k + h) / T))


def ising_metropolis(own: Number, up: Number, k: Number, T: Number, h: Number) -> Number:
    return np.minimum(1, np.exp(-2 * (2 * own - 1) * (2 * up - k + h) / T))


def q_ising(own: Number, up: Number, k: Number, T: Number, h: Number) -> Number:
    """The q-neighbour Ising model: Metropolis's rates, with a panel."""
    return ising_metropolis(own, up, k, T, h)


def sis(own: Number, up: Number, k: Number, lam: Number) -> Number:
    """Each up neighbour infects at the rate lam, and recovery has the rate 1."""
    return own + (1 - own) * lam * up


def conformist(own: Number, up: Number, k: Number) -> Number:
    return opposed(own, up, k) == k


def anticonformist(own: Number, up: Number, k: Number) -> Number:
    return opposed(own, up, k) == 0


def independent(own: Number, up: Number, k: Number) -> Number:
    return 0.5


def local_and(own: Number, up: Number, k: Number, p: Number) -> Number:
    """Each layer has its own noise and its own panel, and all must call for a flip."""
    return np.prod((1 - p) * conformist(own, up, k) + p / 2, axis=0)


def local_or(own: Number, up: Number, k: Number, p: Number) -> Number:
    """The same, but one layer's call is enough."""
    return 1 - np.prod(1 - (1 - p) * conformist(own, up, k) - p / 2, axis=0)


def global_and(own: Number, up: Number, k: Number, p: Number) -> Number:
    """There is one noise, and every layer's panel must be unanimous."""
    return (1 - p) * conformist(own, up, k).all(axis=0) + p / 2


def global_or(own: Number, up: Number, k: Number, p: Number) -> Number:
    """There is one noise, and one unanimous panel is enough."""
    return (1 - p) * conformist(own, up, k).any(axis=0) + p / 2


def signed_majority(own: Number, up: Number, k: Number, p: Number) -> Number:
    """Majority vote in which a foe, in the second layer, counts for the opposite opinion."""
    (up_friends, up_foes), (friends, foes) = up, k
    return majority(own, up_friends + foes - up_foes, friends + foes, p)


LAYERED = (local_and, local_or, global_and, global_or, signed_majority)
# Each function, whether it needs a panel, and its defaults. q0 defaults to q.
CATALOGUE: dict[str, tuple[Callable[..., Any], bool, dict[str, float]]] = {
    "threshold": (threshold, True, {"p": 0.1, "h": 0, "z": 1}),
    "biased": (biased, True, {"to_up": 0.3, "to_down": 0.2}),
    "mass-media": (mass_media, True, {"p": 0.1}),
    "nonlinear-voter": (nonlinear_voter, False, {"p": 0.1, "a": 2}),
    "fractional-threshold": (fractional_threshold, False, {"p": 0.1, "r": 0.6}),
    "majority": (majority, False, {"p": 0.1}),
    "ising": (ising, False, {"T": 2, "h": 0}),
    "ising-metropolis": (ising_metropolis, False, {"T": 2, "h": 0}),
    "q-ising": (q_ising, True, {"T": 2, "h": 0}),
    "sis": (sis, False, {"lam": 1}),
    "conformist": (conformist, True, {}),
    "anticonformist": (anticonformist, True, {}),
    "independent": (independent, False, {}),
    "local-and": (local_and, True, {"p": 0.1}),
    "local-or": (local_or, True, {"p": 0.1}),
    "global-and": (global_and, True, {"p": 0.1}),
    "global-or": (global_or, True, {"p": 0.1}),
    "signed-majority": (signed_majority, False, {"p": 0.1}),
}
# The type that a share p of the nodes has, among conformists.
QUENCHED = {"quenched-independence": "independent", "quenched-anticonformity": "anticonformist"}
TITLES = {
    "ising": "Ising",
    "ising-metropolis": "Ising (Metropolis)",
    "q-ising": "q-neighbour Ising",
    "sis": "SIS",
    **{
        f"{scope}-{link}": f"{scope} {link.upper()}"
        for scope in ("local", "global")
        for link in ("and", "or")
    },
}


def named_rule(
    name: str,
    /,
    *,
    q: int | None = None,
    repetition: bool = False,
    ask_all: bool = False,
    **parameters: float,
) -> Rule | Population:
    """A rule from the catalogue, with other defaults for its parameters if they are given.

    Args:
        name: With a panel: "threshold", "biased", "mass-media" or "q-ising". Over all neighbours
            unless q is given: "nonlinear-voter", "fractional-threshold", "majority", "ising",
            "ising-metropolis" or "sis". For a multiplex: "local-and", "local-or", "global-and" or
            "global-or" with a panel, or "signed-majority". For the types of a Population:
            "conformist", "anticonformist" or "independent". "quenched-independence" and
            "quenched-anticonformity" give a Population of those.
        q: The size of the panel.
        repetition: Whether one neighbour may be in the panel more than once.
        ask_all: Whether a node with fewer than q neighbours takes them all as its panel.
        parameters: Other defaults for the rule's parameters.

    Returns:
        The rule.

    Examples:
        >>> print(qv.named_rule("ising", T=2))
        Ising, T = 2, h = 0
    """
    if checks.choice("rule", name, [*CATALOGUE, *QUENCHED]) in QUENCHED:
        rest, other = _one_rule("conformist", q, repetition, ask_all, {}), QUENCHED[name]
        share = _one_rule(other, q, repetition, ask_all, {}), lambda p: p
        people = Population({other: share, "conformist": (rest, None)}, **{"p": 0.1} | parameters)
        people._title = ", ".join([name.replace("-", " "), f"q = {q}", *rest._panel_words()])
        return people
    return _one_rule(name, q, repetition, ask_all, parameters)


def _one_rule(
    name: str, q: int | None, repetition: bool, ask_all: bool, parameters: dict[str, float]
) -> Rule:
    function, needs_panel, defaults = CATALOGUE[name]
    if needs_panel and q is None:
        raise InputError(f"the rule {name} asks a panel: give its size with --q (q=)")
    defaults = defaults | ({"q0": q or 0} if function is threshold else {})
    for given in parameters:
        checks.choice("parameter", given, defaults)
    rule = Rule(function, q=q, repetition=repetition, ask_all=ask_all, **defaults | parameters)
    rule._title = TITLES.get(name, rule._title)
    rule._needs_layers = function in LAYERED
    return rule
