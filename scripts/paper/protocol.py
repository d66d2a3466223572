"""What the figure scripts share: their sizes, their folder and their command line."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import qvoter as qv

# Okabe and Ito's colour-blind-safe palette.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]


@dataclass(frozen=True)
class Protocol:
    """The defaults are the paper's."""

    name: str = "full"
    n: int = 10_000
    noises: int = 101
    starts: int = 101
    time: int = 1000
    replicas: int = 16
    scaling_sizes: tuple[int, ...] = (2500, 5000, 10_000, 20_000, 40_000)
    folder: Path = Path("figures")

    def stored(self, name: str) -> dict[str, Any]:
        """Options that make a study repeatable, and resume it if it was interrupted."""
        (self.folder / "data").mkdir(parents=True, exist_ok=True)
        return {"seed": 1, "out": self.folder / "data" / f"{self.name}-{name}.nc"}

    def sweep(self, model: qv.Model, family: str) -> xr.Dataset:
        """`family` is a spec with no size, such as "regular:k=12"."""
        name = f"{model.q}-{model.q0}-{int(model.repetition)}-{family.replace(':', '-')}"
        p, x0 = np.linspace(0, 1, self.noises), np.linspace(0, 1, self.starts)
        return qv.sweep(
            model, self.network(family), p=p, x0=x0, time=self.time, **self.stored(name)
        )

    def network(self, family: str) -> Any:
        return qv.as_network(f"{family},n={self.n}")


QUICK = Protocol("quick", 2000, 51, 21, 400, 8, (1000, 2000, 4000))
SMALLEST = Protocol("smallest", 400, 21, 3, 100, 4, (1000, 1500, 2000))


def from_command_line(description: str | None) -> Protocol:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes")
    parser.add_argument("--smallest", action="store_true", help="just enough to run every line")
    parser.add_argument("--out", type=Path, default=Protocol.folder, help="default: figures")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    # The paper fixes the length of the runs, and the plots leave out those that have not relaxed.
    warnings.filterwarnings("ignore", r"\d+ of \d+ runs", qv.QVoterWarning)
    warnings.filterwarnings("ignore", ".* have no neighbours", qv.QVoterWarning)
    chosen = SMALLEST if options.smallest else QUICK if options.quick else Protocol()
    return replace(chosen, folder=options.out)


def panels(rows: int, columns: int, **options: Any) -> tuple[Figure, Any]:
    size = (0.6 + 4.2 * columns, 0.6 + 3.1 * rows)
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained", **options)
    return figure, np.ravel(axes)


def ordered_part(diagram: qv.Diagram) -> qv.Diagram:
    """For crowded figures, in which the lines at x = 1/2 would hide each other."""
    return replace(diagram, branches=tuple(b for b in diagram.branches if b.kind != "disordered"))


def shared_legend(figure: Figure, columns: int, unstable: bool = False) -> None:
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if unstable:
        entries["unstable"] = Line2D([], [], color="0.3", ls="--", lw=1.1)
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )


def save(draw: Callable[[Protocol], Any], protocol: Protocol) -> None:
    figure, name = draw(protocol), Path(draw.__code__.co_filename).stem
    for suffix in ("png", "pdf"):
        figure.savefig(protocol.folder / f"{name}.{suffix}", dpi=150)
    plt.close(figure)
    print(f"wrote {protocol.folder / name}.png and .pdf", flush=True)
