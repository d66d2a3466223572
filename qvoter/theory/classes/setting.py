"""Which theory applies to types, blocks, layers and directions, and its equations."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qvoter.errors import NoTheoryError
from qvoter.networks import degrees
from qvoter.networks.cells import Cells, Layer
from qvoter.networks.ensembles import Complete
from qvoter.networks.graph import Network, Shape
from qvoter.networks.multiplex import Multiplex
from qvoter.networks.named_types import named_types, names_nodes
from qvoter.networks.network_warnings import survey_on, warn_about
from qvoter.rules.survey import Survey, survey
from qvoter.theory import master
from qvoter.theory.classes.equations import ClassEquations
from qvoter.theory.classes.layout import Layout
from qvoter.theory.classes.master import ClassMasterEquations
from qvoter.theory.classes.pair import ClassMeanField, ClassPairEquations, DirectedMeanField
from qvoter.theory.setting import RuleRange

# Four blocks can have 81 steady states, and five 243.
MAX_BLOCKS, MAX_CLASSES = 4, 12
# With no network, a rule is looked at on this degree, or that of its panel.
DENSE = 240


@dataclass(frozen=True)
class ClassSetting:
    equations: ClassEquations
    ranged: RuleRange
    theory: str
    survey: Survey
    network: str
    heterogeneous: bool
    notes: tuple[str, ...]


def set_up_classes(ranged: RuleRange, network: Network | None, theory: str) -> ClassSetting:
    layers = network.layers if isinstance(network, Multiplex) else [network]
    if network is None or any(isinstance(each, Complete) and each.n is None for each in layers):
        return _well_mixed(ranged, network)
    shape = network._shape
    _require_applies(theory, shape)
    found, graph = (
        survey_on(ranged.grid(), network),
        names_nodes(ranged.rule) and network._labelled(),
    )
    cells = graph._cells(named_types(ranged.rule, graph)) if graph else network._cells()
    if theory == "ame":
        try:
            kept = master.kept_degrees(network.degree_distribution())[0]
        except NoTheoryError as error:
            raise NoTheoryError(str(error).replace("'pa-degree'", "'pa'")) from None
        (layer,) = cells.layers
        is_kept = layer.k <= kept[-1]
        cells = replace(
            cells, layers=(Layer(layer.k[is_kept], layer.nodes[:, is_kept], layer.links),)
        )
    layout = _layout(ranged, cells, network.n, shape)
    warn_about(ranged.rule, network, found, theory=True)
    is_uneven = any(layer.k.size > 1 for layer in cells.layers)
    notes = ["x is weighted by degree within each type and block"] * (is_uneven and theory == "pa")
    notes += ["degrees and links in different layers are taken as independent"] * (
        shape.layers > 1 and (not isinstance(network, Multiplex) or network._fixed is not None)
    )
    equations: ClassEquations
    if theory == "mf":
        equations = (
            DirectedMeanField(layout)
            if shape.directed
            else ClassMeanField(layout, has_degrees=False)
        )
    else:
        equations = ClassMasterEquations(layout) if theory == "ame" else ClassPairEquations(layout)
    return ClassSetting(equations, ranged, theory, found, str(network), is_uneven, tuple(notes))


def _well_mixed(ranged: RuleRange, network: Network | None) -> ClassSetting:
    rules = ranged.rule._rules
    shape = network._shape if network else Shape(1 + any(rule._needs_layers for rule in rules))
    if shape.blocks or shape.directed:
        raise NoTheoryError("beside a layer with blocks or directions, a complete one needs its n")
    k = max(DENSE // shape.layers**2, *(rule.q or 0 for rule in rules))
    cases = np.full((1, shape.layers) if shape.layers > 1 else 1, k)
    found = survey(ranged.grid(), cases, np.ones(1), np.ones(1, dtype=bool), None)
    cells = Cells.uniform(degrees.regular(k))
    layout = _layout(ranged, replace(cells, layers=cells.layers * shape.layers), None, shape)
    return ClassSetting(
        ClassMeanField(layout, has_degrees=False), ranged, "mf", found, "", False, ()
    )


def _require_applies(theory: str, shape: Shape) -> None:
    if shape.directed and theory != "mf":
        raise NoTheoryError(
            f"the theory {theory!r} does not apply to directed links. 'mf' does, though on sparse "
            "graphs it can be far off"
        )
    if theory == "pa-degree":
        others = "'mf', 'pa' and 'ame'" if shape == Shape() else "'mf' and 'pa'"
        raise NoTheoryError(f"'pa-degree' takes no types, blocks or layers; {others} apply here")
    if theory == "ame" and shape != Shape():
        raise NoTheoryError("'ame' takes types, but no blocks or layers; 'mf' and 'pa' apply here")
    if len(shape.blocks) > MAX_BLOCKS:
        raise NoTheoryError(
            f"the theories take up to {MAX_BLOCKS} blocks, not {len(shape.blocks)}: join some, or "
            "leave out the partition"
        )


def _layout(ranged: RuleRange, cells: Cells, n: int | None, shape: Shape) -> Layout:
    layout = Layout(ranged, cells, n, shape.blocks)
    if layout.size > MAX_CLASSES:
        raise NoTheoryError(
            f"the theories take up to {MAX_CLASSES} combinations of type and block, "
            f"not {layout.size}"
        )
    if all(rule._opinion is not None for rule in layout.rules):
        raise NoTheoryError("all nodes are zealots, so there is nothing for a theory to follow")
    if layout.has_hubs and (shape.layers > 1 or shape.directed):
        raise NoTheoryError("the theories place a type on the hubs in one undirected layer only")
    layout.mixture(np.array([-30.0, 30.0]))  # Shares that do not fit show at an end of the range.
    return layout
