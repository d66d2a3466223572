"""Fewer degrees that stand for a long tail of them, so that the cost does not grow with it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.optimize import nnls

from qvoter.checks import FloatArray
from qvoter.networks.cells import Layer
from qvoter.theory.tolerances import GAUSS_DEGREES, NEGLIGIBLE_TAIL, OCTAVE_MOMENTS

# It takes some degrees and their shares of the nodes, and gives those that stand for them.
Quadrature = Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]


def up_to(layer: Layer, largest: float) -> Layer:
    """Return the layer without its degrees above `largest`. Each cell keeps its share."""

    def cut(k: FloatArray, nodes: FloatArray) -> tuple[FloatArray, FloatArray]:
        kept = nodes[k <= largest]
        return k[k <= largest], kept * nodes.sum() / kept.sum()

    return layer if layer.k[-1] <= largest else _replaced(layer, cut)


def last_relevant_degree(layer: Layer) -> float:
    """Return the degree above which every cell has a negligible share of its links."""
    ends = layer.nodes * layer.k
    beyond = np.cumsum(ends[:, ::-1], axis=1)[:, ::-1]
    is_relevant = (beyond > NEGLIGIBLE_TAIL * beyond[:, :1]).any(axis=0)
    return float(layer.k[is_relevant].max(initial=layer.k[0]))


def with_gauss_tail(layer: Layer, q: int) -> Layer:
    """Condense the tail for rules whose panels have up to q members.

    Far above q their rates are smooth in 1 / k. A Gauss rule in 1 / k then gives the averages to
    rounding error. Its degrees are not whole numbers.
    """
    start = max(2 * GAUSS_DEGREES, q * q / 8)

    def condense(k: FloatArray, nodes: FloatArray) -> tuple[FloatArray, FloatArray]:
        is_tail = k > start
        if np.count_nonzero(is_tail) <= 2 * GAUSS_DEGREES:
            return k, nodes
        inverse, ends = _gauss_rule(1 / k[is_tail], (k * nodes)[is_tail])
        return np.r_[k[~is_tail], 1 / inverse], np.r_[nodes[~is_tail], ends * inverse]

    is_long = np.count_nonzero(layer.k > start) > 2 * GAUSS_DEGREES
    return _replaced(layer, condense) if is_long else layer


def with_thinned_tail(layer: Layer, start: int) -> Layer:
    """Keep a few whole degrees in each octave above `start`, for rules over all neighbours.

    They get weights that keep the octave's first moments and its share of odd degrees. So an
    epidemic threshold is unchanged, and ties in a majority are as frequent.
    """

    def thin(k: FloatArray, nodes: FloatArray) -> tuple[FloatArray, FloatArray]:
        octave = np.ceil(np.log2(np.maximum(k / start, 1)))
        weights = nodes.copy()
        for number in np.unique(octave[octave > 0]):
            inside = octave == number
            if np.count_nonzero(inside) > OCTAVE_MOMENTS + 1:
                place = 2 * (k[inside] - k[inside][0]) / np.ptp(k[inside]) - 1
                moments = np.polynomial.legendre.legvander(place, OCTAVE_MOMENTS - 1).T
                moments = np.vstack([moments, k[inside] % 2])
                total = nodes[inside].sum()
                weights[inside] = total * nnls(moments, moments @ nodes[inside] / total)[0]
        return k[weights > 0], weights[weights > 0]

    return _replaced(layer, thin)


def _replaced(layer: Layer, quadrature: Quadrature) -> Layer:
    """Apply a quadrature to each cell's degrees, and to those that its listeners meet."""
    laws = layer.nodes if layer.heard is None else np.vstack([layer.nodes, layer.heard])
    found = [quadrature(layer.k[law > 0], law[law > 0]) for law in laws]
    k = np.unique(np.concatenate([degrees for degrees, _ in found]))
    laws = np.zeros((len(found), k.size))
    for law, (degrees, nodes) in zip(laws, found, strict=True):
        law[k.searchsorted(degrees)] = nodes
    nodes, heard = np.split(laws, [len(layer.nodes)])
    return replace(layer, k=k, nodes=nodes, heard=None if layer.heard is None else heard)


def _gauss_rule(points: FloatArray, mass: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the nodes and weights for a discrete measure, by the Lanczos process."""
    basis = np.zeros((GAUSS_DEGREES, points.size))
    diagonal, off_diagonal = np.zeros((2, GAUSS_DEGREES))
    vector = np.sqrt(mass)
    for i in range(GAUSS_DEGREES):
        off_diagonal[i] = np.linalg.norm(vector)
        basis[i] = vector / off_diagonal[i]
        vector = points * basis[i]
        diagonal[i] = vector @ basis[i]
        for _ in range(2):  # Once is not enough to stay orthogonal.
            vector -= (basis[: i + 1] @ vector) @ basis[: i + 1]
    nodes, vectors = eigh_tridiagonal(diagonal, off_diagonal[1:])
    return nodes, mass.sum() * vectors[0] ** 2
