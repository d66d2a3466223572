"""qvoter beside its peers: the table of docs/performance.md. Needs the extra [benchmark].

Each row alternates the two codes, after a warm-up, and compares their medians.
"""

from __future__ import annotations

import argparse
import statistics
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
from peers import Timer, seconds

import qvoter as qv

MAJORITY = qv.Model(12, 7)
REGULAR = qv.RandomRegular(n=10_000, k=12)
NOISES = np.linspace(0, 1, 101)
# A peer runs one p at a time, so it is timed on an even sample of them.
PEER_NOISES = np.linspace(0.05, 0.95, 10).tolist()
Row = tuple[str, str, str, str]


def medians(*timers: Timer, rounds: int = 5) -> list[float]:
    results = [[timer() for timer in timers] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*results, strict=True)]


def versus(work: str, ours: Timer, name: str, peer: Timer, unit: str = "ns", **kw: int) -> Row:
    mine, theirs = medians(ours, peer, **kw)
    return work, f"{mine:.3g} {unit}", f"{name} {theirs:.3g} {unit}", f"{theirs / mine:,.1f} x"


def per_update(run: Callable[..., Any], model: qv.Model, network: Any, **options: Any) -> Timer:
    """Counts only the runs asked for, and includes making the graph and measuring."""
    options = {"time": 1000, "seed": 1} | options
    runs = np.size(options["p"]) * np.size(options.get("x0", 0.5)) * options.get("replicas", 1)
    updates = runs * network.n * options["time"]
    return lambda: seconds(partial(run, model, network, **options)) * 1e9 / updates


def sweep(model: qv.Model, network: Any, **options: Any) -> Timer:
    grid = {"p": NOISES, "x0": [0.5, 1], "workers": 1}
    return per_update(qv.sweep, model, network, **grid | options)


def sweeps(folder: Path, file: str | None) -> Iterator[Row]:
    peer = peers.sponet(REGULAR.sample(1), MAJORITY, PEER_NOISES, 50)
    yield versus("sweep, q0 = 7", sweep(MAJORITY, REGULAR), "SPoNet", peer)
    repeating = qv.Model(6, 4, repetition=True)
    specs = ["er:n=10000,k=6", "powerlaw:n=10000,k=6,kmin=2", *filter(None, [file])]
    cases = [(repeating, spec) for spec in specs] + [(MAJORITY, "regular:n=10000,k=24")]
    for model, spec in cases:
        network = qv.as_network(spec)
        peer = peers.plain(network.sample(1), model, PEER_NOISES, folder)
        yield versus(f"sweep, {model}, {network}", sweep(model, network), "plain C++", peer)


def single_runs(folder: Path) -> Iterator[Row]:
    graph = REGULAR.sample(1)
    for model, p in [(MAJORITY, 0.6), (qv.Model(12), 0.002)]:
        rivals = {
            "SPoNet": peers.sponet(graph, model, [p], 300),
            "graph-tool": peers.graph_tool(graph, p, folder) if model == MAJORITY else None,
            "NDlib": peers.ndlib(graph, model) if model.q0 == model.q else None,
        }
        ours = per_update(qv.simulate, model, REGULAR, p=p)
        for name, peer in rivals.items():
            if peer:
                yield versus(f"one run, q0 = {model.q0}, p = {p}", ours, name, peer)
    longer = per_update(qv.simulate, model, REGULAR, p=p, time=10_000)
    yield versus(
        "the same, for 10,000 sweeps", longer, "SPoNet", peers.sponet(graph, model, [p], 300)
    )


