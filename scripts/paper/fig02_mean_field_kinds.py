"""Figure 2: the three kinds of mean-field diagram. The paper's are sketches; these have q = 12."""

from matplotlib.figure import Figure
from protocol import Protocol, from_command_line, panels, save

import qvoter as qv

KINDS = {7: "A: continuous", 11: "B: discontinuous", 4: "C: disorder never unstable"}


def draw(protocol: Protocol) -> Figure:
    figure, axes = panels(1, 3)
    for ax, (q0, kind) in zip(axes, KINDS.items(), strict=True):
        qv.plot(qv.bifurcation(qv.Model(12, q0), theory="mf"), ax=ax, half="upper")
        ax.set_title(f"{kind} ($q_0$ = {q0})", pad=18)
        ax.locator_params("x", nbins=5)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), frameon=False)
    figure.set_figheight(4.6)
    return figure


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
