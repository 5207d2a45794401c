"""The refinements that apply to any rule: smoothing first, then coarsening."""

from collections.abc import Callable
from dataclasses import dataclass

from .coarsening import Coarsened, cheapest_sizes
from .rule import Look, Rule
from .smoothing import Smoothed


@dataclass(frozen=True)
class Refinement:
    """A rule's smoothing (none, mean for R1, or mean_plus_sd for R2) and its maximum number of steps."""

    smoothing: str = "none"
    steps: int | None = None

    def fitted_to(self, rule: Rule, look: Look, kept: float | None = None) -> Callable[[Rule], Rule]:
        """Return a function that refines rules with this rule's steps, so that a search meets no jumps."""
        if self.steps is None:
            return self._smoothed
        sizes = cheapest_sizes(self._smoothed(rule), look, self.steps, kept)
        return lambda other: Coarsened(self._smoothed(other), sizes)

    def _smoothed(self, rule: Rule) -> Rule:
        return rule if self.smoothing == "none" else Smoothed(rule, self.smoothing == "mean_plus_sd")
