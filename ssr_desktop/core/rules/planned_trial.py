"""The trial as planned, before any recalculation."""

from dataclasses import dataclass

from ssr_desktop.core.designs.combination_tests import CombinationTest
from ssr_desktop.core.designs.conditional_power import ConditionalPower, PowerBasis

from .rule import Look


@dataclass(frozen=True)
class PlannedTrial:
    """A trial with a planned total sample size `n`. Its test keeps its weights if a rule changes `n`."""

    look: Look
    n: float
    test: CombinationTest

    def power_curve(self, look: Look, basis: PowerBasis) -> ConditionalPower:
        return ConditionalPower(look.setting, look.n1, look.c2 or self.test.c2(), basis, look.others)

    def total_after(self, look: Look) -> float:
        """Return the planned total or, once the look has reached it, the smallest that leaves a stage 2."""
        return self.n if self.n > look.n1 else look.smallest_total
