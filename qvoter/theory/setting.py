"""A rule, a network and the name of a theory, turned into equations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from qvoter import checks
from qvoter.errors import InputError, NoTheoryError
from qvoter.networks.convert import as_network
from qvoter.networks.ensembles import Complete, NamedEnsemble
from qvoter.networks.graph import Network, Shape
from qvoter.networks.multiplex import Multiplex
from qvoter.networks.named_types import names_nodes
from qvoter.networks.network_warnings import survey_on, warn_about
from qvoter.rules.population import Population
from qvoter.rules.survey import Survey
from qvoter.rules.table import AnyRule, as_rule
from qvoter.theory.classes import Classes
from qvoter.theory.degree_pair_approximation import DegreePairApproximation
from qvoter.theory.equations import Equations
from qvoter.theory.master_equations import MasterEquations
from qvoter.theory.mean_field import MeanFieldEquations
from qvoter.theory.network_classes import classes_on, typical_network, well_mixed_classes
from qvoter.theory.pair_approximation import PairApproximation
from qvoter.theory.parameters import RuleRange
from qvoter.theory.tolerances import EQUAL_CHANCES, MAX_BLOCKS, MAX_CLASSES, MAX_Q

THEORIES: dict[str, Callable[[Classes], Equations]] = {
    "mf": MeanFieldEquations,
    "pa": PairApproximation,
    "pa-degree": DegreePairApproximation,
    "ame": MasterEquations,
}
THEORY_NAMES = {
    "mf": "mean field",
    "pa": "pair approximation",
    "pa-degree": "degree-resolved pair approximation",
    "ame": "approximate master equations",
}


@dataclass(frozen=True)
class Setting:
    """The equations, with what a result says about where they came from.

    Attributes:
        network: The network in words, or nothing if the theory does not use it.
        heterogeneous: Whether degrees differ, so that x and x_link are different things.
        notes: What to know when reading a result.
        cautions: Those of the notes that a result with no place for notes must warn of.
    """

    equations: Equations
    theory: str
    network: str = ""
    heterogeneous: bool = False
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def ranged(self) -> RuleRange:
        return self.equations.ranged


def checked_network(rule: Any, network: Any, theory: str) -> Network | None:
    checks.choice("theory", theory, THEORIES)
    if (q := max(each.q or 0 for each in as_rule(rule)._rules)) > MAX_Q:
        raise NoTheoryError(f"the theories take panels up to q = {MAX_Q}, not {q}")
    if network is None and theory != "mf":
        raise InputError(f"the theory {theory!r} needs a network; only 'mf' does without")
    return None if network is None else as_network(network)


def is_well_mixed(rule: AnyRule, network: Network | None, theory: str) -> bool:
    """Return whether the theory is a mean field that needs to know nothing of the links."""
    layers = network.layers if isinstance(network, Multiplex) else [network]
    if network is None or any(isinstance(each, Complete) and each.n is None for each in layers):
        return True
    has_hubs = isinstance(rule, Population) and any(each.on_hubs for each in rule.types)
    return theory == "mf" and network._shape == Shape() and not (has_hubs or names_nodes(rule))


def set_up(ranged: RuleRange, network: Network | None, theory: str) -> Setting:
    """`network` and `theory` are those that `checked_network` has passed."""
    if network is None or is_well_mixed(ranged.rule, network, theory):
        _require_degree_matters(ranged)
        classes = well_mixed_classes(ranged, network)
        _require_few_classes(classes)
        return Setting(MeanFieldEquations(classes), "mf")
    shape = network._shape
    _require_applies(theory, shape)
    classes, notes = classes_on(ranged, network, theory)
    _require_few_classes(classes)
    if theory == "mf" and not (shape.directed or classes.has_hubs):
        _require_degree_matters(ranged)
    if classes.has_hubs and (shape.layers > 1 or shape.directed):
        raise NoTheoryError("the theories place a type on the hubs in one undirected layer only")
    equations = MeanFieldEquations(classes, True) if shape.directed else THEORIES[theory](classes)

    typical = typical_network(ranged, network)
    found = survey_on(ranged.grid(), typical)
    warn_about(ranged.rule, typical, found, theory=True)
    is_uneven = any(layer.k.size > 1 for layer in typical._cells().layers)
    if is_uneven and theory == "pa" and classes.count > 1:
        notes.append("x is weighted by degree within each type and block")
    if shape.layers > 1 and (not isinstance(network, Multiplex) or network._fixed is not None):
        notes.append("degrees and links in different layers are taken as independent")
    cautions = []
    if theory != "mf" and len(ranged.rule._rules) == 1 and shape.layers == 1:
        for note, is_stuck in _about_lone_nodes(ranged, typical, found, theory):
            notes.append(note)
            cautions += [note] if is_stuck else []
    if equations.absorbing and not _all_hear_each_other(classes):
        cautions.append(
            "some nodes never hear the others, so states in which only they have reached consensus "
            "may be missing: give each part of the network on its own"
        )
        notes.append(cautions[-1])
    words = network_in_words(ranged, network)
    return Setting(equations, theory, words, is_uneven, tuple(notes), tuple(cautions))


def network_in_words(ranged: RuleRange, network: Network) -> str:
    """Return the network's spec, without a parameter that varies and with one that is set."""
    if not ranged.of_network:
        return str(network)
    assert isinstance(network, NamedEnsemble)
    fixed = dict(ranged.fixed)
    return network._spec({name: fixed.get(name) for name in ranged.of_network})


