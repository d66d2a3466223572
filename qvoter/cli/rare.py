"""The commands that measure what plain runs do not see."""

from typing import Annotated, Any

from typer import Option

import qvoter
from qvoter.cli import report
from qvoter.cli.options import (
    LIST,
    Json,
    Machines,
    Noise,
    Replicas,
    Rule,
    Seed,
    Source,
    Storing,
    Vary,
    Weight,
    with_groups,
)
from qvoter.cli.report import PICTURES
from qvoter.cli.values import numbers

Out = Annotated[
    str | None, Option(help="Draw (.png .pdf .svg), or store the runs and resume (.nc).")
]
Particles = Annotated[int, Option(help="The runs that splitting follows at once.")]
PlainTime = Annotated[
    float | None, Option(help="A plain run's length in sweeps. The default grows with n.")
]
VALUES_IN_A_RANGE = 5


@with_groups
def branches(
    *,
    rule: Rule,
    p: Annotated[
        str | None, Option("--p", metavar="LOW:HIGH", help="The range of the noise. Default 0:1.")
    ] = None,
    vary: Vary = None,
    x: Annotated[
        str | None, Option("--x", help=f"The targets, by default chosen for you: {LIST}.")
    ] = None,
    replicas: Replicas = 4,
    time: Annotated[
        float | None, Option(help="A run's whole length in sweeps. Default 900.")
    ] = None,
    burn_in: Annotated[
        float | None, Option(help="The part in which the control settles. Default a third.")
    ] = None,
    seed: Seed = None,
    out: Out = None,
    weight: Weight = None,
    as_json: Json = False,
    storing: Storing,
    machines: Machines,
    source: Source,
) -> None:
    """The bifurcation diagram from simulation, with its unstable branches and folds.

    \b
    Example:
      qvoter branches --q 12 --q0 10 --network regular:n=100000,k=12 --out branches.png
    """
    out, stored = storing.split(out)
    path = report.destination(out, *PICTURES)
    options: dict[str, Any] = rule.keywords(numbers("--p", _counted(p, 2)), vary, ranges=True)
    options |= {"x": numbers("--x", x), "replicas": replicas, "time": time, "burn_in": burn_in}
    with machines.keywords() as where:
        result = qvoter.branches(network=source.required(), seed=seed, **options | stored | where)
    report.show(as_json, result.to_dict(), result)
    report.draw(path, result, weight=weight)


@with_groups
def distribution(
    *,
    rule: Rule,
    p: Noise = None,
    method: Annotated[str, Option(help="auto, histogram or splitting.")] = "auto",
    decades: Annotated[float, Option(help="How far splitting follows the outer tails.")] = 15,
    replicas: Replicas = 8,
    particles: Particles = 500,
    time: PlainTime = None,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
    storing: Storing,
    machines: Machines,
    source: Source,
) -> None:
    """The stationary law of x, and its potential.

    \b
    Example:
      qvoter distribution --q 7 --p 0.1 --network complete:n=1000 --out law.png
    """
    out, stored = storing.split(out)
    path = report.destination(out, *PICTURES)
    options: dict[str, Any] = rule.keywords(p) | {"method": method, "decades": decades}
    options |= {"replicas": replicas, "particles": particles, "time": time, "seed": seed}
    with machines.keywords() as where:
        result = qvoter.distribution(network=source.required(), **options | stored | where)
    report.show(as_json, result.to_dict(), result)
    report.draw(path, result)


@with_groups
def switching(
    *,
    rule: Rule,
    p: Annotated[
        str | None, Option("--p", help=f"The noises: {LIST}. LOW:HIGH gives five.")
    ] = None,
    vary: Vary = None,
    x0: Annotated[float | None, Option("--x0", help="The initial fraction up.")] = None,
    to: Annotated[
        str | None, Option(help="The x at which a run ends; or two, as in 0.1,0.9.")
    ] = None,
    replicas: Replicas = 8,
    particles: Particles = 800,
    time: PlainTime = None,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
    storing: Storing,
    machines: Machines,
    source: Source,
) -> None:
    """Mean times to pass between states, and the Maxwell point.

    \b
    Examples:
      qvoter switching --q 7 --p 0.1 --network complete:n=1000 --x0 1 --to 0.5
      qvoter switching --q 7 --p 0.105:0.118 --network complete:n=1000 --out times.png
    """
    out, stored = storing.split(out)
    path = report.destination(out, *PICTURES)
    varied = [_counted(each, VALUES_IN_A_RANGE) or "" for each in vary or []]
    options: dict[str, Any] = rule.keywords(numbers("--p", _counted(p, VALUES_IN_A_RANGE)), varied)
    options |= {"x0": x0, "to": numbers("--to", to), "replicas": replicas, "particles": particles}
    with machines.keywords() as where:
        result = qvoter.switching(
            network=source.required(), time=time, seed=seed, **options | stored | where
        )
    report.show(as_json, result.to_dict(), result)
    report.draw(path, result)


def _counted(values: str | None, count: int) -> str | None:
    """LOW:HIGH as so many values."""
    return f"{values}:{count}" if values and values.count(":") == 1 else values
