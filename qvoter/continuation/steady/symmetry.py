"""The permutations of the unknowns that leave the steady states unchanged, and what they fix."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.continuation.steady.family import Bounds, spread
from qvoter.theory import accelerators
from qvoter.theory.classes import STATES, Numbers
from qvoter.theory.equations import Equations
from qvoter.theory.partition import Partition
from qvoter.theory.tolerances import EQUAL_EQUATIONS, EQUAL_UNKNOWNS

SAMPLES_ALONG_T, LEAST_SAMPLES, SAMPLE_ODDS = 6, 4, 3.0


class Symmetry:
    """The symmetries of some equations, found by trying them at random points.

    Attributes:
        images: The orders of the unknowns that turn a steady state into another, or into itself.
    """

    def __init__(self, equations: Equations, bounds: Bounds) -> None:
        self._equations, self._is_used = equations, accelerators.SYMMETRY
        self._t = np.empty((LEAST_SAMPLES, 0))
        if bounds:
            far = np.column_stack([spread(each, SAMPLES_ALONG_T + 2)[1:-1] for each in bounds])
            self._t = np.vstack([equations.ranged.probes, far])
        shape = len(self._t), equations.size
        self._samples = checks.frozen_random(0).uniform(-SAMPLE_ODDS, SAMPLE_ODDS, shape)
        self._subspaces: dict[Partition, Partition] = {}
        self.images = [np.arange(equations.size)]
        if self._is_used:
            self.images = self._verified(np.unique(list(self._candidates()), axis=0))

    def _imbalance(self, y: FloatArray) -> FloatArray:
        return self._equations.imbalance(y, self._t)

    def _candidates(self) -> Iterator[Numbers]:
        """Yield every exchange of blocks, with and without the mirror."""
        equations, classes = self._equations, self._equations.classes
        numbers = {key: i for i, key in enumerate(zip(classes.block, classes.type, strict=True))}
        states = np.arange(STATES)
        for blocks in itertools.permutations(range(classes.block.max() + 1)):
            keys = zip(np.array(blocks)[classes.block], classes.type, strict=True)
            moved = np.array([numbers.get(key, -1) for key in keys])
            if (moved >= 0).all():
                yield equations.permutation(moved, states)
                if equations.mirror_classes is not None:
                    yield equations.permutation(equations.mirror_classes[moved], states[::-1])

    def _verified(self, orders: Numbers) -> list[Numbers]:
        plain = self._imbalance(self._samples)
        errors = [self._imbalance(self._samples[:, order]) - plain[:, order] for order in orders]
        return list(orders[np.abs(errors).max(axis=(1, 2)) <= EQUAL_EQUATIONS])

    def subspace_of(self, y: FloatArray, tolerance: float = EQUAL_UNKNOWNS) -> Partition:
        """Return the smallest subspace that holds y, and that the equations map into itself."""
        if not self._is_used:
            return Partition.apart(y.size)
        equal = Partition.by_value(y, tolerance)
        if equal not in self._subspaces:
            found = equal.invariant_under(self._imbalance, self._samples, EQUAL_EQUATIONS)
            self._subspaces[equal] = found
        return self._subspaces[equal]

    def by_subspace(
        self, y: FloatArray, tolerance: float = EQUAL_UNKNOWNS
    ) -> dict[Partition, list[int]]:
        """Return the numbers of the rows of y that lie in each subspace."""
        rows: dict[Partition, list[int]] = {}
        for number, row in enumerate(y):
            rows.setdefault(self.subspace_of(row, tolerance), []).append(number)
        return rows

    def distinct(self, y: FloatArray, t: FloatArray, decimals: int) -> Numbers:
        """Return the number of one row from each set of rows that are images of each other."""
        images = y.round(decimals)[:, self.images]
        weights = checks.frozen_random(0).uniform(1, 2, y.shape[1])
        first = images[np.arange(len(y)), (images @ weights).argmin(axis=1)]
        keys = np.hstack([first, t.round(decimals)]) + 0.0
        return np.sort(np.unique(keys, axis=0, return_index=True)[1])
