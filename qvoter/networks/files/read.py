"""Reading a plain edge list."""

from __future__ import annotations

import os

import numpy as np

from qvoter.networks.graph import Graph
from qvoter.networks.objects import object_edges


def read_network(path: str | os.PathLike[str]) -> Graph:
    return object_edges(np.loadtxt(path, dtype=np.int64, ndmin=2)).to_graph()
