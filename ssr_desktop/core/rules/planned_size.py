"""No recalculation."""

import math
from dataclasses import dataclass

from ..curve import constant
from ..design import Sizing, Zone
from .rule import Look


@dataclass(frozen=True)
class PlannedSize:
    def limits(self, look: Look) -> tuple[float, float]:
        return look.n_planned, look.n_planned

    def sizing(self, look: Look) -> Sizing:
        return Sizing(constant(look.n_planned), (Zone("planned", -math.inf, math.inf),))
