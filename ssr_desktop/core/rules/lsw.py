"""The sample size rule of Li, Shih and Wang, with the limits of Bowden and Mander (2014)."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.designs.design import Sizing, Zone
from ssr_desktop.core.endpoints.setting import LARGEST_SIZE
from ssr_desktop.core.numerics.curve import Curve
from ssr_desktop.core.numerics.normal import clipped
from ssr_desktop.core.numerics.rounding import round_up

from .rule import Look


@dataclass(frozen=True)
class LswRule:
    """The sample size of the fixed trial that has the target power at the observed effect."""

    reach: float  # the critical value plus the z of the target
    n_min: float | None
    n_max: float | None

    def limits(self, look: Look) -> tuple[float, float]:
        minimum = self.n_min if self.n_min and self.n_min > look.n1 else look.smallest_total
        if self.n_max:
            return min(minimum, self.n_max), self.n_max
        at_futility = look.n1 * (self.reach / max(look.futility, 1e-9)) ** 2
        return minimum, max(minimum, round_up(min(at_futility, 2 * LARGEST_SIZE), look.setting.block))

    def sizing(self, look: Look) -> Sizing:
        minimum, maximum = self.limits(look)
        capped_below, minimum_from = (self.reach * math.sqrt(look.n1 / n) for n in (maximum, minimum))
        size = Curve(
            lambda z1: clipped(look.n1 * (self.reach / np.maximum(z1, 1e-100)) ** 2, minimum, maximum),
            [capped_below, minimum_from],
        )
        span = capped_below if self.n_max else -math.inf, minimum_from if self.n_min else math.inf
        zones = (
            Zone("greatest", -math.inf, span[0]),
            Zone("recalculated", *span),
            Zone("least", span[1], math.inf),
        )
        return Sizing(size, zones)
