"""Phases against the threshold for mu = q = 12, in three theories side by side."""

from pathlib import Path

import matplotlib.pyplot as plt

import qvoter as qv

model, network = qv.Model(q=12), qv.RandomRegular(k=12)
phases = [qv.phase_diagram(model, network, theory=theory) for theory in ("mf", "pa", "ame")]
print(*phases, sep="\n\n")

qv.plot(*phases)
Path("figures").mkdir(exist_ok=True)
plt.savefig("figures/phase_diagrams.png", dpi=150)
