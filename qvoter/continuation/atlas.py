"""Every curve of steady states of one theory, cut into arcs of one stability, and checked."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation import seeds
from qvoter.continuation.arcs import SAME_T, Arc, classify
from qvoter.continuation.census import Census, disordered_census, ordered_census
from qvoter.continuation.continua import PITCHFORK_NOISE, require_isolated_states
from qvoter.continuation.curves import Curve, insert_zeros, not_on, split_at, subdivide, trace
from qvoter.continuation.family import LostCurveError, OutOfDigitsError
from qvoter.continuation.states import (
    LARGEST_LOGIT,
    Disordered,
    Ordered,
    States,
    noise_range,
    stretch,
)
from qvoter.continuation.steppers import Stepper, arclength, pycont
from qvoter.theory.equations import Equations
from qvoter.theory.polynomials import Array, logistic

STEP = 0.25
MAX_CURVES = 12
MAX_FAILURES = 3
# Below this, the slope of a curve is rounding error.
SLOPE_NOISE = 1e-7


@dataclass(frozen=True)
class Span:
    """A range of t without special points. Counts include mirror images and consensus.

    Attributes:
        freezes: Whether the states without active links, one for each x, attract. They are
            not counted.
    """

    low: float
    high: float
    fixed_points: int
    stable: int
    consensus_is_stable: bool
    freezes: bool


def survey(equations: Equations, stepper: Stepper | None = None) -> Atlas:
    """Trace everything, and once more with shorter steps if that fails its checks."""
    require_isolated_states(equations)
    stepper = stepper or (pycont if equations.size == 2 else arclength)
    censuses = disordered_census(equations.pair), ordered_census(equations.pair)
    step, (low, high) = STEP, noise_range(equations)
    while True:
        try:
            atlas = Atlas(equations, censuses, stepper, step, (low, high))
        except OutOfDigitsError as error:
            t = float(stretch(error.z[-1]))
            low, high = (max(t, low) + 1, high) if t < 0 else (low, min(t, high) - 1)
            continue
        if step < STEP or not atlas.worth_refining:
            return atlas
        step /= 4


class Atlas:
    """The steady states of one set of equations, for every t = logit(p).

    Attributes:
        invasions: The t at which an ordered curve meets consensus, whose stability then changes.
    """

    def __init__(
        self,
        equations: Equations,
        censuses: tuple[Census, Census],
        stepper: Stepper,
        step: float,
        t_range: tuple[float, float],
    ) -> None:
        self.equations, self._stepper, self._step = equations, stepper, step
        self.disordered, self.ordered = Disordered(equations, t_range), Ordered(equations, t_range)
        self.arcs: list[Arc] = []
        self.pitchforks: list[FloatArray] = []
        self.folds: list[tuple[States, FloatArray]] = []
        self.invasions: list[float] = []
        self.problems: list[str] = []
        self._links_die_out = False

        self._explore(self.disordered, seeds.scattered(self.disordered, censuses[0]), censuses[0])
        beside = [seeds.beside_pitchfork(self.disordered, self.ordered, z) for z in self.pitchforks]
        starts = np.vstack([seeds.scattered(self.ordered, censuses[1]), *beside])
        self._explore(self.ordered, starts[self.ordered.inside(starts)], censuses[1])
        self.spans = self._count()
        self._check_special_points()
        self.worth_refining = bool(self.problems)
        self.problems += [arc.doubt for arc in self.arcs if arc.doubt]
        if LARGEST_LOGIT in np.abs(self.ordered.t_range):
            self.problems.append(
                f"one response is so weak that special points may lie within "
                f"{logistic(-LARGEST_LOGIT):.0e} of p = 0 or 1, where they cannot be followed"
            )

    def _explore(self, family: States, starts: FloatArray, census: Census) -> None:
        curves: list[Curve] = []
        self._follow(family, starts, curves)
        if self.equations.pair is not self.equations:
            return
        if (missed := self._undercounted(family, census)).size:
            nearby = np.abs(census.t - missed[missed.size // 2]).argsort()[:12]
            starts = seeds.settle(family, family.pack(census.y[nearby], census.t[nearby]))
            self._follow(family, starts, curves)
        if (missed := self._undercounted(family, census)).size:
            self.problems.append(
                f"an independent count finds more {family.kind} states than continuation did, "
                f"between p = {logistic(missed[0]):.6g} and {logistic(missed[-1]):.6g}"
            )

    def _follow(self, family: States, starts: FloatArray, curves: list[Curve]) -> None:
        """Trace a curve through every start that is not on one yet."""
        for curve in curves:
            starts = not_on(family, curve, starts)
        lost: list[tuple[FloatArray, str]] = []
        while len(starts) and len(lost) < MAX_FAILURES and len(curves) < MAX_CURVES:
            start, starts = starts[0], starts[1:]
            try:
                curve = trace(family, start, self._stepper, self._step)
                self._add(family, curve)
            except LostCurveError as error:
                lost.append((start, str(error)))
                continue
            curves.append(curve)
            starts = not_on(family, curve, starts)
            lost = [entry for entry in lost if len(not_on(family, curve, entry[0][None]))]
        if lost or len(starts):
            start, reason = lost[0] if lost else (starts[0], "there are too many curves")
            self.problems.append(
                f"the {family.kind} branch through p = {logistic(stretch(start[-1])):.6g} is left "
                f"out, because it could not be followed: {reason}"
            )

    def _add(self, family: States, curve: Curve) -> None:
        # The larger systems' stepper already shortens its steps where the curve bends.
        points = subdivide(family, curve.points) if self.equations.size == 2 else curve.points
        points, folds = insert_zeros(
            family, points, lambda z, heading: family.tangent(z, heading)[..., -1], SLOPE_NOISE
        )
        pitchforks = folds[:0]
        if isinstance(family, Disordered):
            points, pitchforks = insert_zeros(
                family, points, lambda z, _: np.linalg.det(family.odd_jacobian(z)), PITCHFORK_NOISE
            )
        runs = split_at(points, np.concatenate([folds, pitchforks]))
        invasions = []
        for end, which in zip(curve.ends, (0, -1), strict=True):
            self._links_die_out |= end == "no active links"
            if end == "consensus":
                invasions.append(float(stretch(points[which, -1])))
            if end == "pitchfork":
                parts = [self._pitchfork_at(points[which])[None], runs[which]]
                runs[which] = np.concatenate(parts[::-1] if which else parts)
        arcs = [classify(family, run) for run in runs]
        self.arcs += arcs
        self.pitchforks += list(pitchforks)
        self.folds += [(family, fold) for fold in folds]
        self.invasions += invasions

    def _pitchfork_at(self, end: FloatArray) -> FloatArray:
        """The pitchfork beside the end of an ordered curve, in that curve's coordinates."""
        known = [self.ordered.pack(*self.disordered.unpack(z)) for z in self.pitchforks]
        nearest = min(known, key=lambda z: float(np.linalg.norm(z - end)), default=end + 1)
        if np.linalg.norm(nearest - end) > 0.1:
            raise LostCurveError("it reaches x = 1/2 where no pitchfork was found")
        return nearest

    def _breaks(self) -> FloatArray:
        t = np.unique([end for arc in self.arcs for end in arc.t_range if np.isfinite(end)])
        return t[np.diff(t, prepend=-np.inf) > SAME_T]

    def _undercounted(self, family: States, census: Census) -> Array:
        """The t at which the census holds more states than the arcs."""
        known = np.unique(census.t)
        known = known[(family.t_range[0] < known) & (known < family.t_range[1])]
        probes = (known[1:] + known[:-1]) / 2
        probes = probes[(np.abs(probes[:, None] - self._breaks()) > 10 * SAME_T).all(axis=1)]
        traced = sum(arc.covers(probes) for arc in self.arcs if arc.family is family)
        return probes[census.count(probes) > traced]

    def _count(self) -> list[Span]:
        spans = []
        absorbing = self.equations.absorbing
        for low, high in pairwise([-np.inf, *self._breaks(), np.inf]):
            t = np.clip([low, high], *self.ordered.t_range).mean()
            arcs = [arc for arc in self.arcs if arc.covers(t)]
            # The indices of all fixed points add up to 1 (Poincare and Hopf). This exposes a
            # state that is missing or counted twice, and settles the stability of consensus,
            # where the equations have no Jacobian.
            index = sum(arc.copies * arc.index for arc in arcs)
            # Along x = 1/2, an even number of states means that the flow leads down to rho = 0.
            freezes = self._links_die_out and sum(arc.copies == 1 for arc in arcs) % 2 == 0
            attracts = absorbing and index == -1 and not freezes
            if index != 1 and not attracts and not freezes:
                self.problems.append(
                    f"the states between p = {logistic(low):.6g} and {logistic(high):.6g} cannot "
                    f"be all there are: their indices add up to {index}"
                )
            count = sum(arc.copies for arc in arcs) + 2 * absorbing
            stable = sum(arc.copies for arc in arcs if arc.stable) + 2 * attracts
            spans.append(Span(low, high, count, stable, attracts, freezes))
        return spans

    def _check_special_points(self) -> None:
        for (family, z), (other_family, other) in combinations(self.folds, 2):
            if family is other_family and np.linalg.norm(z - other) < 1e-6:
                self.problems.append(f"a {family.kind} branch was traced twice")
                break
        ends = [t for arc in self.arcs if arc.family is self.ordered for t in arc.t_range]
        for t in (float(stretch(z[-1])) for z in self.pitchforks):
            if not any(abs(t - end) < SAME_T for end in ends):
                self.problems.append(f"no branch leaves the pitchfork at p = {logistic(t):.6g}")
