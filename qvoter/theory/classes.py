"""The classes of node, with their shares, degrees and links. A class is a type within a cell."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.networks.cells import Cells, Layer
from qvoter.rules.population import Population
from qvoter.rules.table import Points
from qvoter.theory.parameters import RuleRange, distinct_rows
from qvoter.theory.tolerances import HUB_ROUNDING, LEAST_SHARE

# A node is in one of the states, and shows its neighbours one of the opinions. Arrays have a
# dimension for each, in which 0 is down and 1 is up.
STATES = OPINIONS = 2
Numbers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Structure:
    """The classes at some points. Those are the leading dimensions, unless nothing depends on them.

    Attributes:
        shares: Each class's share of the nodes.
        degrees: For each layer, the law of a node's degree, as [class, degree].
        heard_degrees: The same with each node weighted by its listeners, if links are directed.
        links: The share of all links that lead from one class to another, as [layer, class, class].
        neighbours: The same as a share of the first class's links in that layer.
    """

    shares: FloatArray
    degrees: list[FloatArray]
    heard_degrees: list[FloatArray]
    links: FloatArray
    neighbours: FloatArray


class Classes:
    """One rule on a plain network has one class.

    Attributes:
        type: Each class's type, by number; likewise `block` and `cell`.
        held: The state that each class holds for good, or -1 if its nodes can flip.
        free: The numbers of the classes whose nodes can flip.
        degrees: For each layer, the degrees that occur.
        names: The names of the types and of the blocks, where there are any.
    """

    def __init__(
        self,
        ranged: RuleRange,
        cells: Cells,
        n: int | None = None,
        blocks: tuple[str, ...] = (),
        layers_at: Callable[[Points], list[Layer]] | None = None,
    ) -> None:
        """If the network varies, `layers_at` gives its layers, with points first."""
        self.ranged, self._cells, self._layers_at, self._n = ranged, cells, layers_at, n
        self._types = ranged.rule.types if isinstance(ranged.rule, Population) else ()
        unnamed = [i for i, each in enumerate(self._types) if each.labels is None]
        pairs = [
            (cell, number)
            for cell, mark in enumerate(cells.marks)
            for number in ([mark] if mark >= 0 else unnamed or [0])
        ]
        self.cell, self.type = np.array(pairs).T
        self.block, self.count = cells.blocks[self.cell], len(pairs)
        opinions = [ranged.rule._rules[number]._opinion for number in self.type]
        self.held = np.array([-1 if opinion is None else opinion for opinion in opinions])
        self.free = np.flatnonzero(self.held < 0)
        self.degrees = [layer.k for layer in cells.layers]
        self.layers = len(self.degrees)
        self.names = {"type": [each.name for each in self._types], "block": list(blocks)}
        self.has_hubs = any(each.on_hubs for each in self._types)
        of_shares = {name for each in self._types for name in each.share_parameters}
        self._shares_vary = any(axis.name in of_shares for axis in ranged.axes)
        varies_k = layers_at is not None and any(axis.name == "k" for axis in ranged.axes)
        self.degrees_vary = varies_k or (self._shares_vary and self.has_hubs)
        self._last: tuple[FloatArray, Structure] | None = None

    def of_type(self, number: int) -> Numbers:
        """Return the classes that have this type."""
        return np.flatnonzero(self.type == number)

    def type_shares(self, points: Points) -> FloatArray:
        """Return each type's share of the nodes, as [point, type]."""
        if isinstance(self.ranged.rule, Population):
            return self.ranged.rule._shares(points, self._n)
        return np.ones((len(next(iter(points.values()))), 1))

    @cached_property
    def is_present(self) -> NDArray[np.bool_]:
        """Whether each class has nodes anywhere in the range."""
        shares = self.structure(self.ranged.probes).shares.reshape(-1, self.count)
        return np.asarray(shares.max(axis=0) > 2 * LEAST_SHARE)

    def state_shares(self, of_free: FloatArray) -> FloatArray:
        """Return [..., class, state], from the same for nodes that can flip, with zealots."""
        return np.where(self.held[:, None] < 0, of_free, self.held[:, None] == np.arange(STATES))

    def by_group(self, x: FloatArray, shares: FloatArray) -> dict[str, dict[str, FloatArray]]:
        """Return x_by_type and x_by_block, from each class's x and share along the last axis."""
        found = {}
        for kind, numbers in {"type": self.type, "block": self.block}.items():
            weights = {name: shares * (numbers == i) for i, name in enumerate(self.names[kind])}
            found[f"x_by_{kind}"] = {
                name: (x * weight).sum(axis=-1) / weight.sum(axis=-1)
                for name, weight in weights.items()
            }
        return found

    def structure(self, t: FloatArray) -> Structure:
        if not self._shares_vary and self._layers_at is None:
            return self._constant_structure
        # One evaluation of the equations asks several times.
        if self._last is None or not np.array_equal(self._last[0], t):
            self._last = t.copy(), self._structure(t)
        return self._last[1]

    @cached_property
    def _constant_structure(self) -> Structure:
        return self._structure(np.zeros(len(self.ranged.axes)))

    def _structure(self, t: FloatArray) -> Structure:
        distinct, places = distinct_rows(t)
        points = self.ranged.points(distinct)
        type_shares = self.type_shares(points)
        degrees, heard_degrees, links = [], [], []
        for layer in self._layers(points):
            in_cell = layer.nodes[:, self.cell]
            nodes = in_cell * np.maximum(self._parts(type_shares, layer.nodes), LEAST_SHARE)
            shares = nodes.sum(axis=-1)
            degrees.append((nodes / shares[..., None])[places])
            heard = nodes if layer.heard is None else layer.heard[:, self.cell]
            heard_degrees.append((heard / heard.sum(axis=-1, keepdims=True))[places])
            # A class with no links keeps a trace of them, so that its neighbours have a law.
            ends = np.maximum(layer.k, LEAST_SHARE)
            of_cell = (nodes @ ends) / (in_cell @ ends)
            cell_shares = layer.nodes.sum(axis=-1)
            between = layer.links + LEAST_SHARE * cell_shares[:, :, None] * cell_shares[:, None, :]
            between = between[:, self.cell][:, :, self.cell]
            links.append(between * of_cell[:, :, None] * of_cell[:, None, :])
        by_layer = np.stack(links, axis=1)
        neighbours = by_layer / by_layer.sum(axis=-1, keepdims=True)
        by_layer /= by_layer.sum(axis=(1, 2, 3), keepdims=True)
        return Structure(
            shares[places], degrees, heard_degrees, by_layer[places], neighbours[places]
        )

    def _layers(self, points: Points) -> list[Layer]:
        """Return the layers with a leading dimension: for the points, or of size one for all."""
        if self._layers_at is not None:
            return self._layers_at(points)
        return [
            Layer(k, nodes[None], links[None], None if heard is None else heard[None])
            for k, nodes, links, heard in (vars(layer).values() for layer in self._cells.layers)
        ]

    def _parts(self, type_shares: FloatArray, nodes: FloatArray) -> FloatArray:
        """Return the part of its cell's nodes that a class has, as [point, class, degree].

        Hubs take the highest degrees among the unnamed nodes, and random types share the rest.
        """
        count = nodes.shape[-1] if self.has_hubs else 1
        parts = np.ones((*type_shares.shape, count))
        left = np.ones((len(type_shares), count))
        unnamed = nodes[:, self._cells.marks < 0].sum(axis=1)
        from_top = np.cumsum(unnamed[:, ::-1], axis=1)[:, ::-1]
        taken = np.zeros((len(type_shares), 1))
        for number in [i for i, each in enumerate(self._types) if each.on_hubs]:
            taken = taken + type_shares[:, number, None]
            width = HUB_ROUNDING * taken if self.degrees_vary else np.zeros_like(taken)
            reached = _ramp(taken - from_top + unnamed, width) - _ramp(taken - from_top, width)
            # A degree too rare to show in these sums is wholly on one side.
            is_rare = unnamed <= 1e-9 * from_top
            reached = np.where(is_rare, taken > from_top, reached / np.where(is_rare, 1, unnamed))
            parts[:, number], left = (left - 1 + reached).clip(0), (1 - reached).clip(0)
        random = [i for i, each in enumerate(self._types) if each.is_random]
        total = np.maximum(type_shares[:, random].sum(axis=1, keepdims=True), LEAST_SHARE)
        parts[:, random] = (type_shares[:, random] / total)[..., None] * left[:, None]
        return parts[:, self.type]


def _ramp(excess: FloatArray, width: FloatArray) -> FloatArray:
    """Return max(excess, 0), with its corner rounded off within `width`."""
    rounded = (excess + width) ** 2 / np.maximum(4 * width, LEAST_SHARE)
    return np.where(np.abs(excess) < width, rounded, excess.clip(0))
