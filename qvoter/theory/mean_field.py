"""The mean field as functions of x."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, softmax

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError, InputError
from qvoter.rules.model import Model, as_model
from qvoter.theory.birth_death import stationary_law
from qvoter.theory.polynomials import Binomial, log_choose

# The potential is integrated in logit(x). Past this value, what is left is below 1e-14.
LAST_LOGIT = 40.0
GAUSS_NODES, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(12)
BLOCK = 4096


class MeanField:
    """The rule on a complete graph. x may be a number or an array of any shape.

    Args:
        model: The paper's rule, or any other Model.

    Examples:
        >>> round(float(qv.MeanField(qv.Model(2)).drift(0.75, p=0)), 6)
        0.09375
    """

    def __init__(self, model: Model) -> None:
        self.model = as_model(model)
        self._binomial = Binomial(model.q)

    def __repr__(self) -> str:
        return f"MeanField({self.model!r})"

    def flip_probability(self, x: ArrayLike, *, p: float) -> FloatArray:
        """G(x), for a node that a fraction x of all nodes opposes.

        Args:
            x: One or more fractions, in any shape.
            p: The noise.

        Args:
            x: One or more fractions, in any shape.
            p: The noise.
        """
        return self._binomial(fractions("x", x)) @ self._response(p)

    def drift(self, x: ArrayLike, *, p: float) -> FloatArray:
        """dx/dt = (1 - x) G(x) - x G(1 - x).

        Args:
            x: One or more fractions, in any shape.
            p: The noise.

        Args:
            x: One or more fractions, in any shape.
            p: The noise.
        """
        x = fractions("x", x)
        panels, response = self._binomial(x), self._response(p)
        return (1 - x) * (panels @ response) - x * (panels @ response[::-1])

    def potential(self, x: ArrayLike, *, p: float) -> FloatArray:
        """V(x), the integral from 1/2 of log[x G(1 - x) / ((1 - x) G(x))].

        Args:
            x: One or more fractions, in any shape.
            p: The noise.

        Args:
            x: One or more fractions, in any shape.
            p: The noise.
        """
        response = self._response(p)
        if not response.any():
            raise AnalysisError(f"no node ever flips at p = {p:g}, so there is no potential")
        possible = response > 0
        j = np.flatnonzero(possible)
        log_terms = log_choose(self.model.q, j) + np.log(response[possible])

        def log_flip(s: FloatArray) -> FloatArray:
            """log G, but for a term that is even in s. It is finite where G underflows."""
            terms = log_terms + (j - self.model.q / 2) * s[..., None]
            largest = terms.max(axis=-1)
            return largest + np.log(np.exp(terms - largest[..., None]).sum(axis=-1))

        def integral(low: FloatArray, high: FloatArray) -> FloatArray:
            half = (high - low)[:, None] / 2
            s = low[:, None] + half * (1 + GAUSS_NODES)
            slope = s + log_flip(-s) - log_flip(s)
            return (half * slope * expit(s) * expit(-s)) @ GAUSS_WEIGHTS

        ends = np.minimum(np.abs(logit(fractions("x", x))), LAST_LOGIT)
        # G turns over within about 1 / q0 in logit(x), where the noise takes over.
        knots = np.union1d(np.arange(0, ends.max(initial=0), min(0.5, 4 / self.model.q)), ends)
        knots = np.union1d(knots, [0.0])
        parts = [
            integral(knots[:-1][i : i + BLOCK], knots[1:][i : i + BLOCK])
            for i in range(0, knots.size - 1, BLOCK)
        ]
        return np.cumsum(np.concatenate([[0.0], *parts]))[np.searchsorted(knots, ends)]

    def large_deviation_law(self, n: int, *, p: float) -> FloatArray:
        """The probabilities of 0..n up nodes, in proportion to exp(-n V).

        Args:
            n: The number of nodes.
            p: The noise.

        Args:
            n: The number of nodes.
            p: The noise.
        """
        n = self._size(n)
        self._require_mixing(self._response(p)[:1], p)
        return softmax(-n * self.potential(np.arange(n + 1) / n, p=p))

    def stationary_law(self, n: int, *, p: float) -> FloatArray:
        """The exact probabilities of 0..n up nodes on the complete graph of n nodes.

        Args:
            n: The number of nodes.
            p: The noise.

        Args:
            n: The number of nodes.
            p: The noise.
        """
        return stationary_law(self.model, n, p=p)

    def _response(self, p: float) -> FloatArray:
        p = checks.probability("p", p)
        return [1 - p, p] @ self.model._responses(self.model.q)

    def _size(self, n: int) -> int:
        n = checks.whole("the number of nodes n", n, 1)
        checks.require_memory(f"a law over {n:,} nodes", 64.0 * n)
        return n

    def _require_mixing(self, flips: FloatArray, p: float) -> None:
        if not flips.all():
            raise AnalysisError(
                f"at p = {p:g} some states are never left (consensus, for one), "
                "so there is no stationary law over all of them"
            )


def fractions(name: str, values: Any) -> FloatArray:
    """Numbers between 0 and 1, in any shape."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers between 0 and 1, not {values!r}") from None
    return checks.probabilities(name, array.ravel()).reshape(array.shape)
