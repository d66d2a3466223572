"""Degree distributions: all that the theories know about a network."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError

MAX_TABLE_DEGREE = 10**7
POISSON_TAIL = 1e-16


@dataclass(frozen=True, eq=False)
class DegreeDistribution:
    """What a network's `degree_distribution` gives.

    Attributes:
        k: The degrees that occur, ascending.
        probability: The fraction of nodes that has each.

    Examples:
        >>> qv.RandomRegular(k=4).degree_distribution().mean
        4.0
    """

    k: NDArray[np.int64]
    probability: FloatArray

    @property
    def mean(self) -> float:
        """The mean degree."""
        return float(self.k @ self.probability)

    @property
    def is_regular(self) -> bool:
        """Whether all nodes have one degree."""
        return self.k.size == 1


def from_weights(k: ArrayLike, weights: ArrayLike) -> DegreeDistribution:
    mass = np.asarray(weights, dtype=np.float64)
    present = mass > 0
    return DegreeDistribution(np.asarray(k, dtype=np.int64)[present], mass[present] / mass.sum())


def from_sequence(degrees: ArrayLike) -> DegreeDistribution:
    counts = np.bincount(np.asarray(degrees))
    return from_weights(np.arange(counts.size), counts)


def from_table(table: Mapping[int, float]) -> DegreeDistribution:
    rows = sorted(
        (checks.whole("a degree", k, 0, MAX_TABLE_DEGREE), checks.real("a degree's weight", w, 0))
        for k, w in table.items()
    )
    if not any(weight > 0 for _, weight in rows):
        raise InputError("a degree distribution needs at least one degree with a positive weight")
    return from_weights(*zip(*rows, strict=True))


def regular(k: int) -> DegreeDistribution:
    return from_weights([k], [1.0])


def poisson(mean: float) -> DegreeDistribution:
    """Cut where the terms no longer count in double precision."""
    from scipy.special import gammaln, xlogy

    reach = 10 * np.sqrt(mean) + 30
    k = np.arange(max(0, int(mean - reach)), int(mean + reach))
    mass = np.exp(xlogy(k, mean) - mean - gammaln(k + 1))
    return from_weights(k, np.where(mass > POISSON_TAIL, mass, 0))


def power_law(exponent: float, kmin: int, kmax: int) -> DegreeDistribution:
    k = np.arange(kmin, kmax + 1)
    return from_weights(k, (k / kmin) ** -exponent)


def power_law_exponent(mean: float, kmin: int, kmax: int) -> float:
    """The exponent a >= 0 for which k^-a on [kmin, kmax] has this mean."""
    from scipy.optimize import brentq

    flat_mean = (kmin + kmax) / 2
    if not kmin < mean < flat_mean:
        raise InputError(
            f"no decaying power law on degrees {kmin} to {kmax} has mean degree {mean:g}: "
            f"it must lie above kmin = {kmin} and below {flat_mean:g}"
        )

    def excess(exponent: float) -> float:
        return power_law(exponent, kmin, kmax).mean - mean

    steep = 4.0
    while excess(steep) > 0:
        steep *= 2
    return float(brentq(excess, 0, steep, xtol=1e-13))
