"""What a result's attributes say of its rule. Up to format 2, a Model's leave some out."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter.errors import InputError
from qvoter.networks.graph import Network
from qvoter.rules.model import Model
from qvoter.rules.population import Population
from qvoter.rules.table import AnyRule

# A Dataset, a DataArray or a DataFrame with qvoter's attributes.
Labelled = Any


def group_names(rule: AnyRule, network: Network) -> dict[str, list[str]]:
    """The types and the blocks, where there are any, in the core's order."""
    types = [each.name for each in rule.types] if isinstance(rule, Population) else []
    both = {"type": types, "block": list(network._shape.blocks)}
    return {kind: names for kind, names in both.items() if names}


def varied_in(runs: Labelled) -> list[str]:
    return str(runs.attrs.get("varied", "p")).split()


def parameter_of(runs: Labelled) -> str:
    """The one parameter along which these runs lie."""
    names = varied_in(runs)
    several = [name for name in names if name in runs and np.unique(runs[name]).size > 1]
    if len(several) > 1:
        raise InputError(
            f"these runs vary both {several[0]} and {several[1]}: choose one value of either, "
            f"as in runs.isel({several[1]}=0)"
        )
    return (several or names)[0]


def is_symmetric(runs: Labelled) -> bool:
    return bool(runs.attrs.get("symmetric", 1))


def parameter_words(runs: Labelled) -> Mapping[str, str]:
    """Return the words that the rule has for its parameters, if the runs can build it again."""
    return {} if "rule" in runs.attrs else model_of(runs)._parameter_words


def model_of(runs: Labelled) -> Model:
    return Model(**json.loads(runs.attrs["model"]))


def rule_of(runs: Labelled) -> str:
    """In words."""
    return str(runs.attrs.get("rule") or model_of(runs))


def rule_at_point(runs: Labelled, p: float | None) -> str:
    """Return the rule in words, with its p if that has one value and the words leave it out."""
    if "rule" in runs.attrs or p is None:
        return rule_of(runs)
    return f"{rule_of(runs)}, p = {p:g}"


def span(name: str, values: ArrayLike) -> str:
    low, high = np.min(values), np.max(values)
    return f"{name} = {low:.4g}" + ("" if low == high else f" to {high:.4g}")
