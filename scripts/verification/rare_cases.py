"""Branches, laws, switching times and ensembles of copies, on systems that can be solved."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from cases import Score, ordering_rule, pick, running
from known import Floats, MeanField
from numpy.random import Generator
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve
from scipy.special import logsumexp
from scipy.stats import binom

import qvoter as qv

# A point is well resolved if it is this far in x from a fold, and from the ends of the curve.
CLEARANCE = 0.04


def effort(random: Generator) -> dict[str, Any]:
    sizes = {"replicas": pick(random, 4, 8, 8), "particles": pick(random, 50, 100, 200)}
    return sizes | {"time": 300, **running(random)}


def bistable_point(random: Generator) -> tuple[Any, dict[str, float]]:
    """A rule at parameters near its transition, with or without mirror symmetry."""
    model = ordering_rule(random, "independence")
    p = MeanField(model).limits()[1] * random.uniform(0.75, 1.05)
    if random.random() < 0.6:
        return model, {"p": p}
    rule = qv.named_rule("threshold", q=model.q, q0=model.q0, repetition=model.repetition)
    return rule, {"p": p, "h": random.uniform(-0.05, 0.05)}


def score_law(score: Score, law: qv.Distribution, exact: Floats, random: Generator) -> Score:
    n = exact.size - 1
    for i in random.integers(law.x.size, size=6 * law.converged):
        truth = exact[round(law.x[i] * n)] + np.log(n)
        score.quote(f"law by {law.method}", law.log_density[i], law.log_density_error[i], [truth])
    return score


def law_on_the_complete_graph(random: Generator) -> Score:
    (rule, at), n = bistable_point(random), pick(random, 41, 100, 200, 300)
    law = qv.distribution(rule, qv.Complete(n=n), at=at, decades=6, **effort(random))
    exact = np.log(qv.stationary_law(rule, n, at=at))
    return score_law(Score(f"{rule!r}, {at}, n = {n}"), law, exact, random)


def small_graph(random: Generator, n: int) -> tuple[qv.Graph, Floats, Floats]:
    """With [state, node] opinions, and numbers of up neighbours."""
    graph = qv.RandomRegular(n=n, k=pick(random, 4, 5, 6)).sample(int(random.integers(2**32)))
    links = np.zeros((n, n))
    links[tuple(graph.edges().T)] = 1
    opinions = (np.arange(2**n)[:, None] >> np.arange(n)) & 1
    return graph, opinions.astype(float), opinions @ (links + links.T)


def law_of_ising(random: Generator) -> Score:
    graph, opinions, up = small_graph(random, 16)
    at = {"T": random.uniform(1, 3), "h": pick(random, 0, random.uniform(-0.2, 0.2))}
    energy = -((2 * opinions - 1) * ((2 * up - graph.degrees()) / 2 + at["h"])).sum(axis=1)
    weights = -energy / at["T"] - logsumexp(-energy / at["T"])
    exact = np.array([logsumexp(weights[opinions.sum(axis=1) == k]) for k in range(17)])
    law = qv.distribution(qv.named_rule("ising"), graph, at=at, **effort(random))
    return score_law(Score(f"Ising on 16 nodes, {at}"), law, exact, random)


def score_time(score: Score, found: qv.Switching, truth: float) -> Score:
    if not found.problems:
        score.quote(
            f"time by {found.table['method'][0]}", found.log_time, found.log_time_error, [truth]
        )
    return score


def time_on_the_complete_graph(random: Generator) -> Score:
    (rule, at), n = bistable_point(random), pick(random, 41, 100, 200, 300)
    x0, to = pick(random, (1, 0.5), (1, 0.2), (0.5, (0.15, 0.85)), (0, 0.7), (0.7, 0.8), (0.6, 0.4))
    found = qv.switching(rule, qv.Complete(n=n), at=at, x0=x0, to=to, **effort(random))
    truth = float(qv.log_passage_time(rule, n, at=at, x0=x0, to=to))
    return score_time(Score(f"{rule!r}, {at}, n = {n}, from {x0} to {to}"), found, truth)


def time_without_detailed_balance(random: Generator) -> Score:
    (graph, opinions, up), p = small_graph(random, 12), 10 ** random.uniform(-2.5, -0.7)
    k, states = graph.degrees(), np.arange(2**12)
    rates = (1 - p) * (np.abs(opinions * k - up) / k) ** 3 + p / 2
    moves = (np.repeat(states, 12), (states[:, None] ^ (1 << np.arange(12))).ravel())
    generator = sparse.diags(rates.sum(axis=1)) - sparse.csr_matrix((rates.ravel(), moves))
    is_open = opinions.sum(axis=1) > 6
    times = spsolve(generator.tocsr()[is_open][:, is_open].tocsc(), np.ones(is_open.sum()))
    found = qv.switching(qv.Model(3, repetition=True), graph, p=p, x0=1, to=0.5, **effort(random))
    return score_time(Score(f"q = 3 on 12 nodes, p = {p}"), found, float(np.log(times[-1])))


def maxwell_point(random: Generator) -> Score:
    model, n = qv.Model(pick(random, 8, 9, 10)), pick(random, 300, 400)
    centre = qv.bifurcation(model, theory="mf").maxwell or 0
    p = centre * np.linspace(0.9, 1.08, pick(random, 3, 4))
    options: dict[str, Any] = effort(random) | {"replicas": 4}
    found = qv.switching(model, qv.Complete(n=n), p=p, **options)
    score, ordered = Score(f"{model!r}, n = {n}"), found.table["x0"].dropna().iloc[0]

    def lead(p: float) -> float:
        down = qv.log_passage_time(model, n, p=p, x0=ordered, to=0.5)
        return float(down - qv.log_passage_time(model, n, p=p, x0=0.5, to=(1 - ordered, ordered)))

    if found.maxwell is not None and found.maxwell_error is not None:
        score.quote(
            "Maxwell point", found.maxwell, found.maxwell_error, [brentq(lead, p[0], p[-1])]
        )
    return score


def score_branches(
    score: Score,
    found: qv.Branches,
    curve: Callable[[Any], Any],
    lowest: float,
    rises: int,
    random: Generator,
) -> Score:
    """`curve` gives the parameter at x. `rises` is its slope's sign where a state is stable."""
    x = np.linspace(lowest, 1, 20_001)[1:-1]
    slopes = np.sign(np.gradient(curve(x)))
    folds = x[1:][np.diff(slopes) != 0]
    for index in random.integers(len(found.points) or 1, size=8 * bool(found.points)):
        point = found.points[index]
        score.quote("point of a branch", point.p, point.p_error, [curve(point.x)])
        is_stable = np.interp(point.x, x, slopes) * rises > 0
        is_clear = np.abs(np.r_[folds, lowest + CLEARANCE] - point.x).min() > 2 * CLEARANCE
        score.verdicts.append(
            (None if point.stable is None else point.stable == is_stable, is_clear)
        )
    for fold in found.folds:
        is_real = bool(np.abs(folds - fold.x).min(initial=1) < CLEARANCE + 3 * fold.x_error)
        score.verdicts.append((is_real, True))
        if is_real:
            score.quote("fold", fold.p, fold.p_error, list(curve(folds)))
    return score


