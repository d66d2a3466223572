"""The rate equations, written out, as a model to take away to PyDSTool."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product
from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.continuation.pydstool.formulas import formulas, number, spelling
from qvoter.continuation.pydstool.legacy_import import pydstool, silence
from qvoter.errors import InputError
from qvoter.networks.convert import NetworkLike, as_network
from qvoter.rules.grid import At, Grid
from qvoter.rules.table import AnyRule, OneRule, Sizes
from qvoter.theory.flips import link_polynomials
from qvoter.theory.rates import Entries
from qvoter.theory.setting import RuleRange, set_up

if TYPE_CHECKING:
    from PyDSTool.Generator import Vode_ODEsystem

OPINIONS = {"up": 1, "down": 0}
# PyDSTool's parser slows down with the square of this.
MAX_TERMS = 900
# Degrees with less than this share of the links are left out.
NEGLIGIBLE_SHARE = 1e-12
START = 0.9
AGREEMENT = 1e-8

# Each term of U or V: its factor in the chance `opp` that a link is active, and its rate.
Terms = list[tuple[str, str]]


def rate_equations(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    p: float | None = None,
    at: At = None,
    theory: str = "pa",
) -> Vode_ODEsystem:
    """The rate equations as a PyDSTool generator, ready for its integrators and for PyCont.

    Its variables are x, weighted by degree, and rho. Its parameters are the rule's. For a panel
    without repetition, on a network whose degrees are all at least q, the mean degree `mu` is one
    too (`mean_degree` if the rule has a mu of its own). A name that PyDSTool keeps for itself,
    such as beta, gets an underscore.

    Args:
        model: A Model or a Rule.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes. The mean
            field needs none.
        p: The first value of the noise. For a Model, by default 0.1.
        at: The parameters' first values, where they are not the rule's defaults.
        theory: "pa", or for a rule with a panel "mf", which has x alone.

    Returns:
        A `Vode_ODEsystem`.

    Examples:
        >>> sorted(qv.rate_equations(qv.Model(2), "regular:k=6").pars)
        ['mu', 'p']
    """
    checks.choice("theory", theory, ("pa", "mf"))
    unset = Grid.asked(model, None, None, at).fixed.get("p", 0)
    p = 0.1 if p is None and np.isnan(unset) else p
    setting = set_up(RuleRange.constant(model, p, at), network, theory)
    rule, values = setting.equations.table.rule, Grid.point(model, p, at).values()
    if network is None or setting.theory == "mf":
        specs = _mean_field(rule)
    else:
        degrees = as_network(network).degree_distribution()
        mu = "mean_degree" if "mu" in values else "mu"
        if rule.q and not rule.repetition and degrees.k[degrees.k > 0][0] >= rule.q:
            values[mu] = float(degrees.mean / degrees.probability[degrees.k > 0].sum())
            terms = {own: _by_mean_degree(rule, own, mu) for own in OPINIONS.values()}
        else:
            shares = degrees.k * degrees.probability / degrees.mean
            kept = degrees.k[shares > NEGLIGIBLE_SHARE], shares[shares > NEGLIGIBLE_SHARE]
            by_degree = _over_neighbours if rule.q is None else _over_panels
            terms = {own: by_degree(rule, own, *kept) for own in OPINIONS.values()}
        specs = _pair_approximation(terms)
    start = setting.equations.random_start(START)
    ics = dict(zip(specs["varspecs"], start.tolist(), strict=True))
    dst, pars = pydstool(), {spelling(name): value for name, value in values.items()}
    try:
        with silence():
            system = dst.Generator.Vode_ODEsystem(
                dst.args(name="rate_equations", pars=pars, ics=ics, tdomain=[0, 1000], **specs)
            )
            found = np.asarray(system.Rhs(0, ics))
    except Exception as error:
        raise InputError(
            f"PyDSTool does not take these equations, perhaps for the name of a parameter: {error}"
        ) from None
    # PyDSTool sorts its variables by name.
    if not np.allclose(found[::-1], setting.equations.rates(start, 0.5), AGREEMENT, AGREEMENT):
        raise InputError("the rule's function gives other rates for symbols than for numbers")
    return system


def _mean_field(rule: OneRule) -> dict[str, Any]:
    if rule.q is None:
        raise InputError("without a panel the mean field is no polynomial: use the theory 'pa'")
    return {
        "fnspecs": {
            f"F_{name}": _function(zip(_binomial(rule.q), formulas(rule, rule.q, own), strict=True))
            for name, own in OPINIONS.items()
        },
        "varspecs": {"x": "(1-x)*F_down(x)-x*F_up(1-x)"},
    }


def _pair_approximation(terms: dict[int, tuple[Terms, Terms]]) -> dict[str, Any]:
    """A flip mends the node's active links and breaks its inert ones."""
    functions = {
        f"{kind}_{name}": _function(terms[own][index])
        for (index, kind), (name, own) in product(enumerate("UV"), OPINIONS.items())
    }
    mends_up, mends_down = "rho/2*U_up(rho/(2*x))", "rho/2*U_down(rho/(2*(1-x)))"
    breaks_up, breaks_down = "(x-rho/2)*V_up(rho/(2*x))", "(1-x-rho/2)*V_down(rho/(2*(1-x)))"
    return {
        "fnspecs": functions,
        "varspecs": {
            "x": f"{mends_down}+{breaks_down}-{mends_up}-{breaks_up}",
            "rho": f"2*({breaks_up}+{breaks_down}-{mends_up}-{mends_down})",
        },
    }


