"""Rules whose steady states are not isolated points, and so have no diagram."""

from __future__ import annotations

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.steady.coordinates import CONSENSUS_LOGIT, Disordered
from qvoter.errors import AnalysisError
from qvoter.theory.equations import TINY_RATE, Equations

# Below this, the test for a pitchfork is rounding error.
PITCHFORK_NOISE = 1e-12
NO_PUSH = 1e-6
PROBES = np.linspace(-8, 8, 17)


class NeutralError(AnalysisError):
    """The disordered state is on the edge of stability at every p."""


def require_isolated_states(equations: Equations) -> None:
    if reason := _reason(equations):
        raise AnalysisError(
            f"the steady states are not isolated points, because {reason}. "
            "Where a run ends depends on its start: use integrate or a simulation"
        )


def _reason(equations: Equations) -> str | None:
    pair = equations.pair
    if _fastest(pair, 0.0) <= TINY_RATE:
        return "no node ever flips"
    if not pair.table.is_symmetric:
        return None  # The count of its states shows if they are not isolated.
    if equations.absorbing and np.all(_push_outwards(pair, -1) > -NO_PUSH):
        return "the dynamics can freeze at any x"
    if np.all(_push_outwards(pair, 1) > -NO_PUSH):
        return "the dynamics can freeze with every link active"
    if _is_always_neutral(pair):
        raise NeutralError(
            f"x = 1/2 is neutral at every {pair.table.axis.name}. Either x has no drift, as in "
            "the voter model, and the steady states are not isolated points; or the rule is "
            "critical throughout. Use integrate or a simulation"
        )
    return equations.why_not_isolated()


def _is_always_neutral(pair: Equations) -> bool:
    family = Disordered(pair)
    guesses = family.pack(np.zeros((PROBES.size, 2)), PROBES)
    states = family.correct(guesses, np.array([0.0, 1.0]), iterations=30)
    return bool(np.all(np.abs(family.odd_jacobian(states)) < 100 * PITCHFORK_NOISE))


def _fastest(pair: Equations, logit: float) -> float:
    return float(np.max(pair.mixed_rates(np.full((PROBES.size, 2), logit), PROBES)))


def _push_outwards(pair: Equations, side: int) -> FloatArray:
    """Positive at those probes at which rho, when close to 0 (side -1) or 1, gets closer."""
    # As far out as the lowest power of z in the rates stays within floating point.
    depths = side * CONSENSUS_LOGIT / 2.0 ** np.arange(6)
    logit = next((z for z in depths if _fastest(pair, z) > 1e-200), depths[-1])
    return -side * pair.imbalance(np.full((PROBES.size, 2), logit), PROBES)[:, 0]
