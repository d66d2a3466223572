"""Figure 7: steady states on random regular graphs, k = q = 12, without repetition.

The text names q0 = 9, 10 and 12; q0 = 7 is our choice.
"""

from matplotlib.figure import Figure
from protocol import COLOURS, Protocol, from_command_line, panels, save, shared_legend

import qvoter as qv


def steady_states(protocol: Protocol, repetition: bool) -> Figure:
    figure, axes = panels(2, 2)
    for ax, q0 in zip(axes, (7, 9, 10, 12), strict=True):
        model = qv.Model(12, q0, repetition=repetition)
        mean_field = qv.bifurcation(model, theory="mf")
        layers = {
            "mean field": (mean_field, "k"),
            "pair approximation": (qv.bifurcation(model, "regular:k=12"), COLOURS[0]),
            "master equations": (qv.bifurcation(model, "regular:k=12", theory="ame"), COLOURS[2]),
            "simulation": (protocol.sweep(model, "regular:k=12"), COLOURS[1]),
        }
        for label, (result, colour) in layers.items():
            qv.plot(result, ax=ax, label=label, color=colour, annotate=False)
        last = max(point.p for point in mean_field.pitchforks + mean_field.folds)
        ax.set(title=f"$q_0$ = {q0}", xlim=(-0.02 * last, 1.2 * last))
    shared_legend(figure, columns=3, unstable=True)
    return figure


def draw(protocol: Protocol) -> Figure:
    return steady_states(protocol, repetition=False)


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