def _all_hear_each_other(classes: Classes) -> bool:
    """Return whether links lead from every class that can flip to every other."""
    links = classes.structure(classes.ranged.probes).neighbours
    is_linked = links.reshape(-1, classes.count, classes.count).max(axis=0) > EQUAL_CHANCES
    free = classes.free[classes.is_present[classes.free]]
    return bool(connected_components(is_linked[np.ix_(free, free)], connection="strong")[0] <= 1)


def _require_degree_matters(ranged: RuleRange) -> None:
    if "k" in ranged.of_network and any(axis.name == "k" for axis in ranged.axes):
        raise NoTheoryError("the mean field does not depend on the degree k: use the theory 'pa'")


def _require_applies(theory: str, shape: Shape) -> None:
    if shape.directed and theory != "mf":
        raise NoTheoryError(
            f"the theory {theory!r} does not apply to directed links. 'mf' does, though on sparse "
            "graphs it can be far off"
        )
    if theory == "ame" and shape != Shape():
        raise NoTheoryError(
            "'ame' takes types, but no blocks or layers; 'mf', 'pa' and 'pa-degree' apply here"
        )
    if len(shape.blocks) > MAX_BLOCKS:
        raise NoTheoryError(
            f"the theories take up to {MAX_BLOCKS} blocks, not {len(shape.blocks)}: join some, or "
            "leave out the partition"
        )


def _require_few_classes(classes: Classes) -> None:
    if classes.count > MAX_CLASSES:
        raise NoTheoryError(
            f"the theories take up to {MAX_CLASSES} combinations of type and block, "
            f"not {classes.count}"
        )
    if not classes.free.size:
        raise NoTheoryError("all nodes are zealots, so there is nothing for a theory to follow")
    # Shares that do not fit show at an end of the range.
    axes = len(classes.ranged.axes)
    corners = np.array([[-np.inf] * axes, [np.inf] * axes]).clip(-30, 30)
    classes.type_shares(classes.ranged.points(corners))


def _about_lone_nodes(
    ranged: RuleRange, network: Network, found: Survey, theory: str
) -> Iterator[tuple[str, bool]]:
    """Yield what becomes of nodes that cannot follow the rule, and whether they never flip."""
    (one,), (is_stuck,) = ranged.rule._rules, found.lone_nodes_stick
    degrees = network.degree_distribution()
    isolated = degrees.probability[degrees.k == 0].sum()
    if isolated and one.q is None and theory != "pa":
        alone = one._rates(np.zeros(1, dtype=np.int64), ranged.points(ranged.probes))
        if not alone.any():
            share = f"{100 * isolated:.3g}% of the nodes"
            yield f"{share} have no neighbours and never flip; half of them are taken as up", True
    if found.fixed_share and one.q is None:
        fate = (
            "'pa' lets them follow the rest" if theory == "pa" else "half of them are taken as up"
        )
        yield f"{100 * found.fixed_share:.3g}% of the nodes never flip; {fate}", True
    if one.q and (small := degrees.probability[degrees.k < one._min_degree].sum()):
        fate = "flip whatever their neighbours think"
        if is_stuck:
            fate = "never flip; their start matters, and steady states take half of them as up"
            if theory == "pa":
                fate = "never flip; 'pa' lets them follow the rest, which 'pa-degree' does not"
        yield (
            f"{100 * small:.3g}% of the nodes have too few neighbours for a panel and {fate}",
            is_stuck,
        )
