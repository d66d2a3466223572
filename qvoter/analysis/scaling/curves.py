"""The order parameter, susceptibility and Binder cumulant, with their bootstrap resamples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from qvoter.checks import FloatArray

RESAMPLES = 400
FINE_POINTS = 801


@dataclass(frozen=True)
class Curves:
    """Each quantity is [sample, size, p]. Sample 0 is the data, and the rest are resamples."""

    sizes: FloatArray
    p: FloatArray
    order: FloatArray
    m2: FloatArray
    susceptibility: FloatArray
    binder: FloatArray

    def to_dataset(self) -> xr.Dataset:
        variables = {}
        for name in ("order", "susceptibility", "binder"):
            samples = getattr(self, name)
            variables[name] = ("size", "p"), samples[0]
            variables[f"{name}_error"] = ("size", "p"), spread(samples)
        return xr.Dataset(variables, {"size": self.sizes.astype(np.int64), "p": self.p})


def resample(runs: xr.Dataset) -> Curves:
    """Whole replicas are resampled, since the runs within one are correlated across p."""
    moments = runs[["abs_m", "m2", "m4"]].sortby("p").mean("copy").transpose("size", "p", "replica")
    sizes, replicas = moments["size"].to_numpy().astype(float), moments.sizes["replica"]
    # Drawing one fewer than there are makes the bootstrap's variance unbiased. The legacy
    # generator's stream is frozen, so a stored study gives the same errors in later years.
    picks = np.random.RandomState(0).randint(replicas, size=(RESAMPLES, sizes.size, replicas - 1))
    weights = np.apply_along_axis(np.bincount, -1, picks, minlength=replicas) / (replicas - 1)
    weights = np.concatenate([np.full_like(weights[:1], 1 / replicas), weights])
    order, m2, m4 = (np.einsum("bsr,spr->bsp", weights, moments[k].to_numpy()) for k in moments)
    m2 = np.maximum(m2, 1e-100)  # Runs that froze at m = 0.
    susceptibility = sizes[:, None] * (m2 - order**2)
    binder = 1 - m4 / (3 * m2**2)
    return Curves(sizes, moments["p"].to_numpy(), order, m2, susceptibility, binder)


def spread(samples: FloatArray) -> FloatArray:
    """The standard error of sample 0."""
    return np.asarray(samples[1:].std(axis=0, ddof=1))


def smoother(p: FloatArray, at: FloatArray, bandwidth: float) -> tuple[FloatArray, FloatArray]:
    """Matrices [at, p] that give the value and the slope of a local cubic fit."""
    offsets = p - at[:, None]
    # Never narrower than the grid, which may be uneven.
    widths = np.maximum(bandwidth, 0.7 * np.interp(at, p, np.gradient(p)))[:, None]
    weights = np.exp(-((offsets / widths) ** 2) / 4)
    design = (offsets / widths)[..., None] ** np.arange(4) * weights[..., None]
    fit = np.linalg.pinv(design) * weights[:, None, :]
    return fit[:, 0], fit[:, 1] / widths


def line(x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The intercept and slope of y[sample, size, ...] against x[size], for each sample."""
    centred = x - x.mean()
    slope = np.einsum("s,bs...->b...", centred / (centred @ centred), y)
    return y.mean(axis=1) - slope * x.mean(), slope
