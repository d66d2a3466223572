"""The main job: theory's branches, and simulation over the range that they suggest."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.analysis.feedback import branches as feedback
from qvoter.analysis.feedback.curve import Branches
from qvoter.analysis.hysteresis import Hysteresis, find_loop
from qvoter.analysis.points import Judgement, judge
from qvoter.analysis.states import doubt, findings, states_table
from qvoter.checks import FloatArray
from qvoter.continuation.bifurcation import bifurcation
from qvoter.continuation.diagram import THEORY_NAMES, Diagram, heading
from qvoter.errors import InputError, NoTheoryError, attaching, warn
from qvoter.networks.convert import NetworkLike
from qvoter.networks.graph import Network
from qvoter.networks.labels import StateLike
from qvoter.networks.parameters import (
    require_one_network,
    split_parameters,
    takes_whole_values,
    values_that_exist,
)
from qvoter.rules.grid import At, Vary
from qvoter.rules.table import AnyRule
from qvoter.simulation import arguments
from qvoter.simulation.engines import ENGINES
from qvoter.simulation.job import System
from qvoter.simulation.resources import Client, Resources
from qvoter.simulation.runner import check_job, run_job
from qvoter.simulation.space import ParameterSpace
from qvoter.simulation.store import Out, job_as_stored, open_store, stored_engine
from qvoter.simulation.study import Study, check_grid_size
from qvoter.simulation.sweep import plan_sweep
from qvoter.theory.parameters import Axis, RuleRange
from qvoter.theory.stepwise import separate_values

REPLICAS = 4
EVEN_POINTS = 48
WINDOW_POINTS = 20
MARGIN = 1.25
# Special points closer together than this share of their p get a window of their own.
NARROW_WINDOW = 0.25
# With its margins, such a window never takes more than this share of the range.
WIDEST_WINDOW = 0.63
LONG_WINDOW, LONG_WINDOW_UPDATES = 4000, 4 * 10**7
MAX_PACE = 10
PROBE_SWEEPS = 300
PROBE_ORDER = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """One diagram for each theory, and the sweep to lay over them.

    Attributes:
        diagrams: One for each theory that applies.
        runs: The sweep.
        branches: The branches by feedback, if they were asked for.

    Examples:
        >>> result = qv.compare(qv.Model(2), "complete:n=200", theory="mf", p=[0.1, 0.6], seed=1)
        >>> len(result.diagrams), result.runs.sizes["p"]
        (1, 2)
    """

    diagrams: tuple[Diagram, ...]
    runs: xr.Dataset
    branches: Branches | None = None

    @cached_property
    def _points(self) -> list[list[Judgement]]:
        return judge(self.runs)

    @cached_property
    def _loop(self) -> Hysteresis | None:
        """None if the starts cannot show one."""
        try:
            return find_loop(self.runs, self._points)
        except InputError:
            return None

    @property
    def findings(self) -> list[str]:
        """What the runs did besides settle in one state, and where no phase can be claimed."""
        found, loop = findings(self._points), self._loop
        return found + [heading(note) for note in (loop.notes if loop else ())]

    def to_dict(self) -> dict[str, Any]:
        """The first theory's special points, every diagram, and the simulated states."""
        diagrams, loop = [diagram.to_dict() for diagram in self.diagrams], self._loop
        states = states_table(self._points).to_json(orient="records", double_precision=15)
        return {
            **{
                key: diagrams[0][key] if diagrams else None
                for key in ("pitchforks", "folds", "maxwell", "regions")
            },
            **{key: self.runs.attrs[key] for key in ("seed", "engine", "time", "burn_in")},
            "hysteresis": loop and {"p_min": loop.p_min, "p_max": loop.p_max},
            "findings": self.findings,
            "diagrams": diagrams,
            "states": json.loads(states),
            **({"branches": self.branches.to_dict()} if self.branches else {}),
        }

    def __repr__(self) -> str:
        lines = [describe(self.runs)]
        if (loop := self._loop) and loop.p_min is not None:
            lines.append(f"Hysteresis from {loop.parameter} = {loop.p_min:.3g} to {loop.p_max:.3g}")
        return "\n\n".join(
            [
                *map(repr, self.diagrams),
                "\n".join(lines + self.findings),
                *map(repr, filter(None, [self.branches])),
            ]
        )


def describe(runs: xr.Dataset) -> str:
    about = runs.attrs
    return (
        f"Simulation; {runs['x'].size} runs of {about['time']:g} sweeps on {about['network']}; "
        f"engine {about['engine']}, seed {about['seed']}"
    )


