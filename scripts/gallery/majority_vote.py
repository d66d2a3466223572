"""Majority vote over all neighbours, on Erdos-Renyi graphs. The usual noise is p / 2."""

import numpy as np
from exhibit import exhibit

import qvoter as qv

rule = qv.named_rule("majority")
result = qv.compare(rule, "er:n=10000,k=8", theory="pa-degree", vary={"p": (0.05, 0.75)}, seed=1)
scaling = qv.fss(rule, "er:k=8", sizes=[2000, 4000, 8000], p=np.linspace(0.52, 0.58, 17), seed=1)
print(scaling)
exhibit(__file__, result, "critical noise", 0.275, scaling.p_c / 2)
