"""k = q = 12, q0 = 10: simulation collapses at the master equations' fold, not the pair's."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import qvoter as qv

network = qv.RandomRegular(n=40_000, k=12)
p = np.linspace(0.004, 0.2, 50)
result = qv.compare(qv.Model(12, 10), network, theory=["pa", "ame"], p=p, seed=1)
print(result)
Path("figures").mkdir(exist_ok=True)
qv.plot(result, half="upper")
plt.savefig("figures/collapse.png", dpi=150)
