"""The q-neighbour Ising model, whose transition is discontinuous for q = 4."""

from exhibit import exhibit

import qvoter as qv

rule = qv.named_rule("q-ising", q=4)
result = qv.compare(rule, "complete:n=10000", theory="mf", vary={"T": (1, 2.6)}, seed=1)
exhibit(__file__, result, "end of order", 2.109, result.diagrams[0].folds[0].value)
