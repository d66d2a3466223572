"""The exceptions and the warning that qvoter raises on purpose."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


class InputError(ValueError):
    """An argument or a file that cannot be used. The message names the cause.

    Examples:
        >>> qv.Model(q=2, q0=3)
        Traceback (most recent call last):
        qvoter.errors.InputError: q0 = 3 exceeds the panel size q = 2
    """


class NoTheoryError(InputError):
    """The theory does not apply, although the system can be simulated."""


class AnalysisError(RuntimeError):
    """The computation ran, but does not support the number that was asked for.

    Attributes:
        runs: What a job had simulated by then, or None if nothing was simulated.

    Examples:
        >>> qv.stationary_law(qv.Model(2), 10, p=0)
        Traceback (most recent call last):
        qvoter.errors.AnalysisError: some states are never left ...
    """

    runs: xr.Dataset | None = None


@contextmanager
def attaching(runs: xr.Dataset) -> Iterator[None]:
    """Give these runs to an AnalysisError that is raised within, so that they are not lost."""
    try:
        yield
    except AnalysisError as error:
        if error.runs is None:
            error.runs = runs
        raise


class QVoterWarning(UserWarning):
    """The result stands, but there is something to know before trusting it.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True) as said:
        ...     warnings.simplefilter("always", qv.QVoterWarning)
        ...     graph = qv.as_network([(0, 1), (1, 0), (1, 2)])
        >>> len(said)
        1
    """


def warn(message: str) -> None:
    """Warn from the user's own line, so that Python shows a repeated warning only once."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "qvoter":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QVoterWarning, stacklevel=level)
