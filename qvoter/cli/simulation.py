"""The commands that simulate."""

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
    Starting,
    Storing,
    Vary,
    Weight,
    with_groups,
)
from qvoter.cli.report import PICTURES
from qvoter.cli.values import numbers
from qvoter.errors import InputError

Noises = Annotated[str | None, Option("--p", help=f"The noises: {LIST}.")]
Starts = Annotated[str | None, Option("--x0", help=f"Initial fractions up: {LIST}.")]
Start = Annotated[float | None, Option("--x0", help="The initial fraction up.")]
Picture = Annotated[str | None, Option(help="The figure: .png, .pdf or .svg.")]
RunsOrPicture = Annotated[
    str | None,
    Option(help="Store the runs and resume (.nc .csv), or draw the figure (.png .pdf .svg)."),
]
Copies = Annotated[int | None, Option(help="Nearly independent runs of each point on each graph.")]
SIZES = "Numbers of nodes, as a comma list."
MAX_TABLE_ROWS = 250


@with_groups
def compare(
    *,
    rule: Rule,
    out: Picture = None,
    theory: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="mf, pa, pa-degree or ame; a comma list overlays several."),
    ] = None,
    p: Annotated[
        str | None, Option("--p", help=f"By default chosen for you; LOW:HIGH, {LIST}.")
    ] = None,
    vary: Vary = None,
    x0: Starts = None,
    branches: Annotated[
        bool, Option("--branches", help="Also measure the unstable branches, by feedback.")
    ] = False,
    replicas: Annotated[
        int | None, Option(help="Independent repetitions, each on a graph of its own. Default 4.")
    ] = None,
    weight: Weight = None,
    as_json: Json = False,
    running: Running,
    storing: Storing,
    machines: Machines,
    source: Source,
) -> None:
    """Theory's bifurcation diagram, with simulation over it.

    \b
    Examples:
      qvoter compare --q 12 --q0 9 --network regular:n=10000,k=12 --out fig.png
      qvoter compare --rule ising --vary T=1:4 --network regular:n=10000,k=4 --out ising.png
    """
    out, stored = storing.split(out)
    path = report.destination(out, *PICTURES)
    theories = [name.strip() for names in theory or ["pa"] for name in names.split(",")]
    if p and p.count(":") == 1:
        p, vary = None, [*(vary or []), f"p={p}"]
    grid: dict[str, Any] = rule.keywords(numbers("--p", p), vary, ranges=True) | {
        "x0": numbers("--x0", x0),
        "replicas": replicas,
    }
    with machines.keywords() as where:
        options = grid | stored | running.keywords() | where
        result = qvoter.compare(
            network=source.required(), theory=theories, branches=branches, **options
        )
    report.show(as_json, result.to_dict(), result)
    report.draw(path, result, weight=weight)


@with_groups
def simulate(
    *,
    rule: Rule,
    p: Noise = None,
    x0: Start = None,
    starting: Starting,
    trajectory: Annotated[
        str | None, Option(metavar="FILE", help="Write x and rho over time to a .csv file.")
    ] = None,
    record_every: Annotated[float, Option(help="The trajectory's spacing, in sweeps.")] = 1.0,
    final_state: Annotated[
        str | None, Option(metavar="FILE", help="Write each node's last opinion to a .csv file.")
    ] = None,
    snapshots: Annotated[
        str | None, Option(help=f"Times at which to keep every opinion: {LIST}.")
    ] = None,
    out: Annotated[
        str | None,
        Option(help="Store the run and resume (.nc), or draw it (.png .pdf .svg)."),
    ] = None,
    workers: Annotated[int | None, Option(min=1, help="No effect: one run is one thread.")] = None,
    as_json: Json = False,
    running: Running,
    storing: Storing,
    source: Source,
) -> None:
    """One run, and its time averages.

    \b
    Example:
      qvoter simulate --q 12 --q0 7 --network regular:n=10000,k=12 --p 0.5 --x0 1
    """
    from qvoter.networks.labels import state_csv

    out, stored = storing.split(out)
    path = report.destination(out, *PICTURES)
    trajectory_path, state_path = (report.destination(f, ".csv") for f in (trajectory, final_state))
    if trajectory_path and state_path and trajectory_path.resolve() == state_path.resolve():
        raise InputError("--trajectory and --final-state name the same file")
    chosen, network = rule.keywords(p), source.required()
    run = qvoter.simulate(
        **chosen,
        network=network,
        x0=x0,
        **starting.keywords(network),
        record_every=record_every if trajectory_path or path or stored["out"] else None,
        snapshots=numbers("--snapshots", snapshots),
        keep_state=state_path is not None,
        progress=True,
        **running.keywords() | stored,
    )
    report.show(as_json, run.to_dict(), run)
    if trajectory_path and run.trajectory is not None:
        report.write(trajectory_path, run.trajectory.to_dataframe().to_csv())
    if state_path and run.state is not None:
        report.write(state_path, state_csv(run.graph, run.state.to_numpy()))
    report.draw(path, run)


