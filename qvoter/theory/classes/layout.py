"""The classes of node, with their shares, degrees and links along a parameter."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvoter.checks import FloatArray
from qvoter.networks.cells import Cells
from qvoter.rules.population import Population
from qvoter.rules.table import OneRule, Points
from qvoter.theory.polynomials import logistic
from qvoter.theory.setting import RuleRange

# A class with no nodes keeps this share, so that its x has a meaning.
LEAST_SHARE = 1e-13
# As a share of hubs grows it takes in one degree after another. Curves cannot be followed round
# such corners, so they are rounded off over this part of the share.
ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class Mixture:
    """The classes at some points, which are the leading dimensions of each array.

    Attributes:
        shares: [class], of the nodes.
        degrees: For each layer, [class, degree], adding up to 1 in each class.
        heard: [layer, class, class]: the chance that a neighbour of the first is of the second.
        links: The same as a share of all links.
    """

    shares: FloatArray
    degrees: list[FloatArray]
    heard: FloatArray
    links: FloatArray


class Layout:
    """A class is a type within a cell."""

    def __init__(
        self, ranged: RuleRange, cells: Cells, n: int | None, blocks: tuple[str, ...]
    ) -> None:
        self.rule, (self.axis,), self._fixed = ranged.rule, ranged.axes, dict(ranged.fixed)
        self.cells, self._n = cells, n
        self._types = self.rule.types if isinstance(self.rule, Population) else ()
        unnamed = (
            [i for i, each in enumerate(self._types) if each.labels is None] if self._types else [0]
        )
        pairs = [
            (cell, i)
            for cell, mark in enumerate(cells.marks)
            for i in (unnamed if mark < 0 else [mark])
        ]
        self.cell, self.type = np.array(pairs).T
        self.block, self.size = cells.blocks[self.cell], len(pairs)
        self.rules: list[OneRule] = [self.rule._rules[i] for i in self.type]
        self.names = {"type": [each.name for each in self._types], "block": list(blocks)}
        self.has_hubs = any(each.on_hubs for each in self._types)
        varied = [each for each in self._types if self.axis.name in each.share_parameters]
        self.shares_vary = bool(varied) and self.axis.low < self.axis.high
        self.degrees_vary = self.shares_vary and self.has_hubs
        self._constant: Mixture | None = None

    def as_heard(self) -> Layout:
        heard = copy(self)
        heard.cells, heard._constant = self.cells.as_heard(), None
        return heard

    def points(self, t: FloatArray) -> tuple[Points, Any]:
        """The distinct points, and the place among them of each t."""
        distinct, places = np.unique(np.nan_to_num(t), return_inverse=True)
        points = {name: np.full(distinct.size, value) for name, value in self._fixed.items()}
        return points | {self.axis.name: self.axis.at_share(logistic(distinct))}, places.reshape(
            np.shape(t)
        )

    def mixture(self, t: FloatArray) -> Mixture:
        """If it does not depend on t, its arrays have no dimensions for that."""
        if not self.shares_vary:
            self._constant = self._constant or self._mixture(np.zeros(()))
            return self._constant
        return self._mixture(t)

    def _mixture(self, t: FloatArray) -> Mixture:
        points, places = self.points(t)
        degrees, heard, links = [], [], []
        for layer in self.cells.layers:
            in_cell = layer.nodes[self.cell]
            nodes = in_cell * np.maximum(self._parts(points, layer.nodes), LEAST_SHARE)
            shares = nodes.sum(axis=-1)
            ends = np.maximum(layer.k, LEAST_SHARE)
            of_cell = (nodes @ ends) / (in_cell @ ends)
            between = layer.links + LEAST_SHARE * np.outer(self.cells.shares, self.cells.shares)
            pairs = (
                between[np.ix_(self.cell, self.cell)] * of_cell[:, :, None] * of_cell[:, None, :]
            )
            degrees.append((nodes / shares[..., None])[places])
            heard.append(pairs / pairs.sum(axis=-1, keepdims=True))
            links.append(pairs)
        by_layer = np.stack(links, axis=1)
        by_layer /= by_layer.sum(axis=(1, 2, 3), keepdims=True)
        return Mixture(shares[places], degrees, np.stack(heard, axis=1)[places], by_layer[places])

    def _parts(self, points: Points, nodes: FloatArray) -> FloatArray:
        """[point, class, degree]: the part of its cell's nodes of that degree that a class has."""
        if not isinstance(self.rule, Population):
            return np.ones((len(points[self.axis.name]), self.size, 1))
        shares, free = self.rule._shares(points, self._n), nodes[self.cells.marks < 0].sum(axis=0)
        parts = np.ones((len(shares), len(self._types), free.size))
        from_top, taken, left = (
            np.cumsum(free[::-1])[::-1],
            np.zeros((len(shares), 1)),
            parts[:, 0].copy(),
        )
        for index in [i for i, each in enumerate(self._types) if each.on_hubs]:
            taken = taken + shares[:, index, None]
            width = ROUNDING * taken * self.degrees_vary
            reached = _ramp(taken - from_top + free, width) - _ramp(taken - from_top, width)
            # A degree too rare to show in these sums is wholly on one side.
            reached = np.where(
                free > 1e-9 * from_top, reached / np.maximum(free, 1e-300), taken > from_top
            )
            parts[:, index], left = (left - 1 + reached).clip(0), (1 - reached).clip(0)
        random = [i for i, each in enumerate(self._types) if each.is_random]
        total = np.maximum(shares[:, random].sum(axis=1, keepdims=True), 1e-300)
        parts[:, random] = (shares[:, random] / total)[..., None] * left[:, None]
        return parts[:, self.type]

    def by_group(self, x: FloatArray, shares: FloatArray) -> dict[str, dict[str, FloatArray]]:
        """From [..., class] to x_by_type and x_by_block."""
        found = {}
        for kind, numbers in {"type": self.type, "block": self.block}.items():
            weights = {name: shares * (numbers == i) for i, name in enumerate(self.names[kind])}
            found[f"x_by_{kind}"] = {
                name: (x * w).sum(axis=-1) / w.sum(axis=-1) for name, w in weights.items()
            }
        return found


def _ramp(excess: FloatArray, width: FloatArray) -> FloatArray:
    """max(excess, 0), with its corner rounded off within `width`."""
    rounded = (excess + width) ** 2 / np.maximum(4 * width, 1e-300)
    return np.where(np.abs(excess) < width, rounded, excess.clip(0))
