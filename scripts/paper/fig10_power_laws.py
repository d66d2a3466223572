"""Figure 10: power laws with mu = q = 6 and k_max = N / 5, with repetition.

The upper half has the pair approximation's ordered states, and the lower half simulation.
"""

from matplotlib.figure import Figure
from protocol import COLOURS, Protocol, from_command_line, ordered_part, panels, save, shared_legend

import qvoter as qv


def draw(protocol: Protocol) -> Figure:
    figure, axes = panels(2, 2)
    families = {"Erdős-Rényi": "er:k=6"}
    for kmin in (2, 3, 4, 5):
        family = f"powerlaw:k=6,kmin={kmin}"
        families[rf"$k_\mathrm{{min}}$ = {kmin}, $a$ = {protocol.network(family).exponent:.2f}"] = (
            family
        )
    for ax, (q0, last) in zip(axes, {3: 0.45, 4: 0.65, 5: 0.5, 6: 0.2}.items(), strict=True):
        model = qv.Model(6, q0, repetition=True)
        mean_field = ordered_part(qv.bifurcation(model, theory="mf"))
        qv.plot(mean_field, ax=ax, half="upper", label="mean field", color="k", annotate=False)
        for index, (label, family) in enumerate(families.items()):
            diagram = qv.bifurcation(model, protocol.network(family))
            runs = protocol.sweep(model, family)
            for half, result in {"upper": ordered_part(diagram), "lower": runs}.items():
                qv.plot(
                    result,
                    ax=ax,
                    half=half,
                    weight="link",
                    label=label,
                    color=COLOURS[index],
                    annotate=False,
                )
        ax.set(title=f"$q_0$ = {q0}", xlim=(-0.02 * last, last))
    shared_legend(figure, columns=4, unstable=True)
    return figure


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
