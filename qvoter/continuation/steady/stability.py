"""A piece of curve between special points: one state at each p, with one stability."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.steady.coordinates import States, squeeze, stretch
from qvoter.theory.polynomials import Array

# Special points closer than this in t = logit(p) count as one.
SAME_T = 1e-8
# A curve that ends this close to the end of the range of t runs on to it.
AT_END = 1e-6
SPECTRUM_SAMPLES = 3
# Spectra are taken within this t of the arc's most moderate one, where they have most digits.
MODERATE_T = 4
# A growth rate under this share of the fastest rate is rounding error.
NEUTRAL_GROWTH = 1e-7


@dataclass(frozen=True, eq=False)
class Arc:
    """Attributes:
    index: -1 if the number of unstable directions is odd, else 1.
    doubt: Why `stable` may not hold along the whole arc.
    """

    family: States
    points: FloatArray
    index: int
    stable: bool
    doubt: str | None = None

    @property
    def copies(self) -> int:
        return 2 if self.family.kind == "ordered" else 1

    @cached_property
    def t_range(self) -> tuple[float, float]:
        """Infinite at an end that runs on to an end of the range."""
        ends = self.points[[0, -1]][np.argsort(self.points[[0, -1], -1])]
        (low, high), (floor, ceiling) = stretch(ends[:, -1]).tolist(), self.family.t_range
        saturates = self.family.margins(ends).get("saturated", np.ones(2)) < AT_END
        low, high = floor if saturates[0] else low, ceiling if saturates[1] else high
        return -np.inf if low < floor + AT_END else low, np.inf if high > ceiling - AT_END else high

    @property
    def is_vertical(self) -> bool:
        """Whether it is a line of fixed points at a single p."""
        return _is_vertical(self.points)

    def covers(self, t: Array | float) -> Array:
        low, high = self.t_range
        return np.logical_and(low < t, t < high)

    def at(self, t: float) -> FloatArray:
        """The theory's unknowns at a t that the arc covers."""
        level = float(squeeze(np.asarray(t)))
        offsets = self.points[:, -1] - level
        i = int(np.argmax(offsets[:-1] * offsets[1:] <= 0))
        start, end = self.points[i : i + 2]
        for tip, other in ((start, end), (end, start)):
            if self.family.kind == "ordered" and tip[0] == tip[-2]:
                # So close to a pitchfork, its square-root law is more exact than Newton's method.
                y, y_other = self.family.unpack(np.array([tip, other]))[0]
                fraction = (level - tip[-1]) / (other[-1] - tip[-1])
                even = (y_other + y_other[::-1]) / 2
                return y + fraction * (even - y) + np.sqrt(fraction) * (y_other - even)
        return self.family.unpack(self.family.locate(start, end, lambda z: z[-1] - level))[0]


def breaks(arcs: Sequence[Arc]) -> FloatArray:
    """The t of the special points, ascending."""
    t = np.unique([end for arc in arcs for end in arc.t_range if np.isfinite(end)])
    return t[np.diff(t, prepend=-np.inf) > SAME_T]


def classify(family: States, points: FloatArray) -> Arc:
    if _is_vertical(points):
        return Arc(family, points, index=0, stable=False)
    inner = points[1:-1] if len(points) > 2 else points.mean(axis=0, keepdims=True)
    inner = inner[:: max(1, len(inner) // 24)]
    determinants = np.linalg.det(family.full_jacobian(inner))
    if determinants[np.abs(determinants).argmax()] < 0:
        return Arc(family, points, index=-1, stable=False)

    # The sign is blind to a pair of unstable directions, so the spectrum has the last word.
    y, t = family.unpack(inner)
    moderate = np.flatnonzero(np.abs(t) <= np.abs(t).min() + MODERATE_T)
    samples = np.unique(moderate[np.linspace(0, moderate.size - 1, SPECTRUM_SAMPLES).astype(int)])
    spectra = [family.equations.eigenvalues(y[i], t[i]) for i in samples.tolist()]
    growth = np.array([values.real.max() / np.abs(values).max() for values in spectra])
    grows = bool((growth > NEUTRAL_GROWTH).any())
    doubt = None
    if grows and (growth < -NEUTRAL_GROWTH).any():
        doubt = (
            f"the {family.kind} branch is drawn unstable, but is so only in part: an oscillation "
            f"sets in between {family.axis.text(t[samples].min(), t[samples].max())}"
        )
    return Arc(family, points, index=1, stable=not grows, doubt=doubt)


def _is_vertical(points: FloatArray) -> bool:
    return bool(np.ptp(stretch(points[:, -1])) < SAME_T and np.ptp(points[:, 0]) > 1)
