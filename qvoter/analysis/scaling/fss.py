"""Runs at several sizes, and the critical point that they give."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.analysis.scaling.result import MINIMA, Scaling, scaling
from qvoter.errors import InputError, attaching
from qvoter.networks.convert import NetworkLike
from qvoter.networks.parameters import require_one_network
from qvoter.rules.grid import At, Vary
from qvoter.rules.survey import Survey
from qvoter.rules.table import AnyRule
from qvoter.simulation import arguments, engines
from qvoter.simulation.job import System
from qvoter.simulation.resources import Client, Resources
from qvoter.simulation.runner import run_job
from qvoter.simulation.space import ParameterSpace
from qvoter.simulation.store import Out, open_store, stored_engine
from qvoter.simulation.study import Part, Study, check_grid_size

SWEEPS_PER_ROOT_N = 40
REPLICAS, AUTOMATIC_REPLICAS = 16, 7

Duration = float | Callable[[int], float] | None


def fss(
    model: AnyRule,
    network: NetworkLike,
    *,
    sizes: Sequence[int],
    p: ArrayLike | None = None,
    vary: Vary = None,
    at: At = None,
    discontinuous: bool = False,
    x0: float | None = None,
    replicas: int | None = None,
    copies: int | None = None,
    time: Duration = None,
    burn_in: Duration = None,
    seed: checks.Seed = None,
    engine: str = "auto",
    workers: int | None = None,
    client: Client | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Scaling:
    """Finite-size scaling: the order of a transition, its critical point and its exponents.

    Raises AnalysisError if the runs support neither an order nor a critical point. The error has
    them as its `runs`, of which `scaling` can take a part.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble, or a function from the number of nodes to a graph or an ensemble.
        sizes: Three or more numbers of nodes.
        p: Five or more noises, around the transition.
        vary: The values of another parameter in place of p.
        at: The rule's parameters, where they are not its defaults, or those of the ensemble.
        discontinuous: Expect a jump: start ordered, to find where order ends. The verdict is still
            that of the data, and a warning says if they do not agree.
        x0: By default 1/2, or the ordered state if `discontinuous`. For a rule with no mirror
            symmetry, all up, or all down if all up absorbs.
        replicas: Graphs of each size; at least 4. Default 7, or 16 with a named engine.
        copies: Runs at each value on each graph, with draws of their own. By default spare lanes
            are filled, and share their draws unless `discontinuous` and the engine is `auto`.
        time: A number, or a function of n. Default 40 sqrt(n), or 10 sqrt(n) if discontinuous, and
            at least 1000.
        burn_in: The same for the part that is left out. Default half.
        seed: An integer, or NumPy's Generator or SeedSequence. By default one is drawn. The result
            has the integer that repeats it.
        engine: "auto", "gillespie", "thinning" or "lanes".
        workers: Threads; by default one for each core.
        client: A Dask client to run on, in place of threads.
        out: A .nc or .csv file. Work is saved as it goes, and the same call carries on from it.
        overwrite: Replace `out` even if it holds another study.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        The verdict, the critical point and the exponents with their errors, and the curves.

    Examples:
        >>> p = np.linspace(0.22, 0.44, 23)
        >>> result = qv.fss(qv.Model(2), "complete", sizes=[200, 400, 800], p=p, seed=1)
        >>> round(result.p_c, 1)
        0.3
    """
    networks = arguments.resized(network, sizes)
    is_counted = replicas is not None
    replicas = checks.whole("replicas", REPLICAS if replicas is None else replicas, 1)
    check_grid_size(networks, p, vary, repeats=replicas)
    require_one_network(model, networks[0], vary, "fss")
    spaces = [ParameterSpace.asked(model, each, p, vary, at) for each in networks]
    grid, networks = spaces[0].grid.filled(), [space.network for space in spaces]
    grid = replace(
        grid, varied={k: np.sort(arguments.distinct(k, v)) for k, v in grid.varied.items()}
    )
    systems = [System(grid, each) for each in networks]
    for name, count, least in [
        ("sizes", len(networks), MINIMA["size"]),
        (f"values of {grid.name}", grid.size, MINIMA["p"]),
        ("replicas", replicas, MINIMA["replica"]),
    ]:
        if count < least:
            raise InputError(f"finite-size scaling needs at least {least} {name}, not {count}")
    start = (
        _start(systems[-1].survey, bool(discontinuous))
        if x0 is None
        else checks.probability("x0", x0)
    )
    checks.choice("engine", engine, engines.ENGINES)
    copies = None if copies is None else checks.whole("copies", copies, 1)
    if time is None:
        time = arguments.default_time if discontinuous else _critical_time
    resources = Resources(workers, client, progress)
    with open_store(out, overwrite) as store:
        is_automatic = engine == "auto"
        engine = stored_engine(engine, store).replace(
            "auto", engines.for_many_runs(grid.rule, networks[0])
        )
        parts = tuple(
            Part(each, *_times(time, burn_in, each.network._size()), engine) for each in systems
        )
        # Spare lanes cost nothing, so each replica fills them with more runs at every value.
        count = copies or max(1, engines.runs_per_task(engine) // grid.size)
        check_grid_size(networks, grid.varied, repeats=replicas * count)
        starts = np.full(count, start)
        study = Study(
            "fss", parts, grid.varied, starts, replicas, discontinuous=bool(discontinuous)
        )
        # A named engine keeps shared draws and more replicas, and so does a study stored with them.
        is_stored = store is not None and store.attributes().get("study") == study.digest
        if is_automatic and not is_stored:
            # At a critical point lanes hardly move together, but in an ordered state they do.
            copies = copies or (count if discontinuous and count > 1 else None)
            study = replace(study, replicas=replicas if is_counted else AUTOMATIC_REPLICAS)
        study = replace(study, copies=copies)
        runs = run_job(study, seed, resources, store)
    with attaching(runs):
        return scaling(runs)


def _start(survey: Survey, discontinuous: bool) -> float:
    if survey.is_symmetric:
        return survey.starts[discontinuous]
    return survey.starts[not survey.up_absorbs or survey.down_absorbs]


def _critical_time(n: int) -> float:
    return max(1000, round(SWEEPS_PER_ROOT_N * math.sqrt(n)))


def _times(time: Duration, burn_in: Duration, n: int) -> tuple[float, float]:
    whole, leading = (given(n) if callable(given) else given for given in (time, burn_in))
    return arguments.times(whole, leading, n)
