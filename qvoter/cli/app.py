"""The program: its commands, and how it reports trouble."""

from __future__ import annotations

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, NoReturn

import typer

import qvoter
from qvoter.cli import files, rare, simulation, theory
from qvoter.cli.options import SectionedHelp
from qvoter.errors import AnalysisError, InputError, QVoterWarning

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    simulation.compare,
    theory.diagram,
    theory.fixed_points,
    theory.phases,
    simulation.simulate,
    simulation.sweep,
    simulation.fss,
    simulation.consensus,
    rare.branches,
    rare.distribution,
    rare.switching,
    files.network,
    files.plot,
):
    app.command(cls=SectionedHelp)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qvoter {qvoter.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Theory and exact Monte Carlo for the q-voter and other binary-state models on networks.

    \b
    Example:
      qvoter compare --q 12 --q0 9 --network regular:n=10000,k=12 --out fig.png
    """


class _Terminated(KeyboardInterrupt):
    """A batch system's time limit, which stops the work as Ctrl-C does."""

    status = 128 + signal.SIGTERM


def _terminate(*_: Any) -> NoReturn:
    raise _Terminated


@contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    os.environ.setdefault("MPLBACKEND", "agg")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A label may not fit the terminal's encoding.
            stream.reconfigure(errors="backslashreplace")
    said: set[str] = set()

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings(), _stopping_on_sigterm():
        warnings.simplefilter("always", QVoterWarning)
        warnings.showwarning = show_once
        try:
            app(arguments, prog_name="qvoter")
        except (InputError, AnalysisError) as error:
            _fail(str(error), 2)
        except MemoryError:
            _fail("out of memory: use a smaller network or fewer workers", 1)
        except OSError as error:
            _fail(str(error.strerror if error.errno and not error.filename else error), 1)
    sys.exit(0)


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
