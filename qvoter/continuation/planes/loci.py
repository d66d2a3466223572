"""Special points of a bifurcation diagram, as curves in two parameters."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import End, Family, LostCurveError
from qvoter.continuation.curves.sign_changes import insert_zeros
from qvoter.continuation.steady.family import SteadyStates
from qvoter.continuation.steady.stability import spectrum
from qvoter.theory.partition import Partition
from qvoter.theory.polynomials import Array
from qvoter.theory.tolerances import (
    CUSP_SLOPE,
    FOLD_AT_CONSENSUS,
    FULL_RESIDUAL,
    LEAST_HOPF_FREQUENCY,
    LOCUS_DIFFERENCE,
    LOCUS_LEAST_ORDER,
    LOCUS_NEWTON_STEP,
    LOCUS_SLOPE_NOISE,
    SAME_CUSP,
)


class Locus(Family):
    """The steady states within one subspace at which a test vanishes. Both t come last."""

    tolerance = LOCUS_NEWTON_STEP

    def __init__(self, states: SteadyStates, more_symmetric: Sequence[Partition]) -> None:
        """A curve ends beside each of the `more_symmetric` subspaces."""
        self.states, self._more_symmetric = states, more_symmetric

    @abstractmethod
    def _test(self, z: FloatArray) -> FloatArray: ...

    def residual(self, z: FloatArray) -> FloatArray:
        return np.concatenate([self.states.residual(z), self._test(z)[..., None]], axis=-1)

    def linearise(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The derivatives are differences, because the test has used up the complex step."""
        n = z.shape[-1]
        shifts = LOCUS_DIFFERENCE * np.concatenate([np.eye(n), -np.eye(n), np.zeros((1, n))])
        values = self.residual(z[..., None, :] + shifts)
        slopes = (values[..., :n, :] - values[..., n:-1, :]) / (2 * LOCUS_DIFFERENCE)
        return values[..., -1, :], slopes.swapaxes(-1, -2)

    def _orders(self, z: FloatArray) -> FloatArray:
        """Return the distance from each more symmetric subspace, along a new first axis."""
        y = self.states.unpack(z)[0]
        distances = [np.linalg.norm(y - each.averaged(y), axis=-1) for each in self._more_symmetric]
        return np.reshape(distances, (-1, *z.shape[:-1]))

    def margins(self, z: FloatArray) -> dict[End, FloatArray]:
        margins = self.states.margins(z)
        if self._more_symmetric:
            margins[End.MORE_SYMMETRIC] = self._orders(z).min(axis=0) - LOCUS_LEAST_ORDER
        return margins

    def safe_step(self, z: FloatArray) -> float:
        # A step in these coordinates is longer in the unknowns, which they squeeze and repeat.
        stretching = np.cosh(z[: self.states.size] / 2).max()
        repeats = self.states.subspace.members.sum(axis=0).max()
        return float(self._orders(z).min(initial=np.inf) / (2 * stretching**0.5 * repeats**0.5))

    def lacks_digits(self, z: FloatArray) -> np.ndarray:
        return self.states.lacks_digits(z)


class Pitchforks(Locus):
    """Where less symmetric states branch off."""

    def _test(self, z: FloatArray) -> FloatArray:
        values = self.states.across_eigenvalues(np.nan_to_num(z))
        return np.take_along_axis(values.real, np.abs(values).argmin(axis=-1)[..., None], -1)[
            ..., 0
        ]


class Thresholds(Locus):
    """Where a branch reaches the consensus of one opinion."""

    def __init__(self, states: SteadyStates, opinion: int) -> None:
        super().__init__(states, ())
        self.opinion = opinion

    def _test(self, z: FloatArray) -> FloatArray:
        return self.states.minority_odds(z, self.opinion) + self.states.equations.consensus_depth

    def margins(self, z: FloatArray) -> dict[End, FloatArray]:
        return {End.EDGE: self.states.margins(z)[End.EDGE]}

    def lacks_digits(self, z: FloatArray) -> np.ndarray:
        return np.zeros(len(z), dtype=bool)


