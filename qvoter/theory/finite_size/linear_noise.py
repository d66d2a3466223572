"""Small fluctuations about a stable state: the linear-noise approximation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from qvoter.checks import FloatArray
from qvoter.theory.classes import OPINIONS, STATES
from qvoter.theory.degree_pair_approximation import DegreePairApproximation
from qvoter.theory.equations import Equations
from qvoter.theory.mean_field import MeanFieldEquations
from qvoter.theory.tolerances import COMPLEX_STEP, LEAST_DECAY, NEGLIGIBLE_GROUP


class Noise(NamedTuple):
    """`variance` is N times that of x. `tau_abs` is for |x - <x>| in place of x."""

    variance: float
    tau: float
    tau_abs: float


class Flips(NamedTuple):
    """What single flips do to a state of the rate equations, on N nodes.

    Attributes:
        counts: The number of nodes or link ends that each entry is a share of, over N.
        diffusion: N times the rate at which flips add to the covariance of the entries.
        up_nodes: What each entry adds to x.
    """

    counts: FloatArray
    diffusion: FloatArray
    up_nodes: FloatArray


def linear_noise(equations: Equations, y: FloatArray, t: FloatArray) -> Noise | None:
    """Return the noise of x at a steady state, or None if that is about to lose its stability."""
    state = equations.steady_state(y, t)
    if isinstance(equations, MeanFieldEquations):
        flips = _among_nodes(equations, state, t)
    else:
        assert isinstance(equations, DegreePairApproximation)
        flips = _among_pairs(equations, state, t)
    kept = equations.variables(t) & (flips.counts > NEGLIGIBLE_GROUP)
    # Each entry is measured in the size of its own fluctuations, which keeps rare groups in scale.
    scale = np.sqrt(state[kept] / flips.counts[kept])
    basis, jacobian = equations.linearised(state, t, kept, scale)
    diffusion = (basis / scale) @ flips.diffusion[np.ix_(kept, kept)] @ (basis / scale).T
    return _noise(jacobian, diffusion, (basis * scale) @ flips.up_nodes[kept])


def _among_nodes(equations: MeanFieldEquations, state: FloatArray, t: FloatArray) -> Flips:
    shares = equations.classes.structure(t).shares
    flux = (equations.leaving_rates(state, t) * state).reshape(-1, STATES).sum(axis=1)
    diffusion = np.kron(np.diag(flux / shares), [[1, -1], [-1, 1]])
    return Flips(np.repeat(shares, STATES), diffusion, np.outer(shares, [0, 1]).ravel())


def _among_pairs(equations: DegreePairApproximation, state: FloatArray, t: FloatArray) -> Flips:
    """A flip changes one node, and each of its links. Its neighbours are multinomial."""
    classes, structure = equations.classes, equations.classes.structure(t)
    index = np.arange(state.size)
    link_index, node_index = equations.as_links(index), equations.as_nodes(index)
    mean_degree = sum(
        structure.shares @ law @ k
        for law, k in zip(structure.degrees, classes.degrees, strict=True)
    )
    counts, up_nodes = np.empty(state.size), np.zeros(state.size)
    counts[link_index] = mean_degree * structure.links[..., None, None]
    counts[node_index] = (structure.shares[classes.free, None] * equations.degree_law(t))[:, None]
    up_nodes[node_index[:, 1]] = counts[node_index[:, 1]]

    moments = _Moments(equations, state, t)
    changes = np.zeros((state.size, state.size))
    for place, own in np.ndindex(classes.free.size, STATES):
        number, nodes = classes.free[place], node_index[place, own]
        # The change of the counts: for each neighbour of a kind, and then for the node by degree.
        kinds = np.arange(classes.layers * classes.count * OPINIONS)
        effect = np.zeros((kinds.size + nodes.size, state.size))
        for state_of_node, sign in [(own, -1), (1 - own, 1)]:
            effect[kinds, link_index[:, number, :, state_of_node, :].ravel()] += sign
            effect[kinds, link_index[:, :, number, :, state_of_node].ravel()] += sign
            effect[kinds.size + np.arange(nodes.size), node_index[place, state_of_node]] += sign
        changes += effect.T @ moments.of(place, own, (counts * state)[nodes]) @ effect
    sizes = np.maximum(counts, NEGLIGIBLE_GROUP)
    return Flips(counts, changes / np.outer(sizes, sizes), up_nodes)


class _Moments:
    """The second moments of a flipping node's neighbours, weighted by the rate of its flip.

    A kind of neighbour is a layer, a class and an opinion.
    """

    def __init__(
        self, equations: DegreePairApproximation, state: FloatArray, t: FloatArray
    ) -> None:
        self._equations, classes = equations, equations.classes
        log_heard = equations.log_heard_in(state, t)
        self._heard = np.exp(log_heard)
        self._ends, self._leaving = equations.rates_by_degree(log_heard, t)
        # The slopes of the ends' rates in the chance of an up neighbour, for each layer in turn.
        steps = np.eye(classes.layers)[:, None, :, None, None] * [-1, 1] / self._heard
        shifted = equations.rates_by_degree(log_heard + 1j * COMPLEX_STEP * steps, t)[0]
        self._slopes = shifted.imag / COMPLEX_STEP
        links = equations.as_links(state) * classes.structure(t).neighbours[..., None, None]
        self._kinds = links[:, classes.free] / links[:, classes.free].sum(
            axis=(2, 4), keepdims=True
        )

    def of(self, place: int, own: int, nodes: FloatArray) -> FloatArray:
        """Return the matrix over the kinds and then the degrees, for one class and state.

        `nodes` is the share of all nodes that each degree has in that state.
        """
        k, ends = self._equations.degrees, self._ends[place, :, own]
        chances = self._kinds[:, place, :, own]
        by_degree = np.einsum("d,ld,lcv,lvd->lcvd", nodes, k, chances, ends).reshape(-1, nodes.size)
        # The rate given a second neighbour too follows from the slope of that given the first.
        others = k[None] - np.eye(len(k))[..., None]
        shifts = np.arange(OPINIONS) - self._heard[place, :, own, 1:]
        given_two = np.einsum("lmd,lvd->lvmd", others, ends)[:, :, :, None]
        given_two = given_two + np.einsum("mw,mlvd->lvmwd", shifts, self._slopes[:, place, :, own])
        pairs = np.einsum("ld,lvmwd->lvmw", nodes * k, given_two)
        pairs = np.einsum("lvmw,lcv,mew->lcvmew", pairs, chances, chances)
        pairs = pairs.reshape(len(by_degree), -1) + np.diag(by_degree.sum(axis=1))
        flips = np.diag(nodes * self._leaving[place, own])
        return np.block([[pairs, by_degree], [by_degree.T, flips]])


def _noise(jacobian: FloatArray, diffusion: FloatArray, weights: FloatArray) -> Noise | None:
    rates, modes = np.linalg.eig(jacobian)
    if not rates.real.max() < -LEAST_DECAY * np.abs(diffusion).max():
        return None
    spread = solve_continuous_lyapunov(jacobian, -diffusion) @ weights
    variance = weights @ spread
    if not variance > 0:
        return None
    times = np.r_[0, np.geomspace(1e-3 / np.abs(rates).max(), -20 / rates.real.max(), 600)]
    parts = (weights @ modes) * np.linalg.solve(modes, spread) / variance
    memory = (np.exp(np.outer(times, rates)) @ parts).real.clip(-1, 1)
    folded = (np.sqrt(1 - memory**2) + memory * np.arcsin(memory) - 1) / (np.pi / 2 - 1)
    tau = -weights @ np.linalg.solve(jacobian, spread) / variance
    return Noise(
        float(variance), float(tau), float(np.diff(times) @ (folded[1:] + folded[:-1]) / 2)
    )
