"""The nonlinear noisy voter model, past its tricritical exponent of 5."""

from exhibit import exhibit

import qvoter as qv

a = 6.5
rule, vary = qv.named_rule("nonlinear-voter", a=a), {"p": (0.05, 0.17)}
result = qv.compare(rule, "complete:n=5000", theory="mf", vary=vary, time=4000, seed=1)
known = (a - 1) / (a - 1 + 2 ** (a - 1))
exhibit(__file__, result, "p_c", known, result.diagrams[0].pitchforks[0].value)
