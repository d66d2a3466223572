"""The order parameter, susceptibility and Binder cumulant, with their bootstrap resamples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from scipy.special import ndtr, stdtrit

from qvoter.analysis.pool import Pool, run_table
from qvoter.checks import FloatArray

RESAMPLES = 400
FINE_POINTS = 801
NARROW = 0.01

Order = Literal["continuous", "discontinuous", "undecided"]


@dataclass(frozen=True)
class Curves:
    """Each quantity is [sample, size, p]. Sample 0 is the data, and the rest are resamples.

    p stands for the varied parameter, whose name is `name`.
    """

    sizes: FloatArray
    p: FloatArray
    order: FloatArray
    m2: FloatArray
    susceptibility: FloatArray
    binder: FloatArray
    name: str = "p"
    replicas: int = 2

    @property
    def ratio(self) -> FloatArray:
        """<|m|>^2 / <m^2>, which rises from 2 / pi in disorder to 1 in order."""
        return self.order**2 / self.m2

    @property
    def shape(self) -> FloatArray:
        return shape_of(self.order, self.m2, 3 * (1 - self.binder) * self.m2**2)

    def to_dataset(self) -> xr.Dataset:
        # A bootstrap of few replicas is too narrow, by Bessel's factor and by Student's.
        widening = stdtrit(self.replicas - 1, ndtr(2)) / 2 / np.sqrt(1 - 1 / self.replicas)
        variables = {}
        for name in ("order", "susceptibility", "binder"):
            samples = getattr(self, name)
            variables[name] = ("size", self.name), samples[0]
            variables[f"{name}_error"] = ("size", self.name), widening * spread(samples)
        return xr.Dataset(variables, {"size": self.sizes.astype(np.int64), self.name: self.p})


def shape_of(order: FloatArray, m2: FloatArray, m4: FloatArray) -> FloatArray:
    """(1 - <m^2>^2 / <m^4>) / (1 - <|m|>^2 / <m^2>): how far the Binder cumulant dips for its
    degree of order. It is 1 for a mixture of order and disorder, and 4 for one narrow peak."""
    spread_of_order = 1 - order**2 / np.maximum(m2, 1e-100)
    found = (1 - m2**2 / np.maximum(m4, 3e-200)) / np.maximum(spread_of_order, 1e-9)
    return np.where(spread_of_order > NARROW, found, 4.0)


def resample(runs: xr.Dataset, name: str) -> Curves:
    sizes = runs["size"].to_numpy().astype(float)
    order, m2, m4 = resampled_means([runs[key].to_numpy() for key in ("abs_m", "m2", "m4")])
    m2, m4 = np.maximum(m2, 1e-100), np.maximum(m4, 3e-200)  # Runs that froze at m = 0.
    susceptibility = sizes[:, None] * (m2 - order**2)
    binder = 1 - m4 / (3 * m2**2)
    return Curves(
        sizes, runs["p"].to_numpy(), order, m2, susceptibility, binder, name, runs.sizes["replica"]
    )


def resampled_means(columns: Sequence[FloatArray]) -> list[FloatArray]:
    """From [size, p, copy, replica] to [sample, size, p].

    Whole replicas are resampled, since the runs within one are correlated across p.
    """
    sizes, *_, replicas = columns[0].shape
    # Drawing one fewer than there are makes the bootstrap's variance unbiased. The legacy
    # generator's stream is frozen, so a stored study gives the same errors in later years.
    picks = np.random.RandomState(0).randint(replicas, size=(RESAMPLES, sizes, replicas - 1))
    weights = np.apply_along_axis(np.bincount, -1, picks, minlength=replicas) / (replicas - 1)
    weights = np.concatenate([np.full_like(weights[:1], 1 / replicas), weights])
    return [np.einsum("bsr,spr->bsp", weights, column.mean(axis=2)) for column in columns]


def pool_at(runs: xr.Dataset, size_index: int, p: float) -> Pool:
    """One copy from each replica, since those are independent."""
    point = runs.isel(size=size_index, copy=0).sel(p=p)
    n, x0, burn_in, time = (point[name].item() for name in ("size", "x0", "burn_in", "time"))
    table = run_table(point)
    return Pool(table, table[:0], n, x0, burn_in, time - burn_in)


def spread(samples: FloatArray) -> FloatArray:
    """The standard error of sample 0."""
    return np.asarray(samples[1:].std(axis=0, ddof=1))


def smoother(p: FloatArray, at: FloatArray, bandwidth: float) -> FloatArray:
    """Matrices [derivative, at, p] that give the value and two derivatives of a local cubic fit."""
    offsets = p - at[:, None]
    # Never narrower than the grid, which may be uneven.
    widths = np.maximum(bandwidth, 0.7 * np.interp(at, p, np.gradient(p)))[:, None]
    weights = np.exp(-((offsets / widths) ** 2) / 4)
    design = (offsets / widths)[..., None] ** np.arange(4) * weights[..., None]
    fit = np.linalg.pinv(design) * weights[:, None, :]
    return np.stack([fit[:, 0], fit[:, 1] / widths, 2 * fit[:, 2] / widths**2])


def line(x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The intercept and slope of y[sample, size, ...] against x[size], for each sample."""
    centred = x - x.mean()
    slope = np.einsum("s,bs...->b...", centred / (centred @ centred), y)
    return y.mean(axis=1) - slope * x.mean(), slope
