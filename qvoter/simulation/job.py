"""What every long job offers, so that all are run, stored and resumed in one way."""

from __future__ import annotations

import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr

import qvoter
from qvoter import checks
from qvoter.errors import warn
from qvoter.networks.convert import as_network
from qvoter.networks.graph import Graph, Network
from qvoter.networks.named_types import named_types, names_nodes
from qvoter.networks.network_warnings import survey_on, warn_about
from qvoter.networks.parameters import set_parameters
from qvoter.rules.grid import At, Grid
from qvoter.rules.population import ROUNDING, Population
from qvoter.rules.survey import Survey
from qvoter.simulation.attempt import Arrays, Blank, Piece
from qvoter.simulation.casting import State

FORMAT_VERSION = 3
# Results exist this many times over while they are being saved.
COPIES_OF_RESULTS = 3


@dataclass(frozen=True)
class System:
    """A rule's grid of parameters on one network."""

    grid: Grid
    network: Network

    @classmethod
    def at_point(
        cls, rule: Any, network: Any, p: float | None, at: At, default_p: float | None = None
    ) -> System:
        """Return the system for the arguments of a job in which nothing varies."""
        network, at = set_parameters(rule, as_network(network), at)
        return cls(Grid.point(rule, p, at, default_p), network)

    @cached_property
    def survey(self) -> Survey:
        _ = self.named_nodes  # An unknown label shows now.
        return survey_on(self.grid, self.network)

    @cached_property
    def named_nodes(self) -> str | None:
        """A digest of where the types with labels are."""
        if not names_nodes(self.grid.rule):
            return None
        types = named_types(self.grid.rule, self.network._labelled())
        return hashlib.sha256(types.astype("<i2").data).hexdigest()[:16]

    @property
    def absorbing(self) -> list[str]:
        """Which consensus absorbs at every point. A circuit's survey stands for an inner p only."""
        circuit = self.grid.rule._circuit
        if circuit is None:
            return self.survey.absorbing
        p = self.grid.points()["p"]
        unopposed = circuit.chances(np.array([p.min(), p.max()]))[:, 0]
        return [] if unopposed.any() else ["down", "up"]

    def vanishing_share(self) -> str | None:
        """In words, if a type's share is too small for a single node."""
        rule, n = self.grid.rule, self.network._size()
        if not isinstance(rule, Population):
            return None
        for each, shares in zip(rule.types, rule._shares(self.grid.points(), n).T, strict=True):
            if (lost := shares[(shares > ROUNDING) & (shares * n < 0.5)]).size:
                return f"a share of {lost.max():.3g} for {each.name!r} is no node among {n:,}"
        return None

    def warn(self) -> None:
        warn_about(self.grid.rule, self.network, self.survey, theory=False)
        if sentence := self.vanishing_share():
            warn(f"{sentence}, so that type is missing")


def rule_identity(systems: Sequence[System]) -> dict[str, Any]:
    """A function is known by its rates, so that a change of it shows."""
    if systems[0].grid.rule._is_known_by_arguments:
        return {}
    named = [system.named_nodes for system in systems if system.named_nodes]
    found = {"rule_function": [system.survey.digest for system in systems]}
    return found | ({"named_nodes": named} if named else {})


def point_identity(systems: Sequence[System]) -> dict[str, Any]:
    """Of one rule at one point, on each of their networks."""
    grid = systems[0].grid
    return {
        "model": grid.rule._arguments(),
        "network": [system.network._identity() for system in systems],
        **(grid.values() if grid.rule._is_known_by_arguments else {"at": grid.values()}),
        **rule_identity(systems),
    }


