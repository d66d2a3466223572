"""Defaults and checks for the arguments that all simulations share."""

from __future__ import annotations

import math
import secrets
from typing import Any

import numpy as np

from qvoter import checks
from qvoter.checks import FloatArray
from qvoter.errors import InputError
from qvoter.native import core
from qvoter.networks.convert import resize
from qvoter.networks.graph import Network
from qvoter.networks.labels import state_array
from qvoter.simulation.casting import NO_STATE, State

PLACEMENTS = ("random", "hubs", "blocks")


def default_time(n: int) -> float:
    """Near a transition the relaxation time grows as the square root of n."""
    return float(max(1000, round(10 * math.sqrt(n))))


def run_length(time: Any) -> float:
    if checks.real("time", time) <= 0:
        raise InputError(f"time must be above 0, not {time}")
    return checks.real("time", time, 0, int(core.MAX_TIME))


def times(time: Any, burn_in: Any, n: int) -> tuple[float, float]:
    time = run_length(default_time(n) if time is None else time)
    burn_in = time / 2 if burn_in is None else checks.real("the burn-in", burn_in, 0)
    if burn_in >= time:
        raise InputError(
            f"the burn-in ({burn_in:g}) must be shorter than the run's whole time ({time:g})"
        )
    return time, burn_in


def seed_or_drawn(seed: Any) -> int:
    if seed is None:
        return secrets.randbits(checks.DRAWN_SEED_BITS)
    return checks.seed(seed)


def given_seed(seed: Any) -> int | None:
    """Return the seed as an integer, if there is one. A generator must be drawn from only once."""
    return None if seed is None else checks.seed(seed)


def start(x0: Any, state: Any, network: Network) -> tuple[FloatArray, State]:
    """The initial fractions, and the given state if there is one."""
    if state is None:
        return checks.probabilities("x0", 0.5 if x0 is None else x0), NO_STATE
    if x0 is not None:
        raise InputError("give either x0 or an initial state, not both")
    opinions = state_array(network._labelled(), state)
    return checks.probabilities("x0", opinions.mean()), opinions


def placement(name: Any, state: Any, network: Network) -> str:
    if checks.choice("placement", name, PLACEMENTS) != "random" and state is not None:
        raise InputError("give either a placement or an initial state, not both")
    if name == "blocks" and not network._shape.blocks:
        raise InputError("the placement blocks needs a block model, or a graph with_blocks")
    return str(name)


def distinct(name: str, values: FloatArray) -> FloatArray:
    if np.unique(values).size < values.size:
        raise InputError(f"{name} lists a value twice; repeat runs with replicas instead")
    return values


def resized(network: Any, sizes: Any) -> list[Network]:
    """One network for each size, ascending."""
    if np.ndim(sizes) != 1 or len(sizes) == 0:
        raise InputError(f"sizes must be a list of numbers of nodes, not {sizes!r}")
    counts = sorted(checks.whole("a size", n, 1) for n in sizes)
    if len(set(counts)) < len(counts):
        raise InputError("sizes lists a value twice")
    return [resize(network, n) for n in counts]
