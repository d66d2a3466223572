"""The degrees that the pair approximation sums over, with the long tail condensed."""

from __future__ import annotations

import numpy as np
from scipy.linalg import eigh_tridiagonal

from qvoter.checks import FloatArray
from qvoter.networks.degrees import DegreeDistribution

TAIL_CLASSES = 24


def degree_classes(distribution: DegreeDistribution, q: int) -> tuple[FloatArray, FloatArray]:
    """Degrees, and the fraction of nodes that each stands for.

    Far above q, flip probabilities are smooth in 1/k. A Gauss rule in 1/k then gives their
    averages to rounding error, so the cost does not grow with the largest degree.
    """
    k, share = distribution.k.astype(np.float64), distribution.probability
    tail = k > max(48, q * q / 8)
    if np.count_nonzero(tail) <= 2 * TAIL_CLASSES:
        return k, share
    inverse_degree, links = _gauss_rule(1 / k[tail], (k * share)[tail])
    return np.r_[k[~tail], 1 / inverse_degree], np.r_[share[~tail], links * inverse_degree]


def _gauss_rule(points: FloatArray, mass: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights for a discrete measure, by the Lanczos process."""
    basis = np.zeros((TAIL_CLASSES, points.size))
    diagonal, off_diagonal = np.zeros((2, TAIL_CLASSES))
    vector = np.sqrt(mass)
    for i in range(TAIL_CLASSES):
        off_diagonal[i] = np.linalg.norm(vector)
        basis[i] = vector / off_diagonal[i]
        vector = points * basis[i]
        diagonal[i] = vector @ basis[i]
        for _ in range(2):  # Once is not enough to stay orthogonal.
            vector -= (basis[: i + 1] @ vector) @ basis[: i + 1]
    nodes, vectors = eigh_tridiagonal(diagonal, off_diagonal[1:])
    return nodes, mass.sum() * vectors[0] ** 2
