"""The seven fixed points of q = mu = 12 and q0 = 9, and a fold against mu, with PyCont alone."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import qvoter as qv

system = qv.rate_equations(qv.Model(q=12, q0=9), qv.RandomRegular(k=12), p=0.3)
dst = qv.pydstool()
system.set(ics=system.compute("settle")(1000).todict())
curves = dst.ContClass(system)

along_p = {"type": "EP-C", "freepars": ["p"], "SaveEigen": True, "LocBifPoints": ["LP", "BP"]}
steps = {"StepSize": 2e-3, "MaxStepSize": 5e-3}
curves.newCurve(dst.args(name="ordered", MaxNumPoints=160, **along_p, **steps))
curves["ordered"].forward()

pitchfork = curves["ordered"].getSpecialPoint("BP1")
start = {"x": 0.5, "rho": pitchfork["rho"], "p": 0.3}
curves.newCurve(dst.args(name="disordered", initpoint=start, MaxNumPoints=10, **along_p, **steps))
curves["disordered"].forward()

in_two = {"type": "LP-C", "freepars": ["mu", "p"], "StepSize": 0.5, "MaxStepSize": 0.5}
curves.newCurve(dst.args(name="folds", initpoint="ordered:LP1", MaxNumPoints=40, **in_two))
curves["folds"].forward()

curves.info()
for name in ("LP1", "LP2", "BP1"):
    print(f"{name}: p = {curves['ordered'].getSpecialPoint(name)['p']:.5f}")
folds = curves["folds"].sol
print(f"LP1 at mu = 20: p = {np.interp(20, folds['mu'], folds['p']):.4f}")

for name in ("ordered", "disordered"):
    curves[name].display(("p", "x"), stability=True, figure="fig1", axes=(1, 2, 1))
plt.gca().set(xlim=(0.3, 0.325), ylim=(0.15, 0.85), title="mu = 12")
curves["folds"].display(("mu", "p"), figure="fig1", axes=(1, 2, 2))
plt.title("the fold LP1")
curves.plot.toggleAll("off", bytype="P")  # The marks of the curves' ends.
plt.gcf().set_size_inches(10, 4.2)
plt.tight_layout()
Path("figures").mkdir(exist_ok=True)
plt.savefig("figures/plain_pycont.png", dpi=150)
