"""The rule that never changes the sample size."""

import math
from dataclasses import dataclass

from ssr_desktop.core.designs.design import Sizing, Zone
from ssr_desktop.core.numerics.curve import constant

from .planned_trial import PlannedTrial
from .rule import Look


@dataclass(frozen=True)
class PlannedSize:
    """The planned total at every z1, which makes the design a group sequential one."""

    planned: PlannedTrial

    def limits(self, look: Look) -> tuple[float, float]:
        return self.planned.n, self.planned.n

    def sizing(self, look: Look) -> Sizing:
        return Sizing(constant(self.planned.n), (Zone("planned", -math.inf, math.inf),))
