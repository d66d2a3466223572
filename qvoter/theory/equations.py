"""What every theory offers: its rate equations, and a small system for its steady states."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from qvoter.checks import FloatArray
from qvoter.rules.model import Model
from qvoter.theory.polynomials import COMPLEX_STEP, Array, logistic

# Added to flip rates: it keeps logarithms finite, and puts nodes that never flip at x = 1/2.
TINY_RATE = 1e-250


class Equations(ABC):
    """A steady state is a few unknowns y at t = logit(p), with y along the last axis.

    y[0] is logit(a) and y[-1] is logit(b), where a is the chance that a neighbour of an up node
    opposes it, and b the same for a down node. Reversing y gives the mirror image.

    Attributes:
        size: The number of unknowns.
        absorbing: Whether consensus is a fixed point at every p.
        pair: The two-variable pair approximation of the same problem.
    """

    model: Model
    size: int
    absorbing: bool
    pair: Equations

    @abstractmethod
    def imbalance(self, y: Array, t: Array) -> Array:
        """Zero at a steady state. The determinant of its Jacobian is negative exactly where
        the rate equations have an odd number of unstable directions."""

    def link_rates(self, logit: Array) -> Array:
        """The pair approximation's U and V, as [..., response, U or V, class]."""
        return self.pair.link_rates(logit)

    @abstractmethod
    def from_pair(self, y: FloatArray, t: FloatArray) -> FloatArray:
        """A first guess at the unknowns from those of the pair approximation."""

    @abstractmethod
    def node_fraction(self, y: FloatArray, t: FloatArray) -> FloatArray:
        """x in a steady state."""

    @abstractmethod
    def eigenvalues(self, y: FloatArray, t: float) -> Array:
        """Of the rate equations at one steady state, without the conserved directions."""

    @abstractmethod
    def random_start(self, x0: float) -> FloatArray:
        """The state of the rate equations when each node is up with probability x0."""

    @abstractmethod
    def rates(self, state: Array, p: float) -> Array:
        """The time derivative of a state."""

    @abstractmethod
    def mirror(self, states: FloatArray) -> FloatArray:
        """States along the last axis, with every opinion reversed."""

    @abstractmethod
    def observe(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """x, x_link and rho of states that lie along the last axis."""

    def jacobian(self, state: FloatArray, p: float) -> FloatArray:
        step = COMPLEX_STEP * max(float(np.min(np.abs(state))), 1e-200)
        return self.rates(state + 1j * step * np.eye(state.size), p).imag.T / step

    def why_not_isolated(self) -> str | None:
        """The reason, if the theory has a continuum of steady states of its own."""
        return None


def link_fraction(y: FloatArray) -> FloatArray:
    a, b = logistic(y[..., 0]), logistic(y[..., -1])
    return b / (a + b)


def active_links(y: FloatArray) -> FloatArray:
    return 2 * logistic(y[..., 0]) * link_fraction(y)
