"""The pair approximation for mu = q = 12 and q0 = 9, and its window of seven fixed points."""

from pathlib import Path

import matplotlib.pyplot as plt

import qvoter as qv

diagram = qv.bifurcation(qv.Model(q=12, q0=9), qv.RandomRegular(k=12))
print(diagram)

figure, (whole, window) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
qv.plot(diagram, ax=whole)
qv.plot(diagram, ax=window).set(xlim=(0.3, 0.325))
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/seven_fixed_points.png", dpi=150)