class HopfPoints(Locus):
    """Where two eigenvalues add up to zero. Their product is the square of the frequency."""

    def _pairs(self, z: FloatArray) -> Array:
        """Return that sum and that product, over the fastest rate and its square, as [..., 2]."""
        found = []
        for row in z.reshape(-1, z.shape[-1]):
            values = spectrum(self.states.equations, *self.states.unpack(row))
            values = values / np.abs(values).max()
            sums, products = values[:, None] + values, values[:, None] * values
            is_pair = np.triu(np.abs(sums.imag) + np.abs(products.imag) < LOCUS_NEWTON_STEP, 1)
            nearest = np.abs(sums[is_pair]).argmin()
            found.append([sums[is_pair][nearest].real, products[is_pair][nearest].real])
        return np.reshape(found, (*z.shape[:-1], 2))

    def _test(self, z: FloatArray) -> FloatArray:
        return self._pairs(np.nan_to_num(z))[..., 0]

    def margins(self, z: FloatArray) -> dict[End, FloatArray]:
        squared = self._pairs(np.nan_to_num(z))[..., 1]
        return super().margins(z) | {End.NO_FREQUENCY: squared - LEAST_HOPF_FREQUENCY**2}


class Folds(Locus):
    def _test(self, z: FloatArray) -> FloatArray:
        return np.asarray(np.linalg.det(self.states.at_fixed_t(z)[1]))

    def margins(self, z: FloatArray) -> dict[End, FloatArray]:
        margins = super().margins(z)
        if End.ABSORBED in margins:
            margins[End.ABSORBED] += FOLD_AT_CONSENSUS - self.states.equations.consensus_depth
        return margins

    def with_cusps(self, points: FloatArray) -> tuple[FloatArray, list[FloatArray]]:
        """At a cusp both parameters stand still, and at least one turns back."""
        cusps: list[FloatArray] = []
        for axis, other in [(-1, -2), (-2, -1)]:

            def slope(z: FloatArray, heading: FloatArray, axis: int = axis) -> FloatArray:
                return self.tangent(z, heading)[..., axis]

            points, turns = insert_zeros(self, points, slope, LOCUS_SLOPE_NOISE)
            for z in turns:
                is_new = all(np.linalg.norm(z - cusp) > SAME_CUSP for cusp in cusps)
                if is_new and abs(self.tangent(z, np.ones(z.size))[other]) < CUSP_SLOPE:
                    cusps.append(z)
        return points, cusps

    def at_consensus(self, last_two: FloatArray, opinion: int) -> FloatArray:
        """Return where the curve meets a consensus, since it is a line in the minority there."""
        before, last = np.exp(self.states.minority_odds(last_two, opinion))
        return np.asarray(last_two[1] + (last_two[1] - last_two[0]) * last / (before - last))

    def towards_symmetry(self, end: FloatArray) -> FloatArray:
        """Return three more folds, and their limit in the nearest more symmetric subspace."""
        states, target = self.states, self._more_symmetric[int(self._orders(end).argmin())]

        def foot(z: FloatArray) -> FloatArray:
            y, t = states.unpack(z)
            return states.pack(target.averaged(y), t)

        points = [end]
        for _ in range(3):
            outward = points[-1] - foot(points[-1])
            points.append(self.correct(points[-1] - outward / 3, outward))
        z = np.array(points)
        if np.isnan(z).any():
            raise LostCurveError("its tricritical point could not be located")
        # Beside a pitchfork a state's reflection is a state too, and all is even in the order.
        y, t = states.unpack(end)
        reflection = states.residual(states.pack(2 * target.averaged(y) - y, t))
        order = self._orders(z)[self._orders(end).argmin()]
        order = order**2 if np.abs(reflection).max() < FULL_RESIDUAL else order
        return np.vstack([z[1:], np.polynomial.polynomial.polyfit(order, foot(z), 3)[0]])
