"""Writes reference.json from the bare sums, with no continuation and without qvoter.

Each theory is linear in p. So a steady state at a given x has its own p, whose extrema along x are
the folds, and whose value beside x = 1/2 is the pitchfork.
"""

import json
from itertools import product
from pathlib import Path

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, least_squares, minimize_scalar
from scipy.stats import binom, hypergeom, poisson

BESIDE_CENTRE, GRID = 0.5 + 2e-5, np.linspace(0.502, 0.9995, 400)


def conformity(q, q0, k, repetition):
    """The chance to follow the panel, for 0 to k opponents."""
    opponents = np.arange(k + 1)
    if repetition:
        return binom.sf(q0 - 1, q, opponents / max(k, 1))
    return hypergeom.sf(q0 - 1, k, opponents, q)


def folds(noise_at, grid=GRID):
    values = np.array([noise_at(x) for x in grid])
    found = []
    for i in np.flatnonzero(np.diff(values)[:-1] * np.diff(values)[1:] < 0):
        sign = np.sign(values[i] - values[i + 1])
        best = minimize_scalar(
            lambda x, s=sign: s * noise_at(x), bounds=grid[[i, i + 2]], options={"xatol": 1e-7}
        )
        found.append(sign * best.fun)
    return sorted(p for p in found if 0 < p < 1)


def mean_field(q, q0):
    def follow(x):
        return binom.sf(q0 - 1, q, x)

    def noise_at(x):
        drift = (1 - x) * follow(x) - x * follow(1 - x)
        return drift / (drift + x - 0.5)

    def depth(order):
        p = noise_at(order)

        def slope(x):
            return np.log(
                x * ((1 - p) * follow(1 - x) + p / 2) / (1 - x) / ((1 - p) * follow(x) + p / 2)
            )

        return quad(slope, 0.5, order, epsabs=1e-11, limit=200)[0]

    row = {
        "pitchforks": [p for p in [noise_at(BESIDE_CENTRE)] if 0 < p < 1],
        "folds": folds(noise_at),
        "maxwell": None,
    }
    if row["folds"]:
        orders = [x for x in 1 - np.geomspace(0.45, 1e-9, 150) if 0 < noise_at(x) < 1]
        signs = np.sign([depth(x) for x in orders])
        for i in np.flatnonzero(np.diff(signs)):
            row["maxwell"] = noise_at(brentq(depth, *orders[i : i + 2], xtol=1e-14))
    return row


class Pairs:
    """The paper's two equations. `degrees` is {k: its share of the nodes}."""

    def __init__(self, q, q0, repetition, degrees):
        self.k = np.concatenate([np.full(k + 1, k) for k in degrees])
        self.opponents = np.concatenate([np.arange(k + 1) for k in degrees])
        shares = np.concatenate([np.full(k + 1, share) for k, share in degrees.items()])
        rates = np.concatenate([conformity(q, q0, k, repetition) for k in degrees])
        self.rates = (
            shares * np.stack([rates, 0 * rates + 0.5]) / sum(k * s for k, s in degrees.items())
        )

    def changes(self, x, rho):
        """[of x or of rho, by conformity or by noise]"""
        up, down = (s * binom.pmf(self.opponents, self.k, rho / (2 * s)) for s in (x, 1 - x))
        terms = np.stack([self.k * (down - up), 2 * (self.k - 2 * self.opponents) * (up + down)])
        return terms @ self.rates.T

    def states(self, x):
        """Each (p, rho)."""

        def mismatch(rho):
            return np.linalg.det(self.changes(x, rho))

        grid = 2 * x * (1 - x) * np.linspace(0.005, 1, 25)
        signs = np.sign([mismatch(rho) for rho in grid])
        roots = [
            brentq(mismatch, *grid[i : i + 2], xtol=1e-15) for i in np.flatnonzero(np.diff(signs))
        ]
        found = [(c / (c - n), rho) for rho in roots for c, n in self.changes(x, rho)[:1]]
        return sorted(state for state in found if 0 < state[0] < 1)

    def noise_at(self, x):
        return max(self.states(x), default=[np.nan])[0]

    def fixed_points(self, p):
        def rates(x, rho):
            return self.changes(x, rho) @ [1 - p, p]

        states = [(0.5, brentq(lambda rho: rates(0.5, rho)[1], 0.01, 0.5))]
        for i in np.flatnonzero(np.abs(np.diff(np.sign([self.noise_at(x) - p for x in GRID]))) > 0):
            x = brentq(lambda x: self.noise_at(x) - p, *GRID[i : i + 2])
            states.append((x, self.states(x)[-1][1]))
        rows = []
        for state in np.array(states):
            jacobian = [rates(*state + step) - rates(*state - step) for step in 1e-6 * np.eye(2)]
            rows.append(
                {
                    "x": state[0],
                    "rho": state[1],
                    "stable": bool(np.linalg.eigvals(jacobian).real.max() < 0),
                }
            )
        return rows


