"""Whether a rule is unchanged when the two opinions are exchanged."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qvoter.checks import FloatArray
from qvoter.rules.population import Population
from qvoter.rules.table import AnyRule


def mirror_types(
    rule: AnyRule, shares: FloatArray, tables_mirror: Callable[[int, int], bool]
) -> list[int] | None:
    """Return the type that each type turns into in the mirror, or None if there is no symmetry.

    Two types that are each other's mirror image keep the symmetry, if they are placed alike.

    Args:
        rule: One rule, or a Population.
        shares: Each type's share of the nodes, as [point, type].
        tables_mirror: Whether the rates of two types that flip are each other's mirror image.
    """
    rules = rule._rules
    is_random = [each.is_random for each in rule.types] if isinstance(rule, Population) else [True]

    def are_images(one: int, other: int) -> bool:
        ours, theirs = rules[one], rules[other]
        if ours._opinion is not None or theirs._opinion is not None:
            return {ours._opinion, theirs._opinion} == {0, 1}
        panels = [(each.q, each.repetition, each.ask_all) for each in (ours, theirs)]
        return panels[0] == panels[1] and tables_mirror(one, other)

    def are_placed_alike(one: int, other: int) -> bool:
        has_equal_shares = np.allclose(shares[:, one], shares[:, other], 0, 1e-12)
        return is_random[one] and is_random[other] and has_equal_shares

    images = list(range(len(rules)))
    unmatched = [i for i in images if shares[:, i].any() and not are_images(i, i)]
    while unmatched:
        first = unmatched.pop(0)
        partners = (i for i in unmatched if are_placed_alike(first, i) and are_images(first, i))
        partner = next(partners, None)
        if partner is None:
            return None
        unmatched.remove(partner)
        images[first], images[partner] = partner, first
    return images
