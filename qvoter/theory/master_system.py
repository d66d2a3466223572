"""Gleeson's approximate master equations: nodes by their state, group and up neighbours."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, splu
from scipy.special import xlogy

from qvoter.checks import FloatArray
from qvoter.rules.table import Sizes, entries
from qvoter.theory.classes import OPINIONS, STATES
from qvoter.theory.equations import OTHER, OWN
from qvoter.theory.polynomials import Array, log_choose
from qvoter.theory.rate_table import first_entries
from qvoter.theory.tolerances import LEADING_EIGENVALUES, MAX_DENSE_STATES, TINY_RATE

DOWN, UP = 0, 1


class MasterSystem:
    """A group of nodes has one degree and one rule. A row is a group and a number of up neighbours.

    The state is [own state, row], and each group's entries add up to 1. Nodes feel each other
    through four rates only: those at which an ally and an opponent of a down and of an up node
    flip. Given these, each group is a linear chain that is solved exactly. For each own state the
    unknowns are the logarithms of an ally's rate over an opponent's, and of an opponent's rate.

    `flips` is [..., own state, row], and `shares` is [..., group].
    """

    def __init__(self, degrees: Sizes) -> None:
        self._k = degrees
        self._lay_out_ladders()
        self._lay_out_state()

    # Steady states. A group's chain is a ladder, with a rung for each number m of up neighbours.

    def _lay_out_ladders(self) -> None:
        self._m = np.arange(self._k.max() + 1)[:, None, None]
        self._down_neighbours = np.maximum(self._k - self._m, 0)
        self._is_rung = self._m <= self._k
        self._row_of_rung = first_entries(self._k) + np.minimum(self._m, self._k)[:, 0]
        both = np.broadcast_arrays(self._down_neighbours, self._m)
        self._neighbours_on_rung = np.stack(both)[:, :, 0]

    def _ladders(self, y: Array, flips: FloatArray) -> tuple[Array, FloatArray]:
        """Return the stationary occupation and the flip rates, each [own state, m, point, group].

        Rungs are eliminated from the top without a subtraction (Grassmann, Taksar and Heyman), so
        occupations that are tiny near a consensus keep their digits.
        """
        flips = np.broadcast_to(flips, (*y.shape[:-1], *flips.shape[-2:]))
        flips = flips.reshape(-1, *flips.shape[-2:])[:, :, self._row_of_rung]
        flips = np.moveaxis(flips, 0, 2) * self._is_rung + TINY_RATE
        odds, log_opponent = y.reshape(-1, STATES, 2).T[..., None]
        ally, opponent = np.exp(odds + log_opponent), np.exp(log_opponent)
        # The rates at which m rises and falls, on the side of down nodes and on that of up nodes.
        rise_down, fall_down = self._down_neighbours * ally[DOWN], self._m * opponent[DOWN]
        rise_up, fall_up = self._down_neighbours * opponent[UP], self._m * ally[UP]
        to_up, to_down = flips[:, -1]
        rungs = []
        for m in range(len(self._m) - 1, 0, -1):
            leaving_up, leaving_down = to_down + fall_up[m], to_up + fall_down[m]
            scale = 1 / (to_down * fall_down[m] + leaving_down * fall_up[m])
            from_up, from_down = rise_up[m - 1] * scale, rise_down[m - 1] * scale
            up_down, down_up = from_up * to_down, from_down * to_up
            rungs.append((from_up * leaving_down, up_down, down_up, from_down * leaving_up))
            to_down = flips[UP, m - 1] + up_down * fall_down[m]
            to_up = flips[DOWN, m - 1] + down_up * fall_up[m]
        occupation = np.empty((STATES, len(self._m), *to_up.shape), dtype=y.dtype)
        down, up = occupation[:, 0] = to_down / (to_up + to_down), to_up / (to_up + to_down)
        for m, (up_up, up_down, down_up, down_down) in enumerate(reversed(rungs), start=1):
            up, down = up * up_up + down * down_up, up * up_down + down * down_down
            occupation[UP, m], occupation[DOWN, m] = up, down
        return occupation / occupation.sum(axis=(0, 1)), flips

    def imbalance(self, y: Array, flips: FloatArray, shares: FloatArray) -> Array:
        leading = np.broadcast_shapes(y.shape[:-1], flips.shape[:-2], shares.shape[:-1])
        y = np.broadcast_to(y, (*leading, y.shape[-1]))
        occupation, flips = self._ladders(y, flips)
        shares = np.broadcast_to(shares, (*leading, self._k.size))
        occupation = occupation * shares.reshape(-1, self._k.size)
        over_links = "smpg,omg->pso"  # To [point, own state, the neighbour's opinion].
        ends = np.einsum(over_links, occupation, self._neighbours_on_rung)
        flux = np.einsum(over_links, occupation * flips, self._neighbours_on_rung)
        log_rates = np.log(flux / ends + TINY_RATE)
        ally, opponent = log_rates[:, OWN, OWN], log_rates[:, OTHER, OWN]
        return y - np.stack([ally - opponent, opponent], axis=-1).reshape(y.shape)

    def steady_state(self, y: FloatArray, flips: FloatArray) -> FloatArray:
        states = self._ladders(y, flips)[0][self._own, self._up, :, self._group]
        return states.T.reshape(*y.shape[:-1], -1)

    # Dynamics.

    def _lay_out_state(self) -> None:
        up, k = entries(self._k)
        self._own, self._up = np.repeat(OWN, up.size), np.tile(up, STATES)
        self._group = np.tile(np.repeat(np.arange(self._k.size), self._k + 1), STATES)
        self._counts = np.tile([k - up, up], STATES)
        index = np.arange(self._own.size)

        def moves(rate: Array, target: Array) -> sparse.csr_array:
            source = index[rate > 0]
            places = (np.r_[target[source], source], np.r_[source, source])
            values = np.r_[rate[source], -rate[source]].astype(np.float64)
            return sparse.csr_array((values, places), shape=(index.size, index.size))

        self._flip_move = moves(np.ones(index.size), (index + up.size) % index.size)
        # Each entry's number of link ends, as [own state, the neighbour's opinion, entry].
        self._ends = (self._own == OWN[:, None, None]) * self._counts
        # When a node flips, those at the other ends of its links gain or lose an up neighbour.
        self._neighbour_moves = [
            moves(self._ends[other, own], index + (1 if own == DOWN else -1))
            for own in range(STATES)
            for other in range(OPINIONS)
        ]

    def start(self, shares: FloatArray, heard: FloatArray) -> FloatArray:
        """Return the state of independent nodes, from [group, state] and a neighbour's law."""
        log_ways = log_choose(self._counts.sum(axis=0), self._up)
        log_chance = xlogy(self._counts, heard.clip(0, 1)[:, None]).sum(axis=0)
        return np.asarray(shares[self._group, self._own] * np.exp(log_ways + log_chance))

    def _weighted_ends(self, shares: FloatArray) -> FloatArray:
        return self._ends.reshape(-1, self._own.size) * shares[self._group]

    def _neighbour_rates(
        self, state: FloatArray, flip: FloatArray, weighted: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the mean rate of each kind of link end, and the share of such ends."""
        ends = weighted @ state
        ends = np.where(ends > 0, ends, np.inf)
        return np.clip(weighted @ (flip * state) / ends, 0, flip.max()), ends

    def rates(self, state: FloatArray, flips: FloatArray, shares: FloatArray) -> FloatArray:
        flip = flips.ravel()
        neighbour, _ = self._neighbour_rates(state, flip, self._weighted_ends(shares))
        terms = zip(neighbour, self._neighbour_moves, strict=True)
        return self._flip_move @ (flip * state) + sum(rate * (move @ state) for rate, move in terms)

    def _linearised(
        self, state: FloatArray, flips: FloatArray, shares: FloatArray
    ) -> tuple[sparse.csr_array, FloatArray, FloatArray]:
        """Return the Jacobian, as a sparse matrix plus the product of two thin ones."""
        flip, weighted = flips.ravel(), self._weighted_ends(shares)
        neighbour, ends = self._neighbour_rates(state, flip, weighted)
        chain = sparse.csr_array(self._flip_move * flip)
        for rate, move in zip(neighbour, self._neighbour_moves, strict=True):
            chain = chain + rate * move
        effect = np.stack([move @ state for move in self._neighbour_moves], axis=1)
        return chain, effect, weighted * (flip - neighbour[:, None]) / ends[:, None]

    def jacobian(self, state: FloatArray, flips: FloatArray, shares: FloatArray) -> FloatArray:
        chain, effect, cause = self._linearised(state, flips, shares)
        return np.asarray(chain.toarray() + effect @ cause)

    def constraints(self, shares: FloatArray, is_frozen: NDArray[np.bool_]) -> FloatArray:
        """Return the rows that never change.

        Those are each group's total, the states of nodes that never flip, and the difference
        between the two counts of the links whose ends disagree.
        """
        members = self._group == np.arange(self._k.size)[:, None]
        difference = (self._ends[UP, DOWN] - self._ends[DOWN, UP]) * shares[self._group]
        return np.vstack([members, members[is_frozen] & (self._own == UP), difference])

    def eigenvalues(
        self, y: FloatArray, flips: FloatArray, shares: FloatArray, fixed: FloatArray
    ) -> Array:
        """Return all of them for a small system, and else a few with the largest real part."""
        state = self.steady_state(y, flips)
        chain, effect, cause = self._linearised(state, flips, shares)
        if state.size > MAX_DENSE_STATES:
            across = np.linalg.qr(fixed.T)[0]
            far_left = -4 * np.abs(chain.diagonal()).max() * across
            thin = np.hstack([effect, far_left]), np.vstack([cause, across.T])
            with suppress(ArpackNoConvergence):
                return _leading_eigenvalues(chain, *thin, shift=np.exp(y[1::2]).max())
        along = np.linalg.qr(fixed.T, mode="complete")[0][:, len(fixed) :]
        return np.linalg.eigvals(along.T @ (chain @ along + effect @ (cause @ along)))

    def observe(self, states: FloatArray, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return [..., group, state], and the law of links as [..., own state, other's opinion]."""
        ends = self._ends.reshape(-1, self._own.size)
        pairs = (states * shares[..., self._group]) @ ends.T / (shares @ self._k)[..., None]
        by_state = states.reshape(*states.shape[:-1], STATES, -1)
        by_group = np.add.reduceat(by_state, first_entries(self._k), axis=-1).swapaxes(-1, -2)
        return by_group, pairs.reshape(*pairs.shape[:-1], STATES, OPINIONS)


def _leading_eigenvalues(chain: sparse.csr_array, left: Array, right: Array, shift: float) -> Array:
    """Return those of chain + left @ right nearest to a positive shift, by Woodbury's inverse."""
    size = len(left)
    solve = splu((shift * sparse.identity(size) - chain).tocsc()).solve
    solved = solve(left)
    update = solved @ np.linalg.inv(np.eye(len(right)) - right @ solved)

    def inverse(vector: FloatArray) -> FloatArray:
        plain = solve(vector)
        return plain + update @ (right @ plain)

    operator = LinearOperator((size, size), inverse, dtype=np.float64)
    start = np.cos(np.arange(size))
    values = eigs(
        operator,
        LEADING_EIGENVALUES,
        v0=start,
        ncv=40,
        maxiter=100,
        tol=1e-10,
        return_eigenvectors=False,
    )
    return shift - 1 / values
