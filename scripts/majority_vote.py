"""Majority vote on the square lattice, whose published critical noise is p = 0.150."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import qvoter as qv

model = qv.Model(4, conform=[0, 0, 0.5, 1, 1])
Path("figures").mkdir(exist_ok=True)
result = qv.fss(
    model,
    qv.SquareLattice(),
    sizes=[16**2, 24**2, 32**2, 48**2, 64**2],
    p=np.linspace(0.138, 0.166, 15),
    x0=1,
    time=lambda n: 12 * n,  # On a lattice, relaxation takes about n sweeps and not sqrt(n).
    seed=1,
    out="figures/majority_vote.nc",
)
print(result)
qv.plot(result)
plt.savefig("figures/majority_vote.png", dpi=150)
