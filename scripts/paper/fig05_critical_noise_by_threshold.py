"""Figure 5: p_c against q0 / q, for mu = q and in the mean field. The q are our choice."""

import numpy as np
from matplotlib.figure import Figure
from protocol import COLOURS, Protocol, from_command_line, panels, save, shared_legend

import qvoter as qv


def draw(protocol: Protocol) -> Figure:
    figure, (ax,) = panels(1, 1)
    for q, colour in zip((6, 12, 24, 96), COLOURS, strict=False):
        thresholds = np.arange(1, q + 1)
        for mu, style, label in [(q, "-", f"$q$ = {q}"), (None, "--", None)]:
            p_c = [qv.critical_noise(qv.Model(q, q0), mu) or 0 for q0 in thresholds.tolist()]
            ax.plot(thresholds / q, p_c, style, color=colour, label=label)
    ax.plot([], [], "k-", label=r"$\mu = q$")
    ax.plot([], [], "k--", label="mean field")
    ax.set(xlabel="$q_0/q$", ylabel="critical noise $p_c$", xlim=(0.2, 1))
    shared_legend(figure, columns=3)
    return figure


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
