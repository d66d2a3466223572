"""The q-voter model in which a fixed share p of the nodes is independent."""

from exhibit import exhibit

import qvoter as qv

rule = qv.named_rule("quenched-independence", q=4)
result = qv.compare(rule, "complete:n=10000", theory="mf", seed=1)
exhibit(__file__, result, "p_c", (4 - 1) / 4, result.diagrams[0].pitchforks[0].value)
