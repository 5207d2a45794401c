"""A time-to-event outcome, whose effect is a hazard ratio and whose sample sizes count events."""

from dataclasses import dataclass

from ssr_desktop.core.numerics.normal import Numbers

from .endpoint import Endpoint


@dataclass(frozen=True, kw_only=True)
class SurvivalEndpoint(Endpoint):
    """A log hazard ratio that is normal, with information proportional to the events (Schoenfeld)."""

    kind = "survival"
    units = "events"

    higher_is_better: bool = False
    null_effect: float = 1.0
    is_ratio: bool = True

    def test_sd(self, effect: Numbers) -> float:
        return self._allocation_factor

    @property
    def block(self) -> int:
        return 1

    @property
    def least_stage(self) -> int:
        return 1
