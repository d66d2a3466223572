"""Groups of variables that stay equal once they are equal, as a symmetry makes them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qvoter.checks import FloatArray
from qvoter.theory.classes import Numbers
from qvoter.theory.polynomials import Array


@dataclass(frozen=True)
class Partition:
    """The subspace in which the variables of each group are equal.

    Attributes:
        labels: Each variable's group. Groups are numbered in the order in which they first occur.
    """

    labels: tuple[int, ...]

    @classmethod
    def of(cls, labels: Numbers) -> Partition:
        _, first, places = np.unique(labels, return_index=True, return_inverse=True)
        return cls(tuple(first.argsort().argsort()[places].tolist()))

    @classmethod
    def apart(cls, size: int) -> Partition:
        """Return the whole space, in which each variable is a group of its own."""
        return cls(tuple(range(size)))

    @classmethod
    def by_value(cls, values: FloatArray, tolerance: float) -> Partition:
        return cls((0,) * values.size).split(values, tolerance)

    @cached_property
    def _labels(self) -> Numbers:
        return np.array(self.labels)

    @cached_property
    def _firsts(self) -> Numbers:
        return np.unique(self._labels, return_index=True)[1]

    @cached_property
    def members(self) -> FloatArray:
        """The matrix [variable, group] that is 1 where a variable is in a group."""
        return np.eye(self.size)[self._labels]

    @property
    def size(self) -> int:
        """The number of groups."""
        return self._firsts.size

    def expand(self, reduced: Array) -> Array:
        """Return every variable, from one for each group along the last axis."""
        return reduced[..., self._labels]

    def reduce(self, full: Array) -> Array:
        """Return the first variable of each group."""
        return full[..., self._firsts]

    def averaged(self, full: FloatArray) -> FloatArray:
        """Return the nearest point of the subspace, with every variable."""
        return self.expand(full @ self.members / self.members.sum(axis=0))

    def permuted(self, order: Numbers) -> Partition:
        return Partition.of(self._labels[order])

    def contains(self, other: Partition) -> bool:
        """Return whether another subspace lies within this one."""
        return bool((self.expand(self.reduce(other._labels)) == other._labels).all())

    def split(self, values: FloatArray, tolerance: float) -> Partition:
        """Return the groups parted further, wherever their values differ."""
        order = np.lexsort((values, self._labels))
        is_new = (np.diff(self._labels[order]) != 0) | (np.diff(values[order]) > tolerance)
        labels = np.empty_like(order)
        labels[order] = np.r_[0, np.cumsum(is_new)]
        return Partition.of(labels)

    def invariant_under(
        self, function: Callable[[FloatArray], FloatArray], samples: FloatArray, tolerance: float
    ) -> Partition:
        """Return the smallest subspace that holds this one, and that a function maps into itself.

        This is colour refinement: groups are parted until the function agrees within each.

        Args:
            function: It takes and gives every variable, as [sample, variable].
            samples: Random values in that shape, at which the function is tried.
            tolerance: The difference below which two of its values are equal.
        """
        partition, size = self, 0
        while size < partition.size < len(self.labels):
            size = partition.size
            for values in function(partition.expand(samples[:, :size])):
                if np.abs(values - partition.expand(partition.reduce(values))).max() > tolerance:
                    partition = partition.split(values, tolerance)
        return partition
