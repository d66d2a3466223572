"""qvoter beside its peers: the table of docs/performance.md. Needs the extra [benchmark].

Each row alternates the two codes, after a warm-up, and compares their medians.
"""

from __future__ import annotations

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, product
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
    return (
        work,
        f"{mine:.3g} {unit}",
        f"{name} {theirs:.3g} {unit}",
        f"{theirs / mine:,.{1 + (theirs < 3 * mine)}f} x",
    )


def per_update(run: Callable[..., Any], model: Any, network: Any, **options: Any) -> Timer:
    """Counts only the runs asked for, and includes making the graph and measuring."""
    options = {"time": 1000, "seed": 1} | options
    runs = (
        np.size(options.get("p", NOISES))
        * np.size(options.get("x0", 0.5))
        * options.get("replicas", 1)
    )
    updates = runs * network.n * options["time"]
    return lambda: seconds(partial(run, model, network, **options)) * 1e9 / updates


def sweep(model: Any, network: Any, **options: Any) -> Timer:
    grid = {"x0": [0.5, 1], "workers": 1} | ({} if "vary" in options else {"p": NOISES})
    return per_update(qv.sweep, model, network, **grid | options)


def sweeps(folder: Path, file: str | None) -> Iterator[Row]:
    peer = peers.sponet(REGULAR.sample(1), MAJORITY, PEER_NOISES, 50)
    yield versus("sweep, q0 = 7", sweep(MAJORITY, REGULAR), "SPoNet", peer)
    repeating = qv.Model(6, 4, repetition=True)
    specs = ["er:n=10000,k=6", "powerlaw:n=10000,k=6,kmin=2", *filter(None, [file])]
    cases = [(repeating, spec) for spec in specs] + [(MAJORITY, "regular:n=10000,k=24")]
    for model, spec in cases:
        network = qv.as_network(spec)
        peer = peers.plain(
            network.sample(1), [model.q, model.q0, int(model.repetition)], PEER_NOISES, folder
        )
        yield versus(f"sweep, {model}, {network}", sweep(model, network), "plain C++", peer)


def general_rules(folder: Path) -> Iterator[Row]:
    zealots = qv.Population({"zealots": (qv.Zealot(1), 0.05), "free": (MAJORITY, None)})
    for work, timer in {
        "with a field": sweep(qv.named_rule("threshold", q=12, q0=7, h=0.1), REGULAR),
        "with zealots": sweep(zealots, REGULAR),
        "Ising over T": sweep(qv.named_rule("ising"), REGULAR, vary={"T": 8 + 5 * NOISES}),
        "q = 12 without repetition, k = 50": sweep(MAJORITY, qv.RandomRegular(n=10_000, k=50)),
    }.items():
        yield versus(f"sweep, {work}", timer, "`Model`, k = 12", sweep(MAJORITY, REGULAR), rounds=9)
    duplex = qv.Multiplex([qv.RandomRegular(n=10_000, k=10)] * 2)
    for rule, network, flags in [
        (qv.named_rule("majority"), qv.PowerLaw(n=10_000, k=6, kmin=2), [0, 0, 0]),
        (qv.named_rule("local-and", q=2), duplex, [2, 0, 0]),
    ]:
        peer = peers.plain(network.sample(1), flags, PEER_NOISES, folder)
        yield versus(f"sweep, {rule}, {network}", sweep(rule, network), "plain C++", peer)


