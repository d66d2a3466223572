"""The names of the classes of node, and their shares as formulas in the parameters."""

from __future__ import annotations

import re

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.pydstool.formulas import formula, product_of, sum_of, weight
from qvoter.errors import NoTheoryError
from qvoter.rules.population import Population, Type
from qvoter.theory.classes import Classes
from qvoter.theory.integration import NO_T
from qvoter.theory.tolerances import NEGLIGIBLE_GROUP


class WrittenClasses:
    """Types that are drawn at random divide the nodes that the others leave, whatever their degree.

    So each weight of a class is a number for its whole cell, times its type's part of that cell.

    Attributes:
        names: Each class's name. It is empty if there is just one.
        degrees: For each layer, the degrees that occur.
        structure: The shares, degrees and links as numbers.
    """

    def __init__(self, classes: Classes) -> None:
        self.classes, self.structure = classes, classes.structure(NO_T)
        self.degrees = [k.astype(np.float64) for k in classes.degrees]
        rule = classes.ranged.rule
        types = rule.types if isinstance(rule, Population) else ()
        self.names = [self._name(number) for number in range(classes.count)]
        self._parts = ["1"] * classes.count
        # The matrix that adds up the classes among which a cell's random nodes are divided.
        self._pooled = np.eye(classes.count)
        if any(each.share_parameters for each in types):
            self._divide_cells(types)

    def _name(self, number: int) -> str:
        classes, words = self.classes, []
        if classes.names["type"]:
            words.append(_plain(classes.names["type"], "type")[classes.type[number]])
        if classes.names["block"]:
            words.append(_plain(classes.names["block"], "block")[classes.block[number]])
        return "_".join(words)

    def _divide_cells(self, types: tuple[Type, ...]) -> None:
        classes = self.classes
        if any(each.on_hubs and each.share_parameters for each in types):
            raise NoTheoryError(
                "the degrees of a type on the hubs are no formula in its share: give that share as "
                "a number"
            )
        is_random = np.array([each.is_random for each in types])
        shares = classes.type_shares(classes.ranged.points(NO_T[None]))[0]
        total = shares[is_random].sum()
        parts = {
            number: product_of(weight(1 / total), _share_formula(each))
            for number, each in enumerate(types)
            if each.is_random and each.share is not None
        }
        rest = f"(1-{sum_of(parts.values())})"
        divided = np.flatnonzero(is_random[classes.type])
        for number in divided:
            self._parts[number] = parts.get(classes.type[number], rest)
            self._pooled[number, divided] = classes.cell[divided] == classes.cell[number]

    def weights(self, values: FloatArray) -> list[str]:
        """Return as formulas some numbers by class, which are proportional to its nodes."""
        pairs = zip(self._pooled @ values, self._parts, strict=True)
        return [product_of(_share(value), part) for value, part in pairs]

    def neighbours(self, layer: int, number: int) -> list[str]:
        """Return the chance that a neighbour of this class is in each class."""
        return self.weights(self.structure.neighbours[layer, number])

    def suffix(self, *numbers: int, layer: int | None = None) -> str:
        """Return the end of a name that tells these classes, and this layer, from the others."""
        words = [self.names[number] for number in numbers]
        if layer is not None and self.classes.layers > 1:
            words.append(f"layer{layer}")
        return "".join(f"_{word}" for word in words if word)


def _share(value: float) -> str:
    """The trace of nodes or links that an empty class keeps is written as none."""
    return weight(value) if value > NEGLIGIBLE_GROUP else "0"


def _share_formula(of_type: Type) -> str:
    assert of_type.share is not None
    if not callable(of_type.share):
        return weight(of_type.share)
    return formula(of_type.share, of_type.share_parameters, f"the share of {of_type.name!r}")


def _plain(names: list[str], kind: str) -> list[str]:
    """Return names that PyDSTool takes. Those that its letters cannot tell apart are numbered."""
    plain = ["_".join(re.findall(r"[A-Za-z0-9]+", str(name))) for name in names]
    if "" in plain or len(set(plain)) < len(plain):
        plain = [str(number) for number in range(len(names))]
    return [kind + name if name[0].isdigit() else name for name in plain]
