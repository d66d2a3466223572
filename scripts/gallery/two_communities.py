"""The q-voter model on two blocks, which can hold opposite opinions."""

from exhibit import exhibit

import qvoter as qv

network = qv.BlockModel(n=10_000, k=100, mixing=0.1)
result = qv.compare(qv.Model(q=3), network, theory="mf", seed=1)
polarised = [b for b in result.diagrams[0].branches if b.kind == "polarised" and b.stable]
exhibit(__file__, result, "end of polarisation", 0.223443, polarised[0].p.max())
