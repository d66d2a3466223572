"""The branches that feedback measures for k = q = 12, beside those of two theories."""

import matplotlib.pyplot as plt
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from protocol import Protocol, from_command_line, save

import qvoter as qv

WINDOWS = {9: (0.24, 0.33), 10: (0, 0.19)}


def draw(protocol: Protocol) -> Figure:
    figure, axes = plt.subplots(1, 2, figsize=(12, 5.8), sharey=True, layout="constrained")
    network = qv.RandomRegular(n=10 * protocol.n, k=12)
    for ax, (q0, window) in zip(axes, WINDOWS.items(), strict=True):
        model = qv.Model(12, q0)
        measured = qv.branches(
            model, network, time=protocol.time, **protocol.stored(f"branches-{q0}")
        )
        theories = [qv.bifurcation(model, network, theory=name) for name in ("pa", "ame")]
        qv.plot(*theories, measured, ax=ax, half="upper")
        ax.set_xlim(window)
        ax.legend(
            *_distinct(ax),
            fontsize="small",
            frameon=False,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.13),
            ncols=2,
        )
    axes[1].set_ylabel("")
    return figure


def _distinct(ax: Axes) -> tuple[list[Artist], list[str]]:
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    return list(entries.values()), list(entries)


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
