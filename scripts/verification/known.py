"""Exact answers, computed without qvoter's theories or simulation."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigvalsh_tridiagonal
from scipy.optimize import brentq
from scipy.special import logsumexp
from scipy.stats import binom, hypergeom

import qvoter as qv

Floats = NDArray[np.float64]
CRITICAL_TEMPERATURES = {"regular:k=4": 2 / np.log(2), "lattice": 2 / np.log(1 + np.sqrt(2))}


class CompleteGraph:
    """The birth-death chain of the number of up nodes, on an even number of nodes."""

    def __init__(self, model: qv.Model, n: int) -> None:
        self.model, self.n = model, n
        up, j = np.arange(n)[:, None], np.arange(model.q + 1)
        if model.repetition:
            self._panels = binom.pmf(j, model.q, up / (n - 1))
        else:
            self._panels = hypergeom.pmf(j, n - 1, up, model.q)

    def law(self, p: float) -> Law:
        flips = self._panels @ ((1 - p) * self.model.conform + p * self.model.noise)
        births = np.r_[np.arange(self.n, 0, -1) * flips, 0]
        away, back = births[self.n // 2 :].copy(), births[::-1][self.n // 2 :].copy()
        away[0], back[0] = 2 * away[0], 0
        logs = np.r_[0, np.cumsum(np.log(away[:-1] / back[1:]))]
        couplings = -np.sqrt(away[:-1] * back[1:])
        rates = eigvalsh_tridiagonal(away + back, couplings, select="i", select_range=(1, 3))
        return Law(np.linspace(0, 1, logs.size), logs - logsumexp(logs), rates)


@dataclass(frozen=True)
class Law:
    """The stationary law of |m|, or of x, and the slowest rates at which it is approached."""

    abs_m: Floats
    logs: Floats
    rates: Floats
    is_folded: bool = True

    @property
    def heights(self) -> Floats:
        """m = 0 has no mirror image, so its probability is half of the density there."""
        return np.r_[self.logs[0] + self.is_folded * np.log(2), self.logs[1:]]

    @property
    def basins(self) -> list[slice]:
        steps = np.diff(self.heights)
        valleys = np.flatnonzero((steps[:-1] < 0) & (steps[1:] >= 0)) + 1
        return [slice(*ends) for ends in pairwise([0, *valleys, self.logs.size])]

    def mean(self, basin: slice = slice(None)) -> float:
        logs = self.logs[basin]
        return float(np.exp(logs - logsumexp(logs)) @ self.abs_m[basin])

    def depth(self, abs_m: float) -> float:
        """How far the log density there lies below the lower of the peaks on its two sides."""
        at, heights = round(abs_m * (self.logs.size - 1)), self.heights
        return float(min(heights[: at + 1].max(), heights[at:].max()) - heights[at])


@dataclass(frozen=True)
class MeanField:
    """The rule on an infinite complete graph, on a fine grid of m > 0."""

    model: qv.Model

    def _drifts(self) -> tuple[Floats, Floats, Floats]:
        m = np.linspace(0, 1, 4001)[1:-1]
        x = (1 + m) / 2
        panels = binom.pmf(np.arange(self.model.q + 1), self.model.q, x[:, None])
        conform, noise = (
            (1 - x) * (panels @ response) - x * (panels @ response[::-1])
            for response in (self.model.conform, self.model.noise)
        )
        return m, conform, noise

    def steady_noises(self) -> Floats:
        """The p at which each m is steady. Order grows below it."""
        _, conform, noise = self._drifts()
        return np.clip(conform / (conform - noise), 0, 1)

    def limits(self) -> tuple[float, float]:
        """The p above which disorder is stable, and the p up to which order is."""
        noises = self.steady_noises()
        return float(noises[0]), float(noises.max())

    @property
    def is_continuous(self) -> bool:
        noises = self.steady_noises()
        return bool(noises.max() - noises[0] < 1e-7)


def glauber(temperature: float, k: int = 4) -> Floats:
    return 1 / (1 + np.exp(2 * (k - 2 * np.arange(k + 1)) / temperature))


def ising_at(p: float, temperature: float, k: int = 4) -> qv.Model:
    """A rule that is Glauber's at this p, colder below it and hotter above."""
    return qv.Model(k, conform=(glauber(temperature, k) - p / 2) / (1 - p))


def bethe(temperature: float, k: int = 4) -> tuple[float, float]:
    """|m| and rho of the Ising model on a large random regular graph."""
    link = np.tanh(1 / temperature)

    def message(field: float) -> float:
        return float(np.arctanh(link * np.tanh(field)))

    field = brentq(lambda h: (k - 1) * message(h) - h, 1e-6, 50) if (k - 1) * link > 1 else 0.0
    agreeing = np.exp(2 / temperature) * np.cosh(2 * field)
    return float(np.tanh(k * message(field))), float(1 / (1 + agreeing))


def onsager(temperature: float) -> float:
    """|m| of the infinite square lattice below its critical temperature."""
    return float((1 - np.sinh(2 / temperature) ** -4) ** (1 / 8))
