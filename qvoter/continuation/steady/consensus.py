"""Whether a consensus that absorbs is stable."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qvoter.checks import FloatArray
from qvoter.theory.classes import STATES
from qvoter.theory.equations import Equations
from qvoter.theory.tolerances import CONSENSUS_RELAXATIONS, DAMPING, NEWTON_STEP


def beside_consensus(
    equations: Equations, opinion: int, t: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the unknowns around a tiny minority once its links have settled, and its growth.

    The equations have no Jacobian at a consensus. So the minority is held at one size while all
    else relaxes, and the growth is the logarithm of the factor by which it would change.
    """
    depth, held = equations.consensus_depth, equations.odds_heard_by(opinion)
    shares = np.where(np.arange(STATES) == opinion, 1, np.exp(-depth))
    odds = equations.odds_among(equations.classes.state_shares(shares), t)
    y = equations.guess(odds * np.ones((len(t), 1)), t)
    for _ in range(CONSENSUS_RELAXATIONS):
        moved = y - DAMPING * equations.imbalance(y, t)
        growth = moved[:, held].max(axis=1) + depth
        moved[:, held] -= growth[:, None]
        is_settled, y = np.abs(moved - y).max() < NEWTON_STEP**2 * 1e4, moved
        if is_settled:
            break
    return y, growth / DAMPING


def attracts(equations: Equations, opinion: int, t: FloatArray) -> NDArray[np.bool_]:
    """Return at each row of t whether a tiny minority dies out."""
    return np.asarray(beside_consensus(equations, opinion, t)[1] < 0)
