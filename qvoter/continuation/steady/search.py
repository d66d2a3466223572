"""Tracing the curves through a family's seeds, and cutting them at their special points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import LostCurveError
from qvoter.continuation.curves.sign_changes import insert_zeros, split_at
from qvoter.continuation.curves.steppers import Stepper
from qvoter.continuation.curves.tracing import Curve, not_on, subdivide, trace
from qvoter.continuation.steady.continua import PITCHFORK_NOISE
from qvoter.continuation.steady.coordinates import Disordered, States, stretch
from qvoter.continuation.steady.stability import Arc, classify

MAX_CURVES = 12
MAX_FAILURES = 3
# Below this, the slope of a curve is rounding error.
SLOPE_NOISE = 1e-7
# An ordered curve ends this close to its pitchfork, or has none.
PITCHFORK_REACH = 0.1


class Search:
    """All that has been found of one family.

    Attributes:
        ends: How each curve ends, by the name of the margin, with the point.
    """

    def __init__(
        self, family: States, stepper: Stepper, step: float, joints: Sequence[FloatArray] = ()
    ) -> None:
        """`joints` are the pitchforks at which curves may end, in this family's coordinates."""
        self.family, self._stepper, self._step, self._joints = family, stepper, step, joints
        self.arcs: list[Arc] = []
        self.pitchforks: list[FloatArray] = []
        self.folds: list[FloatArray] = []
        self.ends: list[tuple[str, FloatArray]] = []
        self.problems: list[str] = []
        self._curves: list[Curve] = []

    def follow(self, starts: FloatArray) -> None:
        """Trace a curve through every start that is not on one yet."""
        family = self.family
        for curve in self._curves:
            starts = not_on(family, curve, starts)
        lost: list[tuple[FloatArray, str]] = []
        while len(starts) and len(lost) < MAX_FAILURES and len(self._curves) < MAX_CURVES:
            start, starts = starts[0], starts[1:]
            try:
                curve = trace(family, start, self._stepper, self._step)
                self._add(curve)
            except LostCurveError as error:
                lost.append((start, str(error)))
                continue
            starts = not_on(family, curve, starts)
            lost = [entry for entry in lost if len(not_on(family, curve, entry[0][None]))]
        if lost or len(starts):
            start, reason = lost[0] if lost else (starts[0], "there are too many curves")
            self.problems.append(
                f"the {family.kind} branch through {family.axis.text(float(stretch(start[-1])))} "
                f"is left out, because it could not be followed: {reason}"
            )

    def _add(self, curve: Curve) -> None:
        family = self.family
        # The larger systems' stepper already shortens its steps where the curve bends.
        points = subdivide(family, curve.points) if family.equations.size == 2 else curve.points
        points, folds = insert_zeros(
            family, points, lambda z, heading: family.tangent(z, heading)[..., -1], SLOPE_NOISE
        )
        pitchforks = folds[:0]
        if isinstance(family, Disordered):
            points, pitchforks = insert_zeros(
                family, points, lambda z, _: np.linalg.det(family.odd_jacobian(z)), PITCHFORK_NOISE
            )
        runs = split_at(points, np.concatenate([folds, pitchforks]))
        for end, which in zip(curve.ends, (0, -1), strict=True):
            if end == "pitchfork":
                parts = [self._joint_at(points[which])[None], runs[which]]
                runs[which] = np.concatenate(parts[::-1] if which else parts)
        self.arcs += [classify(family, run) for run in runs]
        self.pitchforks += list(pitchforks)
        self.folds += list(folds)
        self.ends += zip(curve.ends, points[[0, -1]], strict=True)
        self._curves.append(curve)

    def _joint_at(self, end: FloatArray) -> FloatArray:
        nearest = min(self._joints, key=lambda z: float(np.linalg.norm(z - end)), default=end + 1)
        if np.linalg.norm(nearest - end) > PITCHFORK_REACH:
            raise LostCurveError("it reaches x = 1/2 where no pitchfork was found")
        return nearest
