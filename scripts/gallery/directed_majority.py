"""Majority vote when each node listens to three random others. The usual noise is p / 2."""

from exhibit import exhibit

import qvoter as qv

result = qv.compare(qv.named_rule("majority"), "directed:n=10000,k=3", theory="mf", seed=1)
exhibit(__file__, result, "critical noise", 1 / 6, result.diagrams[0].pitchforks[0].value / 2)