def branches_on_the_complete_graph(random: Generator) -> Score:
    model, n = ordering_rule(random, "independence"), pick(random, 2000, 5000, 10_000)

    def noise_at(x: Any) -> Any:
        rising, falling = (binom.sf(model.q0 - 1, model.q, share) for share in (x, 1 - x))
        drift = (1 - x) * rising - x * falling
        return drift / (drift + x - 0.5)

    found = qv.branches(model, qv.Complete(n=n), time=400, **running(random))
    return score_branches(Score(f"{model!r}, n = {n}"), found, noise_at, 0.5, -1, random)


def branches_of_ising(random: Generator) -> Score:
    temperature, n = random.uniform(2, 3.5), pick(random, 4000, 10_000)
    cavity = np.linspace(-8, 8, 20_001)
    passed = np.arctanh(np.tanh(1 / temperature) * np.tanh(cavity))
    x, field = (1 + np.tanh(cavity + passed)) / 2, temperature * (cavity - 3 * passed)
    along: dict[str, Any] = {"vary": {"h": (-1, 1)}, "at": {"T": temperature}, "time": 400}
    found = qv.branches(
        qv.named_rule("ising"), qv.RandomRegular(n=n, k=4), **along, **running(random)
    )
    score = Score(f"Ising at T = {temperature}, n = {n}")
    return score_branches(score, found, lambda at: np.interp(at, x, field), 0, 1, random)


def copies_to_consensus(random: Generator) -> Score:
    model, n = qv.Model(pick(random, 1, 1, 2, 3)), pick(random, 100, 200)
    x0, replicas = pick(random, 0.3, 0.5) if model.q == 1 else 0.5 - 1 / n, pick(random, 300, 1000)
    found = qv.consensus(model, qv.Complete(n=n), x0=x0, replicas=replicas, **running(random))
    score = Score(f"{model!r}, n = {n}, x0 = {x0}")
    truths = {
        "exit_probability": qv.exit_probability(model, n, x0=x0),
        "consensus_time": np.exp(qv.log_passage_time(model, n, x0=x0, to=(0, 1))),
    }
    for name, truth in truths.items():
        score.quote(name, found[name].item(), found[f"{name}_error"].item(), [float(truth)])
    return score


def copies_in_a_steady_state(random: Generator) -> Score:
    model, n = (
        ordering_rule(random, "independence", "anticonformity", jumps=False),
        pick(random, 100, 500),
    )
    p = MeanField(model).limits()[1] * np.array([0.3, 0.7, 1.1])
    shape = {"copies": pick(random, 16, 85), "replicas": pick(random, 1, 1, 4)}
    runs = qv.sweep(model, qv.Complete(n=n), p=p.clip(0, 1), x0=1, **shape, **running(random))
    score = Score(f"{model!r}, n = {n}, {shape}")
    for row in qv.steady_states(runs).query("verdict == 'one state'").itertuples():
        truth = qv.stationary_law(model, n, p=row.p) @ np.abs(np.linspace(-1, 1, n + 1))
        score.quote("abs_m of copies", row.abs_m, row.abs_m_error, [truth])
    return score


RARE_KINDS: list[tuple[str, Callable[[Generator], Score], int]] = [
    ("branches", branches_on_the_complete_graph, 1),
    ("branches", branches_of_ising, 1),
    ("distribution", law_on_the_complete_graph, 2),
    ("distribution", law_of_ising, 1),
    ("switching", time_on_the_complete_graph, 2),
    ("switching", time_without_detailed_balance, 1),
    ("switching", maxwell_point, 1),
    ("copies", copies_to_consensus, 1),
    ("copies", copies_in_a_steady_state, 1),
]
