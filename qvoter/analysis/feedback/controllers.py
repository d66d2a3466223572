"""How hard, and which way, to push on the parameter so that x stays on each target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from qvoter.checks import FloatArray
from qvoter.networks.graph import Graph
from qvoter.rules.grid import Grid
from qvoter.rules.table import OneRule, Points, entries, widths
from qvoter.simulation.casting import Reach, type_counts
from qvoter.theory.polynomials import log_choose

# The pull towards a target is this many times the growth rate of a deviation, and the rate at
# which one node forgets its opinion.
MARGIN = 2
# In units of that pull: the time between two pushes, and the rate at which their centre creeps.
PERIOD, CREEP = 0.3, 1 / 12
# Where the parameter hardly acts, the gain is that for this share of its mean effect.
LEAST_RESPONSE = 0.1
# On random regular graphs the bias was up to 2.5 times its estimate, by its change with n.
BIAS_DOUBT = 1.5
DIFFERENCE = 1e-3


@dataclass(frozen=True, eq=False)
class Controllers:
    """One for each target. The parameter is given as a share of its range.

    Attributes:
        response: How fast it moves x; the sign tells which way.
        bias: Per variance of x, about how far its mean lies above the curve of a large network.
        bias_error: The same with no term cancelling another, and wider for what links add.
    """

    centre: FloatArray
    gain: FloatArray
    pull: FloatArray
    response: FloatArray
    bias: FloatArray
    bias_error: FloatArray

    @property
    def period(self) -> float:
        return PERIOD / max(float(self.pull.max()), PERIOD)


def design(grid: Grid, graph: Graph, targets: FloatArray) -> Controllers:
    """From the drift of x among uncorrelated nodes, which is near enough to set a gain."""
    step = DIFFERENCE * np.minimum(targets, 1 - targets)
    (below, drift, above), activity = _drifts(grid, graph, targets + np.outer([-1, 0, 1], step))
    shares = np.linspace(0, 1, grid.size)
    crosses = np.pad(np.diff(np.sign(drift), axis=0) != 0, [(0, 1), (0, 0)])
    place = np.where(crosses.any(axis=0), crosses.argmax(axis=0), np.abs(drift).argmin(axis=0))

    def along(values: FloatArray) -> FloatArray:
        return np.asarray(np.gradient(values, shares, axis=0))

    here, growth = (place, np.arange(targets.size)), (above - below) / (2 * step)
    response, typical = along(drift)[here], np.ptp(drift, axis=0)
    direction = np.where(response != 0, np.sign(response), np.sign(drift[-1] - drift[0]))
    response = direction * np.maximum(np.abs(response), LEAST_RESPONSE * typical)
    pull = MARGIN * (np.maximum(growth[here], 0) + activity[1][here])
    inverse = np.divide(1, response, out=np.zeros_like(response), where=response != 0)
    gain = -pull * inverse
    bends = (
        (above - 2 * drift + below) / step**2,
        2 * gain * along(growth),
        gain**2 * along(along(drift)),
    )
    terms = -np.array([bend[here] for bend in bends]) * inverse / 2
    doubt = BIAS_DOUBT * np.abs(terms).sum(axis=0)
    return Controllers(shares[place], gain, pull, response, terms.sum(axis=0), doubt)


def _drifts(grid: Grid, graph: Graph, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """dx/dt, and a node's rates both ways summed: from [row, target] to [row, point, target]."""
    counts = type_counts(grid, graph.n)
    free_x = Reach.of(grid, graph.n).share_of_free(x.ravel())
    drift = activity = np.zeros((grid.size, x.size))
    for rule, count in zip(grid.rule._rules, counts, strict=True):
        if rule._opinion is None:
            rising, falling = count / graph.n * _mean_rates(rule, grid.points(), graph, x.ravel())
            drift, activity = (
                drift + (1 - free_x) * rising - free_x * falling,
                activity + rising + falling,
            )
    return drift.reshape(-1, *x.shape).swapaxes(0, 1), activity.reshape(-1, *x.shape).swapaxes(0, 1)


def _mean_rates(rule: OneRule, points: Points, graph: Graph, x: FloatArray) -> FloatArray:
    """[own opinion, point, x]"""
    degrees, shares = graph._degree_cases()
    sizes, case = np.unique(rule._sample_size(degrees), axis=0, return_inverse=True)
    weights = np.bincount(case.ravel(), shares + 1e-12)
    up, size = (np.atleast_2d(each)[..., None] for each in entries(sizes))
    log_chances = (log_choose(size, up) + xlogy(up, x) + xlogy(size - up, 1 - x)).sum(axis=0)
    chances = np.repeat(weights / weights.sum(), widths(sizes))[:, None] * np.exp(log_chances)
    return np.asarray(rule._rates(sizes, points) @ chances).swapaxes(0, 1)
