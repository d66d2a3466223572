"""Randomly drawn studies whose answer is known, each scored against it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import known
import networkx as nx
import numpy as np
from numpy.random import Generator

import qvoter as qv

# A mean that lies this far down in the log density is between two states.
VALLEY_DEPTH = 2.5
# Runs are long enough to expect a verdict if they span this many relaxation times.
RESOLVED_SPANS = 50


@dataclass
class Score:
    """A verdict is True if right, False if wrong and None if withheld.

    Attributes:
        verdicts: Each with whether the exact answer says that the runs resolve it.
        sigmas: For each quoted number, its name and its distance from the truth in errors.
    """

    about: str
    verdicts: list[tuple[bool | None, bool]] = field(default_factory=list)
    sigmas: list[tuple[str, float]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def quote(self, name: str, value: float, error: float, truths: list[float]) -> None:
        if np.isfinite(value):
            offset = min((value - truth for truth in truths), key=abs)
            self.sigmas.append((name, offset / max(error, 1e-9)))


def pick(random: Generator, *options: Any) -> Any:
    return options[random.integers(len(options))]


def running(random: Generator) -> dict[str, Any]:
    return {"seed": int(random.integers(2**40)), "workers": 1}


def ordering_rule(random: Generator, *noises: str, jumps: bool | None = None) -> qv.Model:
    """A threshold rule that orders at small p."""
    while True:
        q = int(random.integers(2, 13))
        q0, repetition = int(random.integers(2, q + 1)), pick(random, False, True)
        noise = pick(random, *noises)
        model = qv.Model(q, q if noise == "epsilon" else q0, repetition=repetition, noise=noise)
        field = known.MeanField(model)
        if 0.02 < field.limits()[1] < 0.9 and jumps in (None, not field.is_continuous):
            return model


def states_on_the_complete_graph(random: Generator) -> Score:
    model = ordering_rule(random, "independence", "independence", "anticonformity")
    top = 1.4 * known.MeanField(model).limits()[1]
    if random.random() < 0.1:
        model, top = qv.Model(1), 0.05
    n, replicas = pick(random, 50, 100, 200, 500, 1000, 4000), pick(random, 1, 2, 4, 4, 16, 64)
    p, time = np.sort(random.uniform(0, min(top, 1), 8)), pick(random, 400, 1000, 1000, 4000)
    x0 = pick(random, [0.5], [1], [0.5, 1])
    score = Score(f"{model!r}, n = {n}, {replicas} replicas, time {time}")
    options = {"p": p, "x0": x0, "replicas": replicas, "time": time, **running(random)}
    table = qv.steady_states(qv.sweep(model, qv.Complete(n=n), engine="thinning", **options))
    chain = known.CompleteGraph(model, n)
    for (noise, start), rows in table.groupby(["p", "x0"]):
        law, verdict = chain.law(noise), rows["verdict"].iloc[0]
        is_resolved = np.all((law.rates * time / 2 > RESOLVED_SPANS) | (law.rates * time < 0.01))
        is_right = verdict == "one state" or len(law.basins) > 1
        truths = [law.mean(basin) for basin in law.basins]
        for row in rows.dropna().itertuples():
            is_right &= law.depth(row.abs_m) < VALLEY_DEPTH
            mixed = [law.mean()] if verdict == "one state" else []
            score.quote("abs_m", row.abs_m, row.abs_m_error, truths + mixed)
        score.verdicts.append((None if verdict == "not relaxed" else is_right, bool(is_resolved)))
        if not is_right and verdict != "not relaxed":
            score.remarks.append(f"p = {noise:.4g}, x0 = {start}: {verdict}")
    return score


def states_of_ising(random: Generator) -> Score:
    """Away from the critical point and on large graphs, where the infinite system's values hold."""
    family, k = pick(random, ("regular:k=4", 4), ("lattice", 4), ("ring:k=2", 2))
    critical = known.CRITICAL_TEMPERATURES.get(family, 0.9)
    is_cold = family == "lattice" or (family != "ring:k=2" and random.random() < 0.5)
    temperature = critical * (random.uniform(0.6, 0.9) if is_cold else random.uniform(1.2, 2))
    replicas, n = pick(random, 1, 2, 4, 8), pick(random, 6400, 10_000)
    x0 = 1 if is_cold else pick(random, 0.5, 1)
    score = Score(f"Ising, {family}, n = {n}, T = {temperature:.3f}, {replicas} replicas")
    model = qv.Model(k, conform=known.glauber(temperature, k))
    network = f"{family}{',' if ':' in family else ':'}n={n}"
    runs = qv.sweep(model, network, p=0, x0=x0, replicas=replicas, **running(random))
    row = qv.steady_states(runs).iloc[0]
    verdict = row["verdict"]
    score.verdicts.append((None if verdict == "not relaxed" else verdict == "one state", is_cold))
    abs_m, rho = known.bethe(temperature, k)
    if is_cold:
        exact = known.onsager(temperature) if family == "lattice" else abs_m
        score.quote("abs_m", row["abs_m"], row["abs_m_error"], [exact])
    if family != "lattice":
        score.quote("rho", row["rho"], row["rho_error"], [rho])
    return score


