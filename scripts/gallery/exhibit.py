"""What the gallery's scripts share."""

from pathlib import Path

import matplotlib.pyplot as plt

import qvoter as qv


def exhibit(script: str, result: qv.Comparison, what: str, known: float, ours: float) -> None:
    """Prints a row of docs/gallery.md, and draws figures/SCRIPT.png."""
    print(result, f"\n| {what} | {known:.6g} | {ours:.6g} |", sep="\n")
    Path("figures").mkdir(exist_ok=True)
    qv.plot(result)
    plt.savefig(f"figures/gallery_{Path(script).stem}.png", dpi=110)
