"""The command line. Commands load the library when they run, so that --help is quick."""

from qvoter.cli.app import main

__all__ = ["main"]
