"""The Ising model on a random regular graph, where the pair approximation is exact."""

import math

from exhibit import exhibit

import qvoter as qv

result = qv.compare(qv.named_rule("ising"), "regular:n=10000,k=4", vary={"T": (1, 4)}, seed=1)
exhibit(__file__, result, "T_c", 2 / math.log(4 / 2), result.diagrams[0].pitchforks[0].value)
