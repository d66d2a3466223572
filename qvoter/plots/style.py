"""What all figures share."""

from __future__ import annotations

import re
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
    """Keep Matplotlib from reading a user's dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def symbol(parameter: str) -> str:
    """For mathtext: "lam" is a lambda, and a longer name is upright."""
    name = "lambda" if parameter in ("lam", "lambda_") else parameter
    if re.fullmatch(GREEK, name):
        return f"\\{name}"
    if re.fullmatch(r"[A-Za-z]\d?", name):
        return f"{{{name[0]}_{name[1]}}}" if name[1:] else name
    return r"\mathrm{" + name.replace("_", r"\_") + "}"


def axis_label(parameter: str, is_model: bool = False) -> str:
    return "noise $p$" if is_model else f"${symbol(parameter)}$"