def loop_on_the_complete_graph(random: Generator) -> Score:
    model = ordering_rule(random, "independence", "independence", "anticonformity", "epsilon")
    low, high = known.MeanField(model).limits()
    n, replicas = pick(random, 300, 1000, 4000, 10_000), pick(random, 1, 3, 4, 8)
    p = np.linspace(0, min(1, 1.3 * high), pick(random, 16, 30, 60))[1:]
    score = Score(f"{model!r}, n = {n}, {replicas} replicas, {p.size} values of p")
    absorbs = model.noise_name == "epsilon"
    options = {"x0": [0.5, 0.99 if absorbs else 1], "replicas": replicas, **running(random)}
    loop = qv.hysteresis(qv.sweep(model, qv.Complete(n=n), p=p, engine="lanes", **options))
    # A finite n moves the limits by O(q^2 / n), and rounds them over 1 / sqrt(n).
    slack, phase = high * (2 / n**0.5 + model.q**2 / n), np.array(loop.phase)
    is_wrong = (
        ((phase == "coexisting") & ((p < low - slack) | (p > high + slack) | (high - low < 1e-7)))
        | ((phase == "ordered") & (p > high + 2 * slack))
        | ((phase == "disordered") & (p < low - 4 * slack) & (p < 0.8 * low))
    )
    lasting = 0
    if not absorbs:
        chain = known.CompleteGraph(model, n)
        rates = np.array([chain.law(noise).rates for noise in p])
        lasting = ((rates[:, 0] < 1e-5) & (rates[:, 1] * 500 > RESOLVED_SPANS)).sum()
    is_withheld = loop.p_min is None and (lasting > 0 or bool(loop.notes))
    is_resolved = lasting > 1
    score.verdicts.append((False if is_wrong.any() else None if is_withheld else True, is_resolved))
    score.remarks += [
        f"{a} at p = {b:.4g}" for a, b in zip(phase[is_wrong], p[is_wrong], strict=True)
    ]
    return score


def no_loop(random: Generator) -> Score:
    """The ring has no transition, and these rules have a continuous one on the other two."""
    family, model, top = pick(
        random,
        ("ring:k=2,", qv.Model(2), 0.5),
        ("ring:k=4,", qv.Model(int(random.integers(2, 5))), 0.3),
        ("lattice:", qv.Model(4, 3), 0.4),
        ("lattice:", known.ising_at(0.05, known.CRITICAL_TEMPERATURES["lattice"]), 0.1),
        ("regular:k=4,", known.ising_at(0.1, known.CRITICAL_TEMPERATURES["regular:k=4"]), 0.2),
    )
    n, replicas = pick(random, 400, 1600, 4096, 10_000), pick(random, 1, 3, 4)
    p, time = np.linspace(0, top, pick(random, 20, 60))[1:], pick(random, 300, 1000, 2000)
    options = {"x0": [0.5, 1], "replicas": replicas, "time": time, **running(random)}
    loop = qv.hysteresis(qv.sweep(model, f"{family}n={n}", p=p, **options))
    about = f"{model!r}, {family}n={n}, {replicas} replicas, time {time}"
    return Score(about, [(loop.p_min is None, True)], remarks=[f"loop at {loop.p_min}"])


def scored_scaling(
    random: Generator,
    model: qv.Model | qv.Rule,
    network: Any,
    truth: dict[str, float],
    order: str | None,
    is_resolved: bool,
    **options: Any,
) -> Score:
    """`order` is None if there is no transition."""
    options |= {"replicas": pick(random, 6, 8, 16), **running(random)}
    key = "p" if "p" in options else "vary"
    (p,) = options.get("vary", {key: options[key]}).values()
    shown = options | {key: f"{p[0]:.5g}:{p[-1]:.5g}:{p.size}"}
    score = Score(f"{model!r}, {network}, {shown}")
    try:
        found = qv.fss(model, network, **options)
    except qv.AnalysisError as error:
        return Score(score.about, [(None, is_resolved)], remarks=[str(error)])
    score.verdicts.append(
        (None if found.verdict == "undecided" else found.verdict == order, is_resolved)
    )
    score.remarks += [found.verdict, *found.notes]
    for name, value in truth.items() if found.verdict == order else ():
        label = f"{name} of a jump" if found.discontinuous else name
        label += ", signed" * (key == "vary")
        score.quote(label, getattr(found, name), getattr(found, f"{name}_error"), [value])
    return score


def doubling(random: Generator, *smallest: int) -> list[int]:
    first = pick(random, *smallest)
    return [first * 2**step for step in range(pick(random, 3, 3, 4))]


