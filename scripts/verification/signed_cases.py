"""Studies of a rule with no mirror symmetry on the complete graph, scored against exact answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import known
import numpy as np
from cases import RESOLVED_SPANS, VALLEY_DEPTH, Score, doubling, pick, running, scored_scaling
from numpy.random import Generator
from scipy.linalg import eigvalsh_tridiagonal
from scipy.special import logsumexp

import qvoter as qv

X = np.linspace(0, 1, 20_001)[1:-1]


def contagion(own: Any, up: Any, k: Any, lam: Any, alone: Any, leak: Any) -> Any:
    """Two up neighbours infect at the rate lam, and one at the share `alone` of half that."""
    return own + (1 - own) * (leak + lam * ((up == 2) + alone * (up == 1) / 2))


@dataclass(frozen=True)
class Contagion:
    alone: float
    leak: float

    @property
    def rule(self) -> qv.Rule:
        return qv.Rule(contagion, q=2, repetition=True, lam=1, alone=self.alone, leak=self.leak)

    def _pressure(self, x: Any) -> Any:
        return x**2 + self.alone * x * (1 - x)

    def limits(self) -> tuple[float, float]:
        """The lam at which the high state ends, and the low one; equal if there is one state."""
        steady = (X / (1 - X) - self.leak) / self._pressure(X)
        falls = np.flatnonzero(np.diff(steady) < 0)
        if not falls.size:
            return (1 / self.alone,) * 2
        return float(steady[falls[-1] + 1]), float(steady[falls[0]])

    def law(self, n: int, lam: float) -> known.Law:
        up = np.arange(n + 1.0)
        births = (n - up) * (self.leak + lam * self._pressure(up / (n - 1)))
        logs = np.r_[0, np.cumsum(np.log(births[:-1] / up[1:]))]
        couplings = -np.sqrt(births[:-1] * up[1:])
        rates = eigvalsh_tridiagonal(births + up, couplings, select="i", select_range=(1, 3))
        return known.Law(up / n, logs - logsumexp(logs), rates, is_folded=False)


def leaky(random: Generator) -> Contagion:
    return Contagion(random.uniform(0.05, 0.5), random.uniform(0.003, 0.04))


def states(random: Generator) -> Score:
    system, n = leaky(random), pick(random, 50, 200, 1000, 4000)
    values = np.sort(system.limits()[0] * random.uniform(0.6, 1.5, 8))
    replicas, time = pick(random, 1, 2, 4, 16), pick(random, 400, 1000, 2000)
    score = Score(f"{system}, n = {n}, {replicas} replicas, time {time}")
    options = {"x0": [0, 1], "replicas": replicas, "time": time, **running(random)}
    runs = qv.sweep(system.rule, qv.Complete(n=n), vary={"lam": values}, engine="lanes", **options)
    for (lam, _), rows in qv.steady_states(runs).groupby(["lam", "x0"]):
        law, verdict = system.law(n, lam), rows["verdict"].iloc[0]
        is_resolved = np.all((law.rates * time / 2 > RESOLVED_SPANS) | (law.rates * time < 0.01))
        is_right = verdict == "one state" or len(law.basins) > 1
        truths = [law.mean(basin) for basin in law.basins] + [law.mean()] * (verdict == "one state")
        for row in rows.dropna().itertuples():
            is_right &= law.depth(row.x) < VALLEY_DEPTH
            score.quote("x", row.x, row.x_error, truths)
        score.verdicts.append((None if verdict == "not relaxed" else is_right, bool(is_resolved)))
        score.remarks += [] if is_right else [f"lam = {lam:.4g}: {verdict}"]
    return score


def loop(random: Generator) -> Score:
    system = pick(random, leaky(random), Contagion(random.uniform(0.2, 1.5), 0))
    (low, high), n = system.limits(), pick(random, 300, 1000, 4000)
    values = np.linspace(0.6 * low, 1.3 * min(high, 2 * low), pick(random, 16, 40))
    options = {"x0": [0.01, 1], "replicas": pick(random, 1, 4), "time": 500, **running(random)}
    found = qv.hysteresis(qv.sweep(system.rule, qv.Complete(n=n), vary={"lam": values}, **options))
    slack, phase = 2 * high / n**0.5, np.array(found.phase)
    is_outside = (values < low - slack) | (values > high + slack) | (low == high)
    is_wrong = ((phase == "coexisting") & is_outside).any()
    is_wide = high - low > 0.3 * low and n > 300
    is_withheld = found.p_min is None and (is_wide or bool(found.notes))
    verdict = False if is_wrong else None if is_withheld else True
    return Score(f"{system}, n = {n}, {options}", [(verdict, is_wide)])


def order(random: Generator) -> Score:
    system, truth = pick(
        random,
        (Contagion(random.uniform(0.6, 1.5), 0), "continuous"),
        (Contagion(random.uniform(0, 0.45), 0), "discontinuous"),
        (Contagion(random.uniform(0.02, 0.2), 0.01), "discontinuous"),
        (Contagion(random.uniform(0.5, 1), random.uniform(0.0005, 0.02)), None),
    )
    end, sizes = system.limits()[0], doubling(random, 200, 400)
    reach = end * random.uniform(6, 9) / sizes[0] ** 0.5
    values = end + reach * np.linspace(-0.4, 1, pick(random, 31, 61, 121))
    is_clear = truth is not None and not 0.3 < system.alone < 0.8 and values.size > 31
    options = {"sizes": sizes, "vary": {"lam": values}, "time": lambda n: 12 * n**0.5}
    return scored_scaling(random, system.rule, "complete", {"p_c": end}, truth, is_clear, **options)


SIGNED_KINDS = [
    ("steady_states, signed", states, 1),
    ("hysteresis, signed", loop, 1),
    ("fss, signed", order, 2),
]
