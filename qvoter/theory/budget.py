"""The time that one call of the theory may take, and the progress that it shows meanwhile."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from qvoter import checks
from qvoter.numerics import quiet_numerics
from qvoter.progress import ProgressBar


class OutOfTimeError(Exception):
    """The budget is spent. Whoever catches this returns what it has, with this as the reason."""


class _Clock:
    def __init__(self, budget: float, progress: bool | None) -> None:
        self.budget, self.start = budget, time.monotonic()
        self.bar = ProgressBar(progress)


_clock: ContextVar[_Clock | None] = ContextVar("clock", default=None)


@contextmanager
def within_budget(budget: float, progress: bool | None) -> Iterator[None]:
    """Do the work of one public call. A call within another shares that one's budget."""
    if _clock.get() is not None:
        yield
        return
    clock = _Clock(checks.real("the budget in seconds", budget, 0), progress)
    token = _clock.set(clock)
    try:
        with quiet_numerics():
            yield
    finally:
        _clock.reset(token)
        clock.bar.close()


@contextmanager
def beyond_budget() -> Iterator[None]:
    """Do the little that is needed to hand over what has been found, however late it is."""
    token = _clock.set(None)
    try:
        yield
    finally:
        _clock.reset(token)


def check_time() -> None:
    """Show progress, and raise OutOfTimeError if the budget is spent."""
    clock = _clock.get()
    if clock is None:
        return
    spent = time.monotonic() - clock.start
    if spent >= clock.budget:
        raise OutOfTimeError(
            f"the work was stopped after its budget of {clock.budget:g} s, which --budget "
            "(budget=) raises"
        )
    clock.bar.show(spent / clock.budget, f"solving: {spent:.0f} s of at most {clock.budget:g}")
