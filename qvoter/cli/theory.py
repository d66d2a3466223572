"""The commands that solve the theories."""

import dataclasses
import warnings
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
    Running,
    Seed,
    Source,
    Storing,
    Theory,
    Vary,
    Weight,
    with_groups,
)
from qvoter.cli.report import PICTURES
from qvoter.cli.values import numbers
from qvoter.errors import InputError

RECORDS = 2000
Budget = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Stop the theory then, and give what it has. Default 300."),
]


def _solving(budget: float | None) -> dict[str, Any]:
    """Return the keywords that the theory's functions share."""
    return {"progress": True} if budget is None else {"progress": True, "budget": budget}


@with_groups
def diagram(
    *,
    rule: Rule,
    vary: Vary = None,
    theory: Theory = "pa",
    budget: Budget = None,
    out: Annotated[str | None, Option(help="Draw (.png .pdf .svg) or export (.csv .json).")] = None,
    weight: Weight = None,
    as_json: Json = False,
    source: Source,
) -> None:
    """Every branch of steady states, with its special points.

    \b
    Examples:
      qvoter diagram --q 12 --q0 9 --network regular:k=12 --out diagram.png
      qvoter diagram --q 3 --network sbm:k=20,mixing=0.1 --vary mixing=0:0.5 --at p=0.2
    """
    path = report.destination(out, *PICTURES, ".csv", ".json")
    result = qvoter.bifurcation(
        **rule.keywords(None, vary, ranges=True),
        network=source.optional(),
        theory=theory,
        **_solving(budget),
    )
    report.export(path, result.to_dict(), result, weight=weight)
    report.show(as_json, result.to_dict(), result)


@with_groups
def fixed_points(
    *,
    rule: Rule,
    p: Noise = None,
    theory: Theory = "pa",
    budget: Budget = None,
    out: Annotated[str | None, Option(help="Draw the phase portrait (.png .pdf .svg).")] = None,
    x0: Annotated[
        str | None,
        Option("--x0", help=f"Lay runs (in mf, its own) from these starts over it: {LIST}."),
    ] = None,
    time: Annotated[float, Option(help="Their length in sweeps.")] = 200,
    seed: Seed = None,
    as_json: Json = False,
    source: Source,
) -> None:
    """Every fixed point at one p, with its eigenvalues, and the phase portrait.

    \b
    Example:
      qvoter fixed-points --q 12 --q0 9 --network regular:k=12 --p 0.31
    """
    path, chosen = report.destination(out, *PICTURES), rule.keywords(p)
    if x0 and not path:
        raise InputError("--x0 lays runs over the phase portrait, which is drawn with --out")
    chosen["network"] = source.optional()
    solving = {"theory": theory, **_solving(budget)}
    portrait = None if path is None else qvoter.phase_portrait(**chosen, **solving)
    points = portrait.fixed_points if portrait else qvoter.fixed_points(**chosen, **solving)
    rows = [f"{'x':>10}{'x_link':>10}{'rho':>10}  {'':<10}leading eigenvalues"]
    for point in points:
        rates = ", ".join(f"{rate:.4g}" for rate in point.eigenvalues[:3])
        kind = "stable" if point.stable else "unstable"
        rows.append(f"{point.x:10.6f}{point.x_link:10.6f}{point.rho:10.6f}  {kind:<10}{rates}")
        for name, groups in {"type": point.x_by_type, "block": point.x_by_block}.items():
            rows += [
                f"{'':>10}by {name}: " + ", ".join(f"{k} {x:.6f}" for k, x in groups.items())
            ] * bool(groups)
    data: dict[str, Any] = {
        "p": p,
        "theory": theory,
        "fixed_points": [dataclasses.asdict(f) for f in points],
    }
    runs = []
    if portrait and portrait.cycles:
        data["periods"] = list(portrait.periods)
        rows += [f"a stable cycle of period {period:.6g}" for period in portrait.periods]
    if x0 is not None and portrait and portrait.theory == "mf":
        # Runs record no x by type or block over time.
        times = [time * step / RECORDS for step in range(RECORDS + 1)]
        for start in numbers("--x0", x0):
            runs.append(qvoter.integrate(**chosen, **solving, x0=start, times=times))
    elif x0 is not None:
        with warnings.catch_warnings():  # These runs are not meant to settle.
            warnings.filterwarnings("ignore", ".*longer time or burn-in")
            options: dict[str, Any] = {
                "x0": numbers("--x0", x0),
                "time": time,
                "seed": seed,
                "record_every": time / RECORDS,
                "progress": True,
            }
            runs.append(qvoter.sweep(**chosen | options))
        data["seed"] = runs[0].attrs["seed"]
        rows.append(f"runs with seed {data['seed']}")
    report.show(as_json, data, "\n".join(rows))
    report.draw(path, portrait, *runs)


