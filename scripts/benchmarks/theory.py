"""Seconds for one whole diagram, checks included: the best of three on one core."""

import time
import timeit
from functools import partial

import qvoter as qv

PLAIN, REPEATED = qv.Model(q=12, q0=9), qv.Model(q=12, q0=9, repetition=True)
CASES = [
    ("mf", PLAIN, None),
    ("pa", PLAIN, "regular:k=12"),
    ("pa", REPEATED, "regular:k=12"),
    ("pa", REPEATED, "powerlaw:k=12,kmin=6,kmax=2000"),
    ("pa", qv.Model(q=50, q0=30, repetition=True), "powerlaw:a=2.2,kmin=2,kmax=100000"),
    ("pa-degree", REPEATED, "powerlaw:k=12,kmin=6,kmax=2000"),
    ("ame", PLAIN, "regular:k=12"),
    ("ame", REPEATED, "er:k=12"),
]

start = time.perf_counter()
qv.bifurcation(PLAIN, theory="mf")
print(f"{time.perf_counter() - start:6.2f} s  the first diagram, with all imports")
for theory, model, network in CASES:
    runs = timeit.repeat(partial(qv.bifurcation, model, network, theory=theory), number=1, repeat=3)
    print(f"{min(runs):6.2f} s  {theory:<10} {model}; {network or 'no network'}")
print(f"{timeit.timeit(partial(qv.degree_plane, PLAIN), number=1):6.2f} s  degree plane, {PLAIN}")
