"""Phases and the hysteresis loop, from simulation alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import xarray as xr

from qvoter.analysis.points import Judgement, as_sweep, judge
from qvoter.analysis.pool import Pool
from qvoter.analysis.states import COMMUNITIES
from qvoter.checks import FloatArray
from qvoter.continuation.planes.phases import Phase, PhaseInterval
from qvoter.errors import InputError, warn
from qvoter.networks.network_warnings import survey_on
from qvoter.networks.spec import is_spec, parse_spec
from qvoter.rules.grid import Grid
from qvoter.simulation.labels import is_symmetric, model_of, span

# <|m|>^2 / <m^2> is 0.64 in disorder, 0.71 at a mean-field critical point and 1 in order.
ORDERED_RATIO = 0.8
# Random opinions give |m| of about 1 / sqrt(n), and keep it if the run freezes.
MIN_ORDER_IN_SIGMAS = 4
# On a few nodes that asks for more than all of them.
SURE_ORDER = 0.7
# Any closer than this many summed widths, and each start would visit the other's value.
APART_IN_WIDTHS = 2
# A minority that grows by 5% a generation dies out by chance less than 1 time in 100 if it has
# this many nodes, summed over runs.
MIN_EXTINCT_NODES = 100

CAUSES = {
    "fixed nodes": "nodes that never flip keep their start, and act as a field",
    "absorbed": "runs reach a consensus that absorbs, which few nodes from it happens by chance "
    "even where it is unstable; more nodes or replicas help",
    "frozen": "the runs freeze where they are",
    "communities": COMMUNITIES,
    "coarsening": "the disordered start still has domains that change slowly (coarsening); "
    "only a much longer time helps",
    "passing": "runs pass from one state to the other, so one of them does not last",
    "slow": "the runs are still on their way; a longer time helps",
}


@dataclass(frozen=True, eq=False)
class Hysteresis:
    """Where order and disorder both persist, by the two starts of a sweep.

    Attributes:
        p: The sweep's values, ascending.
        phase: "ordered", "disordered", "coexisting" or "undecided" at each. A rule with no mirror
            symmetry has "one state" in place of the first two.
        p_min: The loop's lower limit, or None if there is no loop.
        p_max: Its upper limit. Both lie midway between values of p, or at the sweep's end.
        causes: At each p, a word for why it is undecided, or None.
        parameter: The name of the varied parameter, which p stands for.

    Examples:
        >>> grid = {"p": [0.05, 0.11, 0.2], "x0": [0.5, 1]}
        >>> runs = qv.sweep(qv.Model(7), "complete:n=2000", seed=1, **grid)
        >>> qv.hysteresis(runs).phase
        ('ordered', 'coexisting', 'disordered')
    """

    p: FloatArray
    phase: tuple[Phase, ...]
    p_min: float | None
    p_max: float | None
    causes: tuple[str | None, ...] = ()
    parameter: str = "p"

    @property
    def notes(self) -> tuple[str, ...]:
        """The causes in sentences, without the passages that end every loop."""
        return tuple(
            "no phase is claimed at "
            f"{span(self.parameter, self.p[np.array(self.causes) == cause])}: {words}"
            for cause, words in CAUSES.items()
            if cause in self.causes and cause != "passing"
        )


def hysteresis(runs: xr.Dataset) -> Hysteresis:
    """The phase at each p, from the sweep's most and least ordered starts, or if the rule has no
    mirror symmetry from its lowest and highest.

    Where the starts end apart for any other reason than two lasting states, the phase is
    "undecided", and a warning names the cause.

    Args:
        runs: The result of `sweep`, with two starts or more.

    Returns:
        The phases, and the limits of the loop.

    Examples:
        >>> grid = {"p": [0.05, 0.11, 0.2], "x0": [0.5, 1]}
        >>> runs = qv.sweep(qv.Model(7), "complete:n=2000", seed=1, **grid)
        >>> loop = qv.hysteresis(runs)
        >>> loop.p_min < 0.11 < loop.p_max
        True
    """
    found = find_loop(runs, judge(runs))
    for note in found.notes:
        warn(note)
    return found


def find_loop(runs: xr.Dataset, points: Sequence[Sequence[Judgement]]) -> Hysteresis:
    runs = as_sweep(runs)
    order = np.sort(runs["x0"].to_numpy())
    if is_symmetric(runs):
        order = np.abs(2 * order - 1)
        if order.min() > 0.1 or order.max() < 0.5:
            raise InputError(
                "hysteresis needs a disordered and an ordered start, such as x0 = 0.5, 1"
            )
    elif np.ptp(order) < 0.5:
        raise InputError("hysteresis needs a low and a high start, such as x0 = 0.01, 0.99")
    rows = [row for row in points if len(row) == order.size]
    if not rows:
        raise InputError("this sweep is unfinished: run its command again to carry on")
    has_field = has_fixed_nodes(runs)
    low, high = int(order.argmin()), int(order.argmax())
    phase_of = _phase if is_symmetric(runs) else _signed_phase
    found = [phase_of(row[low], row[high], has_field) for row in rows]
    inside = [index for index, (phase, _) in enumerate(found) if phase == "coexisting"]
    for before, after in pairwise(inside):
        # Two states that persist on both sides of a p do so there, however slow they are.
        if all(cause == "slow" for _, cause in found[before + 1 : after]):
            found[before + 1 : after] = [("coexisting", None)] * (after - before - 1)
    p, phase = np.array([row[0].p for row in rows]), tuple(phase for phase, _ in found)
    loop = [part for part in intervals(p, phase) if part.phase == "coexisting"]
    p_min, p_max = (loop[0].p_min, loop[-1].p_max) if loop else (None, None)
    return Hysteresis(
        p, phase, p_min, p_max, tuple(cause for _, cause in found), rows[0][0].parameter
    )


def _phase(low: Judgement, high: Judgement, has_field: bool) -> tuple[Phase, str | None]:
    """From the disordered and the ordered start."""
    rest, ordered = _majority(low), _majority(high)
    both = rest.joined(ordered)
    is_apart = _are_apart(rest, ordered)
    if not is_apart and not (rest.has_two_peaks or ordered.has_two_peaks):
        if not is_ordered(both):
            return "disordered", None
        # A slow run keeps its sign, and so looks ordered, whatever the phase.
        return ("ordered", None) if rest.persists or ordered.persists else ("undecided", "slow")
    if has_field:
        return "undecided", "fixed nodes"
    if rest.is_frozen and not is_ordered(rest):
        return "undecided", "frozen"
    if rest.is_patterned(ordered):
        lasts = low.states and not low.unsettled
        return "undecided", "communities" if lasts else "coarsening"
    if is_ordered(rest) and is_ordered(ordered) and not rest.has_two_peaks:
        return ("ordered", None) if ordered.persists else ("undecided", "slow")
    if _may_be_absorbed_by_chance(high, -1):
        return "undecided", "absorbed"
    if is_apart and is_ordered(ordered) and rest.persists and ordered.persists:
        return "coexisting", None
    return "undecided", "passing" if low.passing or high.passing else "slow"


def _signed_phase(low: Judgement, high: Judgement, has_field: bool) -> tuple[Phase, str | None]:
    below, above = _majority(low), _majority(high)
    is_apart = _are_apart(below, above)
    if not is_apart and not (below.has_two_peaks or above.has_two_peaks):
        return "one state", None
    if has_field:
        return "undecided", "fixed nodes"
    if any(pool.is_frozen and pool.mean("rho") > 0 for pool in (below, above)):
        return "undecided", "frozen"
    if below.is_patterned(above) or above.is_patterned(below):
        return "undecided", "communities"
    if _may_be_absorbed_by_chance(low, 0) or _may_be_absorbed_by_chance(high, -1):
        return "undecided", "absorbed"
    if is_apart and below.persists and above.persists:
        return "coexisting", None
    return "undecided", "passing" if low.passing or high.passing else "slow"


def _are_apart(one: Pool, other: Pool) -> bool:
    # Isolated nodes that keep their start shift |m|, and not the one that is weighted by link.
    gap = min(abs(one.mean(name) - other.mean(name)) for name in ("abs_m", "abs_m_link"))
    return gap > APART_IN_WIDTHS * (one.width + other.width)


def _may_be_absorbed_by_chance(point: Judgement, outermost: int) -> bool:
    pool = point.pool
    if not (_majority(point).is_frozen or (point.states and point.states[outermost].is_frozen)):
        return False
    return not pool.is_frozen or min(pool.x0, 1 - pool.x0) * pool.n * len(pool) < MIN_EXTINCT_NODES


def _majority(point: Judgement) -> Pool:
    """The state that holds most runs, or else all of them."""
    return next((state for state in point.states if 2 * len(state) > len(point.pool)), point.pool)


def is_ordered(pool: Pool) -> bool:
    abs_m = pool.mean("abs_m")
    return abs_m**2 > max(
        ORDERED_RATIO * pool.mean("m2"), min(MIN_ORDER_IN_SIGMAS**2 / pool.n, SURE_ORDER**2)
    )


def intervals(p: FloatArray, phase: Sequence[Phase]) -> tuple[PhaseInterval, ...]:
    edges = np.r_[p[0], (p[1:] + p[:-1]) / 2, p[-1]].tolist()
    parts = [list(part) for _, part in groupby(range(p.size), phase.__getitem__)]
    return tuple(PhaseInterval(edges[i[0]], edges[i[-1] + 1], phase[i[0]]) for i in parts)


def has_fixed_nodes(runs: xr.Dataset) -> bool:
    """Whether a graph of these runs is expected to have a linked node that never flips."""
    network, share = runs.attrs["network"], runs.attrs.get("fixed_share")
    if share is None:  # Format 1. Of a file's graph only the name is known.
        model = model_of(runs)
        share = not (model.conform.min() or model.noise.min()) and model._min_degree > 1
        if is_spec(network):
            share = survey_on(Grid.point(model, 0.5, None), parse_spec(network)).fixed_share
    return bool(share * (runs.attrs.get("n") or int(runs["size"].max())) > 0.5)
