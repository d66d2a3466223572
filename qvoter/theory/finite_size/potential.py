"""The mean field in one variable, whose stationary law on N nodes falls as exp(-N potential)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from qvoter.checks import FloatArray
from qvoter.theory.classes import STATES
from qvoter.theory.mean_field import MeanFieldEquations
from qvoter.theory.tolerances import LOG_OF_ZERO, POTENTIAL_ERROR

# The potential is integrated in the logit. Past this value, what is left is below 1e-14.
LAST_LOGIT = 40.0
# Lobatto's rule has nodes at both ends, so that no jump can hide beyond its last one.
_LEGENDRE = np.polynomial.Legendre.basis(12)
NODES = np.r_[-1, _LEGENDRE.deriv().roots().real, 1]
WEIGHTS = 2 / (12 * 13 * _LEGENDRE(NODES) ** 2)
FIRST_WIDTH, MAX_HALVINGS, PIECES_AT_ONCE = 0.5, 45, 128


class OneVariable:
    """All nodes that can flip are alike. The variable s is the logit of their share that is up.

    Attributes:
        free_share: The share of all nodes that can flip.
        held_up: The share of all nodes that are up zealots.
        absorbs: Whether there is a consensus that is never left.
    """

    def __init__(self, equations: MeanFieldEquations, t: FloatArray) -> None:
        self._equations, self._t = equations, t
        classes, structure = equations.classes, equations.classes.structure(t)
        present = classes.is_present
        self.absorbs = bool(equations.absorbing)
        self.free_share = float(structure.shares[present & (classes.held < 0)].sum())
        self.held_up = float(structure.shares[present & (classes.held == 1)].sum())
        heard = structure.neighbours[0, classes.free[0]] * present
        self._heard_free = heard[classes.free].sum()
        self._heard_held = np.array([heard[classes.held == state].sum() for state in range(STATES)])

    def log_rates(self, s: FloatArray) -> FloatArray:
        """Return the logarithm of a free node's flip rates, as [..., own state]."""
        with np.errstate(divide="ignore"):
            logs = np.log(self._heard_held + self._heard_free * expit(s[..., None] * [-1, 1]))
        return self.log_rates_hearing(logs[..., 1] - logs[..., 0])

    def log_rates_hearing(self, logit: FloatArray) -> FloatArray:
        """Return the same for a node that hears up with the chance that has this logit."""
        return self._equations.log_flip_rates(np.clip(logit, LOG_OF_ZERO, -LOG_OF_ZERO), self._t)

    def log_loss_over_gain(self, s: FloatArray) -> FloatArray:
        rates = self.log_rates(s)
        return np.asarray(s + rates[..., 1] - rates[..., 0])

    def potential(self, s: FloatArray) -> FloatArray:
        """Return the integral over x of `log_loss_over_gain`, from s = 0."""
        ends = np.clip(s, -LAST_LOGIT, LAST_LOGIT)
        first, last = np.ceil(ends.min(initial=0) / FIRST_WIDTH), ends.max(initial=0) / FIRST_WIDTH
        knots = np.union1d(FIRST_WIDTH * np.arange(first, np.floor(last) + 1), ends)

        def slope(at: FloatArray) -> FloatArray:
            return np.asarray(self.log_loss_over_gain(at) * expit(at) * expit(-at))

        with np.errstate(invalid="ignore"):
            parts = _integrals(slope, knots[:-1], knots[1:], MAX_HALVINGS)
        middle = knots.searchsorted(0)
        below, above = -np.cumsum(parts[:middle][::-1])[::-1], np.cumsum(parts[middle:])
        return np.asarray(self.free_share * np.r_[below, 0, above][knots.searchsorted(ends)])


def _integrals(
    function: Callable[[FloatArray], FloatArray], low: FloatArray, high: FloatArray, halvings: int
) -> FloatArray:
    """Return the integral over each piece. Pieces are halved where the function turns or jumps."""

    def lobatto(start: FloatArray, end: FloatArray) -> FloatArray:
        half = (end - start)[:, None] / 2
        at = start[:, None] + half * (1 + NODES)
        values = [function(part) for part in np.array_split(at, 1 + len(at) // PIECES_AT_ONCE)]
        return np.asarray((half * np.vstack(values)) @ WEIGHTS)

    if not low.size:
        return low
    middle = (low + high) / 2
    found = lobatto(low, middle) + lobatto(middle, high)
    is_rough = (np.abs(found - lobatto(low, high)) > POTENTIAL_ERROR) & (halvings > 0)
    starts, ends = (np.r_[a[is_rough], b[is_rough]] for a, b in [(low, middle), (middle, high)])
    found[is_rough] = _integrals(function, starts, ends, halvings - 1).reshape(2, -1).sum(axis=0)
    return found
