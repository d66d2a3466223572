"""What is known in closed form, in the mean field and on regular graphs."""

from __future__ import annotations

import math
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import betainc, gammaln

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.rules.model import Model, as_model
from qvoter.theory.finite_size.mean_field_functions import fractions
from qvoter.theory.polynomials import Binomial
from qvoter.theory.samples import Sampling

# A difference this much smaller than its terms is rounding error.
CANCELLATION = 1e-12


def has_closed_forms(rule: object) -> TypeGuard[Model]:
    return isinstance(rule, Model)


class ClosedForms:
    """The paper's formulas, for the mean field (mu = None) or a degree mu.

    p_c and rho_c hold for any Model, and the rest for a threshold with independence.
    Results that do not exist are None.

    Args:
        model: The paper's rule.
        mu: The degree, or None for the mean field.

    Examples:
        >>> round(qv.ClosedForms(qv.Model(12, 9), mu=12).p_c, 6)
        0.313179
    """

    def __init__(self, model: Model, mu: float | None = None) -> None:
        self.model = as_model(model)
        self.mu = (
            None
            if mu is None
            else checks.real("the degree mu", mu, 1 if model.repetition else model.q)
        )
        if self.mu is not None and model.repetition and not self.mu.is_integer():
            raise InputError(
                f"with repetition the closed form needs a regular graph, so a whole mu, not {mu}: "
                "give the network to bifurcation"
            )

    def __repr__(self) -> str:
        return f"ClosedForms({self.model!r}, mu={self.mu})"

    @property
    def rho_c(self) -> float | None:
        """The active links at a pitchfork: (mu - 2) / (2 (mu - 1)), whatever the rule."""
        if self.mu is None:
            return 0.5
        return (self.mu - 2) / (2 * (self.mu - 1)) if self.mu > 2 else None

    @property
    def p_c(self) -> float | None:
        """The p at which the disordered state has rho_c active links."""
        rho, q = self.rho_c, self.model.q
        if rho is None:
            return None
        if self.mu is None:
            # The slope of the drift at x = 1/2 is the mean of (2 (2j - q) - 2) response[j].
            terms = Binomial(q)(0.5) * np.stack([self.model.conform, self.model.noise])
            gain, loss = terms @ (2 * np.arange(q + 1)), terms.sum(axis=1) * (q + 1)
        else:
            inert, active = self._end_rates(self.mu, rho)
            gain, loss = rho * active, (1 - rho) * inert
        rounding = CANCELLATION * (gain + loss) / (self.mu or 1)
        conform, noise = np.where(np.abs(gain - loss) > rounding, gain - loss, 0)
        return float(conform / (conform - noise)) if np.sign(conform) * np.sign(noise) < 0 else None

    def _end_rates(self, mu: float, z: float) -> FloatArray:
        """Return V and U for each response, when the other links are active with the chance z."""
        sampling = Sampling.of(self.model, np.array([mu]))
        responses = np.column_stack([self.model.conform, self.model.noise])
        terms = sampling.parts.weights(np.log([1 - z, z]))
        terms *= np.repeat(sampling.weights[:, 0], sampling.parts.consulted + 1)
        return np.asarray(terms @ (sampling.parts.coefficients @ responses).reshape(2, -1, 2))

    @property
    def q0_star(self) -> float | None:
        """The real threshold below which the disordered state is stable at every p."""
        self._require_papers_rule("q0_star")
        rho, q = self.rho_c, self.model.q
        if rho is None or q == 1:
            return None if rho is None else 1.0

        def excess(q0: float) -> float:
            """q0 - 2F1(1, q0 - q; q0 + 1; -rho / (1 - rho)), times a positive factor."""
            log_ways = gammaln(q + 1) - gammaln(q0 + 1) - gammaln(q - q0 + 1)
            first_term = math.exp(log_ways + q0 * math.log(rho) + (q - q0) * math.log1p(-rho))
            return q0 * first_term - betainc(q0, q - q0 + 1, rho)

        return float(brentq(excess, 1, max(2, q * rho + 1), xtol=1e-13))

    @property
    def q0_tricritical(self) -> tuple[float, float] | None:
        """The real thresholds q0^- and q0^+ between which the transition is continuous.

        Exact in the mean field. For a finite mu it assumes rho = 4 rho_c x (1 - x), and
        `degree_plane` finds the points without that assumption.
        """
        self._require_papers_rule("q0_tricritical")
        rho, q = self.rho_c, self.model.q
        if rho is None:
            return None
        middle = 6 + (2 * q - 7) * rho
        spread = math.sqrt(16 + rho * (4 * q * (1 - rho) + 29 * rho - 44))
        return (middle - spread) / 2, (middle + spread) / 2

    def g(self, z: ArrayLike, s: int = 1) -> FloatArray:
        """g_s(z; q, q0) of the paper's Appendix A. g_1 is the chance of q0 or more opponents.

        Args:
            z: The chance that a neighbour opposes the node.
            s: Which of the paper's functions g_s.
        """
        self._require_threshold("g")
        return self._g(fractions("z", z), checks.whole("s", s, 1), self.model.q0)

    def G2(self, z: ArrayLike) -> FloatArray:
        """The mean of (mu - 2l) f(l) without repetition, when links are active with chance z.

        Args:
            z: The chance that a neighbour opposes the node.
        """
        self._require_threshold("G2")
        if self.mu is None or self.model.repetition:
            raise InputError("G2 is defined for a finite mu and a rule without repetition")
        z, q, q0, mu = fractions("z", z), self.model.q, self.model.q0, self.mu
        return (mu - 2 * q0 - 2 * (mu - q) * z) * self._g(z, 1, q0) - 2 * self._g(z, 2, q0 + 1)

    def _g(self, z: FloatArray, s: int, q0: int) -> FloatArray:
        # The hypergeometric series ends, and its term i is C(i + s - 1, i) times a binomial one.
        weights = [float(math.comb(i + s - 1, i)) for i in range(self.model.q - q0 + 1)]
        return Binomial(self.model.q)(z)[..., q0:] @ np.array(weights)

    def _require_threshold(self, name: str) -> None:
        if not self.model.has_threshold:
            raise InputError(f"{name} is defined for a threshold rule, not a custom response")

    def _require_papers_rule(self, name: str) -> None:
        self._require_threshold(name)
        if self.model.noise_name != "independence":
            raise InputError(f"{name} has a closed form only for independence noise")
        if self.mu is not None and self.model.repetition:
            raise InputError(f"{name} has no closed form with repetition and a finite mu")