class Job(ABC):
    """Independent pieces that fill named arrays. In the first array, NaN marks what is not done."""

    # Whether the runs are made or recorded in another way if the rule has mirror symmetry.
    uses_symmetry: ClassVar[bool] = True

    @property
    @abstractmethod
    def task_memory(self) -> float:
        """Bytes that one running piece takes."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]: ...

    @abstractmethod
    def each_system(self) -> Sequence[System]:
        """Return the systems that are run."""

    @abstractmethod
    def layout(self) -> dict[str, Blank]:
        """Return the shape of each array of results, and what it holds before any work."""

    @abstractmethod
    def pieces(self, seed: int) -> Iterator[Piece]: ...

    @abstractmethod
    def dataset(self, arrays: Arrays, seed: int) -> xr.Dataset:
        """It holds each array under its name, with the entries in the same order."""

    def described_systems(self) -> Sequence[System]:
        """Return the systems of which the attributes and the warnings speak."""
        return self.each_system()[-1:]

    def warn(self) -> None:
        """Warn of the sparsest network, where the most nodes lack neighbours."""
        systems = self.described_systems()
        min(systems, key=lambda system: system.network.degree_distribution().mean).warn()

    def labelling_parameters(self) -> list[str]:
        """Return the parameters whose names become dimensions or columns of the results."""
        return list(self.each_system()[-1].grid.varied)

    def taken_names(self) -> set[str]:
        """Return the names that the dataset, and the tables made of it, use for other things."""
        return set()

    def check_size(self) -> None:
        """Refuse results that would not fit in memory, before they are allocated."""
        numbers = sum(math.prod(blank.shape) for blank in self.layout().values())
        checks.require_memory(f"a study of {numbers:,} numbers", COPIES_OF_RESULTS * 8 * numbers)

    def blank(self) -> Arrays:
        self.check_size()
        return {name: np.full(*blank) for name, blank in self.layout().items()}

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """All that decides the numbers, but for the seed."""
        return self._arguments()

    @cached_property
    def digest(self) -> str:
        # With a letter in front, no CSV reader takes the digits for a number.
        return "s" + hashlib.sha256(json.dumps(self.arguments).encode()).hexdigest()[:16]

    @cached_property
    def complete_digest(self) -> str | None:
        """A hash of all rates that are used. `arguments` has only a sketch of a large table, and
        has to keep it for stored studies to be recognised."""
        systems = self.each_system()
        if systems[-1].grid.rule._is_known_by_arguments:
            return None
        digests = " ".join(system.survey.complete_digest for system in systems)
        return "r" + hashlib.sha256(digests.encode()).hexdigest()[:16]

    def provenance(self, engine: str, seed: int) -> dict[str, Any]:
        """Return the attributes. Among several networks, they say what holds for all."""
        systems = self.described_systems()
        grid, network = systems[-1].grid, systems[-1].network
        laws = [system.network.degree_distribution() for system in systems]
        absorbing = set.intersection(*(set(system.absorbing) for system in systems))
        attributes = {
            "format_version": FORMAT_VERSION,
            "qvoter_version": qvoter.__version__,
            "kind": self.arguments["kind"],
            "model": json.dumps(grid.rule._arguments()),
            **grid.rule._stored_attributes(str(grid)),
            "varied": " ".join(grid.varied),
            "at": json.dumps(grid.fixed),
            "symmetric": int(all(system.survey.is_symmetric for system in systems)),
            "absorbing": " ".join(sorted(absorbing)),
            "network": str(network),
            "heterogeneous": int(
                network._shape.directed or not all(law.is_regular for law in laws)
            ),
            "degree_moment_ratio": max(
                float(law.k**2.0 @ law.probability / (law.mean**2 or 1)) for law in laws
            ),
            "fixed_share": max(system.survey.fixed_share for system in systems),
            "seed": seed,
            "engine": engine,
            "arguments": json.dumps(self.arguments),
            "study": self.digest,
        }
        if self.complete_digest:
            attributes["complete_digest"] = self.complete_digest
        if isinstance(network, Graph) and network.source:
            attributes |= {
                "network_file": network.source.name,
                "network_sha256": network.source.sha256,
            }
        return attributes


def state_identity(state: State) -> str | None:
    return hashlib.sha256(state.data).hexdigest() if state.size else None
