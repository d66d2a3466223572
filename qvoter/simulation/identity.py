"""Whether a stored study is the one that a job asks for."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import xarray as xr

from qvoter.errors import InputError
from qvoter.simulation.job import Job
from qvoter.simulation.labels import is_symmetric
from qvoter.simulation.sampled_degrees import DIGEST, SampledDegrees


def check_same_study(runs: xr.Dataset, path: Path, job: Job, seed: int | None) -> None:
    """Raise an InputError that names the difference, if there is one."""
    different = _different_arguments(runs, job)
    is_same_rule = not {"arguments", "kind", "model", "network", "rule_function"} & set(different)
    if is_same_rule and _was_taken_for_symmetric(runs, job):
        raise InputError(
            f"{path} was made as for a rule with mirror symmetry, which this rule lacks: an "
            "earlier qvoter looked at too few of its rates, or its function has changed. The "
            "signed results are missing, so the study has to be run again"
        )
    if not different and runs.attrs.get("complete_digest") not in (None, job.complete_digest):
        different = ["rule_function"]
    if seed not in (None, runs.attrs["seed"]):
        different.insert(0, "seed")
    if different == ["rule_function"]:
        raise InputError(f"the rule's function has changed since it made {path}")
    if different:
        shown = ["kind"] if "kind" in different else different
        shown = [key for key in shown if key != "rule_function"]
        names = _different_parameters(runs, job) if {"at", "vary"} & set(shown) else []
        which = f"; it differs in how it sets or varies {', '.join(names)}" if names else ""
        raise InputError(f"{path} holds another study (different {', '.join(shown)}){which}")


def checked_degrees(runs: xr.Dataset, path: Path, job: Job) -> SampledDegrees:
    """Return the stored study's sampled degrees, or raise an InputError if the job's rule has
    other rates there."""
    try:
        sampled = SampledDegrees.as_stored(job, runs.attrs)
    except InputError:  # The function itself fails at one of them, and its message says where.
        raise
    except (ValueError, TypeError, IndexError):
        raise InputError(f"{path} has been edited: its sampled degrees cannot be read") from None
    if sampled.attributes().get(DIGEST) != runs.attrs.get(DIGEST):
        raise InputError(f"the rule's function has changed since it made {path}")
    return sampled


def has_unchecked_rates(runs: xr.Dataset, job: Job) -> bool:
    """Tell whether the stored runs know their rule by only some of its rates, as in format 2."""
    if job.complete_digest is None or "complete_digest" in runs.attrs:
        return False
    return any(system.survey.digest_is_partial for system in job.each_system())


def _different_arguments(runs: xr.Dataset, job: Job) -> list[str]:
    if "arguments" not in runs.attrs:  # A table has only their hash.
        return [] if runs.attrs.get("study") == job.digest else ["arguments"]
    return _different_keys(*_both_arguments(runs, job))


def _different_parameters(runs: xr.Dataset, job: Job) -> list[str]:
    theirs, ours = (
        each.get("at", {}) | dict(each.get("vary", ())) for each in _both_arguments(runs, job)
    )
    return _different_keys(theirs, ours)


def _different_keys(theirs: dict[str, Any], ours: dict[str, Any]) -> list[str]:
    return [key for key in ours | theirs if theirs.get(key) != ours.get(key)]


def _both_arguments(runs: xr.Dataset, job: Job) -> list[dict[str, Any]]:
    """Return the stored arguments and the job's, as if both had named the function's defaults.

    A default that has been edited since still shows, in the hash of the rates.
    """
    defaults = job.each_system()[-1].grid.rule._signature_defaults
    defaults = {name: value for name, value in defaults.items() if not math.isnan(value)}
    return [
        each | {"at": defaults | each["at"]} if "at" in each else each
        for each in (json.loads(runs.attrs["arguments"]), job.arguments)
    ]


def _was_taken_for_symmetric(runs: xr.Dataset, job: Job) -> bool:
    if not job.uses_symmetry or not has_unchecked_rates(runs, job):
        return False
    return is_symmetric(runs) and not job.each_system()[-1].survey.is_symmetric
