"""Gleeson's approximate master equations: nodes by opinion, degree and opposing neighbours."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, splu

from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.networks.degrees import DegreeDistribution
from qvoter.rules.table import by_size
from qvoter.theory.equations import TINY_RATE, Equations
from qvoter.theory.flips import flip_table
from qvoter.theory.pair import PairEquations
from qvoter.theory.polynomials import Array, Binomial, logistic
from qvoter.theory.rates import DOWN, UP, Rates

MAX_DEGREE = 64
# The share of link ends that may be cut from the tail, so that a Poisson distribution ends.
NEGLIGIBLE_TAIL = 1e-9
MAX_DENSE_STATES = 400
LEADING_EIGENVALUES = 4


def kept_degrees(distribution: DegreeDistribution) -> tuple[FloatArray, FloatArray]:
    k, share = distribution.k, distribution.probability
    kept = np.cumsum((k * share)[::-1])[::-1] > NEGLIGIBLE_TAIL * distribution.mean
    if k[kept][-1] > MAX_DEGREE:
        raise InputError(
            f"the master equations take degrees up to {MAX_DEGREE}, and this network "
            f"reaches {k[kept][-1]:,}: use the theory 'pa-degree'"
        )
    return k[kept].astype(np.float64), share[kept] / share[kept].sum()


class MasterEquations(Equations):
    """The state holds, for up and then down nodes, each degree's distribution of opponents.

    Nodes feel each other through four rates only: those at which an ally and an opponent of an
    up and of a down node flip. Given these, each degree is a linear chain that is solved
    exactly, so the unknowns are (logit a, log d_up, log d_down, logit b), where d is the rate
    of an opponent and d a / (1 - a) that of an ally.
    """

    size = 4

    def __init__(self, table: Rates, degrees: FloatArray, node_share: FloatArray) -> None:
        self.table, self._k, self._share = table, degrees.astype(np.int64), node_share
        self.pair = PairEquations(table, degrees, node_share)
        if table.rule.q is not None:
            self._over_panels = np.hstack([flip_table(table, k) for k in self._k])
        self._typical = by_size(self._flips(table.typical), self._k)
        self._frozen = np.array([not rates.any() for rates in self._typical])
        self.absorbs = (False, False) if self._frozen[self._k > 0].any() else self.pair.absorbs
        self._lay_out_ladders()
        self._lay_out_state()

    def _flips(self, weights: Array) -> Array:
        """[..., up or down, row], with a row for each degree and number of opponents."""
        return (
            self.table.entries(weights)
            if self.table.rule.q is None
            else weights @ self._over_panels
        )

    def why_not_isolated(self) -> str | None:
        ignores_one = all(not rates[:, :2].any() for rates in self._typical)
        return "a node with one opponent never flips" if ignores_one else None

    # Steady states. Ladders are indexed by m, the number of down neighbours.

    def _lay_out_ladders(self) -> None:
        self._m = np.arange(self._k[-1] + 1)[:, None, None]
        self._up_neighbours = np.maximum(self._k - self._m, 0)
        first_rows, self._on_ladder = np.cumsum(self._k + 1) - self._k - 1, self._m <= self._k
        self._rows = (
            first_rows + np.stack([np.minimum(self._m, self._k), self._up_neighbours])[:, :, 0]
        )

    def _ladders(self, y: Array, t: Array) -> tuple[Array, Array]:
        """Stationary occupation and flip rates, each [opinion, m, point, degree].

        Rungs are eliminated from the top without a subtraction (Grassmann, Taksar and Heyman),
        so occupations that are tiny near consensus keep their digits.
        """
        weights = self.table.weights(t)
        weights = np.broadcast_to(weights, (*y.shape[:-1], *weights.shape[-2:]))
        y, by_row = y.reshape(-1, 4, 1), self._flips(weights.reshape(-1, *weights.shape[-2:]))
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
        occupation = np.empty((2, len(self._m), *to_up.shape), dtype=np.result_type(y, t))
        up, down = occupation[:, 0] = to_up / (to_up + to_down), to_down / (to_up + to_down)
        for m, (up_up, up_down, down_up, down_down) in enumerate(reversed(rungs), start=1):
            up, down = up * up_up + down * down_up, up * up_down + down * down_down
            occupation[UP, m], occupation[DOWN, m] = up, down
        return occupation / occupation.sum(axis=(0, 1)), flips

    def imbalance(self, y: Array, t: Array) -> Array:
        occupation, flips = self._ladders(y, t)
        neighbours = np.stack(np.broadcast_arrays(self._up_neighbours, self._m)) * self._share
        over_links = "ompk,nmk->onp"  # [own opinion, neighbour's opinion, point]
        ends = np.einsum(over_links, occupation, neighbours[:, :, 0])
        flux = np.einsum(over_links, occupation * flips, neighbours[:, :, 0])
        (ally_up, opponent_down), (opponent_up, ally_down) = np.log(flux / ends + TINY_RATE)
        implied = [ally_up - opponent_up, opponent_up, opponent_down, ally_down - opponent_down]
        return y - np.stack(implied, axis=-1).reshape(y.shape)

    def from_pair(self, y: FloatArray, t: FloatArray) -> FloatArray:
        opponent = np.log(self.pair.mixed_rates(y, t)[0][..., ::-1, 0])
        return np.concatenate([y[..., :1], opponent, y[..., 1:]], axis=-1)

    def node_fraction(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return (self._ladders(y, t)[0][UP].sum(axis=0) @ self._share).reshape(y.shape[:-1])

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
        self._ends = np.array(ends) * self._share[self._class]

    def random_start(self, x0: float) -> FloatArray:
        up = [x0 * Binomial(k)(1 - x0) for k in self._k]
        return np.concatenate(up + [(1 - x0) * Binomial(k)(x0) for k in self._k])

    def _neighbour_rates(self, state: Array, flip: FloatArray) -> tuple[Array, Array]:
        ends = self._ends @ state
        ends = np.where(ends > 0, ends, np.inf)
        return np.clip(self._ends @ (flip * state) / ends, 0, flip.max()), ends

    def rates(self, state: Array, share: float) -> Array:
        flip = self._flips(self.table.weights_at(share)).ravel()
        terms = zip(self._neighbour_rates(state, flip)[0], self._neighbour_moves, strict=True)
        return self._flip_move @ (flip * state) + sum(rate * (move @ state) for rate, move in terms)

    def _linearised(self, state: Array, share: float) -> tuple[sparse.csr_array, Array, Array]:
        """The Jacobian, as a sparse matrix plus the product of two thin ones."""
        flip = self._flips(self.table.weights_at(share)).ravel()
        neighbour, ends = self._neighbour_rates(state, flip)
        terms = [
            (1, sparse.csr_array(self._flip_move * flip)),
            *zip(neighbour, self._neighbour_moves, strict=True),
        ]
        effect = np.stack([move @ state for move in self._neighbour_moves], axis=1)
        cause = self._ends * (flip - neighbour[:, None]) / ends[:, None]
        return sum(rate * move for rate, move in terms), effect, cause

    def jacobian(self, state: FloatArray, share: float) -> FloatArray:
        chain, effect, cause = self._linearised(state, share)
        return chain.toarray() + effect @ cause

    def eigenvalues(self, y: FloatArray, t: float) -> Array:
        """All of them for a small system, and the few with the largest real part otherwise."""
        occupation = self._ladders(y, np.asarray(t))[0][:, :, 0]
        m = np.where(self._is_up, self._opponents, self._k[self._class] - self._opponents)
        state = occupation[np.where(self._is_up, UP, DOWN), m, self._class]
        chain, effect, cause = self._linearised(state, float(logistic(t)))
        # Fixed: each degree's total, the opinions of nodes that never flip, and the agreement
        # of the two counts of active links.
        members = self._class == np.arange(self._k.size)[:, None]
        fixed = np.vstack(
            [members, members[self._frozen] & self._is_up, np.diff(self._ends[2:].T).T]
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

    def observe(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        ends = states @ self._ends.T / (self._k @ self._share)
        x = states @ (self._share[self._class] * self._is_up)
        return x, ends[..., 0] + ends[..., 3], ends[..., 2] + ends[..., 3]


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
