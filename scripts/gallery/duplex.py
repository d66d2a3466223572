"""The q-voter model on two layers, both of which must call for a flip (LOCAL&AND)."""

from exhibit import exhibit

import qvoter as qv

q, k = 2, 10
network = qv.Multiplex([qv.RandomRegular(n=10_000, k=k)] * 2)
result = qv.compare(qv.named_rule("local-and", q=q), network, seed=1)
known = (4 * q - 2) / (4 * q - 2 + ((2 * k - 1) / (k - 1)) ** q)
exhibit(__file__, result, "p_c", known, result.diagrams[0].pitchforks[0].value)
