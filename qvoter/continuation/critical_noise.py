"""The noise at which disorder turns unstable, for any rule with mirror symmetry."""

from __future__ import annotations

from typing import Any

from qvoter import checks
from qvoter.continuation.bifurcation import bifurcation
from qvoter.errors import InputError
from qvoter.networks.ensembles import RandomRegular
from qvoter.networks.multiplex import Multiplex
from qvoter.rules.grid import At, Vary
from qvoter.rules.table import AnyRule, as_rule
from qvoter.theory.paper_formulas import ClosedForms, has_closed_forms


def critical_noise(
    model: AnyRule, mu: float | None = None, *, vary: Vary = None, at: At = None
) -> float | None:
    """The pitchfork's p, or None if there is none with 0 < p < 1.

    A Model has a closed form. Any other rule gets the largest pitchfork of its disordered branch.

    Args:
        model: A Model, or a Rule or a Population with mirror symmetry.
        mu: None for the mean field, or the degree for the pair approximation. For a panel without
            repetition it may be the real mean of any degrees that are all at least q.
        vary: Another parameter in place of p, with its range, as in {"T": (1, 4)}.
        at: The other parameters, where they are not the rule's defaults.

    Returns:
        The noise at which disorder turns unstable, or None.

    Examples:
        >>> round(qv.critical_noise(qv.Model(2)), 6)
        0.333333
    """
    if has_closed_forms(model) and not vary and not at:
        return ClosedForms(model, mu).p_c
    network: Any = None
    if mu is not None:
        mu = checks.real("the degree mu", mu, 1)
        network = RandomRegular(k=round(mu))
        if any(rule._needs_layers for rule in as_rule(model)._rules):
            network = Multiplex([RandomRegular(k=checks.whole("with layers, mu", mu))] * 2)
        elif not mu.is_integer():
            at = {**(at or {}), "k": mu}
    diagram = bifurcation(model, network, theory="mf" if mu is None else "pa", vary=vary, at=at)
    if diagram.stepwise or not diagram.symmetric:
        lack = "mirror symmetry" if not diagram.symmetric else f"smooth {diagram.parameter}"
        raise InputError(
            f"this rule has no {lack}, and so no pitchfork: see its bifurcation diagram"
        )
    return max((point.p for point in diagram.pitchforks if point.x == 0.5), default=None)
