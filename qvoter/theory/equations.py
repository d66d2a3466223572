"""What every theory offers: its rate equations, and a small system for its steady states."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.rules.symmetry import mirror_types
from qvoter.theory.classes import OPINIONS, STATES, Classes, Numbers
from qvoter.theory.flip_rates import FlipRates
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import (
    COMPLEX_STEP,
    CONSENSUS_LOG_ODDS,
    LEAST_CHANCE,
    LOG_OF_ZERO,
    RELIABLE_LOG_ODDS,
    TINY_RATE,
)

# Directions that are evaluated in one call, times the size of the state.
ENTRIES_AT_ONCE = 10**5
# At a single point no parameter varies, so t has no entries.
NO_T = np.empty(0)
OWN, OTHER = np.arange(STATES), np.arange(STATES)[::-1]


@dataclass(frozen=True, eq=False)
class Observed:
    """What is measured of some states of the rate equations, along the leading dimensions.

    Attributes:
        states: The share of each class that is in each state, as [..., class, state].
        heard: The share of all link ends that show each opinion, as [..., opinion].
        rho: The share of links whose ends show different opinions.
    """

    states: FloatArray
    heard: FloatArray
    rho: FloatArray


class Equations(ABC):
    """The rate equations of one theory, for one rule on one network along some parameters.

    Nodes feel each other only through what they hear: for each class that can flip, each layer and
    each own state, the logarithm of the odds that a neighbour shows another opinion than the node.
    Given those, the rest of the dynamics is linear and has one stationary law, which implies odds
    of its own. So a steady state is a few unknowns y that imply themselves. A symmetry permutes
    the unknowns.

    Unknowns and states lie along the last axis, and so does t. They may be complex, for derivatives
    by a complex step.

    Attributes:
        size: The number of unknowns.
        type_rates: The rates of each type that can flip, by its number.
        consensus_depth: How far below zero the odds of a minority can be followed.
        reliable_odds: Beyond these odds, the eigenvalues have too few digits.
    """

    type_rates: dict[int, FlipRates]
    consensus_depth, reliable_odds = CONSENSUS_LOG_ODDS, RELIABLE_LOG_ODDS

    def __init__(self, classes: Classes) -> None:
        self.classes, self.ranged = classes, classes.ranged
        self._odds_shape = classes.free.size, classes.layers, STATES
        self.size = int(np.prod(self._odds_shape))
        free_types = classes.type[classes.free]
        # For each type that can flip, the places of its classes among the free ones.
        self._places = {int(n): np.flatnonzero(free_types == n) for n in np.unique(free_types)}

    # The steady states.

    @abstractmethod
    def imbalance(self, y: Array, t: FloatArray) -> Array:
        """Return y less what it implies, which is zero at a steady state.

        The determinant of its Jacobian is negative exactly where the rate equations have an odd
        number of unstable directions.
        """

    @abstractmethod
    def steady_state(self, y: FloatArray, t: FloatArray) -> FloatArray:
        """Return the state of the rate equations that the unknowns stand for."""

    @abstractmethod
    def end_rates(self, log_heard: Array, t: FloatArray) -> Array:
        """Return the mean rate of a node, given the opinion of one neighbour in one layer.

        The result is [..., class, layer, own state, opinion], for the classes that can flip.
        """

    @property
    def footprint(self) -> int:
        """About how many numbers the largest array holds, for one value of the unknowns."""
        of_types = sum(self.type_rates[n].size * at.size for n, at in self._places.items())
        return of_types + self.classes.layers * (self.classes.count * STATES) ** 2

    def observe_steady(self, y: FloatArray, t: FloatArray) -> Observed:
        return self.observe(self.steady_state(y, t), t)

    def odds_among(self, shares: FloatArray, t: FloatArray, activity: float = 1) -> FloatArray:
        """Return the odds that nodes hear, if [..., class, state] are the shares of the states.

        Links whose ends disagree are `activity` times as frequent as among independent nodes.
        """
        heard = self.classes.structure(t).neighbours[..., self.classes.free, :]
        heard = np.log(heard @ shares[..., None, :, :] + LEAST_CHANCE).swapaxes(-2, -3)
        odds = heard[..., OTHER] - heard[..., OWN] + np.log(activity)
        return odds.reshape(*odds.shape[:-3], -1)

    def guess(self, odds: FloatArray, t: FloatArray) -> FloatArray:
        """Return a first guess at the unknowns, from the odds that nodes hear."""
        return odds

    def is_beside_a_jump(self, y: FloatArray, t: FloatArray) -> NDArray[np.bool_]:
        """Return for each point whether a rate jumps so near it that it has no derivatives."""
        return np.zeros(y.shape[:-1], dtype=bool)

    def odds_heard_by(self, state: int) -> Numbers:
        """Return the places of the unknowns that are the odds which nodes in this state hear."""
        return np.arange(self.size).reshape(self._odds_shape)[..., state].ravel()

    def permutation(self, classes: Numbers, states: Numbers) -> Numbers:
        """Return the order of the unknowns after each class and state is replaced by another."""
        free = self.classes.free
        places = np.arange(self.size).reshape(self._odds_shape)
        return places[free.searchsorted(classes[free])][..., states].ravel()

    def log_heard(self, y: Array) -> Array:
        """Return the logarithm of each opinion's chance, as [..., class, layer, state, opinion]."""
        odds = y.reshape(*y.shape[:-1], *self._odds_shape, 1)
        return -np.log(1 + np.exp(odds * (2 * np.eye(STATES) - 1)))

    def _odds(self, heard: Array) -> Array:
        """Return the unknowns, from weights given as [..., class, layer, state, opinion]."""
        heard = heard + LEAST_CHANCE
        odds = np.log(heard[..., OWN, OTHER] / heard[..., OWN, OWN])
        return odds.reshape(*odds.shape[:-3], -1)

    def _of_all_types(self, rates_of: Callable[[Any, Array], Array], log_heard: Array) -> Array:
        """Return the rates of all classes that can flip, which lie along the fourth last axis.

        `rates_of` takes one type's `FlipRates` and what its classes hear.
        """
        if len(self._places) == 1:
            (only,) = self.type_rates.values()
            return rates_of(only, log_heard)
        found = [
            rates_of(self.type_rates[number], log_heard[..., places, :, :, :])
            for number, places in self._places.items()
        ]
        leading = np.broadcast_shapes(*(each.shape[:-4] for each in found))
        shape = *leading, self.classes.free.size, *found[0].shape[-3:]
        rates = np.empty(shape, dtype=np.result_type(*found))
        for places, of_type in zip(self._places.values(), found, strict=True):
            rates[..., places, :, :, :] = of_type
        return rates

    def _with_zealots(self, rates: Array) -> Array:
        """Return [..., class, any, own state, any], from the same for the classes that can flip.

        A zealot in the wrong state would leave it. No rate is quite zero, so that every chain has
        one stationary law, in which nodes that never flip are up and down alike.
        """
        classes = self.classes
        if classes.free.size < classes.count:
            free = rates
            rates = np.empty((*free.shape[:-4], classes.count, *free.shape[-3:]), dtype=free.dtype)
            rates[...] = (classes.held[:, None] != OWN)[:, None, :, None]
            rates[..., classes.free, :, :, :] = free
        return rates + TINY_RATE

    # The rate equations.

    @abstractmethod
    def start(self, shares: FloatArray, t: FloatArray) -> FloatArray:
        """Return the state in which nodes are independent, given [..., class, state]."""

    @abstractmethod
    def rates(self, state: Array, t: FloatArray) -> Array:
        """Return the time derivative of a state."""

    @abstractmethod
    def observe(self, states: FloatArray, t: FloatArray) -> Observed: ...

    @abstractmethod
    def constraints(self, t: FloatArray) -> FloatArray:
        """Return the rows that are zero on every change that a state can undergo."""

    def variables(self, t: FloatArray) -> NDArray[np.bool_]:
        """Return which entries of a state can change. Those of a zealot's wrong state cannot."""
        return self.start(self.classes.state_shares(np.full(STATES, 1 / STATES)), t) > 0

    def jacobian(self, state: FloatArray, t: FloatArray) -> FloatArray:
        state = np.maximum(state, LEAST_CHANCE**0.5)
        return self._changes(state, np.diag(state), t).T / state

    def _changes(self, state: FloatArray, directions: FloatArray, t: FloatArray) -> FloatArray:
        """Return the derivative of the rates along each row of `directions`."""
        pieces = np.array_split(directions, 1 + directions.size // ENTRIES_AT_ONCE)
        shifted = (self.rates(state + 1j * COMPLEX_STEP * piece, t) for piece in pieces)
        return np.vstack([each.imag for each in shifted]) / COMPLEX_STEP

    def linearised(
        self, state: FloatArray, t: FloatArray, kept: NDArray[np.bool_], scale: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the directions in which a state can change, and the Jacobian in that basis.

        The directions are the rows. They are orthonormal in the entries that are `kept`, when each
        of those is measured in its `scale`.
        """
        fixed = self.constraints(t)[:, kept]
        fixed = fixed[fixed.any(axis=1)]
        rank = np.linalg.matrix_rank(_unit_rows(fixed))
        basis = np.linalg.svd(_unit_rows(fixed * scale))[2][rank:]
        directions = np.zeros((len(basis), state.size))
        directions[:, kept] = basis * scale
        return basis, basis @ (self._changes(state, directions, t)[:, kept] / scale).T

    def _eigenvalues_at(self, state: FloatArray, t: FloatArray) -> Array:
        """Each entry is measured in its own size, so that a tiny minority keeps its digits."""
        kept, state = self.variables(t), np.maximum(state, LEAST_CHANCE**0.5)
        return np.linalg.eigvals(self.linearised(state, t, kept, state[kept])[1])

    def eigenvalues(self, y: FloatArray, t: FloatArray) -> Array:
        """Return those of the rate equations at one steady state, without conserved directions."""
        return self._eigenvalues_at(self.steady_state(y, t), t)

    def consensus_eigenvalues(self, opinion: int, t: FloatArray) -> Array:
        """Return those at a consensus. Equations for links are not differentiable there."""
        return np.empty(0)

    # What holds all along the range.

    @property
    def simplest(self) -> Equations:
        """The equations of the same problem that treat all degrees of a class alike."""
        return self

    def flip_rates(self, log_heard: FloatArray, t: FloatArray) -> FloatArray:
        """Return the rates of the classes that can flip, as [..., class, own state].

        `log_heard` is [own state, opinion], and the same for all classes and layers.
        """
        rates = self.simplest.end_rates(self._for_all_classes(log_heard), t)
        rates = (rates * np.exp(log_heard)).sum(axis=-1).mean(axis=-2)
        return np.broadcast_to(rates, (*t.shape[:-1], *rates.shape[-2:]))

    def _for_all_classes(self, log_heard: FloatArray) -> FloatArray:
        return np.broadcast_to(log_heard, (*self._odds_shape, OPINIONS))

    @cached_property
    def can_leave(self) -> NDArray[np.bool_]:
        """Whether the nodes that can flip ever leave each state, as [class, state]."""
        levels = np.log([[[z, 1 - z]] * STATES for z in (0.5, 0.01, 0.99)])
        rates = [self.flip_rates(log_heard, self.ranged.probes) for log_heard in levels]
        return np.asarray(np.reshape(rates, (-1, self.classes.free.size, STATES)).any(axis=0))

    @cached_property
    def absorbing(self) -> list[int]:
        """The opinions whose consensus is a fixed point all along the range."""
        held = set(self.classes.held[self.classes.is_present].tolist()) - {-1}
        return [own for own in self.kept_unopposed if held <= {own}]

    @cached_property
    def kept_unopposed(self) -> list[int]:
        """The opinions that no node gives up while all its neighbours share them."""
        classes = self.classes
        is_present = classes.is_present[classes.free]
        if self._has_frozen_neighbours():
            return []
        unopposed = self.flip_rates(np.where(np.eye(STATES), 0, LOG_OF_ZERO), self.ranged.probes)
        unopposed = unopposed.reshape(-1, classes.free.size, STATES)[:, is_present]
        return [own for own in range(OPINIONS) if not unopposed[..., own].any()]

    def _has_frozen_neighbours(self) -> bool:
        """Return whether nodes that never flip are heard. They hold both opinions for ever."""
        is_frozen = ~self.can_leave.any(axis=1)
        return bool((is_frozen & self.classes.is_present[self.classes.free]).any())

    def consensus(self, opinion: int, t: FloatArray) -> Observed:
        """Return what is observed when every node that has a neighbour shows this opinion."""
        ones, shown = np.ones(t.shape[:-1]), np.eye(OPINIONS)[opinion]
        states = ones[..., None, None] * self.classes.state_shares(shown)
        return Observed(states, ones[..., None] * shown, 0 * ones)

    @cached_property
    def mirror_classes(self) -> Numbers | None:
        """The class that each class turns into in the mirror, or None if there is no symmetry."""
        classes, rates = self.classes, self.simplest.type_rates
        shares = classes.type_shares(self.ranged.points(self.ranged.probes))
        types = mirror_types(self.ranged.rule, shares, lambda i, j: rates[i].mirrors(rates[j]))
        if types is None:
            return None
        is_image = (classes.cell[:, None] == classes.cell) & (
            np.array(types)[classes.type][:, None] == classes.type
        )
        return np.asarray(is_image.argmax(axis=1))

    @property
    def is_symmetric(self) -> bool:
        return self.mirror_classes is not None


def _unit_rows(rows: FloatArray) -> FloatArray:
    return np.asarray(rows / np.abs(rows).max(axis=1, keepdims=True))


def non_negative(shares: Array) -> Array:
    """Return the shares without an integrator's rounding errors below zero."""
    return np.where(shares.real > 0, shares, 0)
