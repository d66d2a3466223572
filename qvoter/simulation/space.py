"""The values that a sweep goes through, of the rule's parameters and of the network's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

from numpy.typing import ArrayLike

from qvoter.checks import FloatArray
from qvoter.networks.convert import as_network
from qvoter.networks.graph import Network
from qvoter.networks.parameters import network_parameters, set_parameters, with_parameters
from qvoter.rules.grid import At, Grid, Vary
from qvoter.rules.table import as_rule
from qvoter.simulation.job import System


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """A grid of parameters, some of which may be the network's.

    Attributes:
        grid: Its varied parameters are those of the rule and of the network, in the caller's order.
            Its fixed ones are the rule's.
        network: It has the values that `at` gave it. Its own value of a varied one is not used.
    """

    grid: Grid
    network: Network

    @classmethod
    def asked(
        cls, rule: Any, network: Any, p: ArrayLike | None, vary: Vary, at: At, most: int = 1
    ) -> ParameterSpace:
        """Return the space that a job's arguments describe, with up to `most` varied parameters."""
        rule = as_rule(rule)
        network, at = set_parameters(rule, as_network(network), at, vary)
        return cls(Grid.asked(rule, p, vary, at, most, network_parameters(rule, network)), network)

    def over(self, name: str, values: FloatArray) -> ParameterSpace:
        """Return the space in which this parameter alone varies."""
        fixed = {other: value for other, value in self.grid.fixed.items() if other != name}
        return replace(
            self, grid=Grid(self.grid.rule._with_parameters([name]), {name: values}, fixed)
        )

    @property
    def varied(self) -> dict[str, FloatArray]:
        """The values along each dimension of the results. There is always at least one."""
        return self.grid.filled().varied

    @cached_property
    def systems(self) -> list[System]:
        """The rule's grid on each of the networks. The last of their parameters runs fastest."""
        names = network_parameters(self.grid.rule, self.network)
        of_network = {name: v.tolist() for name, v in self.grid.varied.items() if name in names}
        of_rule = {name: v for name, v in self.grid.varied.items() if name not in names}
        grid = replace(self.grid, varied=of_rule).filled()
        return [
            System(grid, with_parameters(self.network, dict(zip(of_network, values, strict=True))))
            for values in product(*of_network.values())
        ]
