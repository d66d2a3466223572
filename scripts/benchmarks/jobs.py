"""Seconds that whole jobs take on all cores, with their defaults: one run of each."""

from __future__ import annotations

import argparse
import resource
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

import qvoter as qv

ISING, COMPLETE = qv.named_rule("ising", T=2), qv.Complete(n=1000)
SPARSE, LARGE = qv.RandomRegular(n=10_000, k=4), qv.RandomRegular(n=100_000, k=12)
JOBS: dict[str, Callable[..., object]] = {
    "compare, q0 = 9": partial(qv.compare, qv.Model(12, 9), qv.RandomRegular(n=10_000, k=12)),
    "compare, Ising over T": partial(qv.compare, ISING, SPARSE, vary={"T": (1, 4)}),
    "compare, Ising over h": partial(qv.compare, ISING, SPARSE, vary={"h": (-1, 1)}),
    "compare, SIS": partial(qv.compare, qv.named_rule("sis"), SPARSE, vary={"lam": (0, 1)}),
    "branches, q0 = 10": partial(qv.branches, qv.Model(12, 10), LARGE),
    "branches, q0 = 9": partial(qv.branches, qv.Model(12, 9), LARGE),
    "distribution": partial(qv.distribution, qv.Model(7), COMPLETE, p=0.1),
    "switching": partial(qv.switching, qv.Model(7), COMPLETE, p=0.1, x0=1, to=0.5),
    "Maxwell point": partial(
        qv.switching, qv.Model(12, 10), "regular:n=1000,k=12", p=np.linspace(0.105, 0.12, 4)
    ),
}
HUGE: Callable[..., object] = partial(
    qv.simulate, qv.Model(12, 7), qv.RandomRegular(n=10**8, k=12), p=0.6, time=2
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--huge", action="store_true", help="only two sweeps on 10^8 nodes")
    jobs = {"10^8 nodes": HUGE} if parser.parse_args().huge else JOBS
    qv.bifurcation(qv.Model(2), theory="mf")  # The imports are not counted.
    for name, job in jobs.items():
        spent = timeit.timeit(partial(job, seed=1, progress=False), number=1)
        print(f"{spent:6.1f} s  {name}", flush=True)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.1f} GB")


if __name__ == "__main__":
    main()
