"""Figure 9: regular (upper half) against Erdos-Renyi (lower), mu = q = 6, with repetition."""

from matplotlib.figure import Figure
from protocol import COLOURS, Protocol, from_command_line, panels, save, shared_legend

import qvoter as qv

HALVES = {"upper": ("regular", "regular:k=6"), "lower": ("Erdős-Rényi", "er:k=6")}


def draw(protocol: Protocol) -> Figure:
    figure, axes = panels(2, 2)
    for ax, (q0, last) in zip(axes, {3: 0.45, 4: 0.65, 5: 0.5, 6: 0.2}.items(), strict=True):
        model = qv.Model(6, q0, repetition=True)
        mean_field = qv.bifurcation(model, theory="mf")
        qv.plot(mean_field, ax=ax, label="mean field", color="k", annotate=False)
        for (half, (name, family)), colour in zip(HALVES.items(), COLOURS, strict=False):
            results = qv.bifurcation(model, family), protocol.sweep(model, family)
            label = f"{name}: pair approximation and simulation"
            qv.plot(*results, ax=ax, half=half, label=label, color=colour, annotate=False)
        ax.set(title=f"$q_0$ = {q0}", xlim=(-0.02 * last, last))
    shared_legend(figure, columns=2, unstable=True)
    return figure


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
