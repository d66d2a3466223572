"""A progress bar on standard error, which appears only once the work proves long."""

from __future__ import annotations

import sys
import time
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

QUIET_SECONDS = 1.0
LOG_SECONDS = 5.0


class ProgressBar:
    """`wanted` None shows it in a terminal or a notebook; True also writes lines to a log."""

    def __init__(self, wanted: bool | None) -> None:
        is_notebook = "ipykernel" in sys.modules
        # In a notebook rich draws with ipywidgets, and without them lines are written.
        self._can_draw = bool(find_spec("ipywidgets")) if is_notebook else sys.stderr.isatty()
        self._wanted = True if wanted is None and is_notebook else wanted
        self._next_look = time.monotonic() + QUIET_SECONDS
        self._bar: Progress | None = None
        self._logged_tenths = -1

    def update(self, fraction: float) -> None:
        """Show how far a simulation has come. A log gets a line for each further tenth."""
        is_news = int(10 * fraction) > self._logged_tenths
        if (self._can_draw or is_news) and self.show(fraction, "simulating", f": {fraction:.0%}"):
            self._logged_tenths = int(10 * fraction)

    def show(self, fraction: float, words: str, in_log: str = "") -> bool:
        """Draw the bar, or write a line to a log. Return whether a line was written."""
        if self._wanted is False or time.monotonic() < self._next_look:
            return False
        if self._can_draw:
            self._bar = self._bar or _start_bar()
            furthest = max(fraction, self._bar.tasks[0].completed)
            self._bar.update(self._bar.task_ids[0], completed=furthest, description=words)
        elif self._wanted:
            print(words + in_log, file=sys.stderr, flush=True)
            self._next_look = time.monotonic() + LOG_SECONDS
            return True
        return False

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


def _start_bar() -> Progress:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task("", total=1)
    bar.start()
    return bar
