"""The classes that a theory sees in a network, with as many degrees as it can follow."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from qvoter.checks import FloatArray
from qvoter.errors import InputError, NoTheoryError
from qvoter.networks import degrees
from qvoter.networks.cells import Cells, Layer
from qvoter.networks.ensembles import RandomRegular
from qvoter.networks.graph import Network, Shape
from qvoter.networks.named_types import named_types, names_nodes
from qvoter.networks.parameters import takes_whole_values, with_parameters
from qvoter.rules.population import Population
from qvoter.rules.table import Points
from qvoter.theory import degree_tail
from qvoter.theory.classes import Classes
from qvoter.theory.parameters import RuleRange
from qvoter.theory.tolerances import (
    MAX_DEGREE_GROUPS,
    MAX_ENTRIES,
    MAX_LAYERED_ENTRIES,
    MAX_MASTER_DEGREE,
)

# The degrees above which a tail is thinned out. The first that makes the table fit is taken.
THINNING_STARTS = (128, 64, 32, 16, 8)


def well_mixed_classes(ranged: RuleRange, network: Network | None = None) -> Classes:
    """Return the classes when every node hears every other."""
    needs_layers = any(rule._needs_layers for rule in ranged.rule._rules)
    shape = network._shape if network else Shape(layers=2 if needs_layers else 1)
    if shape.blocks or shape.directed:
        raise NoTheoryError("beside a layer with blocks or directions, a complete one needs its n")
    cells = Cells.uniform(degrees.regular(1))
    return Classes(ranged, replace(cells, layers=cells.layers * shape.layers))


def classes_on(ranged: RuleRange, network: Network, theory: str) -> tuple[Classes, list[str]]:
    """Return the classes, and notes on what was done to the degrees."""
    if "k" in ranged.of_network and takes_real_degree(ranged, network, theory):
        return _of_real_degree(ranged, network), []
    fixed = {name: value for name, value in ranged.fixed if name in ranged.of_network}
    network, blocks = with_parameters(network, fixed), network._shape.blocks
    if len(fixed) < len(ranged.of_network):
        return _of_varied_network(ranged, network, theory), []
    if network.degree_distribution().mean == 0:
        raise InputError(f"{network} has no links, so the theory {theory!r} has nothing to follow")
    if names_nodes(ranged.rule):
        graph = network._labelled()
        cells = graph._cells(named_types(ranged.rule, graph))
    else:
        cells = network._cells()
    notes: list[str] = []
    if theory == "ame":
        cells = replace(cells, layers=(_for_master_equations(cells.layers[0]),))
    elif theory != "mf" or network._shape.directed:
        cells, notes = _with_few_degrees(Classes(ranged, cells, network.n), cells, network, theory)
    return Classes(ranged, cells, network.n, blocks), notes


def typical_network(ranged: RuleRange, network: Network) -> Network:
    """Return one network from the range, for what is said of them all."""
    values = dict(ranged.fixed) | {axis.name: axis.at_share(0.5) for axis in ranged.axes}
    values = {name: values[name] for name in ranged.of_network}
    if "k" in values and takes_whole_values(network, "k"):
        return with_parameters(network, values | {"k": math.ceil(values["k"]), "n": None})
    return with_parameters(network, values)


def takes_real_degree(ranged: RuleRange, network: Network, theory: str) -> bool:
    """Return whether the theory is defined between the whole degrees of a regular graph.

    For panels without repetition the pair approximation depends on the mean degree alone.
    """
    low, _ = _degree_range(ranged)
    rule = ranged.rule
    if isinstance(rule, Population) and not all(each.is_random for each in rule.types):
        return False
    free = [each for each in rule._rules if each._opinion is None]
    fill_panels = all(each.q and each.q <= low and not each.repetition for each in free)
    return theory == "pa" and isinstance(network, RandomRegular) and fill_panels


def _degree_range(ranged: RuleRange) -> tuple[float, float]:
    ranges = {name: (value, value) for name, value in ranged.fixed}
    return (ranges | {axis.name: (axis.low, axis.high) for axis in ranged.axes})["k"]


def _of_real_degree(ranged: RuleRange, network: Network) -> Classes:
    """Any degrees with the right mean will do, so the two ends of the range are mixed."""
    low, high = _degree_range(ranged)

    both = np.unique([low, high])

    def layers_at(points: Points) -> list[Layer]:
        k = points["k"][:, None, None]
        nodes = np.concatenate([high - k, k - low], axis=-1).clip(0) / (high - low)
        return [Layer(both, nodes, k)]

    layer = Layer(both, np.eye(both.size)[:1], np.full((1, 1), low))
    cells = Cells(np.zeros(1, dtype=np.int64), np.full(1, -1), (layer,))
    return Classes(ranged, cells, network.n, (), layers_at if low < high else None)


def _of_varied_network(ranged: RuleRange, network: Network, theory: str) -> Classes:
    if names_nodes(ranged.rule):
        raise InputError("a type that names its nodes needs one network, and not a range of them")
    axes = {axis.name: axis for axis in ranged.axes if axis.name in ranged.of_network}

    def layer_of(values: dict[str, float]) -> Layer:
        return with_parameters(network, values)._cells().layers[0]

    ends = [layer_of({name: a.at_share(end) for name, a in axes.items()}) for end in (0, 1)]
    has_panels = all(rule.q for rule in ranged.rule._rules)
    if theory == "ame":
        ends = [_for_master_equations(layer) for layer in ends]
    elif theory == "pa-degree" or (theory == "pa" and not has_panels):
        ends = [degree_tail.up_to(each, degree_tail.last_relevant_degree(each)) for each in ends]
    k = np.arange(min(layer.k[0] for layer in ends), max(layer.k[-1] for layer in ends) + 1)

    def nodes_in(layer: Layer) -> FloatArray:
        is_kept = (k[0] <= layer.k) & (layer.k <= k[-1])
        nodes = np.zeros((len(layer.nodes), k.size))
        nodes[:, layer.k[is_kept] - k[0]] = layer.nodes[:, is_kept]
        return nodes

    def layers_at(points: Points) -> list[Layer]:
        if "k" not in axes:  # The mixing keeps the degrees, and links are linear in it.
            share = (points["mixing"] - axes["mixing"].low) / (
                axes["mixing"].high - axes["mixing"].low
            )
            links = np.tensordot(np.column_stack([1 - share, share]), [e.links for e in ends], 1)
            return [Layer(k, nodes_in(ends[0])[None], links)]
        rows = zip(*(points[name].tolist() for name in axes), strict=True)
        layers = [layer_of(dict(zip(axes, row, strict=True))) for row in rows]
        nodes = np.stack([nodes_in(each) for each in layers])
        return [Layer(k, nodes, np.stack([each.links for each in layers]))]

    cells = replace(network._cells(), layers=(Layer(k, nodes_in(ends[1]), ends[1].links),))
    classes = Classes(ranged, cells, network.n, network._shape.blocks, layers_at)
    if theory in ("pa", "pa-degree") and not _fits(classes, [k], theory):
        raise _too_many_degrees([k], theory, "Narrow the range")
    return classes


def _for_master_equations(layer: Layer) -> Layer:
    largest = degree_tail.last_relevant_degree(layer)
    if largest > MAX_MASTER_DEGREE:
        raise NoTheoryError(
            f"the master equations take degrees up to {MAX_MASTER_DEGREE}, and this network "
            f"reaches {largest:,.0f}: use the theory 'pa-degree'"
        )
    return degree_tail.up_to(layer, largest)


def _with_few_degrees(
    classes: Classes, cells: Cells, network: Network, theory: str
) -> tuple[Cells, list[str]]:
    """Return the cells with degrees that the theory can follow, and a note if that costs digits."""
    rules, layers = classes.ranged.rule._rules, list(cells.layers)
    if all(rule.q for rule in rules) and not classes.has_hubs:
        q = max(rule.q for rule in rules)
        layers = [degree_tail.with_gauss_tail(layer, q) for layer in layers]

    def fits(some: list[Layer], room: float = 1) -> bool:
        return _fits(classes, [layer.k for layer in some], theory, room)

    if not fits(layers):
        layers = [degree_tail.up_to(e, degree_tail.last_relevant_degree(e)) for e in cells.layers]
    if fits(layers):
        return replace(cells, layers=tuple(layers)), []
    # An ensemble's law may go on far beyond the degrees that a graph of its size has.
    for kept in (layers, [_up_to_natural_cutoff(layer, network.n) for layer in layers]):
        for start in THINNING_STARTS:
            thinned = [degree_tail.with_thinned_tail(layer, start) for layer in kept]
            if fits(thinned, room=0.5):
                note = f"above {start}, a few degrees in each octave stand for all"
                if kept is not layers:
                    last = max(layer.k[-1] for layer in kept)
                    note += f", and those above {last:,.0f} are left out: a graph rarely has one"
                return replace(cells, layers=tuple(thinned)), [note]
    cure = "Give the network's n" if network.n is None else "Lower kmax, or give one sampled graph"
    raise _too_many_degrees([layer.k for layer in layers], theory, cure)


def _up_to_natural_cutoff(layer: Layer, n: int | None) -> Layer:
    """Return the layer without the degrees that under half of the graphs on n nodes reach."""
    if n is None:
        return layer
    expected = n * np.cumsum(layer.nodes.sum(axis=0)[::-1])[::-1]
    return degree_tail.up_to(layer, layer.k[expected >= 0.5].max(initial=layer.k[0]))


def _fits(classes: Classes, by_layer: list[FloatArray], theory: str, room: float = 1) -> bool:
    groups = classes.free.size * math.prod(k.size for k in by_layer)
    if theory == "pa-degree" and groups > MAX_DEGREE_GROUPS:
        return False
    limit = room * (MAX_ENTRIES if len(by_layer) == 1 else MAX_LAYERED_ENTRIES)
    has_panels = all(rule.q for rule in classes.ranged.rule._rules)
    return has_panels or math.prod(float((k + 1.0).sum()) for k in by_layer) <= limit


def _too_many_degrees(by_layer: list[FloatArray], theory: str, cure: str) -> NoTheoryError:
    counts = " and ".join(f"{k.size:,}" for k in by_layer)
    largest = max(k[-1] for k in by_layer)
    other = ". The theory 'pa' takes more, but for fluctuations" if theory == "pa-degree" else ""
    return NoTheoryError(
        f"this network has {counts} different degrees, up to {largest:,.0f}, which is more than "
        f"{theory!r} can follow for this rule. {cure}{other}"
    )
