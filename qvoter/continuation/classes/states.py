"""The steady states as one family, the guesses that lead to it, and consensus."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.integrate import solve_ivp

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import Family
from qvoter.continuation.steady.coordinates import squeeze, stretch
from qvoter.errors import AnalysisError
from qvoter.theory.classes.equations import Observed
from qvoter.theory.classes.setting import ClassSetting
from qvoter.theory.polynomials import Array
from qvoter.theory.rates import DOWN, UP

DIFFERENCE = 1e-5
# Differences leave fewer digits than a complex step, so curves end sooner: at this t, at this
# log of a minority beside a consensus that absorbs, and at this unknown.
LAST_T, LAST_MINORITY, SATURATED = 12.0, 15.0, 120.0
RELAXATIONS, DAMPING = 10, 0.6
POINTS_AT_ONCE = 400
# A growth rate under this share of the fastest rate is rounding error.
NEUTRAL = 2e-9
INVADERS, INVASION_FACTOR, INVASION_TIME = 1e-8, 1e3, 1e5


class ClassStates(Family):
    """The coordinates are the squeezed unknowns, and then the squeezed t."""

    def __init__(self, setting: ClassSetting) -> None:
        self.equations, self.axis = setting.equations, setting.equations.layout.axis
        survey = setting.survey
        self.absorbing = {UP: "all up"} if survey.up_absorbs else {}
        self.absorbing |= {DOWN: "all down"} if survey.down_absorbs else {}

    def residual(self, z: Array) -> Array:
        return self.equations.imbalance(stretch(z[..., :-1]), stretch(z[..., -1]))

    def linearise(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Steps in the unknowns share one t, and so one table of rates."""
        if z.ndim > 1 and len(z) > POINTS_AT_ONCE:
            parts = zip(
                *map(self.linearise, np.array_split(z, len(z) // POINTS_AT_ONCE + 1)), strict=True
            )
            residuals, jacobians = map(np.concatenate, parts)
            return residuals, jacobians
        n = z.shape[-1] - 1
        shifts = DIFFERENCE * np.concatenate([np.eye(n), -np.eye(n), np.zeros((1, n))])
        values = self.equations.imbalance(stretch(z[..., None, :-1] + shifts), stretch(z[..., -1:]))
        ends = self.residual(z[..., None, :] + DIFFERENCE * np.outer([1, -1], np.eye(n + 1)[n]))
        changes = [values[..., :n, :] - values[..., n:-1, :], ends[..., :1, :] - ends[..., 1:, :]]
        return values[..., -1, :], np.concatenate(changes, axis=-2).swapaxes(-1, -2) / (
            2 * DIFFERENCE
        )

    def observe(self, z: FloatArray) -> Observed:
        y, t = stretch(z[..., :-1]), stretch(z[..., -1])
        return self.equations.observe(self.equations.steady_states(y, t), t)

    def margins(self, z: FloatArray) -> dict[str, FloatArray]:
        t, largest = stretch(z[..., -1]), np.abs(stretch(z[..., :-1])).max(axis=-1)
        margins = {"low end": t + LAST_T, "high end": LAST_T - t, "saturated": SATURATED - largest}
        if self.absorbing:
            heard = np.log(self.observe(z).heard)
            margins |= {
                name: heard[..., 1 - side] + LAST_MINORITY for side, name in self.absorbing.items()
            }
        return margins

    def spectrum(self, z: FloatArray) -> Array:
        """By descending real part, with rounding errors in that set to zero."""
        values = self.equations.eigenvalues(stretch(z[:-1]), float(stretch(z[-1]))).astype(complex)
        values.real[np.abs(values.real) < NEUTRAL * np.abs(values).max()] = 0
        return values[np.argsort(-values.real, kind="stable")]

    def seeds(self, levels: FloatArray, scattered: int) -> FloatArray:
        """Steady states at these t, from every pattern of the blocks and from random classes."""
        layout, random = self.equations.layout, np.random.RandomState(0)
        count = layout.block.max() + 1
        choices = (
            [1e-4, 0.02, 0.1, 0.25, 0.4, 0.48, 0.5]
            if count == 1
            else [0.02, 0.25, 0.5]
            if count == 2
            else [0.02, 0.5]
        )
        patterns = np.array(
            list(itertools.product(np.union1d(choices, 1 - np.array(choices)), repeat=count))
        )
        x = np.vstack(
            [
                patterns[:, layout.block],
                random.beta(0.6, 0.6, (scattered, layout.size)).clip(1e-3, 0.999),
            ]
        )
        x, t = np.tile(x, (levels.size, 1)), np.repeat(levels, len(x))
        relaxed = rough = self.equations.guess(x, t, 0.9)
        for _ in range(
            RELAXATIONS
        ):  # This drifts towards stable states, and Newton's method to any.
            relaxed = relaxed - DAMPING * self.equations.imbalance(relaxed, t)
        y = np.vstack([relaxed, rough, self.equations.guess(x, t, 0.3)])
        guesses = squeeze(np.column_stack([y, np.tile(t, 3)]))
        guesses = guesses[np.sort(np.unique(guesses.round(2), axis=0, return_index=True)[1])]
        found = self.correct(guesses, np.eye(y.shape[1] + 1)[-1], iterations=25)
        found = found[~np.isnan(found).any(axis=1)]
        found = found[self.inside(found)] if len(found) else found
        found = found[np.sort(np.unique(found.round(6) + 0.0, axis=0, return_index=True)[1])]
        return found[np.argsort(np.abs(found).max(axis=1), kind="stable")]

    def require_isolated(self, seeds: FloatArray) -> None:
        some = seeds[:: max(1, len(seeds) // 12)]
        if len(seeds) > 6 and np.mean([not self.spectrum(z).real.all() for z in some]) > 0.7:
            raise AnalysisError(
                "the steady states are not isolated points, as in the voter model. Where a run "
                "ends depends on its start: use integrate or a simulation"
            )

    def attracts(self, side: int, t: float) -> bool:
        """Whether a tiny minority dies out, beside the consensus that has this opinion."""
        equations, at = self.equations, np.asarray(t)
        up, down = np.roll([1 - INVADERS, INVADERS], side)
        start = equations.random_start(equations.opinions(up, down), t)

        def growth(state: FloatArray) -> float:
            return float(
                np.log(max(equations.observe(state, at).heard[1 - side], 1e-300) / INVADERS)
            )

        def has_decided(_: float, state: FloatArray) -> float:
            return abs(growth(state)) - np.log(INVASION_FACTOR)

        has_decided.terminal, has_decided.direction = True, 1  # type: ignore[attr-defined]
        options = {"events": has_decided, "rtol": 1e-5, "atol": 1e-6 * INVADERS}
        path = solve_ivp(
            lambda _, s: equations.rates(s, t), (0, INVASION_TIME), start, "LSODA", **options
        )
        earlier = path.y[:, np.searchsorted(path.t, path.t[-1] / 2, "right") - 1]
        return growth(path.y[:, -1]) < growth(earlier)
