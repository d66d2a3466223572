"""The number of fixed points between special points, checked by the sum of their indices.

The indices of all fixed points add up to 1 (Poincare and Hopf). This exposes a state that is
missing or counted twice, and under symmetry settles the stability of consensus, where the
equations have no Jacobian.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import logit

from qvoter.continuation.steady.coordinates import CONSENSUS_LOGIT, SIDES, States
from qvoter.continuation.steady.stability import Arc, breaks
from qvoter.theory.polynomials import logistic

RELAXATIONS, DAMPING = 200, 0.5


@dataclass(frozen=True)
class Span:
    """A range of t without special points. Counts include mirror images and consensus.

    Attributes:
        attracts: Whether all up, and all down, is a stable state.
        freezes: Whether the states without active links, one for each x, attract. They are
            not counted.
        index: The sum of the indices.
    """

    low: float
    high: float
    fixed_points: int
    stable: int
    attracts: tuple[bool, bool]
    freezes: bool
    index: int

    @property
    def adds_up(self) -> bool:
        return self.index == 1 or self.freezes


def count_states(
    all_arcs: Sequence[Arc], t_range: tuple[float, float], absorbing: bool, links_die_out: bool
) -> Iterator[Span]:
    for low, high in pairwise([-np.inf, *breaks(all_arcs), np.inf]):
        t = np.clip([low, high], *t_range).mean()
        arcs = [arc for arc in all_arcs if arc.covers(t)]
        index = sum(arc.copies * arc.index for arc in arcs)
        # Along x = 1/2, an even number of states means that the flow leads down to rho = 0.
        freezes = links_die_out and sum(arc.copies == 1 for arc in arcs) % 2 == 0
        attracts = absorbing and index == -1 and not freezes
        count = sum(arc.copies for arc in arcs) + 2 * absorbing
        stable = sum(arc.copies for arc in arcs if arc.stable) + 2 * attracts
        yield Span(low, high, count, stable, (attracts, attracts), freezes, index + 2 * attracts)


def count_unsymmetric(all_arcs: Sequence[Arc], family: States) -> Iterator[Span]:
    """Each consensus that absorbs is tested by itself, so the sum is a check on that too."""
    absorbs = family.equations.absorbs
    for low, high in pairwise([-np.inf, *breaks(all_arcs), np.inf]):
        t = float(logit(logistic(np.array([low, high])).mean()))
        arcs = [arc for arc in all_arcs if arc.covers(t)]
        up, down = (
            flag and _attracts(family, end, t)
            for flag, end in zip(absorbs, SIDES.values(), strict=True)
        )
        stable, index = sum(arc.stable for arc in arcs), sum(arc.index for arc in arcs)
        yield Span(
            low,
            high,
            len(arcs) + sum(absorbs),
            stable + up + down,
            (up, down),
            False,
            index + up + down,
        )


def _attracts(family: States, end: int, t: float) -> bool:
    """Whether a tiny minority shrinks, once the links around it have settled."""
    equations, at = family.equations, np.asarray(t)
    start = np.zeros(2)
    start[end] = -CONSENSUS_LOGIT
    y = equations.from_pair(start, at)
    for _ in range(RELAXATIONS):
        y = y - DAMPING * equations.imbalance(y, at)
        y[end] = -CONSENSUS_LOGIT
    return bool(equations.imbalance(y, at)[end] > 0)
