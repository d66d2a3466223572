"""Ensembles whose graphs the compiled core generates."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, ValuesView
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.errors import InputError, warn
from qvoter.native import core
from qvoter.networks import degrees
from qvoter.networks.degrees import MAX_TABLE_DEGREE, DegreeDistribution
from qvoter.networks.graph import Graph, Network
from qvoter.networks.limits import MAX_NODES, node_count
from qvoter.networks.objects import is_degree_view, is_instance

# The paper's N / 5 at its N = 10^4.
KMAX_WITHOUT_SIZE = 2000


@dataclass(kw_only=True, repr=False)
class NamedEnsemble(Network):
    """An ensemble whose fields are the keys of its spec, such as regular:n=100,k=4."""

    name: ClassVar[str]
    n: int | None = None

    def __post_init__(self) -> None:
        self.n = node_count(self.n)

    def _resized(self, n: int) -> Network:
        return replace(self, n=n)

    def _check_degree_fits(self, name: str, degree: float) -> None:
        if self.n is not None and degree > self.n - 1:
            raise InputError(
                f"{name} = {degree:g} is impossible with n = {self.n}: "
                f"a node has at most n - 1 = {self.n - 1} neighbours"
            )

    def __str__(self) -> str:
        return self._spec({})

    def _spec(self, changed: Mapping[str, float | None]) -> str:
        """Return the spec with other values of some keys. A key whose value is None is left out."""
        given = {key: getattr(self, key) for key in self.__dataclass_fields__ if key != "name"}
        given |= changed
        keys = [f"{key}={_shortest(value)}" for key, value in given.items() if value is not None]
        return f"{self.name}:{','.join(keys)}" if keys else self.name


@dataclass(kw_only=True, repr=False)
class RandomRegular(NamedEnsemble):
    """Random graphs in which every one of n nodes has k neighbours.

    Args:
        n: The number of nodes. Theory needs none.
        k: The degree.

    Examples:
        >>> qv.RandomRegular(n=100, k=4).sample(seed=1).edge_count
        200
    """

    name = "regular"
    k: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self.k = checks.whole("the degree k", self.k, 1, MAX_NODES)
        self._check_degree_fits("k", self.k)
        if self.n is not None and self.n * self.k % 2:
            raise InputError(
                f"no regular graph has n = {self.n} and k = {self.k}: n times k must be even"
            )

    def degree_distribution(self) -> DegreeDistribution:
        return degrees.regular(self.k)

    def _sample(self, n: int, seed: int) -> Graph:
        return Graph(core.random_regular(n, self.k, seed))

    def _bytes_per_edge(self) -> float:
        return _configuration_bytes(self._size(), self.k, self.k)


@dataclass(kw_only=True, repr=False)
class ErdosRenyi(NamedEnsemble):
    """G(n, p) graphs of mean degree k. Theory takes their degrees as Poisson.

    Args:
        n: The number of nodes. Theory needs none.
        k: The mean degree.

    Examples:
        >>> round(qv.ErdosRenyi(k=6).degree_distribution().mean, 6)
        6.0
    """

    name = "er"
    k: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self.k = checks.real("the mean degree k", self.k, 0, MAX_TABLE_DEGREE)
        self._check_degree_fits("k", self.k)

    def degree_distribution(self) -> DegreeDistribution:
        return degrees.poisson(self.k)

    def _sample(self, n: int, seed: int) -> Graph:
        return Graph(core.erdos_renyi(n, self.k, seed))

    def _bytes_per_edge(self) -> float:
        return 32


@dataclass(kw_only=True, repr=False)
class PowerLaw(NamedEnsemble):
    """The configuration model with P(k) proportional to k^-a from kmin to kmax.

    Args:
        n: The number of nodes. Theory needs none.
        k: The mean degree, from which a is found.
        a: The exponent, in place of k.
        kmin: The least degree.
        kmax: The largest. Default n / 5, or 2000 without n.

    Examples:
        >>> int(qv.PowerLaw(n=1000, k=6, kmin=3).sample(seed=1).degrees().min())
        3
    """

    name = "powerlaw"
    _sampling_cost = 400.0
    k: float | None = None
    a: float | None = None
    kmin: int = 2
    kmax: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.k is None) == (self.a is None):
            raise InputError("a power law needs either the mean degree k or the exponent a")
        self.kmin = checks.whole("kmin", self.kmin, 1, MAX_TABLE_DEGREE)
        if self.kmax is not None:
            self.kmax = checks.whole("kmax", self.kmax, 1, MAX_TABLE_DEGREE)
        default = KMAX_WITHOUT_SIZE if self.n is None else min(self.n // 5, MAX_TABLE_DEGREE)
        cutoff = default if self.kmax is None else self.kmax
        if cutoff < self.kmin:
            raise InputError(f"kmax = {cutoff} (n / 5 unless given) is below kmin = {self.kmin}")
        self._check_degree_fits("kmax", cutoff)
        if self.k is None:
            self.exponent = self.a = checks.real("the exponent a", self.a, 0)
        else:
            self.k = checks.real("the mean degree k", self.k, 0)
            self.exponent = degrees.power_law_exponent(self.k, self.kmin, cutoff)
        self._distribution = degrees.power_law(self.exponent, self.kmin, cutoff)

    def degree_distribution(self) -> DegreeDistribution:
        return self._distribution

    def _sample(self, n: int, seed: int) -> Graph:
        return _sample_distribution(self._distribution, n, seed)

    def _bytes_per_edge(self) -> float:
        return _configuration_bytes(self._size(), self._distribution.mean, self._distribution.k[-1])


@dataclass(kw_only=True, repr=False)
class Complete(NamedEnsemble):
    """Every node is joined to every other. No edges are stored.

    Args:
        n: The number of nodes. Without it, every theory is the mean field.

    Examples:
        >>> qv.Complete(n=5).sample(seed=1).edge_count
        10
    """

    name = "complete"
    _sampling_cost = 0.0

    def degree_distribution(self) -> DegreeDistribution:
        if self.n is None:
            raise InputError("an infinite complete graph is the mean field: use the theory 'mf'")
        return degrees.regular(self.n - 1)

    def _sample(self, n: int, seed: int) -> Graph:
        return Graph(core.complete_graph(n))

    def _stored_edges(self) -> float:
        return 0


class ConfigurationModel(Network):
    """Random simple graphs with given degrees.

    Args:
        degrees: Each node's degree, kept exactly; or a table {degree: weight} from which each of
            the n nodes draws its own. networkx's `G.degree` is a sequence, and the result of
            pandas's `value_counts()` a table.
        n: With a table, the number of nodes.

    Examples:
        >>> qv.ConfigurationModel([3, 2, 2, 1]).sample(seed=1).degrees().tolist()
        [3, 2, 2, 1]
    """

    _sampling_cost = 400.0

    def __init__(self, degrees: ArrayLike | Mapping[int, float], n: int | None = None) -> None:
        self.n = node_count(n)
        degrees = _plain_degrees(degrees)
        self._table = dict(degrees) if isinstance(degrees, Mapping) else None
        if self._table is None:
            self._take_sequence(degrees)
        else:
            self._take_table(self._table)

    def _take_table(self, table: Mapping[int, float]) -> None:
        self._distribution = degrees.from_table(table)
        if _lists_nodes(table):
            warn(
                "this dict looks like nodes and their degrees, but a dict is read as {degree: "
                "weight}; for those degrees pass G.degree, or the dict's values"
            )
        if self.n is None:
            return
        if self._distribution.k[-1] >= self.n:
            raise InputError(f"degree {self._distribution.k[-1]} is impossible with n = {self.n}")
        if self.n % 2 and np.all(self._distribution.k % 2):
            raise InputError(f"n = {self.n} odd degrees have an odd sum, which no graph has")

    def _take_sequence(self, given: Any) -> None:
        try:
            sequence = np.asarray(given, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            raise InputError("degrees must be a list of numbers or a dict of weights") from None
        if sequence.ndim != 1 or sequence.size == 0 or self.n not in (None, sequence.size):
            raise InputError("a degree sequence is a flat list with one degree for each node")
        self.n = sequence.size
        wrong = sequence[~((sequence >= 0) & (sequence < self.n) & (sequence == sequence.round()))]
        if wrong.size:
            raise InputError(
                f"no graph on {self.n} nodes has the degree {wrong[0]:g}: "
                f"degrees are whole numbers from 0 to {self.n - 1}"
            )
        self._sequence = sequence.astype(np.uint32)
        core.check_graphical(self._sequence)
        self._distribution = degrees.from_sequence(self._sequence)

    def degree_distribution(self) -> DegreeDistribution:
        return self._distribution

    def _sample(self, n: int, seed: int) -> Graph:
        if self._table is None:
            return Graph(core.configuration_model(self._sequence, seed))
        return _sample_distribution(self._distribution, n, seed)

    def _resized(self, n: int) -> Network:
        return super()._resized(n) if self._table is None else ConfigurationModel(self._table, n)

    def _bytes_per_edge(self) -> float:
        return _configuration_bytes(self._size(), self._distribution.mean, self._distribution.k[-1])

    def _identity(self) -> str:
        if self._table is None:
            digest = hashlib.sha256(self._sequence.astype("<u4").data).hexdigest()
            return f"configuration:n={self.n},sha256={digest}"
        table = {int(k): float(weight) for k, weight in sorted(self._table.items())}
        return f"configuration:n={self.n},degrees={table}"

    def __str__(self) -> str:
        size = "" if self.n is None else f"{self.n:,} nodes, "
        return f"configuration model ({size}mean degree {self._distribution.mean:.4g})"


def _plain_degrees(given: Any) -> Any:
    if is_degree_view(given):
        return [degree for _, degree in given]
    if is_instance(given, "pandas", "Series") and given.name in ("count", "proportion"):
        return given.to_dict()
    if isinstance(given, Mapping) and not all(isinstance(key, Real) for key in given):
        raise InputError(
            "a dict is read as {degree: weight}, so a degree must be a number; for nodes and "
            "their degrees pass G.degree, or the dict's values"
        )
    return list(given) if isinstance(given, ValuesView) else given


def _lists_nodes(table: Mapping[int, float]) -> bool:
    """Whether the weights could be the degrees of a graph with a node for each key."""
    weights = list(table.values())
    if len(weights) < 4 or not all(isinstance(weight, Integral) for weight in weights):
        return False
    return 1 < max(weights) < len(weights) and sum(weights) % 2 == 0


def _sample_distribution(distribution: DegreeDistribution, n: int, seed: int) -> Graph:
    k = distribution.k.astype(np.uint32)
    return Graph(core.random_degree_graph(n, k, distribution.probability, seed))


def _configuration_bytes(n: int, mean_degree: float, max_degree: float) -> float:
    """Graphs with hubs or many edges are mixed by edge switches, which need a hash table."""
    return 16 if core.is_sparse(n * mean_degree, max_degree) else 64


def _shortest(value: float) -> str:
    return repr(value).removesuffix(".0")
