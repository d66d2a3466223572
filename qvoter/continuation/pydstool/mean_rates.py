"""A node's mean flip rate as a formula, in the chance that a neighbour opposes it in each layer."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import comb

import numpy as np
from scipy import sparse

from qvoter.checks import FloatArray
from qvoter.continuation.pydstool.formulas import product_of, rate_formula, sum_of, weight
from qvoter.errors import NoTheoryError
from qvoter.rules.table import OneRule, entries
from qvoter.theory.samples import Sampling
from qvoter.theory.tolerances import MAX_ALL_TERMS, MAX_TERMS, NEGLIGIBLE_DEGREE

# What is known of one neighbour. `Sampling` is the same for both opinions, so its "up" is read
# here as "opposes".
AGREES, OPPOSES = 0, 1
# The chance of each sample of one layer, as the terms of a sum, by its opponents and its size.
SampleChances = dict[tuple[int, int], list[str]]
# An auxiliary function of PyDSTool: its arguments, and its formula.
Function = tuple[list[str], str]


@dataclass(frozen=True, eq=False)
class Degrees:
    """The law of a node's degree in one layer.

    Attributes:
        mean: The name of a parameter for the mean degree. It can stand for the law at the end of a
            link, if every node fills a panel without repetition.
    """

    k: FloatArray
    law: FloatArray
    mean: str | None = None


INFINITE = Degrees(np.full(1, np.inf), np.ones(1))


def arguments(layers: int) -> list[str]:
    """Return the names of the chance that a neighbour opposes the node, in each layer."""
    return ["opp"] if layers == 1 else [f"opp_layer{layer}" for layer in range(layers)]


def sample_chances(rule: OneRule, degrees: Degrees, opp: str, known: int | None) -> SampleChances:
    """Return the law of a sample, given one neighbour that AGREES or OPPOSES, or given none."""
    is_kept = degrees.law > NEGLIGIBLE_DEGREE
    sampling = Sampling.of(rule, degrees.k[is_kept])
    parts, weights = sampling.parts, sampling.weights @ degrees.law[is_kept]
    factors = ["1"] * weights.size
    if degrees.mean is not None:  # The known neighbour is left out of the panel, or is in it.
        weights, factors = np.ones(2), [f"(1-{rule.q}/{degrees.mean})", f"{rule.q}/{degrees.mean}"]
    elif rule.q is not None and weights.size > 1:
        parts = parts.mixed(weights[:, None], as_matrix=True)
        weights, factors = np.ones(1), ["1"]
    if degrees is INFINITE:
        known = AGREES  # One among infinitely many does not matter.

    opposed, consulted = (each.tolist() for each in entries(parts.consulted))
    part_of = np.repeat(np.arange(weights.size), parts.consulted + 1)
    samples = list(zip(*(each.tolist() for each in entries(sampling.sizes)), strict=True))
    if rule.q is None and len(samples) > MAX_ALL_TERMS:
        raise too_many_terms()
    coefficients = sparse.coo_array(parts.coefficients)
    # By sample, the coefficient of each factor times each product of powers.
    found: dict[tuple[int, int], dict[tuple[str, int, int], float]] = {}
    for row, column, value in zip(
        coefficients.row, coefficients.col, coefficients.data, strict=True
    ):
        given, term = divmod(int(row), len(opposed))
        if known is None or known == given:
            n, j, part = consulted[term], opposed[term], part_of[term]
            against, alike = j, n - j
            if known is None:  # The chance of that neighbour's opinion is one more factor.
                against, alike = against + (given == OPPOSES), alike + (given == AGREES)
            polynomial = found.setdefault(samples[column], defaultdict(float))
            polynomial[factors[part], against, alike] += value * weights[part] * float(comb(n, j))
    return {
        sample: [
            product_of(weight(value), factor, _power(opp, against), _power(f"(1-{opp})", alike))
            for (factor, against, alike), value in polynomial.items()
        ]
        for sample, polynomial in sorted(found.items())
    }


def _power(base: str, exponent: int) -> str:
    return {0: "1", 1: base}.get(exponent, f"pow({base},{exponent})")


class MeanRates:
    """It writes the mean rates of one set of equations, and keeps count of their terms."""

    def __init__(self) -> None:
        self._terms = 0
        self._rate = cache(_rate_of_samples)

    def function(self, rule: OneRule, own: int, by_layer: list[SampleChances]) -> Function:
        """Return the sum over all samples of their chance times their rate."""
        by_rate: dict[str, list[str]] = defaultdict(list)
        count = 0
        for samples in product(*by_layer):
            rate = self._rate(rule, own, samples)
            if rate == "0":
                continue
            terms = [chances[sample] for chances, sample in zip(by_layer, samples, strict=True)]
            by_rate[rate].append(product_of(*map(sum_of, terms)))
            count += sum(map(len, terms))
            if count > MAX_TERMS or self._terms + count > MAX_ALL_TERMS:
                raise too_many_terms()
        self._terms += count
        total = sum_of(product_of(rate, sum_of(chances)) for rate, chances in by_rate.items())
        return arguments(len(by_layer)), total


def _rate_of_samples(rule: OneRule, own: int, samples: tuple[tuple[int, int], ...]) -> str:
    opposed, size = np.array(samples).T
    return rate_formula(rule, own, size - opposed if own else opposed, size)


def too_many_terms() -> NoTheoryError:
    return NoTheoryError(
        f"written out, these equations have more than the {MAX_TERMS} terms in a sum, or "
        f"{MAX_ALL_TERMS:,} in all, that PyDSTool takes: use a network with fewer different "
        "degrees, a smaller panel, or the theory 'mf'"
    )
