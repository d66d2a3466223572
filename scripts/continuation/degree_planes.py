"""Fold curves in the plane of mu and p: seven fixed points end at a cusp or a tricritical point."""

from pathlib import Path

import matplotlib.pyplot as plt

import qvoter as qv

planes = qv.degree_plane(qv.Model(q=7, q0=6), mu=(7, 8.5)), qv.degree_plane(qv.Model(q=12, q0=9))
print(*planes, sep="\n\n")

figure, axes = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
for plane, ax in zip(planes, axes, strict=True):
    qv.plot(plane, ax=ax)
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/degree_planes.png", dpi=150)
