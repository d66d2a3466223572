"""The accelerator for a rule that mixes two responses to a panel."""

from __future__ import annotations

from dataclasses import dataclass

from qvoter.checks import FloatArray
from qvoter.native import core


@dataclass(frozen=True, eq=False)
class Circuit:
    """A node with j opponents flips with the chance ``(1 - p) * conform[j] + p * noise[j]``.

    From these two responses the core fills in the table itself, and uses its symmetry and its
    linearity in p. A rule that declares no circuit is run from its table, with the same law.

    Attributes:
        needs_coins_only: Whether every response is 0, 1/2 or 1, for a sample of any size.
    """

    conform: FloatArray
    noise: FloatArray
    repetition: bool
    ask_all: bool
    needs_coins_only: bool

    def chances(self, p: FloatArray) -> FloatArray:
        """Return the chance to flip, as [p, j]."""
        return (1 - p[:, None]) * self.conform + p[:, None] * self.noise

    def compiled(self) -> core.Rule:
        return core.Rule.responses(self.conform, self.noise, self.repetition, self.ask_all)
