"""k = q = 12, q0 = 10: simulation collapses near the master equations' fold, not the pair's."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import qvoter as qv

network = qv.RandomRegular(n=100_000, k=12)
p = np.r_[
    np.linspace(0.005, 0.145, 29), np.linspace(0.1475, 0.1625, 11), np.linspace(0.165, 0.2, 8)
]
result = qv.compare(qv.Model(12, 10), network, theory=["pa", "ame"], p=p, time=2000, seed=1)
print(result)
Path("figures").mkdir(exist_ok=True)
qv.plot(result, half="upper")
plt.savefig("figures/collapse.png", dpi=150)
