import warnings
from dataclasses import dataclass

import pytest

import qvoter as qv


@dataclass
class Seen:
    """A graph by its labels, and the warnings that came with it."""

    graph: qv.Graph
    warnings: list[str]

    @property
    def nodes(self):
        return list(range(self.graph.n) if self.graph.labels is None else self.graph.labels)

    def has_edges(self, pairs):
        nodes = self.nodes
        found = {frozenset((nodes[u], nodes[v])) for u, v in self.graph.edges().tolist()}
        assert found == set(map(frozenset, pairs))
        return True

    def is_graph(self, pairs, isolated=()):
        expected = {node for pair in pairs for node in pair} | set(isolated)
        assert set(self.nodes) == expected
        assert self.graph.n == len(expected)
        return self.has_edges(pairs)


@pytest.fixture(scope="session")
def see():
    def call(function, *arguments, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            graph = function(*arguments, **options)
        assert all(warning.category is qv.QVoterWarning for warning in caught), caught[0]
        return Seen(graph, [str(warning.message) for warning in caught])

    return call


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """The name has no telling extension, so every format is found by its content."""
    path = tmp_path_factory.mktemp("files") / "network.dat"

    def call(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return call


@pytest.fixture(scope="session")
def read(see, write):
    return lambda content, **options: see(qv.read_network, write(content), **options)
