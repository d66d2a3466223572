"""Nodes with no neighbours, which take no part in a consensus."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qvoter.checks import FloatArray
from qvoter.theory.classes import Classes
from qvoter.theory.equations import Observed
from qvoter.theory.tolerances import TINY_RATE


def with_isolated_nodes(consensus: Observed, classes: Classes, t: FloatArray) -> Observed:
    """Return a consensus in which nodes of degree 0 follow their rates. t is [point, axis]."""
    if any(k[0] > 0 for k in classes.degrees):
        return consensus
    isolated = np.prod([law[..., 0] for law in classes.structure(t).degrees], axis=0)
    no_sample = np.zeros((1, classes.layers) if classes.layers > 1 else 1, dtype=np.int64)
    states, points = consensus.states.copy(), classes.ranged.points(t)
    for number in classes.free.tolist():
        rule = classes.ranged.rule._rules[classes.type[number]]
        leaving = rule._rates(no_sample, points)[..., 0] + TINY_RATE
        alone = leaving[:, ::-1] / leaving.sum(axis=1, keepdims=True)
        states[:, number] += isolated[..., number, None] * (alone - states[:, number])
    return replace(consensus, states=states)
