"""Stable and unstable steady states, measured."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qvoter import checks
from qvoter.analysis.feedback.curve import Branches, branches_of
from qvoter.analysis.feedback.holding import Holding
from qvoter.checks import FloatArray
from qvoter.errors import InputError, attaching, warn
from qvoter.native import core
from qvoter.networks.convert import NetworkLike, as_network
from qvoter.networks.parameters import require_one_network, set_parameters
from qvoter.rules.grid import At, Grid, Vary
from qvoter.rules.jumps import find_jump
from qvoter.rules.population import Population
from qvoter.rules.table import AnyRule
from qvoter.simulation import arguments
from qvoter.simulation.casting import Reach
from qvoter.simulation.job import System
from qvoter.simulation.resources import Client, Resources
from qvoter.simulation.runner import run_job
from qvoter.simulation.store import Out, open_store
from qvoter.theory.parameters import RuleRange

TARGETS, TABLES, DEFAULT_TIME = 64, 257, 900.0
# A rule may fail at an end of its range, such as T = 0, so those are moved in by this share.
INSET = 1e-9
CHECKED_DEGREES = 30


def branches(
    model: AnyRule,
    network: NetworkLike,
    *,
    p: ArrayLike | None = None,
    vary: Vary = None,
    at: At = None,
    x: ArrayLike | None = None,
    replicas: int = 4,
    time: float | None = None,
    burn_in: float | None = None,
    seed: checks.Seed = None,
    workers: int | None = None,
    client: Client | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Branches:
    """The bifurcation diagram from simulation, unstable branches included.

    Feedback on the varied parameter holds each run at a target x. The parameter's mean is then the
    value at which that x is steady. A symmetric rule's branch at x = 1/2 is not measured.

    Args:
        model: The rule. The shares of a Population's types cannot be what varies.
        network: An ensemble with its n, a graph, or whatever `as_network` takes.
        p: The two ends of the range of the noise. By default 0 and 1.
        vary: Another parameter and its range, as in {"h": (-1, 1)}.
        at: The other parameters, where they are not the rule's defaults.
        x: Up to 128 targets. By default 64, closer together towards a consensus.
        replicas: Independent repetitions, each on a graph of its own.
        time: Each run's whole length in sweeps. Default 900.
        burn_in: The leading part, in which the control settles. Default a third.
        seed: An integer, or NumPy's Generator or SeedSequence. By default one is drawn.
        workers: Threads; by default one for each core.
        client: A Dask client to run on, in place of threads.
        out: A .nc file. Work is saved as it goes, and the same call carries on from it.
        overwrite: Replace `out` even if it holds another study.
        progress: Show a bar during long work. By default, in a terminal or a notebook.

    Returns:
        The points with their errors and stability, the folds, and the targets that gave no state.

    Examples:
        >>> found = qv.branches(qv.Model(7), "complete:n=5000", time=300, seed=1)
        >>> round(found.folds[0].p, 2)
        0.12
    """
    network, at = set_parameters(model, as_network(network), at, vary)
    require_one_network(model, network, vary, "branches")
    given = Grid.asked(model, p, vary, at)
    ranged = RuleRange.asked(model, given.varied, given.fixed if given.varied else at)
    system = System(even_grid(ranged), network)
    require_no_jump(system)
    time = DEFAULT_TIME if time is None else arguments.run_length(time)
    times = arguments.times(time, time / 3 if burn_in is None else burn_in, system.network._size())
    job = Holding(system, _targets(x, system), checks.whole("replicas", replicas, 2), *times)
    resources = Resources(workers, client, progress)
    with open_store(out, overwrite, [".nc"]) as store:
        runs = run_job(job, seed, resources, store)
    with attaching(runs):
        result = branches_of(runs)
    if unsettled := list(result.failed.values()).count("not settled"):
        warn(f"{unsettled} of {job.targets.size} targets had not settled. A longer time helps")
    elif not result.points:
        warn(f"no target gave a state: {'; '.join(dict.fromkeys(result.failed.values()))}")
    return result


def even_grid(ranged: RuleRange) -> Grid:
    rule, (axis,) = ranged.rule, ranged.axes
    if isinstance(rule, Population) and any(axis.name in t.share_parameters for t in rule.types):
        raise InputError(
            f"feedback cannot act on {axis.name}, since a node keeps its type during a run: vary a "
            "parameter of a rule"
        )
    shares = np.linspace(0, 1, TABLES)
    if axis.name not in rule._known_ranges:
        shares = shares.clip(INSET, 1 - INSET)
    return Grid(rule, {axis.name: axis.at_share(shares)}, dict(ranged.fixed))


def require_no_jump(system: System) -> None:
    """Between two tables, feedback would hold states of a rule that does not exist."""
    grid, degrees = system.grid, system.network._degree_cases()[0][:CHECKED_DEGREES]

    def rates_at(values: FloatArray) -> FloatArray:
        points = replace(grid, varied={grid.name: values}).points()
        tables = [rule._rates(rule._sample_sizes(degrees), points) for rule in grid.rule._rules]
        return np.concatenate(tables, axis=-1)

    low, high = grid.varied[grid.name][[0, -1]]
    if (jump := find_jump(rates_at, low, high)) is not None:
        raise InputError(
            f"the rates jump at {grid.name} = {jump:.4g}, and feedback needs a parameter "
            "that acts smoothly"
        )


def _targets(given: ArrayLike | None, system: System) -> FloatArray:
    reach, is_symmetric = Reach.of(system.grid, system.network._size()), system.survey.is_symmetric
    low, high = 0.5 if is_symmetric else reach.low / reach.n, reach.high / reach.n
    if given is None:
        angles = np.pi * (np.arange(TARGETS) + 1) / (TARGETS + 1)
        shares = np.sin(angles / 2) if is_symmetric else (1 - np.cos(angles)) / 2
        return np.unique((low + (high - low) * shares).round(6))
    targets = checks.probabilities("x", given)
    targets = np.unique(np.maximum(targets, 1 - targets).round(12) if is_symmetric else targets)
    if targets.size > core.LANES // 2 or not low < targets[0] <= targets[-1] < high:
        raise InputError(
            f"x takes up to {core.LANES // 2} targets, above {low:g} and below {high:g}"
        )
    return targets
