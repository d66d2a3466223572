"""Binomial weights. Sums of them have no negative terms, so tiny rates keep their digits."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln, xlog1py, xlogy

from qvoter.checks import FloatArray

# Real or complex: the equations are analytic, and are differentiated by a complex step.
Array = NDArray[Any]


def log_choose(n: ArrayLike, j: ArrayLike) -> FloatArray:
    """log C(n, j), which is -inf for j outside 0..n."""
    n, j = np.broadcast_arrays(n, j)
    inside = (j >= 0) & (j <= n)
    n, j = n * inside, j * inside
    return np.where(inside, gammaln(n + 1) - gammaln(j + 1) - gammaln(n - j + 1), -np.inf)


class Binomial:
    """The probabilities of 0..n successes in n trials, along a new last axis."""

    def __init__(self, n: int) -> None:
        self.n = n
        self._j = np.arange(n + 1.0)
        self._log_choose = log_choose(n, self._j)

    def __call__(self, z: ArrayLike) -> FloatArray:
        z = np.asarray(z, dtype=np.float64)[..., None]
        return np.exp(self._log_choose + xlogy(self._j, z) + xlog1py(self.n - self._j, -z))
