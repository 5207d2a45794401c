"""What every recalculation rule is given, and what it must answer."""

from dataclasses import dataclass
from typing import Protocol

from ..conditional_power import Basis, Outlook
from ..curve import Curve
from ..design import Sizing
from ..setting import Setting


@dataclass(frozen=True)
class Look:
    """An interim analysis as a rule sees it. `n1` is the size at which it really falls."""

    setting: Setting
    n1: float
    n_planned: float
    futility: float
    efficacy: float
    c2: Curve

    def outlook(self, basis: Basis) -> Outlook:
        return Outlook(self.setting, self.n1, self.c2, basis)


class Rule(Protocol):
    def limits(self, look: Look) -> tuple[float, float]:
        """The least and the greatest size that the rule may ask for."""

    def sizing(self, look: Look) -> Sizing:
        """The size for each interim result, before any rounding."""
