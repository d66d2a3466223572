"""The mean field as functions of x."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, softmax

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError, InputError, NoTheoryError
from qvoter.rules.grid import At
from qvoter.rules.table import AnyRule, as_rule
from qvoter.theory.equations import NO_T
from qvoter.theory.finite_size.birth_death import stationary_law
from qvoter.theory.finite_size.potential import OneVariable
from qvoter.theory.mean_field import MeanFieldEquations
from qvoter.theory.network_classes import well_mixed_classes
from qvoter.theory.parameters import RuleRange
from qvoter.theory.tolerances import EQUAL_CHANCES


class MeanField:
    """The rule on a complete graph. x may be a number or an array of any shape.

    Args:
        model: A Model, a Rule, or a Population of one rule and zealots. A rule with no panel is
            taken in its limit of large degree.

    Examples:
        >>> round(float(qv.MeanField(qv.Model(2)).drift(0.75, p=0)), 6)
        0.09375
    """

    def __init__(self, model: AnyRule) -> None:
        self.model = as_rule(model)

    def __repr__(self) -> str:
        return f"MeanField({self.model!r})"

    def flip_probability(
        self, x: ArrayLike, *, p: float | None = None, at: At = None, own: int = 0
    ) -> FloatArray:
        """G(x), the flip rate of a node that a fraction x of all nodes opposes.

        Args:
            x: One or more fractions, in any shape.
            p: The noise; short for `at={"p": ...}`.
            at: The rule's parameters, where they are not its defaults.
            own: The node's opinion, which matters if the rule has no mirror symmetry.
        """
        own, opposed = checks.whole("own", own, 0, 1), logit(fractions("x", x))
        log_rates = self._at(p, at).log_rates_hearing(np.asarray(-opposed if own else opposed))
        return np.exp(log_rates[..., own])

    def drift(self, x: ArrayLike, *, p: float | None = None, at: At = None) -> FloatArray:
        """dx/dt = (1 - x) G(x) - x G(1 - x), where the first G is a down node's.

        Args:
            x: One or more fractions, in any shape.
            p: The noise; short for `at={"p": ...}`.
            at: The rule's parameters, where they are not its defaults.
        """
        field = self._at(p, at)
        s = _logit_of_free(field, fractions("x", x))
        rates = np.exp(field.log_rates(s))
        return field.free_share * (expit(-s) * rates[..., 0] - expit(s) * rates[..., 1])

    def potential(self, x: ArrayLike, *, p: float | None = None, at: At = None) -> FloatArray:
        """V(x), the integral of log[x G(1 - x) / ((1 - x) G(x))].

        It is zero where half of the nodes that can flip are up.

        Args:
            x: One or more fractions, in any shape.
            p: The noise; short for `at={"p": ...}`.
            at: The rule's parameters, where they are not its defaults.
        """
        field = self._at(p, at)
        if np.isneginf(field.log_rates(np.linspace(-9, 9, 37))).all():
            raise AnalysisError("no node ever flips here, so there is no potential")
        return field.potential(_logit_of_free(field, fractions("x", x)))

    def large_deviation_law(self, n: int, *, p: float | None = None, at: At = None) -> FloatArray:
        """The probabilities of 0..n up nodes, in proportion to exp(-n V).

        Args:
            n: The number of nodes.
            p: The noise; short for `at={"p": ...}`.
            at: The rule's parameters, where they are not its defaults.
        """
        n, field = checks.whole("the number of nodes n", n, 1), self._at(p, at)
        checks.require_memory(f"a law over {n:,} nodes", 64.0 * n)
        if field.absorbs:
            raise AnalysisError(
                "here some states are never left (consensus, for one), "
                "so there is no stationary law over all of them"
            )
        x = np.arange(n + 1) / n
        is_possible, exponents = _is_possible(field, x), np.full(n + 1, -np.inf)
        exponents[is_possible] = -n * field.potential(_logit_of_free(field, x[is_possible]))
        return np.asarray(softmax(exponents))

    def stationary_law(self, n: int, *, p: float | None = None, at: At = None) -> FloatArray:
        """The exact probabilities of 0..n up nodes on the complete graph of n nodes.

        Args:
            n: The number of nodes.
            p: The noise; short for `at={"p": ...}`.
            at: The rule's parameters, where they are not its defaults.
        """
        return stationary_law(self.model, n, p=p, at=at)

    def _at(self, p: float | None, at: At) -> OneVariable:
        classes = well_mixed_classes(RuleRange.point(self.model, p, at))
        has_free_nodes = classes.is_present[classes.free].any()
        if not (has_free_nodes and (equations := MeanFieldEquations(classes)).has_one_variable):
            raise NoTheoryError(
                "MeanField takes one rule that flips, perhaps beside zealots. With several, the "
                "drift is no function of x alone: use fixed_points or integrate, with theory='mf'"
            )
        return OneVariable(equations, NO_T)


def _is_possible(field: OneVariable, x: FloatArray) -> np.ndarray:
    above = x - field.held_up
    return np.asarray((above >= -EQUAL_CHANCES) & (above <= field.free_share + EQUAL_CHANCES))


def _logit_of_free(field: OneVariable, x: FloatArray) -> FloatArray:
    if not _is_possible(field, x).all():
        low, high = field.held_up, field.held_up + field.free_share
        raise InputError(f"the zealots keep x between {low:g} and {high:g}")
    return np.asarray(logit(((x - field.held_up) / field.free_share).clip(0, 1)))


def fractions(name: str, values: Any) -> FloatArray:
    """Return numbers between 0 and 1, in any shape."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers between 0 and 1, not {values!r}") from None
    return checks.probabilities(name, array.ravel()).reshape(array.shape)
