"""The exceptions and the warning that qvoter raises on purpose."""


class InputError(ValueError):
    """An argument or a file that cannot be used. The message names the cause."""


class AnalysisError(RuntimeError):
    """The computation ran, but does not support the number that was asked for."""


class QVoterWarning(UserWarning):
    """The result stands, but there is something to know before trusting it."""