@with_groups
def sweep(
    *,
    rule: Rule,
    p: Noises = None,
    vary: Vary = None,
    x0: Starts = None,
    starting: Starting,
    replicas: Replicas = 1,
    copies: Copies = None,
    record_every: Annotated[
        float | None, Option(help="Keep trajectories too, at this spacing in sweeps.")
    ] = None,
    out: RunsOrPicture = None,
    as_json: Json = False,
    running: Running,
    storing: Storing,
    machines: Machines,
    source: Source,
) -> None:
    """Many runs over a grid of p and x0, or of up to two other parameters.

    \b
    Example:
      qvoter sweep --q 12 --q0 10 --network regular:n=10000,k=12 --p 0:0.2:41 --x0 0.5,1 \\
        --replicas 4 --out runs.nc
    """
    import pandas as pd

    from qvoter.analysis.comparison import describe
    from qvoter.analysis.points import judge
    from qvoter.analysis.states import findings, lines, one_graph_note, states_table
    from qvoter.simulation.labels import is_symmetric, varied_in

    out, stored = storing.split(out, ".csv")
    path = report.destination(out, *PICTURES, ".nc", ".csv")
    chosen, network = rule.keywords(numbers("--p", p), vary), source.required()
    grid: dict[str, Any] = chosen | {"x0": numbers("--x0", x0), "replicas": replicas}
    with machines.keywords() as where:
        options = grid | stored | running.keywords() | where
        options |= starting.keywords(network) | {"record_every": record_every, "copies": copies}
        runs = qvoter.sweep(network=network, **options)
    report.draw(path, runs)
    if as_json:
        names = [
            *varied_in(runs),
            "x0",
            *(name for name in runs.data_vars if name != "initial_state"),
        ]
        data = {str(name): runs[name].to_numpy().tolist() for name in names}
        data |= {key: runs.attrs[key] for key in ("seed", "engine", "time", "burn_in")}
        data |= {
            kind: runs[kind].values.tolist() for kind in ("type", "block") if kind in runs.dims
        }
        if record_every is not None:
            data["trajectory_time"] = runs["time"].to_numpy().tolist()
        report.show(True, data, "")
        return
    judged = [(at, judge(line)) for at, line in lines(runs)]
    table = pd.concat([states_table(points).assign(**at) for at, points in judged])
    order = "abs_m" if is_symmetric(runs) else "x"
    shown = ["x0", "runs", "unsettled", order, f"{order}_error", "rho", "rho_error", "verdict"]
    print(describe(runs), _table(table[[*varied_in(runs), *shown]]), sep="\n")
    for kind in [kind for kind in ("type", "block") if kind in runs.dims]:
        with warnings.catch_warnings(record=True):  # Its note is printed below.
            by_group = qvoter.steady_states(runs, by=kind)
        print(
            f"\nBy {kind}",
            _table(by_group[[kind, *varied_in(runs), *(c for c in shown if "rho" not in c)]]),
            sep="\n",
        )
    for at, points in judged:
        for finding in findings(points):
            print(*(f"{name} = {value:g}:" for name, value in at.items()), finding)
    if copies:
        least, most = (float(end) for end in runs["independent_runs"].quantile([0, 1]))
        print(
            f"The {copies * replicas} runs of a point are worth {least:.0f} to {most:.0f} "
            "independent ones"
        )
    if note := one_graph_note(runs):
        print(f"Note: {note}")


