"""Figure 1: the flip probability without noise. The ratios q0 / q are our choice."""

import numpy as np
from matplotlib.figure import Figure
from protocol import COLOURS, Protocol, from_command_line, panels, save, shared_legend

import qvoter as qv


def draw(protocol: Protocol) -> Figure:
    figure, (ax,) = panels(1, 1)
    x = np.linspace(0, 1, 201)
    for sixths, colour in zip((1, 2, 3, 4, 6), COLOURS, strict=False):
        ax.plot([], [], color=colour, label=f"$q_0/q$ = {sixths}/6")
        for q, style in [(6, "-"), (12, "--")]:
            field = qv.MeanField(qv.Model(q, sixths * q // 6))
            ax.plot(x, field.flip_probability(x, p=0), style, color=colour)
    ax.plot([], [], "k-", label="$q$ = 6")
    ax.plot([], [], "k--", label="$q$ = 12")
    ax.set(xlabel="fraction opposed $x$", ylabel="flip probability $g_1(x; q, q_0)$")
    shared_legend(figure, columns=3)
    return figure


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
