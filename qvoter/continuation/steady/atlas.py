"""Every curve of steady states of one theory, with the checks that none is missing."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import OutOfDigitsError
from qvoter.continuation.curves.steppers import Stepper, arclength
from qvoter.continuation.pydstool.pycont import pycont
from qvoter.continuation.steady import seeds
from qvoter.continuation.steady.continua import require_isolated_states
from qvoter.continuation.steady.coordinates import (
    LARGEST_LOGIT,
    Disordered,
    Ordered,
    States,
    Unsymmetric,
    noise_range,
    stretch,
)
from qvoter.continuation.steady.index_sum import count_states, count_unsymmetric
from qvoter.continuation.steady.root_count import Census, disordered_census, ordered_census
from qvoter.continuation.steady.search import Search
from qvoter.continuation.steady.stability import SAME_T, breaks
from qvoter.theory.equations import Equations
from qvoter.theory.polynomials import Array, logistic

STEP = 0.25
SAME_FOLD = 1e-6
SEEDS_FOR_A_MISS = 12


def survey(equations: Equations, stepper: Stepper | None = None) -> Atlas:
    """Trace everything, and once more with shorter steps if that fails its checks."""
    require_isolated_states(equations)
    # PyCont does not notice a jump between two curves that nearly touch, as in a weak field.
    # It also stalls where rates fall exponentially, as at a low temperature.
    if not (equations.size == 2 and equations.table.is_mixture):
        stepper = arclength
    stepper = stepper or pycont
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
    """The steady states of one set of equations, for every t.

    Attributes:
        invasions: Each t at which a curve meets a consensus, whose stability then changes, and
            whether that is all up.
        checks: What it was held against, beside `problems` in which it failed.
    """

    def __init__(
        self,
        equations: Equations,
        censuses: tuple[Census, Census],
        stepper: Stepper,
        step: float,
        t_range: tuple[float, float],
    ) -> None:
        self.equations, self.t_range = equations, t_range
        self.axis, self.is_symmetric = equations.table.axis, equations.table.is_symmetric
        self.disordered, self.ordered = Disordered(equations, t_range), Ordered(equations, t_range)
        self.pitchforks: list[FloatArray] = []
        searches = (self._mirrored if self.is_symmetric else self._unsymmetric)(
            censuses, stepper, step
        )
        self.arcs = [arc for search in searches for arc in search.arcs]
        self.folds: list[tuple[States, FloatArray]] = [
            (s.family, z) for s in searches for z in s.folds
        ]
        ends = [(name, float(stretch(z[-1]))) for search in searches for name, z in search.ends]
        self.invasions = [
            (t, name != "all down")
            for name, t in ends
            if name in ("consensus", "all up", "all down")
        ]
        links_die_out = any(name == "no active links" for name, _ in ends)
        self.spans = list(
            count_states(self.arcs, t_range, equations.absorbing, links_die_out)
            if self.is_symmetric
            else count_unsymmetric(self.arcs, searches[0].family)
        )
        is_counted = equations.table.is_mixture and equations.pair is equations
        self.checks = ("independent count" if is_counted else "roots from many starts", "index sum")
        self.problems = [*(text for s in searches for text in s.problems), *self._failed_checks()]
        self.worth_refining = bool(self.problems)
        self.problems += [arc.doubt for arc in self.arcs if arc.doubt]
        if LARGEST_LOGIT in np.abs(t_range):
            self.problems.append(
                f"one response is so weak that special points may lie within "
                f"{logistic(-LARGEST_LOGIT):.0e} of p = 0 or 1, where they cannot be followed"
            )

    def _mirrored(
        self, censuses: tuple[Census, Census], stepper: Stepper, step: float
    ) -> list[Search]:
        centre = Search(self.disordered, stepper, step)
        _explore(centre, seeds.scattered(self.disordered, censuses[0]), censuses[0])
        self.pitchforks = centre.pitchforks
        joints = [self.ordered.pack(*self.disordered.unpack(z)) for z in self.pitchforks]
        beside = [seeds.beside_pitchfork(self.disordered, self.ordered, z) for z in self.pitchforks]
        starts = np.vstack([seeds.scattered(self.ordered, censuses[1]), *beside])
        sides = Search(self.ordered, stepper, step, joints)
        _explore(sides, starts[self.ordered.inside(starts)], censuses[1])
        return [centre, sides]

    def _unsymmetric(
        self, censuses: tuple[Census, Census], stepper: Stepper, step: float
    ) -> list[Search]:
        search = Search(Unsymmetric(self.equations, self.t_range), stepper, step)
        search.follow(seeds.scattered(search.family, censuses[0]))
        return [search]

    def _failed_checks(self) -> Iterator[str]:
        for span in self.spans:
            if not span.adds_up:
                yield (
                    f"the states between {self.axis.text(span.low, span.high)} cannot be all "
                    f"there are: their indices add up to {span.index}"
                )
        for (family, z), (other_family, other) in combinations(self.folds, 2):
            if family is other_family and np.linalg.norm(z - other) < SAME_FOLD:
                yield f"a {family.kind} branch was traced twice"
                break
        ends = [t for arc in self.arcs if arc.family is self.ordered for t in arc.t_range]
        for t in (float(stretch(z[-1])) for z in self.pitchforks):
            if not any(abs(t - end) < SAME_T for end in ends):
                yield f"no branch leaves the pitchfork at {self.axis.text(t)}"


def _explore(search: Search, starts: FloatArray, census: Census) -> None:
    family = search.family
    search.follow(starts)
    if family.equations.pair is not family.equations:
        return
    if (missed := _undercounted(search, census)).size:
        nearby = np.abs(census.t - missed[missed.size // 2]).argsort()[:SEEDS_FOR_A_MISS]
        search.follow(seeds.settle(family, family.pack(census.y[nearby], census.t[nearby])))
    if (missed := _undercounted(search, census)).size:
        search.problems.append(
            f"an independent count finds more {family.kind} states than continuation did, "
            f"between {family.axis.text(missed[0], missed[-1])}"
        )


def _undercounted(search: Search, census: Census) -> Array:
    """The t at which the census holds more states than the arcs."""
    known, (floor, ceiling) = np.unique(census.t), search.family.t_range
    known = known[(floor < known) & (known < ceiling)]
    probes = (known[1:] + known[:-1]) / 2
    probes = probes[(np.abs(probes[:, None] - breaks(search.arcs)) > 10 * SAME_T).all(axis=1)]
    return probes[census.count(probes) > sum(arc.covers(probes) for arc in search.arcs)]
