"""The number of fixed points between special points, checked by the sum of their indices.

The indices of all fixed points add up to 1 (Poincare and Hopf). This exposes a state that is
missing or counted twice, and settles the stability of consensus, where the equations have no
Jacobian.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qvoter.continuation.steady.stability import Arc, breaks


@dataclass(frozen=True)
class Span:
    """A range of t without special points. Counts include mirror images and consensus.

    Attributes:
        freezes: Whether the states without active links, one for each x, attract. They are
            not counted.
        index: The sum of the indices.
    """

    low: float
    high: float
    fixed_points: int
    stable: int
    consensus_is_stable: bool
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
        yield Span(low, high, count, stable, attracts, freezes, index + 2 * attracts)
