"""Small fluctuations about a stable state: the linear-noise approximation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from qvoter.checks import FloatArray
from qvoter.theory.pair import DegreePairEquations, MeanFieldEquations
from qvoter.theory.polynomials import COMPLEX_STEP

DIFFERENCE = 1e-6


class Noise(NamedTuple):
    """`variance` is N times that of x. `tau_abs` is for |x - <x>| in place of x."""

    variance: float
    tau: float
    tau_abs: float


def in_mean_field(equations: MeanFieldEquations, x: float, share: float) -> Noise | None:
    step = DIFFERENCE * min(x, 1 - x)
    above, below = (equations.rates(np.array([x + s]), share).item() for s in (step, -step))
    sides = np.array([x, 1 - x])
    flips = equations.end_rates(sides[::-1], share)[:, 0, 0] @ sides
    return _noise(np.array([[(above - below) / (2 * step)]]), np.array([[flips]]), np.ones(1))


def in_pairs(
    equations: DegreePairEquations, x_link: float, rho: float, share: float
) -> Noise | None:
    """The variables are each degree's x, and rho. A node of degree k with l opponents, who are
    binomial, changes the number of active links by k - 2 l as it flips."""
    k, nodes = equations.degrees, equations.node_share
    opposed = rho / (2 * np.array([x_link, 1 - x_link]))
    mixed = equations.end_rates(opposed + 1j * COMPLEX_STEP, share)
    z, gap = opposed[:, None], mixed[:, 0] - mixed[:, 1]
    flips = z * mixed[:, 0].real + (1 - z) * mixed[:, 1].real
    # The moments of l - k z, weighted by the rate, are derivatives of `flips` along z.
    spread = k * z * (1 - z)
    first = spread * gap.real
    second = spread * (flips + (1 - 2 * z) * gap.real + z * (1 - z) * gap.imag / COMPLEX_STEP)
    usual, unit = k * (1 - 2 * z), 2 / (k @ nodes)
    moves = flips.sum(axis=0) > 0
    sides = np.where(moves, flips[::-1] / np.where(moves, flips.sum(axis=0), 1), 0.5)
    change = unit * sides * (usual * flips - 2 * first)
    square = unit**2 * sides * (usual**2 * flips - 4 * usual * first + 4 * second)
    # Each x is scaled by the root of its share, which keeps rare degrees well conditioned.
    scale, kept = np.r_[np.sqrt(nodes), 1], np.r_[moves & (nodes > 0), True]
    diffusion = np.diag(np.r_[(sides * flips).sum(axis=0), square.sum(axis=0) @ nodes])
    diffusion[-1, :-1] = diffusion[:-1, -1] = (change[1] - change[0]) * scale[:-1]
    jacobian = equations.jacobian(np.r_[sides[0], rho], share)[np.ix_(kept, kept)]
    jacobian *= scale[kept, None] / scale[kept]
    return _noise(jacobian, diffusion[np.ix_(kept, kept)], np.r_[scale[:-1], 0][kept])


def _noise(jacobian: FloatArray, diffusion: FloatArray, weights: FloatArray) -> Noise | None:
    """None where the state is too close to losing its stability."""
    rates, modes = np.linalg.eig(jacobian)
    if not rates.real.max() < -1e-7 * np.abs(diffusion).max():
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
