"""A rule, a network and the name of a theory, turned into equations."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qvoter import checks
from qvoter.errors import InputError, NoTheoryError
from qvoter.networks.convert import as_network
from qvoter.networks.ensembles import Complete
from qvoter.networks.graph import Network, Shape
from qvoter.networks.network_warnings import survey_on, warn_about
from qvoter.rules.grid import At, Grid, Vary
from qvoter.rules.rule import Rule
from qvoter.rules.table import AnyRule, OneRule
from qvoter.theory import master
from qvoter.theory.degree_classes import degree_classes
from qvoter.theory.equations import Equations
from qvoter.theory.large_degree import LimitRates
from qvoter.theory.links import require_few_neighbours
from qvoter.theory.pair import DegreePairEquations, MeanFieldEquations, PairEquations
from qvoter.theory.rates import Axis, Rates

THEORIES = ("mf", "pa", "pa-degree", "ame")
# Beyond this, the rates of a high threshold span more decades than floating point has.
MAX_Q = 200


@dataclass(frozen=True)
class RuleRange:
    """A rule along one or two ranges of its parameters."""

    rule: AnyRule
    axes: tuple[Axis, ...] = (Axis(),)
    fixed: tuple[tuple[str, float], ...] = ()

    @classmethod
    def asked(cls, rule: Any, vary: Vary, at: At, count: int = 1) -> RuleRange:
        """By default p varies from 0 to 1. Of a list of values, the least and the largest count."""
        grid = Grid.asked(rule, None, vary, at, count)
        known = [*grid.rule.parameters, *grid.rule._implicit_parameters]
        if not grid.varied and "p" in known and "p" not in (at or {}):
            grid = Grid.asked(rule, [0, 1], None, at)
        if len(grid.varied) < count:
            names = ", ".join(known) or "it has none"
            raise InputError(
                f"say which {'parameter varies' if count == 1 else 'two parameters vary'} "
                f"({names}), as in --vary T=1:4 (vary={{'T': (1, 4)}})"
            )
        axes = tuple(Axis(name, float(v.min()), float(v.max())) for name, v in grid.varied.items())
        for axis in axes:
            if not axis.low < axis.high:
                raise InputError(f"a theory needs a range of {axis.name}: give its two ends")
        return cls(grid.rule, axes, tuple(grid.filled().fixed.items()))

    @classmethod
    def constant(cls, rule: Any, p: float | None, at: At) -> RuleRange:
        """One point, as a range of no width."""
        grid = Grid.point(rule, p, at)
        ((name, (value,)),) = grid.varied.items()
        return cls(grid.rule, (Axis(name, value, value),), tuple(grid.fixed.items()))

    def __str__(self) -> str:
        point = {axis.name: axis.low for axis in self.axes if axis.low == axis.high}
        return self.rule._described(point | dict(self.fixed))

    def grid(self) -> Grid:
        """Some points within it."""
        shares = np.array([0.13, 0.57, 0.91])
        return Grid(self.rule, {a.name: a.at_share(shares) for a in self.axes}, dict(self.fixed))


@dataclass(frozen=True)
class Setting:
    """The equations, with what a result says about where they came from.

    Equal settings have equal equations.
    """

    equations: Equations = field(compare=False)
    ranged: RuleRange
    theory: str
    degrees: bytes = b""
    network: str = ""
    heterogeneous: bool = False
    notes: tuple[str, ...] = ()
    kind: type[Rates] = Rates


def checked_network(rule: AnyRule, network: Any, theory: str) -> Any:
    checks.choice("theory", theory, THEORIES)
    if (q := max(each.q or 0 for each in rule._rules)) > MAX_Q:
        raise NoTheoryError(f"the theories take panels up to q = {MAX_Q}, not {q}")
    if network is None and theory != "mf":
        raise InputError(f"the theory {theory!r} needs a network; only 'mf' does without")
    return None if network is None else as_network(network)


def has_classes(rule: AnyRule, network: Network | None) -> bool:
    """Whether there is more to tell apart than the two opinions and the degrees."""
    has_structure = network is not None and network._shape != Shape()
    return has_structure or not isinstance(rule, OneRule) or rule._needs_layers


def set_up(ranged: RuleRange, network: Any, theory: str, kind: type[Rates] = Rates) -> Setting:
    network = checked_network(ranged.rule, network, theory)
    rule, along = ranged.rule, (ranged.axes, dict(ranged.fixed))
    if not isinstance(rule, OneRule) or has_classes(rule, network):
        raise NoTheoryError(
            "this takes no types or zealots, and no blocks, layers or directions. For those "
            "there are bifurcation, fixed_points and integrate, and every simulation"
        )
    if theory == "mf" or (isinstance(network, Complete) and network.n is None):
        has_limit = isinstance(rule, Rule) and rule.q is None
        rates = LimitRates(rule, *along) if has_limit else kind(rule, [rule.q], *along)  # type: ignore[arg-type]
        return Setting(MeanFieldEquations(rates), ranged, "mf", kind=kind)

    distribution = network.degree_distribution()
    if distribution.mean == 0:
        raise InputError(f"{network} has no links, so the theory {theory!r} has nothing to follow")
    k, share = distribution.k.astype(np.float64), distribution.probability
    if theory == "ame":
        k, share = master.kept_degrees(distribution)
    elif rule.q is None:
        require_few_neighbours(k)
    else:
        k, share = degree_classes(distribution, rule.q)
    solver: Any = {
        "pa": PairEquations,
        "pa-degree": DegreePairEquations,
        "ame": master.MasterEquations,
    }[theory]
    equations = solver(kind(rule, k, *along), k, share)

    found, notes = survey_on(ranged.grid(), network), []
    warn_about(rule, network, found, theory=True)
    (is_stuck,) = found.lone_nodes_stick
    if found.fixed_share and rule.q is None:
        fate = (
            "'pa' lets them follow the rest" if theory == "pa" else "half of them are taken as up"
        )
        notes.append(f"{100 * found.fixed_share:.3g}% of the nodes never flip; {fate}")
    if rule.q and (small := distribution.probability[distribution.k < rule._min_degree].sum()):
        fate = "flip whatever their neighbours think"
        if is_stuck:
            fate = "never flip; their start matters, and steady states take half of them as up"
            if theory == "pa":
                fate = "never flip; 'pa' lets them follow the rest, which 'pa-degree' does not"
        notes.append(
            f"{100 * small:.3g}% of the nodes have too few neighbours for a panel and {fate}"
        )
    degrees = hashlib.sha256(distribution.k.tobytes() + distribution.probability.tobytes()).digest()
    about = str(network), not distribution.is_regular, tuple(notes)
    return Setting(equations, ranged, theory, degrees, *about, kind)
