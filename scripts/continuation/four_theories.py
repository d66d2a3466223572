"""One rule on an Erdos-Renyi network, in each of the theories."""

from pathlib import Path

import matplotlib.pyplot as plt

import qvoter as qv

model, network = qv.Model(q=6, repetition=True), qv.ErdosRenyi(k=6)
diagrams = [qv.bifurcation(model, network, theory=t) for t in ("mf", "pa", "pa-degree", "ame")]
print(*diagrams, sep="\n\n")

qv.plot(*diagrams)
Path("figures").mkdir(exist_ok=True)
plt.savefig("figures/four_theories.png", dpi=150)
