"""The q-voter model with a share z of zealots on each side."""

from exhibit import exhibit

import qvoter as qv

types = {
    "plus": (qv.Zealot(1), lambda z: z),
    "minus": (qv.Zealot(0), lambda z: z),
    "free": (qv.Model(q=2), None),
}
people = qv.Population(types, p=0)
result = qv.compare(people, "complete:n=10000", theory="mf", vary={"z": (0, 0.4)}, seed=1)
exhibit(__file__, result, "z_c", (2 - 1) / (2 * 2), result.diagrams[0].pitchforks[0].value)
