"""What all figures share."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, YELLOW, BLACK = "#E69F00", "#56B4E9", "#F0E442", "#000000"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
MARKERS = "os^vDP<>"
GREEK = "alpha|beta|gamma|delta|epsilon|eta|theta|kappa|lambda|mu|nu|xi|sigma|phi|omega"

Style = dict[str, Any]


def axes_or_new(ax: Axes | None) -> Axes:
    return ax or plt.subplots(figsize=(7.0, 4.8), layout="constrained")[1]


def plain_text(text: object) -> str:
    """Text that Matplotlib shows as it is written. Every name that a user chose passes here."""
    escaped = str(text).replace("$", r"\$")
    # A legend leaves out a label that starts with an underscore.
    return f" {escaped}" if escaped.startswith("_") else escaped


def symbol(parameter: str, mark: str = "") -> str:
    """A parameter's name for a figure: "lam" is a lambda, and a longer name is upright.

    `mark` is mathtext that follows the name, such as "_c".
    """
    name = "lambda" if parameter in ("lam", "lambda_") else parameter
    if not name.isidentifier():
        return plain_text(name) + (f" ${mark}$" if mark else "")
    if re.fullmatch(GREEK, name):
        name = f"\\{name}"
    elif re.fullmatch(r"[A-Za-z]\d", name):
        name = f"{{{name[0]}_{name[1]}}}"
    elif not re.fullmatch(r"[A-Za-z]", name):
        name = r"\mathrm{" + name.replace("_", r"\_") + "}"
    return f"${name}{mark}$"


def axis_label(parameter: str, *words: Mapping[str, str]) -> str:
    """Return the parameter's symbol, after its word if the rules of all results agree on one."""
    found = {each.get(parameter, "") for each in words}
    word = found.pop() if len(found) == 1 else ""
    return f"{word} {symbol(parameter)}" if word else symbol(parameter)
