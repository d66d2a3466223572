"""Sphinx builds the site from the pages that a git forge shows."""

import os
from typing import Any

import qvoter

project, release = "qvoter", qvoter.__version__
html_theme, html_title = "furo", f"qvoter {release}"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode, nb_execution_raise_on_error, nb_execution_timeout = "force", True, 300
nb_output_stderr = "remove"
os.environ.pop("MPLBACKEND", None)  # The notebook would then show no figure.
html_show_copyright = False
default_role = "literal"
templates_path = ["_templates"]
napoleon_use_ivar, napoleon_use_rtype = True, False
autodoc_typehints, autodoc_typehints_description_target = "description", "documented"


def _keep_bars(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """|m| is an absolute value, and no substitution."""
    lines[:] = [line.replace("|m|", r"\|m\|") for line in lines]


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _keep_bars)
