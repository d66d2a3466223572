"""The pair approximation, with one x for all nodes or one for each degree, and the mean field."""

from __future__ import annotations

import numpy as np

from qvoter.checks import FloatArray
from qvoter.rules.model import Model
from qvoter.theory.equations import TINY_RATE, Equations, active_links
from qvoter.theory.flips import link_polynomials, responses
from qvoter.theory.polynomials import Array, Binomial, logistic


class PairEquations(Equations):
    """The two-variable system. Its state is (x, rho), with x weighted by degree.

    U(z) and V(z) are the flip rates at the end of an active and of an inert link, when the
    node's other links are active with probability z. Links between two up nodes are made
    and broken equally fast if a U(b) = (1 - a) V(a), and likewise for down nodes.
    """

    size = 2

    def __init__(self, model: Model, degrees: FloatArray, link_share: FloatArray) -> None:
        self.model = model
        self.pair = self
        self._binomial = Binomial(model.q)
        self._set_classes((link_polynomials(model, degrees) @ link_share)[..., None], np.ones(1))

    @classmethod
    def regular(cls, model: Model, degree: float) -> PairEquations:
        return cls(model, np.array([degree], dtype=np.float64), np.ones(1))

    def _set_classes(self, coefficients: FloatArray, link_share: FloatArray) -> None:
        self._coefficients = coefficients.reshape(len(coefficients), -1)
        self._link_share = link_share
        self.absorbing = not coefficients[0, :, 1].any()

    def link_rates(self, logit: Array) -> Array:
        """[..., response, U or V, class] at z = logistic(logit)."""
        flat = self._binomial.at_logit(logit) @ self._coefficients
        return flat.reshape(*logit.shape, 2, 2, self._link_share.size)

    def mixed_rates(self, y: Array, t: Array) -> tuple[Array, Array]:
        """U and V, each [..., up or down, class]."""
        rates, odds = self.link_rates(y), np.exp(t)[..., None, None, None]
        mixed = (rates[..., 0, :, :] + odds * rates[..., 1, :, :]) / (1 + odds) + TINY_RATE
        return mixed[..., 0, :], mixed[..., 1, :]

    def imbalance(self, y: Array, t: Array) -> Array:
        active, inert = self.mixed_rates(y, t)
        return y + np.log(active[..., ::-1, 0]) - np.log(inert[..., 0])

    def from_pair(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return y

    def _up_and_down(self, y: Array, active: Array, inert: Array) -> Array:
        """[..., up or down, class]: the fractions at which flips in each class balance."""
        flip = logistic(y)[..., None] * active + logistic(-y)[..., None] * inert
        return flip[..., ::-1, :] / flip.sum(axis=-2, keepdims=True)

    def node_fraction(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return logistic(y[..., 1]) / logistic(y).sum(axis=-1)

    def _steady_state(self, y: FloatArray, t: float) -> FloatArray:
        """Of the mirror image, because a small x keeps its digits and a small 1 - x does not."""
        minority = self._up_and_down(y, *self.mixed_rates(y, np.asarray(t)))[1]
        return np.append(minority, active_links(y))

    def eigenvalues(self, y: FloatArray, t: float) -> Array:
        jacobian = self.jacobian(self._steady_state(y, t), float(logistic(t)))
        moves = np.append(self._coefficients.reshape(-1, self._link_share.size).any(axis=0), True)
        return np.linalg.eigvals(jacobian[np.ix_(moves, moves)])

    def random_start(self, x0: float) -> FloatArray:
        return np.append(np.full(self._link_share.size, x0), 2 * x0 * (1 - x0))

    def rates(self, state: Array, p: float) -> Array:
        up, rho = state[..., :-1], state[..., -1:]
        share = np.stack([up, 1 - up], axis=-2)
        ends = share @ self._link_share
        # At consensus this is 0/0, and an integrator's error may put it anywhere.
        z = rho / (2 * np.where(ends.real > 0, ends, 1))
        z = np.where(z.real < 0, 0, np.where(z.real > 1 + 1e-9, 1, z))
        rates = (self._binomial.continued(z) @ self._coefficients).reshape(*z.shape, 2, 2, -1)
        mixed = (1 - p) * rates[..., 0, :, :] + p * rates[..., 1, :, :]
        mends = share * z[..., None] * mixed[..., 0, :]
        breaks = share * (1 - z[..., None]) * mixed[..., 1, :]
        flips = mends + breaks
        change_of_rho = 2 * (breaks - mends).sum(axis=-2) @ self._link_share
        return np.concatenate([flips[..., 1, :] - flips[..., 0, :], change_of_rho[..., None]], -1)

    def mirror(self, states: FloatArray) -> FloatArray:
        return np.where(np.arange(states.shape[-1]) < self._link_share.size, 1 - states, states)

    def observe(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        return states[..., 0], states[..., 0], states[..., 1]


class DegreePairEquations(PairEquations):
    """One x_k for each degree. Its state is (x_k..., rho), with degree 0 first if it occurs.

    In a steady state each x_k follows from a and b, so two unknowns are still enough.
    """

    def __init__(self, model: Model, degrees: FloatArray, node_share: FloatArray) -> None:
        link_share = degrees * node_share / (degrees @ node_share)
        self.model = model
        self.pair = PairEquations(model, degrees, link_share)
        self._binomial = Binomial(model.q)
        self._node_share = node_share
        coefficients = link_polynomials(model, degrees)
        self._set_classes(coefficients, link_share)
        # Linked nodes that never flip hold both opinions for ever.
        self.absorbing &= bool(coefficients[..., degrees > 0].any(axis=(0, 1, 2)).all())

    def imbalance(self, y: Array, t: Array) -> Array:
        active, inert = self.mixed_rates(y, t)
        ends = self._up_and_down(y, active, inert) * self._link_share
        ends = ends / ends.sum(axis=-1, keepdims=True)
        return y + np.log((ends * active).sum(-1)[..., ::-1]) - np.log((ends * inert).sum(-1))

    def node_fraction(self, y: FloatArray, t: FloatArray) -> FloatArray:
        return self._up_and_down(y, *self.mixed_rates(y, t))[..., 0, :] @ self._node_share

    def observe(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        up = states[..., :-1]
        return up @ self._node_share, up @ self._link_share, states[..., -1]


class MeanFieldEquations(PairEquations):
    """The limit of infinite degree, where U = V and a + b = 1. Its state is (x,)."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, np.array([np.inf]), np.ones(1))

    def eigenvalues(self, y: FloatArray, t: float) -> Array:
        return self.jacobian(logistic(y[:1]), float(logistic(t)))[0]

    def random_start(self, x0: float) -> FloatArray:
        return np.array([x0])

    def rates(self, state: Array, p: float) -> Array:
        response, panels = [1 - p, p] @ responses(self.model), self._binomial.continued(state)
        return (1 - state) * (panels @ response) - state * (panels @ response[::-1])

    def observe(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        x = states[..., 0]
        return x, x, 2 * x * (1 - x)
