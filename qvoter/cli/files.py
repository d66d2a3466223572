"""The commands that open a file."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import qvoter
from qvoter.cli import report
from qvoter.cli.options import Json, Reading, Seed, Weight, with_groups
from qvoter.cli.report import PICTURES


@with_groups
def network(
    *,
    file: Annotated[str, Argument(help="A network file, or a spec to sample one graph from.")],
    seed: Seed = None,
    as_json: Json = False,
    reading: Reading,
) -> None:
    """What was read from a network file, and what was dropped.

    \b
    Example:
      qvoter network friends.csv
    """
    from qvoter.simulation.arguments import seed_or_drawn

    found, seed = reading.open(file), seed_or_drawn(seed)
    summary = found.sample(seed).summary()
    if not isinstance(found, qvoter.Graph):
        summary["seed"] = seed
    report.show(as_json, summary, "\n".join(f"{k:<24}{_text(v)}" for k, v in summary.items()))


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items()) or "none"
    return f"{value:.4g}" if isinstance(value, float) else "none" if value is None else str(value)


@with_groups
def plot(
    *,
    file: Annotated[str, Argument(help="A .nc file that any command stored.")],
    out: Annotated[str | None, Option(help="The figure. Default FILE with .png.")] = None,
    weight: Weight = None,
    as_json: Json = False,
) -> None:
    """Draw a stored result.

    \b
    Example:
      qvoter plot runs.nc --out runs.pdf
    """
    runs = qvoter.load(file)
    path = report.destination(out or str(Path(file).with_suffix(".png")), *PICTURES)
    report.draw(path, runs, weight=weight)
    about = {key: value for key, value in runs.attrs.items() if key != "arguments"}
    text = "\n".join(f"{key:<22}{value}" for key, value in about.items())
    report.show(as_json, about | {"figure": str(path)}, text)