def order_on_the_complete_graph(random: Generator) -> Score:
    jumps = pick(random, False, True)
    model = ordering_rule(random, "independence", "independence", "anticonformity", jumps=jumps)
    low, high = known.MeanField(model).limits()
    sizes, count = doubling(random, 100, 200, 400), pick(random, 11, 21, 41)
    reach = random.uniform(1.5, 3) * min(high, 1 - high) / sizes[0] ** 0.5
    p = np.linspace(max(low - reach, high / 3), min(high + reach, 1), count)
    truth = {"p_c": high} | ({} if jumps else {"beta": 0.5, "gamma": 1, "nu": 2})
    options = {"sizes": sizes, "p": p, "discontinuous": random.random() < (0.7 if jumps else 0.3)}
    # Well resolved: the largest size is clear of the tricritical point, and the grid is fine.
    noises = known.MeanField(model).steady_noises()
    is_clear = (high - low) * sizes[-1] ** (2 / 3) > 4 * high if jumps else noises[800] < 0.99 * low
    order = "discontinuous" if jumps else "continuous"
    return scored_scaling(
        random, model, "complete", truth, order, is_clear and count > 11, **options
    )


def order_of_ising(random: Generator) -> Score:
    count, options = pick(random, 11, 21), {"discontinuous": random.random() < 0.3}
    more: dict[str, Any]
    if random.random() < 0.6:
        network, p_c, sizes = "regular:k=4", 0.1, doubling(random, 200, 400)
        truth, reach = {"beta": 0.5, "gamma": 1.0, "nu": 2.0}, random.uniform(0.8, 1.3)
        is_long, more = not options["discontinuous"], {}
    else:
        network, p_c, sizes = "lattice", 0.05, pick(random, [64, 144, 256], [100, 196, 400, 784])
        truth, reach = {"beta": 0.125, "gamma": 1.75, "nu": 2.0}, random.uniform(0.25, 0.39)
        is_long = random.random() < 0.7
        more = {"time": 12 * sizes[-1]} if is_long else {}
    p = p_c + np.linspace(-1, 1, count) * reach / sizes[0] ** 0.5
    model = known.ising_at(p_c, known.CRITICAL_TEMPERATURES[network])
    more |= {"sizes": sizes, "p": p, **options}
    return scored_scaling(
        random, model, network, truth | {"p_c": p_c}, "continuous", is_long, **more
    )


def two_communities(random: Generator, n: int, crossing: float) -> nx.Graph:
    chances = [[40 / n, 2 * crossing / n], [2 * crossing / n, 40 / n]]
    return nx.Graph(
        nx.stochastic_block_model([n // 2] * 2, chances, seed=int(random.integers(2**31)))
    )


def communities(random: Generator) -> Score:
    """With q = 2 each block orders continuously, so there is neither a jump nor a loop."""
    crossing, model = pick(random, 0.05, 0.1, 0.3, 0.6), qv.Model(2)
    p = np.linspace(pick(random, 0.1, 0.22, 0.27), 0.4, 16)
    graphs = {n: two_communities(random, n, crossing) for n in (200, 400, 800)}
    options = {"sizes": list(graphs), "p": p, "discontinuous": pick(random, False, True)}
    return scored_scaling(random, model, graphs.__getitem__, {}, "continuous", False, **options)


def no_loop_of_communities(random: Generator) -> Score:
    n, crossing = pick(random, 400, 2000), pick(random, 0.05, 0.1, 0.3, 0.6)
    options = {"x0": [0.5, 1], "replicas": pick(random, 1, 1, 4), **running(random)}
    graph, p = two_communities(random, n, crossing), np.linspace(0.1, 0.34, 49)
    loop = qv.hysteresis(qv.sweep(qv.Model(2), graph, p=p, **options))
    return Score(f"two communities, n = {n}, {crossing}, {options}", [(loop.p_min is None, True)])


def no_transition(random: Generator) -> Score:
    model, network = pick(
        random, (qv.Model(2), "ring:k=2"), (qv.Model(3), "ring:k=4"), (qv.Model(1), "complete")
    )
    p = np.linspace(0, pick(random, 0.03, 0.1, 0.4), pick(random, 12, 40))[1:]
    options = {"sizes": doubling(random, 20, 50, 200), "discontinuous": pick(random, False, True)}
    return scored_scaling(random, model, network, {}, None, False, p=p, **options)


# What is judged, how it is drawn, and its share of the studies.
KINDS: list[tuple[str, Callable[[Generator], Score], int]] = [
    ("steady_states", states_on_the_complete_graph, 5),
    ("steady_states", states_of_ising, 2),
    ("hysteresis", loop_on_the_complete_graph, 3),
    ("hysteresis", no_loop, 2),
    ("hysteresis", no_loop_of_communities, 1),
    ("fss", order_on_the_complete_graph, 5),
    ("fss", order_of_ising, 2),
    ("fss", no_transition, 1),
    ("fss", communities, 1),
]
