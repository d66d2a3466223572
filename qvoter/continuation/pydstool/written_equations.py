"""The mean field and the pair approximation as formulas, for any classes and layers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations_with_replacement, product

import numpy as np

from qvoter.continuation.pydstool.formulas import limit_formula, product_of, sum_of, weight
from qvoter.continuation.pydstool.mean_rates import (
    AGREES,
    INFINITE,
    OPPOSES,
    Degrees,
    Function,
    MeanRates,
    arguments,
    sample_chances,
)
from qvoter.continuation.pydstool.written_classes import WrittenClasses
from qvoter.errors import NoTheoryError
from qvoter.rules.rule import Rule
from qvoter.rules.table import OneRule
from qvoter.theory.classes import STATES, Classes
from qvoter.theory.pair_approximation import at_link_ends
from qvoter.theory.tolerances import (
    EQUAL_CHANCES,
    LARGE_DEGREE,
    MAX_WRITTEN_VARIABLES,
)

DOWN, UP = range(STATES)
STATE_NAMES = "down", "up"
# The names of a node's mean rate at the end of an active link, and of an inert one.
END_RATES = {OPPOSES: "U", AGREES: "V"}


@dataclass(frozen=True)
class Variable:
    """One independent variable.

    Attributes:
        entries: It is the sum of these entries in the state of the numerical equations.
        change: The formula of its time derivative.
    """

    name: str
    entries: list[int]
    change: str


@dataclass
class Written:
    """A set of equations as formulas.

    Attributes:
        functions: The auxiliary functions, by name.
        parameters: Those that the equations have beside the rule's, with their values.
        x: The formula of the whole network's x.
    """

    variables: list[Variable] = field(default_factory=list)
    functions: dict[str, Function] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    x: str = "x"


def _rule_of(classes: Classes, number: int) -> OneRule:
    return classes.ranged.rule._rules[classes.type[number]]


def _weighted_sum(weights: list[str], values: list[str]) -> str:
    return sum_of(product_of(*pair) for pair in zip(weights, values, strict=True))


class WrittenMeanField:
    """Each class that can flip has an x, and on directed links a second one as it is heard."""

    def __init__(self, classes: Classes, is_directed: bool) -> None:
        self._classes, self._named = classes, WrittenClasses(classes)
        self._views = ["_heard", ""] if is_directed else [""]
        self._is_directed, self._rates = is_directed, MeanRates()

    def write(self) -> Written:
        classes, named, written = self._classes, self._named, Written()
        heard_x = self._x_by_class(self._views[0])
        for (view, word), number in product(enumerate(self._views), classes.free.tolist()):
            suffix = word + named.suffix(number)
            for own, state in enumerate(STATE_NAMES):
                written.functions[f"F_{state}{suffix}"] = self._mean_rate(number, own, view)
            up = [
                _weighted_sum(named.neighbours(i, number), heard_x) for i in range(classes.layers)
            ]
            gain = f"(1-x{suffix})*F_down{suffix}({','.join(up)})"
            loss = f"x{suffix}*F_up{suffix}({','.join(f'1-{each}' for each in up)})"
            entry = (view * classes.count + number) * STATES + UP
            written.variables.append(Variable(f"x{suffix}", [entry], f"{gain}-{loss}"))
        written.x = _weighted_sum(named.weights(named.structure.shares), self._x_by_class(""))
        return written

    def _x_by_class(self, view: str) -> list[str]:
        return [
            f"x{view}{self._named.suffix(number)}" if held < 0 else str(held)
            for number, held in enumerate(self._classes.held)
        ]

    def _mean_rate(self, number: int, own: int, view: int) -> Function:
        classes, structure = self._classes, self._named.structure
        rule, opposed = _rule_of(classes, number), arguments(classes.layers)
        if self._is_directed:
            laws = (structure.heard_degrees, structure.degrees)[view]
            degrees = [
                Degrees(k, law[number]) for k, law in zip(self._named.degrees, laws, strict=True)
            ]
        elif rule.q is not None:
            degrees = [INFINITE] * classes.layers
        else:
            assert isinstance(rule, Rule)
            k = LARGE_DEGREE * structure.links.sum(axis=(1, 2))
            return opposed, limit_formula(rule, own, opposed, k)
        chances = [sample_chances(rule, *each, None) for each in zip(degrees, opposed, strict=True)]
        return self._rates.function(rule, own, chances)


@dataclass(frozen=True)
class _Links:
    """The links of one layer from one class to another."""

    layer: int
    own: int
    other: int

    @property
    def reversed(self) -> _Links:
        return _Links(self.layer, self.other, self.own)


class WrittenPairApproximation:
    """The links between two classes have an x at each end that can flip, and a rho if both can."""

    def __init__(self, classes: Classes) -> None:
        self._classes, self._named = classes, WrittenClasses(classes)
        self._rates, self._written = MeanRates(), Written()
        self._mean_degree: str | None = None

    def write(self) -> Written:
        classes, written = self._classes, self._written
        pairs = combinations_with_replacement(range(classes.count), 2)
        for (first, second), layer in product(pairs, range(classes.layers)):
            written.variables += self._variables(_Links(layer, first, second))
        if (count := len(written.variables)) > MAX_WRITTEN_VARIABLES:
            raise NoTheoryError(
                f"this pair approximation has {count} variables, and up to {MAX_WRITTEN_VARIABLES} "
                "are written out. The theory 'mf' has one for each type and block"
            )
        self._free_mean_degree()
        for number, layer, own in product(classes.free.tolist(), range(classes.layers), (UP, DOWN)):
            for known in END_RATES:
                name = self._rate_name(number, layer, own, known)
                written.functions[name] = self._end_rate(number, layer, own, known)
        written.x = self._whole_x()
        return written

    def _free_mean_degree(self) -> None:
        """Make the mean degree a parameter, if the equations know the degrees through it alone."""
        classes = self._classes
        if classes.layers > 1 or classes.has_hubs:
            return
        (k,), (laws,) = classes.degrees, self._named.structure.degrees
        linked = laws[classes.free] * (k > 0)
        least = np.where(linked > 0, k, np.inf).min()
        rules = [_rule_of(classes, number) for number in classes.free.tolist()]
        if any(rule.q is None or rule.repetition or rule.q > least for rule in rules):
            return
        means = linked @ k / linked.sum(axis=1)
        if np.ptp(means) < EQUAL_CHANCES * means.max():
            self._mean_degree = "mean_degree" if "mu" in classes.ranged.rule.parameters else "mu"
            self._written.parameters[self._mean_degree] = float(weight(means[0]))

    # The state.

    def _suffix(self, links: _Links) -> str:
        return self._named.suffix(links.own, links.other, layer=links.layer)

    def _x(self, links: _Links) -> str:
        """Return the share of these links whose own end is up."""
        held = self._classes.held[links.own]
        return f"x{self._suffix(links)}" if held < 0 else str(held)

    def _rho(self, links: _Links) -> str:
        return f"rho{self._suffix(links if links.own <= links.other else links.reversed)}"

    def _end_share(self, links: _Links, own: int) -> str:
        return self._x(links) if own == UP else f"(1-{self._x(links)})"

    def _share(self, links: _Links, own: int, known: int) -> str:
        """Return the share of these links whose own end has this state, and is opposed or not."""
        held = self._classes.held[links.other]
        if held >= 0:
            return self._end_share(links, own) if (held != own) == (known == OPPOSES) else "0"
        if links.own == links.other:
            active = f"{self._rho(links)}/2"
        else:
            ahead, behind = (links, links.reversed) if own == UP else (links.reversed, links)
            active = f"({self._rho(links)}+{self._x(ahead)}-{self._x(behind)})/2"
        return active if known == OPPOSES else f"({self._end_share(links, own)}-{active})"

    def _variables(self, links: _Links) -> Iterator[Variable]:
        classes = self._classes
        ends = [each for each in (links, links.reversed) if classes.held[each.own] < 0]
        for end in dict.fromkeys(ends):
            gain, loss = (self._flips(end, [own], list(END_RATES)) for own in (DOWN, UP))
            entries = self._entries(end, (UP, DOWN), (UP, UP))
            yield Variable(self._x(end), entries, f"{gain}-{loss}")
        if len(ends) == 2:
            net = [self._net_breaking(end) for end in dict.fromkeys(ends)]
            change = "+".join(net) if links.own != links.other else f"2*{net[0]}"
            yield Variable(self._rho(links), self._entries(links, (UP, DOWN), (DOWN, UP)), change)

    def _entries(self, links: _Links, *states: tuple[int, int]) -> list[int]:
        shape = self._classes.layers, self._classes.count, self._classes.count, STATES, STATES
        places = [(links.layer, links.own, links.other, *each) for each in states]
        return [int(np.ravel_multi_index(place, shape)) for place in places]

    def _whole_x(self) -> str:
        """Within a class, x is that at the ends of its links."""
        classes, named = self._classes, self._named
        by_class = []
        for number in range(classes.count):
            ends = named.structure.links[:, number].sum(axis=-1)
            by_layer = [self._layer_x(layer, number) for layer in range(classes.layers)]
            by_class.append(_weighted_sum([weight(each) for each in ends / ends.sum()], by_layer))
        return _weighted_sum(named.weights(named.structure.shares), by_class)

    def _layer_x(self, layer: int, number: int) -> str:
        if self._classes.held[number] >= 0:
            return str(self._classes.held[number])
        ends = [self._x(_Links(layer, number, other)) for other in range(self._classes.count)]
        return _weighted_sum(self._named.neighbours(layer, number), ends)

    # The flips.

    def _flips(self, links: _Links, states: list[int], known_cases: list[int]) -> str:
        """Return how often the own end flips, in some of its states and of those of the link."""
        terms = []
        for own, known in product(states, known_cases):
            opposed = [self._opposed(i, links.own, own) for i in range(self._classes.layers)]
            rate = f"{self._rate_name(links.own, links.layer, own, known)}({','.join(opposed)})"
            terms.append(product_of(self._share(links, own, known), rate))
        return sum_of(terms)

    def _net_breaking(self, links: _Links) -> str:
        """Return how fast flips of the own end make these links active, less how fast they mend."""
        breaks, mends = (self._flips(links, [UP, DOWN], [known]) for known in (AGREES, OPPOSES))
        return f"({breaks}-{mends})"

    def _opposed(self, layer: int, number: int, own: int) -> str:
        """Return the chance that a neighbour opposes a node of this class and state."""
        chances = self._named.neighbours(layer, number)
        to_each = [_Links(layer, number, other) for other in range(self._classes.count)]
        active = _weighted_sum(chances, [self._share(links, own, OPPOSES) for links in to_each])
        ends = _weighted_sum(chances, [self._end_share(links, own) for links in to_each])
        return f"{active}/({ends})"

    def _rate_name(self, number: int, layer: int, own: int, known: int) -> str:
        return f"{END_RATES[known]}_{STATE_NAMES[own]}{self._named.suffix(number, layer=layer)}"

    def _end_rate(self, number: int, layer: int, own: int, known: int) -> Function:
        """In the link's layer the node has the degree of a link's end, and in others any node's."""
        classes, rule, chances = self._classes, _rule_of(self._classes, number), []
        for index, opp in enumerate(arguments(classes.layers)):
            k, law = self._named.degrees[index], self._named.structure.degrees[index][number]
            if index == layer:
                degrees = Degrees(k, at_link_ends(law, k), self._mean_degree)
                chances.append(sample_chances(rule, degrees, opp, known))
            else:
                chances.append(sample_chances(rule, Degrees(k, law), opp, None))
        return self._rates.function(rule, own, chances)
