"""The exceptions and the warning that qvoter raises on purpose."""

import inspect
import warnings


class InputError(ValueError):
    """An argument or a file that cannot be used. The message names the cause."""


class NoTheoryError(InputError):
    """The theory does not apply, although the system can be simulated."""


class AnalysisError(RuntimeError):
    """The computation ran, but does not support the number that was asked for."""


class QVoterWarning(UserWarning):
    """The result stands, but there is something to know before trusting it."""


def warn(message: str) -> None:
    """Warn from the user's own line, so that Python shows a repeated warning only once."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "qvoter":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QVoterWarning, stacklevel=level)
