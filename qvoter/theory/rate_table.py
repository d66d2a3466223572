"""One rule's table of rates along the varied parameters."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
from scipy.special import expit

from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.rules.table import (
    OneRule,
    Points,
    Sizes,
    are_equal,
    entries,
    mirrored_entries,
    require_table_fits,
)
from qvoter.theory import accelerators
from qvoter.theory.parameters import RuleRange, distinct_rows

# It takes t, and gives an array with the same leading dimensions, or with none if it is constant.
AlongAxes = Callable[[FloatArray], FloatArray]


class RateTable:
    """The rates as [point, own state, entry of the first layer, entry of the second, ...].

    A layer has an entry for each size of sample and each number of up nodes in it.

    Attributes:
        probed: The table at the range's probes.
        is_linear: Whether the rates are linear in each varied parameter.
    """

    def __init__(self, rule: OneRule, sizes: list[Sizes], ranged: RuleRange) -> None:
        """`sizes` has the sizes of sample that occur in each layer, ascending."""
        self._rule, self._sizes, self._ranged = rule, sizes, ranged
        self._axes = [i for i, axis in enumerate(ranged.axes) if axis.name in rule.parameters]
        self._lay_out()
        self._is_symmetric = False
        probes = ranged.probes if self._axes else ranged.probes[:1]
        self.probed = self.evaluate(ranged.points(probes))
        self._is_symmetric = self.mirrors(self)
        self._corners = self._linear_corners(probes)
        self.is_linear = self._corners is not None

    def _lay_out(self) -> None:
        """A rule lists the entries of one combination of sizes after another."""
        cases = np.array(list(itertools.product(*self._sizes)))
        self._cases: Sizes = cases if len(self._sizes) > 1 else cases[:, 0]
        require_table_fits(self._cases, len(self._ranged.probes))
        self._shape = [int((sizes + 1).sum()) for sizes in self._sizes]
        ups, sizes_of_entries = (np.atleast_2d(each) for each in entries(self._cases))
        places = [
            first_entries(sizes)[sizes.searchsorted(size)] + up
            for sizes, size, up in zip(self._sizes, sizes_of_entries, ups, strict=True)
        ]
        self._order = np.argsort(np.ravel_multi_index(places, self._shape))
        self._mirrored_entries = [mirrored_entries(sizes) for sizes in self._sizes]

    def evaluate(self, points: Points) -> FloatArray:
        table = self._rule._rates(self._cases, points)[..., self._order]
        table = table.reshape(*table.shape[:2], *self._shape)
        if self._is_symmetric:  # Exactly so, and not only to rounding.
            table[:, 1] = self._mirror_image(table)[:, 1]
        return table

    def _mirror_image(self, table: FloatArray) -> FloatArray:
        for layer, mirrored in enumerate(self._mirrored_entries):
            table = table.take(mirrored, axis=2 + layer)
        return table[:, ::-1]

    def mirrors(self, other: RateTable) -> bool:
        """Return whether two tables of one shape are each other's mirror image."""
        return _are_equal(self.probed, self._mirror_image(other.probed))

    def equals(self, other: RateTable) -> bool:
        has_same_sizes = all(map(np.array_equal, self._sizes, other._sizes))
        return has_same_sizes and _are_equal(self.probed, other.probed)

    def _linear_corners(self, probes: FloatArray) -> FloatArray | None:
        """Return the table at each corner of the ranges, if those give it everywhere."""
        if not self._axes:
            return self.evaluate(self._ranged.points(probes))
        if not accelerators.LINEAR_TABLES:
            return None
        t = np.zeros((2 ** len(self._axes), len(self._ranged.axes)))
        t[:, self._axes] = list(itertools.product((-np.inf, np.inf), repeat=len(self._axes)))
        try:
            corners = self.evaluate(self._ranged.points(t))
        except InputError:  # The ends of a range, such as T = 0, need not be valid.
            return None
        between = np.tensordot(self._corner_weights(probes), corners, 1)
        return corners if _are_equal(self.probed, between) else None

    def _corner_weights(self, t: FloatArray) -> FloatArray:
        """Each weight keeps its digits, however close t is to an end."""
        first, *second = (expit(t[..., axis, None] * [-1, 1]) for axis in self._axes)
        if not second:
            return np.asarray(first)
        return np.asarray(first[..., :, None] * second[0][..., None, :]).reshape(*t.shape[:-1], 4)

    def mapped(self, linear_map: Callable[[FloatArray], FloatArray]) -> AlongAxes:
        """Return a linear function of the table, as a function of t.

        Where the table is linear in the parameters, the map is applied once, to its corners.
        """
        if self._corners is None:

            def evaluated(t: FloatArray) -> FloatArray:
                distinct, places = distinct_rows(t)
                return np.asarray(linear_map(self.evaluate(self._ranged.points(distinct)))[places])

            return evaluated
        corners = linear_map(self._corners)
        flat = corners.reshape(len(corners), -1)

        def interpolated(t: FloatArray) -> FloatArray:
            if not self._axes:
                return np.asarray(corners[0])
            return (self._corner_weights(t) @ flat).reshape(*t.shape[:-1], *corners.shape[1:])

        return interpolated


def first_entries(sizes: Sizes) -> Sizes:
    """Return the place in a layer at which the entries of each size of sample start."""
    return np.cumsum(sizes + 1) - sizes - 1


def _are_equal(some: FloatArray, others: FloatArray) -> bool:
    some, others = np.broadcast_arrays(some, others)
    return are_equal(some.reshape(*some.shape[:2], -1), others.reshape(*some.shape[:2], -1))