def automatic_choice() -> Iterator[Row]:
    systems = [
        (MAJORITY, REGULAR),
        (qv.Model(12), REGULAR),
        (qv.Model(4, noise="anticonformity"), qv.RandomRegular(n=10_000, k=24)),
        (qv.Model(6, 4, repetition=True), qv.ErdosRenyi(n=10_000, k=6)),
        (qv.Model(6, repetition=True), qv.PowerLaw(n=10_000, k=6, kmin=3).sample(1)),
        (qv.Model(6, 4), qv.Complete(n=10_000)),
    ]
    grids = [np.array([p]) for p in (0.002, 0.02, 0.05, 0.1, 0.3, 0.8)]
    grids += [np.linspace(top / n, top, n) for n in (2, 4, 10, 50, 500) for top in (0.01, 0.8)]
    ratios = {}
    for (model, network), p in ((system, grid) for system in systems for grid in grids):
        # An engine that runs one p at a time is timed on a sample of a long grid.
        sample = p[p.size // 10 :: p.size // 5] if p.size >= 10 else p
        grid_of = {"auto": p, "lanes": p, "thinning": sample, "gillespie": sample}
        timers = [sweep(model, network, p=g, x0=0.5, engine=e) for e, g in grid_of.items()]
        auto, *engines = medians(*timers, rounds=5 if p[-1] < 0.05 and p.size < 3 else 3)
        ratios[f"{model}, {network}, {p.size} p up to {p[-1]:g}"] = auto / min(engines)
        print(
            f"  {auto / min(engines):.2f} {list(ratios)[-1]}", np.round(engines, 2), file=sys.stderr
        )
    worst, typical = max(ratios, key=ratios.__getitem__), statistics.median(ratios.values())
    work = f"`auto` over {len(ratios)} cases; the worst is {worst}"
    yield work, f"median {typical:.2f} x", "the best engine", f"at most {ratios[worst]:.2f} x"


def workers() -> Iterator[Row]:
    two, one = (sweep(MAJORITY, REGULAR, replicas=8, workers=count) for count in (2, 1))
    yield versus("sweep of 8 replicas, two workers", two, "one worker", one)


def large() -> Iterator[Row]:
    import igraph

    network = qv.RandomRegular(n=10**6, k=12)
    ours, peer = (lambda: network.sample(1)), (lambda: igraph.Graph.K_Regular(10**6, 12))
    timers = partial(seconds, ours), partial(seconds, peer)
    yield versus("a regular graph, N = 10^6", timers[0], "igraph", timers[1], "s", rounds=3)
    rival = peers.sponet(network.sample(1), MAJORITY, PEER_NOISES[::3], 2)
    yield versus("sweep, N = 10^6", sweep(MAJORITY, network, time=100), "SPoNet", rival, rounds=3)


def memory() -> Iterator[Row]:
    # The kernel's high-water mark: ru_maxrss would start from this process's.
    report = "print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    jobs = {"one run": "simulate(*job, p=0.6", "202-point sweep": "sweep(*job, p=P, x0=[0.5, 1]"}
    for (name, call), (n, time) in (
        (job, size) for job in jobs.items() for size in [(10**6, 5), (10**6, 50), (10**7, 5)]
    ):
        code = (
            f"import re, qvoter as qv; job = qv.Model(12, 7), qv.RandomRegular(n={n}, k=12); "
            f"P = {NOISES.tolist()}; qv.{call}, time={time}, progress=False); {report}"
        )
        kilobytes = int(subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]))
        peak = f"{kilobytes * 1024 / 1e9:.2f} GB"
        yield f"peak memory, {name}, N = {n:,}, {time} sweeps", peak, "", ""


def start_up() -> Iterator[Row]:
    def command(*words: str) -> Timer:
        return partial(seconds, partial(subprocess.check_output, [sys.executable, *words]))

    ours, numpy = command("-m", "qvoter", "--help"), command("-c", "import numpy")
    yield versus("`qvoter --help`", ours, "`import numpy`", numpy, "s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="sweeps single auto workers large memory start")
    parser.add_argument("--network", help="a real network's file, for one more sweep")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "sweeps": sweeps(Path(scratch), options.network),
            "single": single_runs(Path(scratch)),
            "auto": automatic_choice(),
            "workers": workers(),
            "large": large(),
            "memory": memory(),
            "start": start_up(),
        }
        if unknown := set(options.parts) - set(parts):
            parser.error(f"no such part: {', '.join(unknown)}")
        print("| work | qvoter | peer | ratio |\n| --- | --- | --- | --- |")
        for name in options.parts or parts:
            for row in parts[name]:
                print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
