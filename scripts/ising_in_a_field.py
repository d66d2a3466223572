"""The Ising model in a field: its hysteresis loop, and its phase portrait."""

from pathlib import Path

import matplotlib.pyplot as plt

import qvoter as qv

rule, network = qv.named_rule("ising", T=2, h=0.1), qv.RandomRegular(n=10_000, k=4)
Path("figures").mkdir(exist_ok=True)

result = qv.compare(rule, network, vary={"h": (-1, 1)}, seed=1)
print(result)
qv.plot(result)
plt.savefig("figures/ising.png", dpi=110)

runs = qv.sweep(rule, network, x0=[0.3, 0.45], time=400, record_every=0.1, seed=1)
qv.plot(qv.phase_portrait(rule, network), runs)
plt.savefig("figures/portrait.png", dpi=110)