@dataclass(frozen=True)
class _Choices:
    """The arguments of the sweep that have defaults. None stands for the default."""

    values: FloatArray | None
    x0: ArrayLike | None
    placement: str | None
    replicas: int | None
    time: float | None
    burn_in: float | None


def compare(
    model: AnyRule,
    network: NetworkLike,
    *,
    theory: str | Sequence[str] = "pa",
    p: ArrayLike | None = None,
    vary: Vary = None,
    at: At = None,
    x0: ArrayLike | None = None,
    state: StateLike | None = None,
    placement: str | None = None,
    branches: bool = False,
    replicas: int | None = None,
    time: float | None = None,
    burn_in: float | None = None,
    seed: checks.Seed = None,
    engine: str = "auto",
    workers: int | None = None,
    client: Client | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Comparison:
    """Theory and simulation for one rule on one network, ready for `plot`.

    If `out` already holds a study, the values, starts, replicas and times that are not given are
    those of that study.

    Args:
        model: A Model, a Rule or a Population.
        network: An ensemble with its n, a graph, or whatever `as_network` takes.
        theory: One name or several.
        p: The noises to simulate. By default they fill a range that holds every transition.
        vary: One parameter in place of p, with the two ends of its range, as in {"T": (1, 4)}, or
            with three or more values to simulate. It may be the `k` or the `mixing` of a named
            ensemble. In a range, a parameter that acts in steps is simulated at those steps.
        at: The other parameters, where they are not the rule's defaults or the ensemble's own.
        x0: By default two starts that show hysteresis: disordered and ordered, or if the rule has
            no mirror symmetry down and up. On a network with blocks, one start is polarised: the
            first half of the blocks are up.
        state: In place of x0, a set of the labels of the nodes that start up; or each node's
            opinion, by label or as an array in node order.
        placement: As in `simulate`. By default "blocks" if there are any, and else "random".
        branches: Also measure the unstable branches, as `branches` does with its default time.
            Only for a parameter of the rule.
        replicas: Independent repetitions, each on a graph of its own. Default 4.
        time: By default 6000 sweeps, a third of them burn-in, up to 10^4 nodes. On more nodes it
            falls until it is twice that of `sweep`. Rates above 1 shorten it, up to tenfold.
        burn_in: The leading part that is left out of the averages. Half of a given time by default.
        seed: An integer, or NumPy's Generator or SeedSequence. By default one is drawn. The result
            has the integer that repeats it.
        engine: "auto", "gillespie", "thinning" or "lanes".
        workers: Threads; by default one for each core.
        client: A Dask client to run on, in place of threads.
        out: A .nc or .csv file. Work is saved as it goes, and the same call carries on from it.
        overwrite: Replace `out` even if it holds another study.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        The diagrams, the runs, and what the runs showed.

    Examples:
        >>> result = qv.compare(qv.Model(2), "regular:n=500,k=6", seed=1)
        >>> round(result.diagrams[0].pitchforks[0].p, 4)
        0.2424
    """
    check_grid_size(
        p, vary, x0, repeats=1 if replicas is None else checks.whole("replicas", replicas, 1)
    )
    given = ParameterSpace.asked(model, network, p, vary, at)
    network, rule = given.network, given.grid.rule
    if branches:
        require_one_network(rule, network, vary, "compare with branches")
    values = next(iter(given.grid.varied.values()), None)
    # The theory spans every p that is known to be valid, whichever are simulated.
    is_whole = values is None or ("p" in rule._known_ranges and not vary)
    if is_whole:
        ranged = RuleRange.asked(model, None, split_parameters(at, rule, network)[0])
    else:
        ranged = RuleRange.asked(model, given.varied, given.grid.fixed, network=network)
    (axis,) = ranged.axes
    if vary and given.grid.size == 2:
        values = None
    given = replace(given, grid=replace(given.grid, rule=ranged.rule))
    theories = [theory] if isinstance(theory, str) else list(dict.fromkeys(theory))
    if not theories:
        raise InputError("give at least one theory")
    for name in theories:
        checks.choice("theory", name, THEORY_NAMES)
    steps = _steps(ranged, network, theories) if values is None else None
    # Until the theory has said where to simulate, these values stand in.
    first = values if steps is None else steps
    draft = given.over(axis.name, _even(axis.low, axis.high) if first is None else first)
    system = draft.systems[-1]
    resources = Resources(workers, client, progress)
    seed = arguments.given_seed(seed)
    checks.choice("engine", engine, ENGINES)
    if branches:
        feedback.require_no_jump(System(feedback.even_grid(ranged), network))
    asked = _Choices(values, x0, placement, replicas, time, burn_in)
    along: dict[str, Any] = {"vary": {axis.name: (axis.low, axis.high)}, "at": dict(ranged.fixed)}
    if values is not None and not is_whole:  # A diagram in steps is then made at these values.
        along["vary"] = {axis.name: values}

    def plan(chosen: _Choices, engine: str) -> Study:
        space = draft if chosen.values is None else given.over(axis.name, chosen.values)
        x0, placement = _starts(chosen, state, system)
        replicas = REPLICAS if chosen.replicas is None else chosen.replicas
        times = _times(chosen.time, chosen.burn_in, system)
        return plan_sweep(space, x0, state, replicas, *times, engine, placement)

    def as_stored(runs: xr.Dataset) -> Study | None:
        chosen = _filled_from(runs, asked, axis.name, has_state=state is not None)
        are_the_steps = steps is not None and np.array_equal(np.asarray(chosen.values), steps)
        if values is None and not (are_the_steps or _suit_range(chosen.values, axis, is_whole)):
            return None
        return plan(chosen, stored_engine(engine, store))

    with open_store(out, overwrite) as store:
        study = job_as_stored(store, seed, as_stored)
        # A plan checks every argument before the theory runs, and with a named engine it is free.
        check_job(study or plan(asked, "lanes"), resources, store)
        diagrams = tuple(_diagrams(model, network, theories, along, progress))
        if study is None:
            if first is None:
                top = _top(diagrams, system, resources) if is_whole else axis.high
                asked = replace(asked, values=_values(diagrams, axis.low, top, is_whole))
            study = plan(asked, stored_engine(engine, store))
        result = Comparison(diagrams, run_job(study, seed, resources, store))
    if branches:
        beside = store and store.path.with_name(f"{store.path.stem}.branches.nc")
        shared = {
            "seed": result.runs.attrs["seed"],
            "out": beside,
            "overwrite": overwrite,
            **vars(resources),
        }
        measured = feedback.branches(
            model, network, replicas=max(study.replicas, 2), **along, **shared
        )
        result = replace(result, branches=measured)
    with attaching(result.runs):
        if sentence := doubt(result._points):
            warn(sentence)
    return result


def _diagrams(
    model: AnyRule, network: Any, theories: list[str], along: dict[str, Any], progress: bool | None
) -> Iterator[Diagram]:
    for name in theories:
        try:
            yield bifurcation(model, network, theory=name, progress=progress, **along)
        except NoTheoryError as error:
            warn(f"{error}. The simulation is made without it")


def _steps(ranged: RuleRange, network: Network, theories: list[str]) -> FloatArray | None:
    """Return the values to simulate if the parameter acts in steps, and else None.

    They are those of the first diagram in steps. A theory may also take a real k where graphs have
    only a whole one, and then they are whole degrees across the range.
    """
    (axis,) = ranged.axes
    for name in theories:
        if (values := separate_values(ranged, axis, network, name)) is not None:
            return values
    if not (ranged.of_network and takes_whole_values(network, axis.name)):
        return None
    spread = np.linspace(math.ceil(axis.low), math.floor(axis.high), EVEN_POINTS).round()
    whole = np.unique(spread[(axis.low <= spread) & (spread <= axis.high)])
    if not (found := values_that_exist(network, axis.name, whole.tolist())):
        raise InputError(f"{network} exists for no {axis.name} from {axis.low:g} to {axis.high:g}")
    return np.array(found)


def _filled_from(runs: xr.Dataset, asked: _Choices, name: str, has_state: bool) -> _Choices:
    """Return the choices with those of the stored runs in place of every default."""

    def listed(dimension: str) -> FloatArray:
        # A table repeats them, in the same order.
        return np.asarray(pd.unique(runs[dimension].to_numpy().ravel()))

    chosen = asked
    if asked.values is None:
        chosen = replace(chosen, values=listed(name))
    if asked.x0 is None and not has_state:
        chosen = replace(chosen, x0=listed("x0"))
        if asked.placement is None:
            chosen = replace(chosen, placement=_stored_placement(runs))
    if asked.replicas is None:
        chosen = replace(chosen, replicas=listed("replica").size)
    if asked.time is None:
        chosen = replace(chosen, time=runs.attrs["time"])
    if asked.burn_in is None and chosen.time == runs.attrs["time"]:
        chosen = replace(chosen, burn_in=runs.attrs["burn_in"])
    return chosen


def _stored_placement(runs: xr.Dataset) -> str:
    if "arguments" in runs.attrs:
        return str(json.loads(runs.attrs["arguments"]).get("placement", "random"))
    return "blocks" if "block" in runs.dims else "random"  # A table does not record it.


def _suit_range(values: Any, axis: Axis, is_whole: bool) -> bool:
    """Tell whether stored values can be the default ones for this range.

    A range that was asked for is filled evenly, but for one window that the theory may place
    anywhere. With no range, the theory also decides where the values end.
    """
    if values.min() < axis.low or values.max() > axis.high:
        return False
    if is_whole:
        return True
    differing = np.setxor1d(values, _values([], axis.low, axis.high, is_whole))
    if not differing.size:
        return True
    in_window = (differing[0] <= values) & (values <= differing[-1])
    is_narrow = np.ptp(differing) <= WIDEST_WINDOW * (axis.high - axis.low)
    return bool(is_narrow and 0 < in_window.sum() <= WINDOW_POINTS)


def _starts(chosen: _Choices, state: StateLike | None, system: System) -> tuple[Any, str]:
    """Return x0 and the placement. By default they show hysteresis, and polarise any blocks."""
    network, is_default = system.network, chosen.x0 is None and state is None
    placement = chosen.placement
    if placement is None:
        placement = "blocks" if network._shape.blocks and is_default else "random"
    if not is_default:
        return chosen.x0, placement
    x0 = system.survey.starts
    if placement == "blocks":
        cells = network._cells()
        is_in_first_half = cells.blocks < len(network._shape.blocks) // 2
        polarised = round(float(cells.shares[is_in_first_half].sum()), 6)
        x0 = sorted({polarised, *x0[system.survey.is_symmetric :]})
    return x0, placement


def _times(time: float | None, burn_in: float | None, system: System) -> tuple[float, float]:
    """By default long enough for the slow states next to a transition, while that takes seconds."""
    n = system.network._size()
    least = arguments.default_time(n)
    if time is None:
        window = max(least, min(LONG_WINDOW, LONG_WINDOW_UPDATES // n))
        # Faster rates reach a state sooner, and cost more for each sweep.
        pace = np.clip(system.survey.most.max(), 1, MAX_PACE)
        window, least = round(window / pace), round(least / pace)
        time = window + max(least, window // 2)
        burn_in = time - window if burn_in is None else burn_in
    return arguments.times(time, burn_in, n)


def special_values(diagrams: Sequence[Diagram]) -> list[float]:
    return sorted(
        at.p for d in diagrams for at in (*d.pitchforks, *d.folds, *d.transcritical, *d.hopf)
    )


def narrow_window(diagrams: Sequence[Diagram]) -> tuple[float, float] | None:
    """The range to magnify, if a fold and its neighbours crowd together."""
    special = special_values(diagrams)
    if len(special) < 2 or not any(diagram.folds for diagram in diagrams):
        return None
    (low, high), width = diagrams[0].value_range, special[-1] - special[0]
    if width > NARROW_WINDOW * (special[-1] - low):
        return None
    margin = max(width, 0.05 * (special[-1] - low))
    return special[0] - margin, min(high, special[-1] + margin / 2)


def _top(diagrams: Sequence[Diagram], system: System, resources: Resources) -> float:
    """A p beyond every transition. A short sweep helps, since the theory may be far off."""
    if not system.survey.is_symmetric:
        return 1
    p = np.linspace(0, 1, 51)[1:]
    space = ParameterSpace(system.grid, system.network).over("p", p)
    study = plan_sweep(space, system.survey.starts[1], None, 1, PROBE_SWEEPS, None, "auto")
    probe = run_job(study, 0, resources, None)
    last_ordered = float(p[2 * probe["x"].to_numpy().ravel() - 1 > PROBE_ORDER].max(initial=0))
    return min(1, MARGIN * max([*special_values(diagrams), last_ordered])) or 1


def _even(low: float, high: float) -> FloatArray:
    """Without the low end: at a p or a T of 0, runs freeze wherever they are."""
    return np.linspace(low, high, EVEN_POINTS + 1)[1:]


def _values(diagrams: Sequence[Diagram], low: float, top: float, is_whole: bool) -> FloatArray:
    values = _even(low, top)
    if window := narrow_window(diagrams):
        is_outside = (values < window[0]) | (values > window[1])
        values = np.r_[values[is_outside], np.linspace(*window, WINDOW_POINTS)]
    # Rounded, so that the last digits of the continuation cannot change the runs.
    if is_whole:
        return np.unique([float(f"{value:.4g}") for value in values])
    return np.unique(values.round(4 - math.ceil(math.log10(top - low))).clip(low, top)) + 0.0
