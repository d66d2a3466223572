"""The rates at those degrees of sampled graphs that were not looked at before the work."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qvoter.errors import AnalysisError
from qvoter.networks.graph import Graph, Network
from qvoter.rules.survey import DIGEST_STEP, RATES_AT_ONCE, RowSurvey, survey_rows
from qvoter.rules.table import Sizes, widths
from qvoter.simulation.attempt import Arrays, Attempt, DegreeCase, Piece, Work, degree_cases
from qvoter.simulation.job import Job, System

# The names of a stored study's attributes. The first is also the key in a piece's results.
DEGREES, DIGEST = "sampled_degrees", "sampled_digest"


@dataclass(frozen=True)
class _NotingDegrees:
    """Some work, whose results also list the degrees of the graphs that it sampled."""

    work: Work

    def __call__(self, network: Network, attempt: Attempt) -> Arrays:
        attempt.notes_degrees = True
        results = self.work(network, attempt)
        return results | {DEGREES: np.array(sorted(attempt.degrees))}


class SampledDegrees:
    """The degrees that a job has met beyond its surveys, and a digest of the rates there.

    An ensemble with a long tail has too many degrees to look at them all before the work. So each
    is looked at when a graph first has it. The outcome does not depend on the order of the graphs.
    """

    def __init__(self, job: Job) -> None:
        self._systems, self._uses_symmetry = job.each_system(), job.uses_symmetry
        self._met: list[set[DegreeCase]] = [set() for _ in self._systems]
        self._surveyed: dict[int, set[DegreeCase]] = {}
        self._log_sum = 0.0

    @classmethod
    def as_stored(cls, job: Job, attributes: Mapping[str, Any]) -> SampledDegrees:
        """Return the degrees of a stored study, with the rates that this job's rule has there."""
        sampled = cls(job)
        for index, listed in enumerate(json.loads(attributes.get(DEGREES, "[]"))):
            sampled._met[index] = degree_cases(listed)
            for batch in _batches(sampled._met[index]):
                sampled._log_sum += _look_at(sampled._systems[index], batch).log_sum
        return sampled

    def watched(self, piece: Piece) -> Piece:
        """Return the piece, made to report its degrees if they could show anything new."""
        system = self._systems[piece.system]
        has_panels_only = all(rule.q is not None for rule in system.grid.rule._rules)
        if has_panels_only or _is_surveyed_graph(system):
            return piece
        return replace(piece, work=_NotingDegrees(piece.work))

    def take(self, piece: Piece, cases: set[DegreeCase]) -> None:
        """Look at a piece's new degrees, and refuse any that contradicts what the job assumed."""
        if not cases:
            return
        system = self._systems[piece.system]
        if piece.system not in self._surveyed:
            self._surveyed[piece.system] = degree_cases(system.survey.whole_degrees)
        new, log_sum = cases - self._surveyed[piece.system] - self._met[piece.system], 0.0
        for batch in _batches(new):
            found = _look_at(system, batch)
            if self._lost_property(system, found):
                self._refuse_first_of(system, batch)
            log_sum += found.log_sum
        self._met[piece.system] |= new
        self._log_sum += log_sum

    def attributes(self) -> dict[str, str]:
        """Return what a stored study keeps, which is nothing if no new degree was met."""
        if not any(self._met):
            return {}
        listed = json.dumps([_as_sizes(met).tolist() for met in self._met], separators=(",", ":"))
        content = f"{listed} {round(self._log_sum / DIGEST_STEP)}"
        return {DEGREES: listed, DIGEST: "r" + hashlib.sha256(content.encode()).hexdigest()[:16]}

    def _lost_property(self, system: System, found: RowSurvey) -> str | None:
        """Return in words what the job took the rule to be, and these rows show that it is not."""
        assumed = system.survey
        if self._uses_symmetry and assumed.is_symmetric and not found.is_symmetric:
            return "treats the two opinions alike"
        if assumed.down_absorbs and not found.down_absorbs:
            return "never leaves the state with all nodes down"
        if assumed.up_absorbs and not found.up_absorbs:
            return "never leaves the state with all nodes up"
        return None

    def _refuse_first_of(self, system: System, batch: Sizes) -> None:
        for case in batch:
            if lost := self._lost_property(system, _look_at(system, case[None])):
                degree = f"degrees {case.tolist()} in its layers" if case.ndim else f"degree {case}"
                raise AnalysisError(
                    f"this job was planned for a rule that {lost}, but a graph from "
                    f"{system.network} has a node of {degree}, where that fails. If the rule is "
                    "meant so, give one sampled graph, whose degrees are known before the work: "
                    "qv.as_network(...).sample(seed), or a file"
                )


def _is_surveyed_graph(system: System) -> bool:
    """Tell whether the network is one graph, of which the survey took every degree whole."""
    if not isinstance(system.network, Graph):
        return False
    return len(system.survey.whole_degrees) == len(system.network._degree_cases()[0])


def _look_at(system: System, degrees: Sizes) -> RowSurvey:
    return survey_rows(system.grid, degrees, system.network.n)


def _as_sizes(cases: set[DegreeCase]) -> Sizes:
    """Return the cases in order, as [case] or on a multiplex as [case, layer]."""
    sizes = np.array(sorted(cases), dtype=np.int64)
    return sizes.ravel() if sizes.size == len(cases) else sizes


def _batches(cases: set[DegreeCase]) -> Iterator[Sizes]:
    """Yield the cases in order, in parts whose rates take little memory."""
    if cases:
        sizes = _as_sizes(cases)
        part = np.cumsum(widths(sizes)) // RATES_AT_ONCE
        yield from np.split(sizes, np.flatnonzero(np.diff(part)) + 1)
