"""Figure 4: p_c against mu / q, without repetition. The values of q past 6 are our choice."""

import numpy as np
from matplotlib.figure import Figure
from protocol import COLOURS, Protocol, from_command_line, panels, save, shared_legend

import qvoter as qv

THRESHOLDS = {"q/2": 1 / 2, "2q/3": 2 / 3, "q": 1}


def draw(protocol: Protocol) -> Figure:
    figure, axes = panels(1, 3)
    ratios = np.geomspace(1, 10, 200)
    for ax, (name, share) in zip(axes, THRESHOLDS.items(), strict=True):
        for q, colour in zip((6, 12, 24, 48), COLOURS, strict=False):
            model = qv.Model(q, round(share * q))
            p_c = [qv.critical_noise(model, mu=ratio * q) or 0 for ratio in ratios]
            ax.plot(ratios, p_c, color=colour, label=f"$q$ = {q}")
        model = qv.Model(6, round(share * 6))
        limits = np.array([qv.critical_noise(model, mu=6 * ratio) or 0 for ratio in ratios])
        for fold in qv.degree_plane(model, mu=(6, 60)).fold_curves:
            by_mu = np.argsort(fold.mu)
            limits = np.maximum(limits, np.interp(6 * ratios, fold.mu[by_mu], fold.p[by_mu], 0, 0))
        ax.fill_between(ratios, limits, color="0.88", lw=0, label="order is stable, $q$ = 6")
        ax.set(xlabel=r"$\mu/q$", title=f"$q_0 = {name}$", xlim=(1, 10), ylim=(0, None))
    axes[0].set_ylabel("critical noise $p_c$")
    shared_legend(figure, columns=5)
    return figure


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
