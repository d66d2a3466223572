"""Time and peak memory of reading an edge list, against pandas with SciPy on the same file.

Usage: python scripts/benchmarks/reading.py [--edges 1e7] [--names]
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import qvoter as qv

MEAN_DEGREE = 20
LINES_AT_ONCE = 10**5
# The budget for 10^7 edges of integer ids, and how much the time per edge may grow with size.
MAX_SECONDS, MAX_GB, MAX_GROWTH = 15.0, 1.5, 2.0


def write_edges(path: Path, edges: int, prefix: str) -> None:
    random = np.random.default_rng(1)
    with path.open("w") as file:
        for start in range(0, edges, LINES_AT_ONCE):
            size = (min(LINES_AT_ONCE, edges - start), 2)
            pairs = random.integers(2 * edges // MEAN_DEGREE, size=size).tolist()
            file.writelines(f"{prefix}{u}\t{prefix}{v}\n" for u, v in pairs)


def with_qvoter(path: Path) -> int:
    warnings.simplefilter("ignore", qv.QVoterWarning)
    return qv.read_network(path, header=False).edge_count


def with_pandas(path: Path) -> int:
    """The same simple graph, with no checks of the file."""
    codes, ids = pd.factorize(pd.read_csv(path, sep="\t", header=None).to_numpy().ravel())
    u, v = codes[::2], codes[1::2]
    directed = sparse.csr_array((u != v, (u, v)), shape=(len(ids), len(ids)))
    return int((directed + directed.T).count_nonzero()) // 2


def measure(reader: Callable[[Path], int], path: Path) -> tuple[int, float, float]:
    start = time.perf_counter()
    edges = reader(path)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return edges, seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def in_new_process(reader: Callable[[Path], int], path: Path) -> tuple[int, float, float]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, (reader, path))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, default=1e7)
    parser.add_argument("--names", action="store_true", help="names in place of integer ids")
    arguments = parser.parse_args()
    print("     edges  qvoter s  ns/edge  peak GB  pandas s  ratio")
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.tsv"
        for share in (0.1, 0.3, 1):
            size = int(share * arguments.edges)
            write_edges(path, size, "user" if arguments.names else "")
            edges, seconds, peak = in_new_process(with_qvoter, path)
            peer_edges, peer_seconds, _ = in_new_process(with_pandas, path)
            if edges != peer_edges:
                sys.exit(f"qvoter read {edges} edges and pandas {peer_edges}")
            costs.append(1e9 * seconds / size)
            print(
                f"{size:10,} {seconds:9.2f} {costs[-1]:8.0f} {peak:8.2f} "
                f"{peer_seconds:9.2f} {seconds / peer_seconds:6.2f}"
            )
    is_slow = seconds > MAX_SECONDS and not arguments.names
    if is_slow or peak > MAX_GB or costs[-1] > MAX_GROWTH * costs[0]:
        sys.exit(f"over the budget: {MAX_SECONDS:g} s, {MAX_GB:g} GB, and time linear in size")


if __name__ == "__main__":
    main()