def master_equations(q, q0, repetition, k):
    """Gleeson's, on a regular graph. Each solution starts from the last, from order downwards."""
    against, conform = np.arange(k + 1), conformity(q, q0, k, repetition)

    def residuals(unknowns, x):
        p, n = unknowns[-1], unknowns[:-1].reshape(2, -1)
        rate, changes = (1 - p) * conform + p / 2, []
        for own, other in (n, n[::-1]):
            ally = (rate * (k - against)) @ own / ((k - against) @ own) * (k - against) * own
            foe = (rate * against) @ other / (against @ other) * against * own
            changes.append(
                (rate * other)[::-1] - rate * own + np.roll(ally, 1) - ally + np.roll(foe, -1) - foe
            )
        return np.r_[
            changes[0], changes[1], n[0].sum() - x, n[1].sum() - 1 + x, against @ (n[0] - n[1])
        ]

    last = np.r_[0.99 * binom.pmf(against, k, 0.01), 0.01 * binom.pmf(against, k, 0.99), 0.02]
    known = {}

    def noise_at(x):
        guess = known[min(known, key=lambda other: abs(other - x))] if known else last
        tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
        known[x] = least_squares(residuals, guess, args=(x,), method="lm", **tight).x
        return known[x][-1]

    grid = np.linspace(0.99, 0.502, 123)
    grid = np.array(
        [x for x in grid if (not known or known[min(known)][-1] > 0) and noise_at(x) > 0]
    )
    # p is even in x - 1/2.
    limit = [(4 * noise_at(0.501) - noise_at(0.502)) / 3] if grid[-1] < 0.503 else []
    return {"pitchforks": limit, "folds": folds(noise_at, grid[::-1])}


def power_law(mean, low, high):
    k = np.arange(low, high + 1.0)
    exponent = brentq(lambda a: k ** (1 - a) @ np.ones(k.size) / (k**-a).sum() - mean, 1, 9)
    return dict(zip(range(low, high + 1), k**-exponent / (k**-exponent).sum(), strict=True))


def rows():
    thresholds = [(q, q0) for q in (6, 12) for q0 in range(1, q + 1)]
    for q, q0 in thresholds:
        yield {"theory": "mf", "q": q, "q0": q0} | mean_field(q, q0)

    def about(theory, q, q0, repetition, network=None):
        return {
            "theory": theory,
            "q": q,
            "q0": q0,
            "repetition": repetition,
            "network": network or f"regular:k={q}",
        }

    for repetition, (q, q0) in product((False, True), thresholds):
        pairs = Pairs(q, q0, repetition, {q: 1})
        yield about("pa", q, q0, repetition) | {
            "pitchforks": [p for p, _ in pairs.states(BESIDE_CENTRE)],
            "folds": folds(pairs.noise_at),
        }
    for network, degrees, last in [
        ("er:k=6", {k: poisson.pmf(k, 6) for k in range(40)}, 6),
        ("powerlaw:k=6,kmin=3,kmax=400", power_law(6, 3, 400), 5),
    ]:
        for q0 in range(3, last + 1):
            states = Pairs(6, q0, True, degrees).states(BESIDE_CENTRE)
            yield about("pa", 6, q0, True, network) | {"pitchforks": [p for p, _ in states]}
    for q0, repetition, p in [(9, False, 0.31), (10, False, 0.11), (11, True, 0.128)]:
        yield about("pa", 12, q0, repetition) | {
            "p": p,
            "fixed_points": Pairs(12, q0, repetition, {12: 1}).fixed_points(p),
        }
    for q0, repetition in [(7, False), (9, False), (10, False), (11, True)]:
        yield about("ame", 12, q0, repetition) | master_equations(12, q0, repetition, 12)


if __name__ == "__main__":
    lines = (
        json.dumps(json.loads(json.dumps(row), parse_float=lambda t: round(float(t), 9)))
        for row in rows()
    )
    Path(__file__).with_name("reference.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")
