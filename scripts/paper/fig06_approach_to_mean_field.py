"""Figure 6: the pair approximation as mu grows, for q = 12. Only ordered states are drawn.

The text names q0 = 9 without repetition; the other thresholds and the degrees are our choice.
"""

from matplotlib.figure import Figure
from protocol import COLOURS, Protocol, from_command_line, ordered_part, panels, save, shared_legend

import qvoter as qv

# For each rule, the thresholds and the range of p in the inset.
PANELS = {False: ((6, 9), (0.295, 0.335)), True: ((6, 10), (0.2, 0.3))}


def draw(protocol: Protocol) -> Figure:
    figure, axes = panels(1, 2)
    figure.set_size_inches(11, 4.8)
    for ax, (repetition, (thresholds, zoom)) in zip(axes, PANELS.items(), strict=True):
        inset = ax.inset_axes((0.69, 0.62, 0.29, 0.36))
        for q0 in thresholds:
            model = qv.Model(12, q0, repetition=repetition)
            curves = {"mean field": qv.bifurcation(model, theory="mf")}
            for multiple in (1, 2, 4, 10):
                network = qv.RandomRegular(k=12 * multiple)
                curves[rf"$\mu/q$ = {multiple}"] = qv.bifurcation(model, network)
            for (label, diagram), colour in zip(curves.items(), ["k", *COLOURS], strict=False):
                for target in (ax, inset):
                    qv.plot(
                        ordered_part(diagram), ax=target, label=label, color=colour, annotate=False
                    )
        rule = "with" if repetition else "without"
        title = f"{rule} repetition: $q_0$ = {thresholds[1]} (left) and {thresholds[0]} (right)"
        ax.set(xlim=(0, 1), title=title)
        inset.set(xlim=zoom, ylim=(0.48, 0.92), xlabel="", ylabel="")
        inset.tick_params(labelsize="small")
        inset.locator_params(nbins=3)
    shared_legend(figure, columns=6, unstable=True)
    return figure


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