def _function(terms: Iterable[tuple[str, str]]) -> tuple[list[str], str]:
    by_rate: dict[str, list[str]] = {}
    for factor, rate in terms:
        if rate != "0":
            by_rate.setdefault(rate, []).append(factor)
    if (count := sum(map(len, by_rate.values()))) > MAX_TERMS:
        raise InputError(
            f"written out, these equations have {count:,} terms in a sum, and PyDSTool takes "
            f"about {MAX_TERMS}: use a network with fewer different degrees"
        )
    return ["opp"], "+".join(f"{r}*({'+'.join(f)})" for r, f in by_rate.items()) or "0*opp"


def _binomial(n: int, scale: float = 1) -> list[str]:
    return [f"{number(scale * comb(n, j))}*pow(opp,{j})*pow(1-opp,{n - j})" for j in range(n + 1)]


def _by_mean_degree(rule: OneRule, own: int, mu: str) -> tuple[Terms, Terms]:
    """The known neighbour takes the place of each member of the panel with the chance 1 / mu."""
    q, rates = rule.q, formulas(rule, rule.q, own)
    active: Terms = []
    inert: Terms = []
    for j, chance in enumerate(_binomial(q)):
        for terms, places, moved in [(active, q - j, j + 1), (inert, j, j - 1)]:
            if places and rates[moved] != rates[j]:
                terms.append((f"{chance}*(1-{places}/{mu})", rates[j]))
                terms.append((f"{chance}*{places}/{mu}", rates[moved]))
            else:
                terms.append((chance, rates[j]))
    return active, inert


def _over_panels(rule: OneRule, own: int, k: Sizes, shares: FloatArray) -> tuple[Terms, Terms]:
    table = Entries(rule, k)
    rates = [rate for size in table.sizes.tolist() for rate in formulas(rule, size, own)]
    weights = link_polynomials(table, k.astype(np.float64)) @ shares
    active, inert = (
        [
            (_binomial(rule.q, part[j, entry])[j], rates[entry])
            for j, entry in np.argwhere(part).tolist()
        ]
        for part in np.moveaxis(weights, -1, 0)
    )
    return active, inert


def _over_neighbours(rule: OneRule, own: int, k: Sizes, shares: FloatArray) -> tuple[Terms, Terms]:
    active: Terms = []
    inert: Terms = []
    for degree, share in zip(k.tolist(), shares, strict=True):
        chances, rates = _binomial(degree - 1, share), formulas(rule, degree, own)
        active += zip(chances, rates[1:], strict=True)
        inert += zip(chances, rates[:-1], strict=True)
    return active, inert