def ensembles() -> Iterator[Row]:
    """Correlated runs count as the variance of one over that of their mean."""
    graph = REGULAR.sample(1)
    for p in (0.3, 0.55):
        point: dict[str, Any] = {"p": p, "x0": 1, "copies": 256}
        order = qv.sweep(MAJORITY, graph, replicas=100, time=60, seed=1, **point)["abs_m"].squeeze()
        worth = min(256, float(order.var() / order.mean("copy").var(ddof=1)))
        ours = partial(_divided, sweep(MAJORITY, REGULAR, **point), worth)
        peer = peers.sponet(graph, MAJORITY, [p, p], 150)
        yield versus(f"256 copies at p = {p}, worth {worth:.0f} runs", ours, "SPoNet", peer)
    voter = qv.RandomRegular(n=1000, k=12)
    alone = partial(_consensus, voter, replicas=100, copies=1)
    for replicas in (1000, 2500):
        ours = partial(_consensus, voter, replicas=replicas)
        work = f"`consensus`, {replicas} runs: for an error of 0.01"
        yield versus(work, ours, "`copies=1`", alone, "s", rounds=1)
    yield versus(
        "`consensus` with `copies=1`",
        partial(_voter_update, voter),
        "SPoNet",
        peers.sponet_voter(voter.sample(1), 300),
    )
    ours, named = (partial(_critical_point, engine, count()) for engine in ("auto", "lanes"))
    work = "`fss`: for an error of p_c of 0.001"
    yield versus(work, ours, "16 replicas on `lanes`", named, "s")


def _divided(timer: Timer, worth: float) -> float:
    return timer() / worth


def _consensus(network: qv.RandomRegular, **options: Any) -> float:
    found: list[Any] = []
    spent = seconds(
        lambda: found.append(qv.consensus(qv.Model(1), network, seed=1, workers=1, **options))
    )
    return spent * float(found[0]["exit_probability_error"].item() / 0.01) ** 2


def _voter_update(network: qv.RandomRegular) -> float:
    found: list[Any] = []
    options: dict[str, Any] = {"replicas": 20, "copies": 1, "seed": 1, "workers": 1}
    spent = seconds(lambda: found.append(qv.consensus(qv.Model(1), network, **options)))
    return spent * 1e9 / (float(found[0]["duration"].sum()) * (network.n or 0))


