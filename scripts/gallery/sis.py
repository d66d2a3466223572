"""The SIS epidemic on a random regular graph."""

from exhibit import exhibit

import qvoter as qv

rule, network = qv.named_rule("sis"), "regular:n=10000,k=3"
result = qv.compare(rule, network, theory=["pa", "ame"], vary={"lam": (0, 2)}, seed=1)
exhibit(__file__, result, "threshold", 1 / (3 - 1), result.diagrams[0].transcritical[0].value)
