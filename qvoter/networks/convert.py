"""Whatever a user passes as a network, turned into a Network."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from typing import Any, Protocol, TypeAlias

from qvoter import checks
from qvoter.errors import InputError
from qvoter.networks.edges import NOTHING, Keep
from qvoter.networks.function import FunctionEnsemble, check_takes_one
from qvoter.networks.graph import Graph, Network
from qvoter.networks.graph_list import GraphList
from qvoter.networks.limits import MAX_NODES
from qvoter.networks.objects import is_instance, object_edges
from qvoter.networks.spec import ENSEMBLES, is_spec, parse_spec, suggest_ensemble
from qvoter.networks.wording import shown

# Other libraries' graphs have no common type, so the last alternative stands for them.
NetworkLike: TypeAlias = (
    "Network | str | os.PathLike[str] | Callable[[int], object] | Iterable[object] | ForeignGraph"
)


class ForeignGraph(Protocol):
    """A graph of networkx or igraph, a matrix or a table of edges."""

    def copy(self) -> object: ...


def as_network(
    network: NetworkLike, *, directed: str | None = None, signed: bool = False
) -> Network:
    """A graph or an ensemble, from any of the forms that qvoter takes as a network.

    These are a spec such as "regular:n=1000,k=4"; a file's path; a networkx or igraph graph;
    a SciPy, NumPy or pandas adjacency matrix; pairs of nodes in a list, an array or a
    DataFrame; a function from a seed to any such graph; and a list of graphs, which replicas
    take in turn.

    Args:
        network: Any of those forms.
        directed: Keep directions: "listens" if an edge from u to v, or the entry [u, v], means that
            u listens to v, or "influences" for the reverse.
        signed: Make two layers: of friends, and of foes, whose weight or sign is negative.

    Returns:
        A Graph, or an ensemble whose `sample` gives one.

    Examples:
        >>> qv.as_network("regular:n=1000,k=4") == qv.RandomRegular(n=1000, k=4)
        True
    """
    keep = Keep(directed, signed)
    if isinstance(network, Network) or _is_spec(network):
        if keep != NOTHING:
            raise InputError(
                f"directed and signed say how to read edges, and {network} is made already"
            )
        return network if isinstance(network, Network) else parse_spec(str(network))
    if isinstance(network, str | os.PathLike):
        return _read(network, keep)
    if callable(network) and _is_function(network):
        return FunctionEnsemble(network, partial(_as_graph, keep))
    if isinstance(network, list | tuple) and network and _is_one_graph(network[0]):
        members = [as_network(member, **asdict(keep)) for member in network]
        if not all(isinstance(member, Graph) for member in members):
            raise InputError("a list must hold graphs or their files, and not ensembles")
        return GraphList([member.sample(0) for member in members])
    return object_edges(network).to_graph(None, keep)


def _is_one_graph(item: Any) -> bool:
    """As opposed to an edge, or a row of a matrix."""
    is_object = any(is_instance(item, module, "Graph") for module in ("networkx", "igraph"))
    is_file = isinstance(item, os.PathLike) or (isinstance(item, str) and os.path.lexists(item))
    return is_object or is_file or isinstance(item, Network) or getattr(item, "ndim", 0) == 2


def _as_graph(keep: Keep, network: Any, seed: int, quiet: bool) -> Graph:
    if isinstance(network, Network | str | os.PathLike):
        return as_network(network, **asdict(keep)).sample(seed)
    return object_edges(network).to_graph(None, keep, quiet=quiet)


def resize(network: Any, n: int) -> Network:
    """The network of n nodes in a family: a spec, an ensemble, or a function of the size."""
    n = checks.whole("the number of nodes n", n, 1, MAX_NODES)
    if _is_spec(network):
        return parse_spec(network, n)
    if not _is_function(network):
        return as_network(network)._resized(n)
    check_takes_one(network, "the number of nodes")
    sized = as_network(network(n))
    if sized.n is None:
        return sized._resized(n)
    if sized.n != n:
        raise InputError(f"the function of the size gave {sized.n:,} nodes when asked for {n:,}")
    return sized


def _is_spec(network: Any) -> bool:
    if not (isinstance(network, str) and is_spec(network)):
        return False
    if not os.path.isfile(network):  # noqa: PTH113 - Path raises on very long names.
        return True
    if network.partition(":")[0].lower() in ENSEMBLES:
        raise InputError(
            f"{shown(network)} is both a file and a spec; write ./{network} for the file, "
            "or rename it"
        )
    return False


def _is_function(network: Any) -> bool:
    # A networkx edge view can be called too.
    return callable(network) and not isinstance(network, Iterable)


def _read(path: str | os.PathLike[str], keep: Keep) -> Graph:
    from qvoter.networks.files import read_network

    is_word = isinstance(path, str) and not any(mark in path for mark in "./\\")
    if is_word and not os.path.lexists(path):
        example = suggest_ensemble(str(path).partition(":")[0])
        if example:
            raise InputError(f"no such file or network: {shown(path)} (did you mean {example}?)")
    return read_network(path, **asdict(keep))