@with_groups
def phases(
    *,
    rule: Rule,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LOW:HIGH",
            help="Twice: two parameters of the rule, or one and the k or mixing.",
        ),
    ] = None,
    plane: Annotated[
        str, Option(help="q0: phases against q0 and p. mu: folds against the mean degree and p.")
    ] = "q0",
    mu: Annotated[
        str | None, Option(metavar="LOW:HIGH", help="The range of the plane mu. Default q:5q.")
    ] = None,
    theory: Theory = "pa",
    budget: Budget = None,
    simulate: Annotated[
        bool, Option("--simulate", help="Add simulation beside the theory in the plane q0.")
    ] = False,
    p: Annotated[str | None, Option("--p", help=f"The simulated noises: {LIST}.")] = None,
    replicas: Replicas = 3,
    out: Annotated[str | None, Option(help="Draw (.png .pdf .svg) or export (.json).")] = None,
    as_json: Json = False,
    running: Running,
    storing: Storing,
    machines: Machines,
    source: Source,
) -> None:
    """Phase diagrams, and fold curves in two parameters.

    \b
    Examples:
      qvoter phases --q 6 --network regular:n=10000,k=6 --simulate --out phases.png
      qvoter phases --q 12 --q0 9 --plane mu --out plane.png
      qvoter phases --rule ising --vary T=1:4 --vary h=-1:1 --network regular:k=4 --out cusp.png
    """
    if plane not in ("q0", "mu"):
        raise InputError(f"--plane is q0 or mu, not {plane!r}")
    out, stored = storing.split(out)
    path, chosen = (
        report.destination(out, *PICTURES, ".json"),
        rule.keywords(None, vary, ranges=True),
    )
    model = chosen["model"]
    if simulate and (vary or model._at_each_threshold() is None):
        raise InputError(
            "--simulate is for the paper's rule in the plane q0; for a simulated map of two "
            "parameters, use sweep with --vary twice"
        )
    if stored["out"] is not None and not simulate:
        raise InputError("there are runs to store only with --simulate")
    results: list[Any]
    if plane == "mu" or mu is not None:
        if simulate or theory != "pa" or source.network:
            raise InputError(
                "the plane mu is the pair approximation's alone, and holds for any network with "
                "all degrees at least q: leave out --network, --theory and --simulate"
            )
        others = {name: value for name, value in chosen["at"].items() if name != "p"}
        if vary or not others.items() <= model.parameters.items():
            raise InputError(
                "the plane mu varies p, with the rule's other parameters at their defaults. In its "
                "place, use --vary twice, once as k=LOW:HIGH, with --network regular:k=12"
            )
        limits: Any = None if mu is None else numbers("--mu", mu.replace(":", ","))
        results = [qvoter.degree_plane(model, mu=limits, **_solving(budget))]
    else:
        network = source.required() if simulate else source.optional()
        results = [
            qvoter.phase_diagram(**chosen, network=network, theory=theory, **_solving(budget))
        ]
    data = results[0].to_dict()
    if simulate:
        with machines.keywords() as where:
            options: dict[str, Any] = (
                {"p": numbers("--p", p), "replicas": replicas} | running.keywords() | where
            )
            results.append(qvoter.simulated_phases(model, network, **options | stored))
        data["simulation"] = results[1].to_dict()
    report.export(path, data, *results)
    report.show(as_json, data, "\n\n".join(map(repr, results)))