def _critical_point(engine: str, seeds: Iterator[int]) -> float:
    grid: dict[str, Any] = {
        "sizes": [1000, 2000, 4000],
        "p": np.linspace(0.59, 0.65, 17),
        "seed": next(seeds),
    }
    start = time.perf_counter()
    error = qv.fss(MAJORITY, "regular:k=12", engine=engine, workers=1, **grid).p_c_error
    return (time.perf_counter() - start) * (error / 0.001) ** 2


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
    systems: list[tuple[Any, Any]] = [
        (MAJORITY, REGULAR),
        (qv.Model(12), REGULAR),
        (qv.Model(4, noise="anticonformity"), qv.RandomRegular(n=10_000, k=24)),
        (qv.Model(6, 4, repetition=True), qv.ErdosRenyi(n=10_000, k=6)),
        (qv.Model(6, repetition=True), qv.PowerLaw(n=10_000, k=6, kmin=3).sample(1)),
        (qv.Model(6, 4), qv.Complete(n=10_000)),
    ]
    grids = [np.array([p]) for p in (0.002, 0.02, 0.05, 0.1, 0.3, 0.8)]
    grids += [np.linspace(top / n, top, n) for n in (2, 4, 10, 50, 500) for top in (0.01, 0.8)]
    systems += [(qv.named_rule("majority"), qv.ErdosRenyi(n=10_000, k=8))]
    ratios = {}
    cases = [(grid, 1) for grid in grids] + [
        (np.array([p]), c) for p in (0.01, 0.5) for c in (3, 12)
    ]
    for (model, network), (p, copies) in product(systems, cases):
        # An engine that runs one p at a time is timed on a sample of a long grid.
        sample = p[p.size // 10 :: p.size // 5] if p.size >= 10 else p
        grid_of = {"auto": p, "lanes": p, "thinning": sample, "gillespie": sample}
        timers = [
            sweep(
                model,
                network,
                p=g,
                x0=0.5,
                engine=e,
                time=300,
                copies=None if copies == 1 else copies,
            )
            for e, g in grid_of.items()
        ]
        auto, *engines = medians(*timers, rounds=3)
        ratios[f"{model}, {network}, {copies} x {p.size} p up to {p[-1]:g}"] = auto / min(engines)
        print(
            f"  {auto / min(engines):.2f} {list(ratios)[-1]}", np.round(engines, 2), file=sys.stderr
        )
    worst, typical = max(ratios, key=ratios.__getitem__), statistics.median(ratios.values())
    work = f"`auto` over {len(ratios)} cases; the worst is {worst}"
    yield work, f"median {typical:.2f} x", "the best engine", f"at most {ratios[worst]:.2f} x"


def workers() -> Iterator[Row]:
    two, one = (sweep(MAJORITY, REGULAR, replicas=8, workers=cores) for cores in (2, 1))
    yield versus("sweep of 8 replicas, two workers", two, "one worker", one)
    for k in (12, 50):
        two, one = (
            sweep(MAJORITY, qv.RandomRegular(n=10_000, k=k), workers=cores) for cores in (2, 1)
        )
        yield versus(f"sweep of one replica, k = {k}, two workers", two, "one worker", one)


def graphs() -> Iterator[Row]:
    import igraph

    n, law = 10**6, qv.PowerLaw(n=10**6, k=6, kmin=2)
    degrees = law.sample(1).degrees().tolist()
    rivals: list[tuple[Any, str, Callable[[], object]]] = [
        (qv.RandomRegular(n=n, k=12), "K_Regular", lambda: igraph.Graph.K_Regular(n, 12)),
        (qv.BarabasiAlbert(n=n, m=3), "Barabasi", lambda: igraph.Graph.Barabasi(n, 3)),
        (
            qv.WattsStrogatz(n=n, k=6, beta=0.1),
            "Watts_Strogatz",
            lambda: igraph.Graph.Watts_Strogatz(1, n, 3, 0.1),
        ),
        (
            law,
            "edge switching",
            lambda: igraph.Graph.Degree_Sequence(degrees, method="edge_switching_simple"),
        ),
    ]
    for network, name, peer in rivals:
        mine, theirs = seconds(partial(network.sample, 1)), seconds(peer)
        yield (
            f"a graph, {network}",
            f"{mine:.3g} s",
            f"igraph's {name} {theirs:.3g} s",
            f"{theirs / mine:.1f} x",
        )


def large() -> Iterator[Row]:
    network = qv.RandomRegular(n=10**6, k=12)
    rival = peers.sponet(network.sample(1), MAJORITY, PEER_NOISES[::3], 2)
    yield versus("sweep, N = 10^6", sweep(MAJORITY, network, time=100), "SPoNet", rival, rounds=3)


def memory() -> Iterator[Row]:
    # The kernel's high-water mark: ru_maxrss would start from this process's.
    report = "print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    jobs = {"one run": "simulate(*job, p=0.6", "202-point sweep": "sweep(*job, p=P, x0=[0.5, 1]"}
    for (name, call), (n, sweeps) in (
        (job, size) for job in jobs.items() for size in [(10**6, 5), (10**6, 50), (10**7, 5)]
    ):
        code = (
            f"import re, qvoter as qv; job = qv.Model(12, 7), qv.RandomRegular(n={n}, k=12); "
            f"P = {NOISES.tolist()}; qv.{call}, time={sweeps}, progress=False); {report}"
        )
        kilobytes = int(subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]))
        peak = f"{kilobytes * 1024 / 1e9:.2f} GB"
        yield f"peak memory, {name}, N = {n:,}, {sweeps} sweeps", peak, "", ""


def start_up() -> Iterator[Row]:
    def command(*words: str) -> Timer:
        return partial(seconds, partial(subprocess.check_output, [sys.executable, *words]))

    ours, numpy = command("-m", "qvoter", "--help"), command("-c", "import numpy")
    yield versus("`qvoter --help`", ours, "`import numpy`", numpy, "s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        help="sweeps single rules ensembles graphs auto workers large memory start",
    )
    parser.add_argument("--network", help="a real network's file, for one more sweep")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "sweeps": sweeps(Path(scratch), options.network),
            "single": single_runs(Path(scratch)),
            "rules": general_rules(Path(scratch)),
            "ensembles": ensembles(),
            "graphs": graphs(),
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
