"""A rule, a network and the name of a theory, turned into equations."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from typing import Any

from qvoter import checks
from qvoter.errors import InputError
from qvoter.networks.convert import as_network
from qvoter.networks.ensembles import Complete
from qvoter.networks.network_warnings import warn_about
from qvoter.rules.model import Model, as_model
from qvoter.theory.degree_classes import degree_classes
from qvoter.theory.equations import Equations
from qvoter.theory.master import MasterEquations
from qvoter.theory.pair import DegreePairEquations, MeanFieldEquations

THEORIES = ("mf", "pa", "pa-degree", "ame")
# Beyond this, the rates of a high threshold span more decades than floating point has.
MAX_Q = 200


@dataclass(frozen=True)
class Setting:
    """The equations, with what a result says about where they came from.

    Equal settings have equal equations.
    """

    equations: Equations = field(compare=False)
    model: Model
    theory: str
    degrees: bytes = b""
    network: str = ""
    heterogeneous: bool = False
    notes: tuple[str, ...] = ()


def set_up(model: Model, network: Any, theory: str) -> Setting:
    model, theory = as_model(model), checks.choice("theory", theory, THEORIES)
    if model.q > MAX_Q:
        raise InputError(f"the theories take panels up to q = {MAX_Q}, not {model.q}")
    if network is None and theory != "mf":
        raise InputError(f"the theory {theory!r} needs a network; only 'mf' does without")
    network = None if network is None else as_network(network)
    if theory == "mf" or (isinstance(network, Complete) and network.n is None):
        return Setting(MeanFieldEquations(model), model, "mf")

    distribution = network.degree_distribution()
    if distribution.mean == 0:
        raise InputError(f"{network} has no links, so the theory {theory!r} has nothing to follow")
    equations: Equations
    if theory == "ame":
        equations = MasterEquations(model, distribution)
    else:
        equations = DegreePairEquations(model, *degree_classes(distribution, model.q))
        if theory == "pa":
            equations = equations.pair

    warn_about(model, network, theory=True)
    notes = []
    if small := distribution.probability[distribution.k < model._min_degree].sum():
        fate = "flip whatever their neighbours think"
        if model._needs_panel_to_flip:
            fate = "never flip; their start matters, and steady states take half of them as up"
            if theory == "pa":
                fate = "never flip; 'pa' lets them follow the rest, which 'pa-degree' does not"
        notes.append(
            f"{100 * small:.3g}% of the nodes have too few neighbours for a panel and {fate}"
        )
    degrees = hashlib.sha256(distribution.k.tobytes() + distribution.probability.tobytes()).digest()
    return Setting(
        equations, model, theory, degrees, str(network), not distribution.is_regular, tuple(notes)
    )
