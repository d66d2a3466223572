"""What a user should know about a network before trusting a result on it."""

from __future__ import annotations

from qvoter.errors import warn
from qvoter.networks.function import FunctionEnsemble
from qvoter.networks.graph import Graph, Network
from qvoter.networks.graph_list import GraphList
from qvoter.networks.lattices_and_growth import Ring, SquareLattice, WattsStrogatz
from qvoter.networks.multiplex import Multiplex
from qvoter.rules.grid import Grid
from qvoter.rules.survey import Survey, survey
from qvoter.rules.table import AnyRule, OneRule

# Rules of thumb, not bounds on the theory's error.
NEGLIGIBLE_SHARE = 1e-3
HIGH_CLUSTERING = 0.1
HIGH_CORRELATION = 0.2
# A degree is likely if a graph has this many nodes of it on average. An ensemble with no size is
# taken to have the typical one.
LIKELY_NODES, TYPICAL_SIZE = 0.5, 10**4


def survey_on(grid: Grid, network: Network) -> Survey:
    degrees, heard = network._degree_cases()
    is_likely = isinstance(network, Graph) | (heard * (network.n or TYPICAL_SIZE) >= LIKELY_NODES)
    return survey(grid, degrees, heard, is_likely, network.n)


def warn_about(model: AnyRule, network: Network, found: Survey, *, theory: bool) -> None:
    for rule, stick in zip(model._rules, found.lone_nodes_stick, strict=True):
        if rule.q is not None and rule._opinion is None:
            _warn_about_small_degrees(rule, network, stick)
    if found.fixed_share > NEGLIGIBLE_SHARE and not any(rule.q for rule in model._rules):
        warn(
            f"{100 * found.fixed_share:.3g}% of the nodes never flip: they keep their start, and "
            "results depend on it. Zealots in a Population have an opinion of their own"
        )
    if isinstance(network, Graph) and network._components[0] > 1:
        count, largest = network._components
        warn(
            f"the graph has {count:,} components, which evolve apart; the largest has "
            f"{largest:,} of the {network.n:,} nodes: keep it alone with --largest-component "
            "or .largest_component()"
        )
    if theory and (faults := _unlike_a_random_graph(network)):
        warn(
            f"the network has {' and '.join(faults)}, which the theory ignores: "
            "trust it only where simulation agrees"
        )


def _warn_about_small_degrees(model: OneRule, network: Network, lone_nodes_stick: bool) -> None:
    layers = network._cells().layers
    share = max(float(each.nodes[:, each.k < model._min_degree].sum()) for each in layers)
    if share > (0 if isinstance(network, Graph) else NEGLIGIBLE_SHARE):
        lack = "no neighbours" if model._min_degree == 1 else f"fewer than q = {model.q} neighbours"
        lack += " in a layer" * (len(layers) > 1)
        fate = model._fate_without_panel
        if len(layers) > 1:
            fate = "take the least rate that any panel there would give"
        elif lone_nodes_stick:
            fate = "never flip: they keep their start, and results depend on it"
        cure = "; with --ask-all (ask_all=True) they ask those that they have"
        cure = cure if model._min_degree > 1 else ""
        warn(f"{100 * share:.3g}% of the nodes have {lack}, so they {fate}{cure}")


def _unlike_a_random_graph(network: Network) -> list[str]:
    if isinstance(network, Multiplex):
        return [fault for layer in network.layers for fault in _unlike_a_random_graph(layer)]
    if isinstance(network, SquareLattice):
        return ["the short loops of a lattice"]
    if isinstance(network, Ring | WattsStrogatz):
        kept = 1 - network.beta if isinstance(network, WattsStrogatz) else 1
        if network.k == 2:
            return ["the long chains of a ring"] if kept > 0.5 else []
        clustering = 0.75 * (network.k - 2) / (network.k - 1) * kept**3
        return [f"clustering {clustering:.2f}"] if clustering > HIGH_CLUSTERING else []
    if not isinstance(network, Graph | GraphList | FunctionEnsemble):
        return []
    structure, faults = network._structure, []
    # A dense graph has triangles by chance, and those do the theory no harm.
    density = network.degree_distribution().mean / max(network.n - 1, 1)
    if structure.clustering - density > HIGH_CLUSTERING:
        faults.append(f"clustering {structure.clustering:.2f}")
    elif structure.mean_local_clustering - density > HIGH_CLUSTERING:
        faults.append(f"mean local clustering {structure.mean_local_clustering:.2f}")
    if abs(structure.degree_correlation or 0) > HIGH_CORRELATION:
        faults.append(f"degree correlation {structure.degree_correlation:.2f}")
    return faults
