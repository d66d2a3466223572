"""The rate equations, written out, as a model to take away to PyDSTool."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.continuation.pydstool.formulas import spelling
from qvoter.continuation.pydstool.legacy_import import pydstool, silence
from qvoter.continuation.pydstool.written_equations import (
    Written,
    WrittenMeanField,
    WrittenPairApproximation,
)
from qvoter.errors import InputError
from qvoter.networks.convert import NetworkLike
from qvoter.numerics import quiet_numerics
from qvoter.rules.grid import At
from qvoter.rules.table import AnyRule, as_rule
from qvoter.theory.equations import Equations
from qvoter.theory.integration import NO_T
from qvoter.theory.mean_field import MeanFieldEquations
from qvoter.theory.parameters import RuleRange
from qvoter.theory.setting import checked_network, set_up
from qvoter.theory.tolerances import WRITTEN_AGREEMENT

if TYPE_CHECKING:
    from PyDSTool.Generator import Vode_ODEsystem

# The first values of x, and of a noise that has no default.
START, FIRST_NOISE = 0.9, 0.1


def rate_equations(
    model: AnyRule,
    network: NetworkLike | None = None,
    *,
    p: float | None = None,
    at: At = None,
    theory: str = "pa",
) -> Vode_ODEsystem:
    """The rate equations as a PyDSTool generator, ready for its integrators and for PyCont.

    For one rule on a plain network, its variables are x, weighted by degree, and rho; the mean
    field has x alone. With types or blocks, the mean field has an x for each, such as `x_a`. The
    pair approximation then has `x_a_b`, the share of links from a to b whose end at a is up, and
    `rho_a_b`, for each layer. The whole network's `x` is an auxiliary variable.

    Its parameters are the rule's, with those of a Population's shares. For panels without
    repetition, on one layer whose degrees are all at least q, the mean degree `mu` is one too
    (`mean_degree` if the rule has a mu of its own). A name that PyDSTool keeps for itself, such as
    beta, gets an underscore.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble, which needs no n, a graph, or whatever `as_network` takes. The mean
            field needs none.
        p: The first value of the noise. If it has no default, 0.1.
        at: The parameters' first values, where they are not the rule's defaults.
        theory: "pa" or "mf".

    Returns:
        A `Vode_ODEsystem`.

    Examples:
        >>> sorted(qv.rate_equations(qv.Model(2), "regular:k=6").pars)
        ['mu', 'p']
    """
    checks.choice("theory", theory, ("pa", "mf"))
    network = checked_network(model, network, theory)
    if p is None and np.isnan(as_rule(model).parameters.get("p", 0)) and "p" not in (at or {}):
        p = FIRST_NOISE
    point = RuleRange.point(model, p, at, network)
    with quiet_numerics():
        equations = set_up(point, network, theory).equations
        if isinstance(equations, MeanFieldEquations):
            written = WrittenMeanField(equations.classes, equations.is_directed).write()
        else:
            written = WrittenPairApproximation(equations.classes).write()
        system = _generator(written, equations)
        _require_agreement(system, written, equations)
    return system


def _state(equations: Equations, up: FloatArray) -> FloatArray:
    """Return the state in which nodes are up independently, with this chance in each class."""
    return equations.start(equations.classes.state_shares(np.column_stack([1 - up, up])), NO_T)


def _by_variable(written: Written, state: FloatArray) -> dict[str, float]:
    return {each.name: float(state[each.entries].sum()) for each in written.variables}


def _generator(written: Written, equations: Equations) -> Vode_ODEsystem:
    values = dict(equations.ranged.fixed)
    parameters = {spelling(name): values[name] for name in equations.ranged.rule.parameters}
    names = Counter([*parameters, *written.functions, *(each.name for each in written.variables)])
    if repeated := [name for name, count in names.items() if count > 1]:
        raise InputError(
            f"{repeated[0]} would name two things in these equations: rename a parameter, a type "
            "or a block"
        )
    changes = {each.name: each.change for each in written.variables}
    auxiliary = {} if "x" in changes else {"x": written.x}
    dst = pydstool()
    specification = dst.args(
        name="rate_equations",
        pars=parameters | written.parameters,
        ics=_by_variable(written, _state(equations, np.full(equations.classes.count, START))),
        tdomain=[0, 1000],
        fnspecs=written.functions,
        varspecs=changes | auxiliary,
        auxvars=list(auxiliary),
    )
    try:
        with silence():
            system = dst.Generator.Vode_ODEsystem(specification)
            system.Rhs(0, specification.ics)
    except Exception as error:
        raise InputError(
            f"PyDSTool does not take these equations, perhaps for the name of a parameter: {error}"
        ) from None
    return system


def _require_agreement(system: Vode_ODEsystem, written: Written, equations: Equations) -> None:
    """Hold the formulas against the numerical equations: at the start, and where classes differ."""
    count = equations.classes.count
    for up in np.full(count, START), np.linspace(0.37, 0.81, count):
        state = _state(equations, up)
        with silence():
            found = system.Rhs(0, _by_variable(written, state))
        expected = _by_variable(written, equations.rates(state, NO_T))
        # PyDSTool sorts its variables by name.
        in_order = [expected[name] for name in sorted(expected)]
        if not np.allclose(found, in_order, WRITTEN_AGREEMENT, WRITTEN_AGREEMENT):
            raise InputError("the rule's function gives other rates for symbols than for numbers")