@with_groups
def fss(
    *,
    rule: Rule,
    sizes: Annotated[str, Option(help=SIZES)],
    p: Noises = None,
    vary: Vary = None,
    discontinuous: Annotated[
        bool,
        Option("--discontinuous", help="Expect a jump: start ordered, and find where order ends."),
    ] = False,
    x0: Start = None,
    replicas: Annotated[
        int | None, Option(help="Graphs of each size. Default 7, or with a named engine 16.")
    ] = None,
    copies: Copies = None,
    out: RunsOrPicture = None,
    figure: Picture = None,
    as_json: Json = False,
    running: Running,
    storing: Storing,
    machines: Machines,
    source: Source,
) -> None:
    """Finite-size scaling: the order of a transition, its critical point and its exponents.

    \b
    Example:
      qvoter fss --q 12 --q0 7 --network regular:k=12 --sizes 2000,4000,8000,16000 \\
        --p 0.6:0.64:17 --out fss.nc --figure fss.png
    """
    out, stored = storing.split(out, ".csv")
    if out is not None and figure is not None:
        raise InputError(f"with --figure, the output {out} must end in one of .nc, .csv")
    path = report.destination(out or figure, *PICTURES, *([".nc", ".csv"] if out else []))
    grid: dict[str, Any] = rule.keywords(numbers("--p", p), vary) | {
        "sizes": numbers("--sizes", sizes),
        "replicas": replicas,
    }
    with machines.keywords() as where:
        options = grid | stored | running.keywords() | where
        result = qvoter.fss(
            network=source.family(), discontinuous=discontinuous, x0=x0, copies=copies, **options
        )
    report.show(as_json, result.to_dict(), result)
    report.draw(path, result)


@with_groups
def consensus(
    *,
    rule: Rule,
    x0: Starts = None,
    starting: Starting,
    sizes: Annotated[str | None, Option(help=SIZES)] = None,
    p: Noise = None,
    replicas: Replicas = 1000,
    copies: Copies = None,
    time: Annotated[
        float | None, Option(help="The limit in sweeps. Default 20 n, and at least 10000.")
    ] = None,
    seed: Seed = None,
    out: Annotated[str | None, Option(help="Draw (.png .pdf .svg) or export (.csv).")] = None,
    as_json: Json = False,
    storing: Storing,
    machines: Machines,
    source: Source,
) -> None:
    """The exit probability against x0, and the consensus time against n.

    \b
    Example:
      qvoter consensus --q 2 --network regular:k=6 --sizes 50,100,200 --x0 0.1:0.9:9
    """
    if sizes is not None and (starting.state or starting.up):
        raise InputError("--state and --up fit one graph, so they cannot go with --sizes")
    out, stored = storing.split(out)
    path = report.destination(out, *PICTURES, ".csv")
    network = source.required() if sizes is None else source.family()
    grid: dict[str, Any] = {
        "x0": numbers("--x0", x0),
        "sizes": numbers("--sizes", sizes),
        "replicas": replicas,
    }
    with machines.keywords() as where:
        options: dict[str, Any] = (
            grid
            | rule.keywords(p)
            | {"time": time, "seed": seed, "copies": copies}
            | stored
            | where
        )
        result = qvoter.consensus(network=network, **starting.keywords(network), **options)
    summary = result.drop_dims("replica")
    data = {str(name): values.to_numpy().tolist() for name, values in summary.variables.items()}
    data |= {key: result.attrs.get(key) for key in ("p", "seed", "engine")}
    table = summary.to_dataframe().reset_index()
    text = _table(table.drop(columns="time_limit"))
    report.show(as_json, data, f"{replicas} runs a row; seed {data['seed']}\n{text}")
    if path is not None and path.suffix.lower() == ".csv":
        report.write(path, table.assign(seed=data["seed"]).to_csv(index=False))
    else:
        report.draw(path, result)


def _table(rows: Any) -> str:
    format_number = "{:.5g}".format
    return str(rows.to_string(index=False, float_format=format_number, max_rows=MAX_TABLE_ROWS))
