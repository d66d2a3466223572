"""A user's function from a seed to a graph, as an ensemble."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from qvoter.errors import InputError, warn
from qvoter.networks.degrees import DegreeDistribution
from qvoter.networks.graph import Graph, Network, Shape
from qvoter.networks.summary import Structure

REFERENCE_SEED = 0

NETWORKX_BYTES_PER_EDGE = 500


class FunctionEnsemble(Network):
    """The graph of seed 0 gives the size and the degree distribution."""

    n: int
    _sampling_cost = 2000.0

    def __init__(
        self, function: Callable[[int], Any], as_graph: Callable[[Any, int, bool], Graph]
    ) -> None:
        check_takes_one(function, "the seed")
        self._function, self._as_graph = function, as_graph
        graph = self._call(REFERENCE_SEED, quiet=False)
        self.n, self._reference_shape = graph.n, graph._shape
        self._distribution = graph.degree_distribution()
        self._reference_identity = graph._identity()
        if self._call(REFERENCE_SEED)._identity() != self._reference_identity:
            warn(
                f"{self._name()} gave two different graphs for one seed, so results cannot be "
                "reproduced; pass the seed on to its generator"
            )

    @property
    def _shape(self) -> Shape:
        return self._reference_shape

    def degree_distribution(self) -> DegreeDistribution:
        return self._distribution

    def _sample(self, n: int, seed: int) -> Graph:
        # NumPy's legacy generator and many libraries take 32 bits only.
        short_seed = (seed ^ seed >> 32) % 2**32
        graph = self._call(short_seed)
        if graph.n != n:
            raise InputError(
                f"{self._name()} gave {n:,} nodes for seed {REFERENCE_SEED} and {graph.n:,} for "
                f"seed {short_seed}; the graphs of an ensemble must have one size (a list of "
                "edges leaves out isolated nodes, and a largest component varies)"
            )
        if graph._shape != self._shape:
            raise InputError(
                f"{self._name()} gave graphs that differ in layers, direction or blocks"
            )
        return graph

    def _call(self, seed: int, *, quiet: bool = True) -> Graph:
        result = self._function(seed)
        try:
            return self._as_graph(result, seed, quiet)
        except InputError as error:
            raise InputError(f"{self._name()} gave no graph for seed {seed}: {error}") from None

    @cached_property
    def _structure(self) -> Structure:
        return self._call(REFERENCE_SEED)._structure

    def _bytes_per_edge(self) -> float:
        return NETWORKX_BYTES_PER_EDGE

    def _identity(self) -> str:
        content = f"{self._reference_identity} {_parameters(self._function)}"
        return f"function:n={self.n},sha256={hashlib.sha256(content.encode()).hexdigest()}"

    def _name(self) -> str:
        function = self._function.func if isinstance(self._function, partial) else self._function
        return f"the function {getattr(function, '__name__', type(function).__name__)}"

    def __str__(self) -> str:
        return f"graphs from {self._name()} ({self.n:,} nodes)"


def check_takes_one(function: Callable[..., Any], argument: str) -> None:
    try:
        inspect.signature(function).bind(0)
    except TypeError as error:
        raise InputError(
            f"a function given as a network must take one argument, {argument}: {error}"
        ) from None
    except ValueError:  # Some compiled functions have no signature.
        pass


def _parameters(function: Any) -> list[Any]:
    """The numbers and strings bound into a function: close values may share one sample."""
    values: list[Any] = []
    if isinstance(function, partial):
        values = [*function.args, *function.keywords.values(), *_parameters(function.func)]
    elif inspect.isfunction(function):
        values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        values += inspect.getclosurevars(function).nonlocals.values()
        values += [value for value in function.__code__.co_consts if isinstance(value, float)]
    return [str(value) for value in values if isinstance(value, int | float | str)]
