"""What the jobs of rare events share: their checks, their errors and their verdicts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from qvoter import checks
from qvoter.analysis.rare.terrain import PARTICLE_BYTES
from qvoter.checks import FloatArray
from qvoter.networks.graph import Network
from qvoter.simulation import arguments, engines

MIN_REPLICAS, MIN_PARTICLES = 4, 20
# Past this scatter of a logarithm, its bias is no longer half its variance.
MAX_SCATTER = 1.5
# How each piece of work ended.
DONE, STUCK, DIED_OUT, NOT_NEEDED = range(4)
FAULTS = {
    STUCK: "runs were caught in a long-lived state that x does not tell apart, or that the pilot "
    "runs missed; a longer time may help",
    DIED_OUT: "no particle got through; use more particles",
}


def effort(replicas: Any, particles: Any, time: Any, n: int) -> tuple[int, int, float]:
    return (
        checks.whole("replicas", replicas, MIN_REPLICAS),
        checks.whole("particles", particles, MIN_PARTICLES),
        arguments.times(time, None, n)[0],
    )


def splitting_memory(network: Network, particles: int) -> float:
    return engines.task_memory(network, "lanes") + PARTICLE_BYTES * particles * network._size()


def error_of_logs(scatter: FloatArray, gaps: FloatArray) -> FloatArray:
    """From the standard error over replicas, and their [replica, ...] gaps between two repeats.

    Two errors then cover as much as they would with many replicas, and a share of the correction
    for the bias is added.
    """
    widening = stdtrit(len(gaps) - 1, ndtr(2)) / 2
    return np.asarray(np.hypot(widening * scatter, np.mean(gaps**2, axis=0) / 16))


def faults(status: FloatArray, gaps: FloatArray) -> list[str]:
    """Why replicas with these endings and [replica, ...] gaps have not converged."""
    found = [sentence for code, sentence in FAULTS.items() if (status == code).any()]
    scatter = math.sqrt(np.nan_to_num(np.mean(gaps**2, axis=0)).max(initial=0) / 2)
    if not found and scatter > MAX_SCATTER:
        found.append(f"repeats scatter by {scatter:.2g} in the logarithm; use more particles")
    return found
