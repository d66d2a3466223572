"""The pair approximation for mu = q = 12 and q0 = 9, and its window of seven fixed points."""

from pathlib import Path

import matplotlib.pyplot as plt

import qvoter as qv

diagram = qv.bifurcation(qv.Model(q=12, q0=9), qv.RandomRegular(k=12))
print(diagram)

qv.plot(diagram)
Path("figures").mkdir(exist_ok=True)
plt.savefig("figures/seven_fixed_points.png", dpi=150)
