"""What every theory offers: its rate equations, and a small system for its steady states."""

from __future__ import annotations

from abc import ABC, abstractmethod

from qvoter.checks import FloatArray
from qvoter.theory.polynomials import Array, logistic
from qvoter.theory.rates import Rates

# Added to flip rates: it keeps logarithms finite, and puts nodes that never flip at x = 1/2.
TINY_RATE = 1e-250


class Equations(ABC):
    """A steady state is a few unknowns y at t, with y along the last axis. t is the logit of
    the share of the parameter's range, which for the paper's rule is p.

    y[0] is logit(a) and y[-1] is logit(b), where a is the chance that a neighbour of an up node
    opposes it, and b the same for a down node. For a symmetric rule, reversing y gives the
    mirror image.

    Attributes:
        size: The number of unknowns.
        absorbs: Whether all up, and all down, is a fixed point all along the range.
        pair: The two-variable pair approximation of the same problem.
    """

    table: Rates
    size: int
    absorbs: tuple[bool, bool]
    pair: Equations

    @property
    def absorbing(self) -> bool:
        return all(self.absorbs)

    @abstractmethod
    def imbalance(self, y: Array, t: Array) -> Array:
        """Zero at a steady state. The determinant of its Jacobian is negative exactly where
        the rate equations have an odd number of unstable directions."""

    def link_rates(self, logit: Array) -> Array:
        """For a mixture of two responses, `mixed_rates` as [..., response, U or V, class]."""
        return self.pair.link_rates(logit)

    def mixed_rates(self, y: Array, t: Array) -> tuple[Array, Array]:
        """The pair approximation's U and V at its own y, each [..., up or down, class]."""
        return self.pair.mixed_rates(y, t)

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
    def rates(self, state: Array, share: float) -> Array:
        """The time derivative of a state, at this share of the range."""

    @abstractmethod
    def mirror(self, states: FloatArray) -> FloatArray:
        """States along the last axis, with every opinion reversed."""

    @abstractmethod
    def observe(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """x, x_link and rho of states that lie along the last axis."""

    @abstractmethod
    def jacobian(self, state: FloatArray, share: float) -> FloatArray: ...

    def why_not_isolated(self) -> str | None:
        """The reason, if the theory has a continuum of steady states of its own."""
        return None


def link_fraction(y: FloatArray) -> FloatArray:
    a, b = logistic(y[..., 0]), logistic(y[..., -1])
    return b / (a + b)


def active_links(y: FloatArray) -> FloatArray:
    return 2 * logistic(y[..., 0]) * link_fraction(y)
