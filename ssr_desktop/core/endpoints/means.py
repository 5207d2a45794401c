"""A continuous outcome, whose effect is a mean or a difference of means."""

from dataclasses import dataclass

from ssr_desktop.core.numerics.normal import Numbers

from .endpoint import Endpoint


@dataclass(frozen=True, kw_only=True)
class NormalEndpoint(Endpoint):
    """A normal outcome whose SD for one patient is `sd` in either arm. Planning takes that SD as known."""

    kind = "normal"

    sd: float
    variance_known: bool = False

    def test_sd(self, effect: Numbers) -> float:
        return self.sd * self._allocation_factor
