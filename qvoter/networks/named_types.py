"""The nodes that a population names by their labels."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qvoter.networks.graph import Graph
from qvoter.rules.population import Population
from qvoter.rules.table import AnyRule


def names_nodes(rule: AnyRule) -> bool:
    return isinstance(rule, Population) and any(each.labels is not None for each in rule.types)


def named_types(rule: AnyRule, graph: Graph) -> NDArray[np.int64]:
    """Each node's type if it is named, or else -1."""
    types, named = np.full(graph.n, -1), [np.empty(0, dtype=np.int64)]
    for index, each in enumerate(rule.types if isinstance(rule, Population) else ()):
        if each.labels is not None:
            named.append(graph._names.places(each.labels, f"the type {each.name!r}"))
            types[named[-1]] = index
    graph._names.require_each_once(np.concatenate(named), "type", may_lack=True)
    return types
