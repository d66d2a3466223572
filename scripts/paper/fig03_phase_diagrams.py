"""Figure 3: phases in the mean field, and theory beside simulation on regular graphs, k = q."""

import numpy as np
from matplotlib.figure import Figure
from protocol import Protocol, from_command_line, panels, save

import qvoter as qv


def draw(protocol: Protocol) -> Figure:
    figure, axes = panels(3, 2)
    p = np.linspace(0, 1, protocol.noises)[1:]
    for column, q in enumerate((6, 12)):
        qv.plot(qv.phase_diagram(qv.Model(q), theory="mf"), ax=axes[column])
        network = protocol.network(f"regular:k={q}")
        for row, repetition in [(1, False), (2, True)]:
            model = qv.Model(q, repetition=repetition)
            stored = protocol.stored(f"phases-{q}-{int(repetition)}")
            simulated = qv.simulated_phases(model, network, p=p, time=protocol.time, **stored)
            qv.plot(qv.phase_diagram(model, network), simulated, ax=axes[2 * row + column])
    return figure


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
