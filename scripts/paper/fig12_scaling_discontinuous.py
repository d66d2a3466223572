"""Figure 12: finite-size scaling for k = q = 12, q0 = 10. The sizes and the p are our choice."""

import numpy as np
from protocol import Protocol, from_command_line, save

import qvoter as qv


def study(protocol: Protocol) -> qv.Scaling:
    reach = 0.6 / protocol.scaling_sizes[0] ** 0.5
    return qv.fss(
        qv.Model(12, 10),
        "regular:k=12",
        engine="lanes",
        sizes=protocol.scaling_sizes,
        p=np.linspace(0.157 - reach, 0.157 + reach / 2, 51).round(5),
        discontinuous=True,
        replicas=protocol.replicas,
        **protocol.stored("discontinuous"),
    )


def draw(protocol: Protocol) -> object:
    return qv.plot(study(protocol)).figure


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
