"""Gleeson's approximate master equations: nodes by opinion, class and opposing neighbours."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, splu

from qvoter.checks import FloatArray
from qvoter.rules.table import Sizes
from qvoter.theory.equations import TINY_RATE
from qvoter.theory.polynomials import Array, Binomial
from qvoter.theory.rates import DOWN, UP

MAX_DENSE_STATES = 400
LEADING_EIGENVALUES = 4


class MasterSystem:
    """A class of nodes has one degree and one rule. The state holds, for up and then down nodes,
    each class's distribution of opponents.

    Nodes feel each other through four rates only: those at which an ally and an opponent of an
    up and of a down node flip. Given these, each class is a linear chain that is solved
    exactly, so the unknowns are (logit a, log d_up, log d_down, logit b), where d is the rate
    of an opponent and d a / (1 - a) that of an ally.

    `flips` is [..., up or down, row], with a row for each class and number of opponents. `shares`
    is [..., class].
    """

    def __init__(self, degrees: Sizes) -> None:
        self._k = degrees
        self._lay_out_ladders()
        self._lay_out_state()

    # Steady states. Ladders are indexed by m, the number of down neighbours.

    def _lay_out_ladders(self) -> None:
        self._m = np.arange(self._k.max() + 1)[:, None, None]
        self._up_neighbours = np.maximum(self._k - self._m, 0)
        first_rows, self._on_ladder = np.cumsum(self._k + 1) - self._k - 1, self._m <= self._k
        self._rows = (
            first_rows + np.stack([np.minimum(self._m, self._k), self._up_neighbours])[:, :, 0]
        )

    def _ladders(self, y: Array, flips: Array) -> tuple[Array, Array]:
        """Stationary occupation and flip rates, each [opinion, m, point, class].

        Rungs are eliminated from the top without a subtraction (Grassmann, Taksar and Heyman),
        so occupations that are tiny near consensus keep their digits.
        """
        by_row = np.broadcast_to(flips, (*y.shape[:-1], *flips.shape[-2:])).reshape(
            -1, *flips.shape[-2:]
        )
        y = y.reshape(-1, 4, 1)
        flips = np.stack([by_row[:, own, self._rows[own]] for own in (UP, DOWN)]).swapaxes(1, 2)
        flips = flips * self._on_ladder + TINY_RATE
        rise_up = self._up_neighbours * np.exp(y[:, 0] + y[:, 1])
        rise_down = self._up_neighbours * np.exp(y[:, 2])
        fall_up, fall_down = self._m * np.exp(y[:, 1]), self._m * np.exp(y[:, 2] + y[:, 3])
        to_down, to_up = flips[UP, -1], flips[DOWN, -1]
        rungs = []
        for m in range(len(self._m) - 1, 0, -1):
            scale = 1 / (to_down * fall_down[m] + (to_up + fall_down[m]) * fall_up[m])
            from_up, from_down = rise_up[m - 1] * scale, rise_down[m - 1] * scale
            up_down, down_up = from_up * to_down, from_down * to_up
            up_up, down_down = from_up * (to_up + fall_down[m]), from_down * (to_down + fall_up[m])
            rungs.append((up_up, up_down, down_up, down_down))
            to_down = flips[UP, m - 1] + up_down * fall_down[m]
            to_up = flips[DOWN, m - 1] + down_up * fall_up[m]
        occupation = np.empty((2, len(self._m), *to_up.shape), dtype=np.result_type(y, flips))
        up, down = occupation[:, 0] = to_up / (to_up + to_down), to_down / (to_up + to_down)
        for m, (up_up, up_down, down_up, down_down) in enumerate(reversed(rungs), start=1):
            up, down = up * up_up + down * down_up, up * up_down + down * down_down
            occupation[UP, m], occupation[DOWN, m] = up, down
        return occupation / occupation.sum(axis=(0, 1)), flips

    def imbalance(self, y: Array, flips: Array, shares: FloatArray) -> Array:
        occupation, flips = self._ladders(y, flips)
        occupation = occupation * np.broadcast_to(shares, (*y.shape[:-1], self._k.size)).reshape(
            -1, self._k.size
        )
        neighbours = np.stack(np.broadcast_arrays(self._up_neighbours, self._m))
        over_links = "ompk,nmk->onp"  # [own opinion, neighbour's opinion, point]
        ends = np.einsum(over_links, occupation, neighbours[:, :, 0])
        flux = np.einsum(over_links, occupation * flips, neighbours[:, :, 0])
        (ally_up, opponent_down), (opponent_up, ally_down) = np.log(flux / ends + TINY_RATE)
        implied = [ally_up - opponent_up, opponent_up, opponent_down, ally_down - opponent_down]
        return y - np.stack(implied, axis=-1).reshape(y.shape)

    def up_shares(self, y: Array, flips: Array) -> Array:
        """[..., class], in a steady state."""
        return self._ladders(y, flips)[0][UP].sum(axis=0).reshape(*y.shape[:-1], -1)

    def steady_states(self, y: FloatArray, flips: FloatArray) -> FloatArray:
        m = np.where(self._is_up, self._opponents, self._k[self._class] - self._opponents)
        states = self._ladders(y, flips)[0][np.where(self._is_up, UP, DOWN), m, :, self._class]
        return states.T.reshape(*y.shape[:-1], -1)

    # Dynamics.

    def _lay_out_state(self) -> None:
        self._class = np.tile(np.repeat(np.arange(self._k.size), self._k + 1), 2)
        self._opponents = np.tile(np.concatenate([np.arange(k + 1) for k in self._k]), 2)
        index = np.arange(self._class.size)
        self._is_up = up = index < index.size // 2
        opponents, allies = self._opponents, self._k[self._class] - self._opponents

        def moves(rate: Array, target: Array) -> sparse.csr_array:
            source = index[rate > 0]
            places = (np.r_[target[source], source], np.r_[source, source])
            values = np.r_[rate[source], -rate[source]].astype(np.float64)
            return sparse.csr_array((values, places), shape=(index.size, index.size))

        flipped = (index + index.size // 2) % index.size + allies - opponents
        self._flip_move = moves(np.ones(index.size), flipped)
        # One of each for: allies of up nodes, of down nodes; opponents of up nodes, of down nodes.
        self._neighbour_moves = [moves(allies * own, index + 1) for own in (up, ~up)]
        self._neighbour_moves += [moves(opponents * own, index - 1) for own in (up, ~up)]
        ends = [allies * up, allies * ~up, opponents * ~up, opponents * up]
        self._ends = np.array(ends)

    def random_start(self, up: FloatArray, heard_up: float, heard_down: float) -> FloatArray:
        """`up` is [up or down, class], and the others are the chances for a neighbour."""
        sides = zip(up, (heard_down, heard_up), strict=True)
        return np.concatenate(
            [
                x * Binomial(k)(z)
                for by_class, z in sides
                for x, k in zip(by_class, self._k, strict=True)
            ]
        )

    def _neighbour_rates(
        self, state: Array, flip: FloatArray, weighted: FloatArray
    ) -> tuple[Array, Array]:
        ends = weighted @ state
        ends = np.where(ends > 0, ends, np.inf)
        return np.clip(weighted @ (flip * state) / ends, 0, flip.max()), ends

    def rates(self, state: Array, flips: FloatArray, shares: FloatArray) -> Array:
        flip = flips.ravel()
        neighbour, _ = self._neighbour_rates(state, flip, self._ends * shares[self._class])
        terms = zip(neighbour, self._neighbour_moves, strict=True)
        return self._flip_move @ (flip * state) + sum(rate * (move @ state) for rate, move in terms)

    def _linearised(
        self, state: Array, flips: FloatArray, shares: FloatArray
    ) -> tuple[sparse.csr_array, Array, Array]:
        """The Jacobian, as a sparse matrix plus the product of two thin ones."""
        flip, weighted = flips.ravel(), self._ends * shares[self._class]
        neighbour, ends = self._neighbour_rates(state, flip, weighted)
        terms = [
            (1, sparse.csr_array(self._flip_move * flip)),
            *zip(neighbour, self._neighbour_moves, strict=True),
        ]
        effect = np.stack([move @ state for move in self._neighbour_moves], axis=1)
        cause = weighted * (flip - neighbour[:, None]) / ends[:, None]
        return sum(rate * move for rate, move in terms), effect, cause

    def jacobian(self, state: FloatArray, flips: FloatArray, shares: FloatArray) -> FloatArray:
        chain, effect, cause = self._linearised(state, flips, shares)
        return chain.toarray() + effect @ cause

    def eigenvalues(
        self, y: FloatArray, flips: FloatArray, shares: FloatArray, is_frozen: Array
    ) -> Array:
        """All of them for a small system, and the few with the largest real part otherwise."""
        state = self.steady_states(y, flips)
        chain, effect, cause = self._linearised(state, flips, shares)
        # Fixed: each class's total, the opinions of nodes that never flip, and the agreement
        # of the two counts of active links.
        members = self._class == np.arange(self._k.size)[:, None]
        fixed = np.vstack(
            [
                members,
                members[is_frozen] & self._is_up,
                np.diff(self._ends[2:].T).T * shares[self._class],
            ]
        )
        if state.size > MAX_DENSE_STATES:
            across = np.linalg.qr(fixed.T)[0]
            far_left = -4 * np.abs(chain.diagonal()).max() * across
            thin = np.hstack([effect, far_left]), np.vstack([cause, across.T])
            with suppress(ArpackNoConvergence):
                return _leading_eigenvalues(chain, *thin, shift=np.exp(y[1:3]).max())
        along = np.linalg.qr(fixed.T, mode="complete")[0][:, len(fixed) :]
        return np.linalg.eigvals(along.T @ (chain @ along + effect @ (cause @ along)))

    def mirror(self, states: FloatArray) -> FloatArray:
        return np.roll(states, self._class.size // 2, axis=-1)

    def observe(self, states: FloatArray, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each class's x; and the shares of link ends: up beside up, down beside down, down beside
        up, up beside down."""
        ends = (states * shares[..., self._class]) @ self._ends.T / (shares @ self._k)[..., None]
        up = states[..., : self._class.size // 2]
        return np.add.reduceat(up, np.cumsum(self._k + 1) - self._k - 1, axis=-1), ends


def _leading_eigenvalues(chain: sparse.csr_array, left: Array, right: Array, shift: float) -> Array:
    """Those of chain + left @ right nearest to a positive shift, by Woodbury's inverse."""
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
