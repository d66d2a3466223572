"""Dynamics that can stop at any x, so that its steady states form a continuum."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.errors import AnalysisError
from qvoter.theory.classes import OPINIONS, STATES
from qvoter.theory.equations import OTHER, OWN, Equations
from qvoter.theory.flip_rates import TableRates
from qvoter.theory.master_equations import MasterEquations
from qvoter.theory.mean_field import MeanFieldEquations
from qvoter.theory.pair_approximation import PairApproximation
from qvoter.theory.tolerances import (
    CONSENSUS_LOG_ODDS,
    LEAST_CHANCE,
    LOG_OF_ZERO,
    NEGLIGIBLE_TAIL,
    NO_GROWTH,
)


class ContinuumError(AnalysisError):
    """The steady states are not isolated points, so they can be neither listed nor drawn."""

    def __init__(self, reason: str, is_cascade: bool = False) -> None:
        """In a cascade nodes flip one way only, which no other value of a parameter changes."""
        self.is_cascade = is_cascade
        super().__init__(
            f"the steady states are not isolated points but a continuum, because {reason}. Where "
            "a run ends depends on its start: use final_size, integrate or a simulation"
        )


def require_isolated_states(equations: Equations) -> None:
    """Raise ContinuumError if the rates show that the dynamics can freeze."""
    classes, probes = equations.classes, equations.ranged.probes
    can_leave = equations.can_leave[classes.is_present[classes.free]].any(axis=0)
    if not can_leave.any():
        raise ContinuumError("no node ever flips")
    is_irreversible = not can_leave.all()
    if is_irreversible and _ignores_one_opponent(equations)[:, can_leave].any():
        raise ContinuumError(
            "nodes flip one way only, and a cascade can stop at any x", is_cascade=True
        )
    if links_die_out(equations, probes).all():
        raise ContinuumError("the dynamics can freeze at any x")
    if _all_links_turn_active(equations, probes).all():
        raise ContinuumError("the dynamics can freeze with every link active")
    if (
        isinstance(equations, MasterEquations)
        and _rests_without_active_links(equations)
        and _ignores_one_opponent(equations).all()
    ):
        raise ContinuumError("a node with one opponent never flips")


def _rests_without_active_links(equations: Equations) -> bool:
    """Return whether nothing flips once no link is active. Opposed zealots keep some active."""
    return len(equations.kept_unopposed) == OPINIONS and bool(equations.absorbing)


def _ignores_one_opponent(equations: Equations) -> NDArray[np.bool_]:
    """Return whether a linked node stays with one opponent, somewhere in the range.

    The result is [case, own state], with a case for each type and each degree that matters.
    """
    classes, ranged = equations.classes, equations.ranged
    if isinstance(equations, MeanFieldEquations) and not equations.is_directed:
        # Each of infinitely many neighbours counts little.
        return np.zeros((1, STATES), dtype=bool)
    unopposed = np.broadcast_to(np.where(np.eye(STATES), 0, LOG_OF_ZERO), (1, classes.layers, 2, 2))
    shares = [
        law.reshape(-1, law.shape[-1]).max(axis=0)
        for law in classes.structure(ranged.probes).degrees
    ]
    degrees = [k[share > NEGLIGIBLE_TAIL] for k, share in zip(classes.degrees, shares, strict=True)]
    has_links = np.array([grid.ravel() > 0 for grid in np.meshgrid(*degrees, indexing="ij")])
    found = []
    for number in np.unique(classes.type[classes.free[classes.is_present[classes.free]]]):
        rates = TableRates(ranged.rule._rules[number], ranged, degrees, None)
        ends = rates.at_link_ends(unopposed, ranged.probes)[..., OWN, OTHER, :]
        stays = (ends.reshape(-1, *ends.shape[-3:]) == 0).any(axis=0)
        found.append(stays.swapaxes(1, 2)[has_links])
    return np.vstack(found)


def links_die_out(equations: Equations, t: FloatArray) -> NDArray[np.bool_]:
    """Return at each t whether the states with no active link attract, for some x."""
    pair = equations.simplest
    if not isinstance(pair, PairApproximation) or not _rests_without_active_links(equations):
        return np.zeros(len(t), dtype=bool)
    fluxes = [_link_fluxes(pair, -1, x, t) for x in (0.1, 0.5, 0.9)]
    return np.any([made <= (1 + NO_GROWTH) * mended for made, mended in fluxes], axis=0)


def _all_links_turn_active(equations: Equations, t: FloatArray) -> NDArray[np.bool_]:
    pair, classes = equations.simplest, equations.classes
    if not isinstance(pair, PairApproximation) or classes.is_present[classes.held >= 0].any():
        return np.zeros(len(t), dtype=bool)
    made, mended = _link_fluxes(pair, 1, 0.5, t)
    return np.asarray(mended <= (1 + NO_GROWTH) * made)


def _link_fluxes(
    pair: PairApproximation, side: int, x: float, t: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return how fast active links are made and mended, when few (side -1) or nearly all are."""
    shares = np.array([1 - x, x])
    ends = pair.classes.structure(t).links.sum(axis=-1)[..., pair.classes.free].swapaxes(-1, -2)
    # As far out as the lowest power in the rates stays within floating point.
    for depth in CONSENSUS_LOG_ODDS / 2.0 ** np.arange(6):
        log_heard = pair.log_heard(np.resize(side * depth - np.log(2 * shares), pair.size))
        flips = pair.end_rates(log_heard, t) * np.exp(log_heard) * shares[:, None]
        flips = (flips * ends[..., None, None]).sum(axis=(-4, -3)) * np.ones((len(t), 1, 1))
        if flips.max() > LEAST_CHANCE**0.7:
            break
    return flips[:, OWN, OWN].sum(axis=-1), flips[:, OWN, OTHER].sum(axis=-1)
