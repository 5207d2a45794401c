"""Patients are added while each buys enough conditional power (Jennison and Turnbull 2015)."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Sizing, Zone
from ssr_desktop.core.numerics.curve import Z_LIMIT, Curve, constant
from ssr_desktop.core.numerics.maximiser import Maximiser
from ssr_desktop.core.numerics.normal import Array

from .interim_scales import value_at
from .planned_trial import PlannedTrial
from .promising import promising_zone_sizing, with_planning_effect
from .rule import Look

_USUAL_Z = np.linspace(-4, 6, 41)


@dataclass(frozen=True)
class MarginalGain:
    """Chooses n, from the planned sample size to `n_max`, to maximise conditional power less price · n."""

    planned: PlannedTrial
    least_effect: float
    price: float
    n_max: float

    def limits(self, look: Look) -> tuple[float, float]:
        return min(self.planned.total_after(look), self.n_max), self.n_max

    def sizing(self, look: Look) -> Sizing:
        minimum, maximum = self.limits(look)
        increase = (
            self._best_second_stage(with_planning_effect(self.least_effect, look))
            if minimum < maximum
            else None
        )
        if increase is None:
            return Sizing(constant(minimum), (Zone("planned", -math.inf, math.inf),))
        n2, span = increase
        size = Curve(lambda z1: np.clip(look.n1 + n2(z1), minimum, maximum), n2.breaks)
        # A zone that reaches the end of every possible result has nothing beyond it.
        span = span[0] if span[0] > -Z_LIMIT else -math.inf, span[1] if span[1] < Z_LIMIT else math.inf
        return promising_zone_sizing(
            span, size, minimum, value_at(self.planned, look, "conditional_power", span[0])
        )

    def _best_second_stage(self, look: Look) -> tuple[Curve, tuple[float, float]] | None:
        power_curve, (minimum, maximum) = (
            self.planned.power_curve(look, PowerBasis.ASSUMED),
            self.limits(look),
        )

        def gain(z1: Array, n2: Array) -> Array:
            return power_curve.power(z1, look.n1 + n2) - self.price * n2

        # Where power stays this near to 0 or 1 at every total, no patient is worth the price.
        negligible = float(np.clip(1e-3 * self.price * (minimum - look.n1), 1e-12, 1e-4))
        lower = max(power_curve.z1_reaching(negligible, maximum), -Z_LIMIT)
        upper = min(power_curve.z1_reaching(1 - negligible, minimum), Z_LIMIT)
        if lower >= upper:
            return None
        scan = np.union1d(np.linspace(lower, upper, 100), _USUAL_Z[(lower < _USUAL_Z) & (upper > _USUAL_Z)])
        ends = minimum - look.n1, maximum - look.n1
        steepness = max(look.setting.assumed_moments[0] * math.sqrt(ends[1]), 3)
        points = int(np.clip(2 * steepness * math.log(ends[1] / ends[0]), 6, 100))
        # A low price leaves the maximum flat, and fewer of its digits known.
        return Maximiser(gain, ends, points).curve(scan, max(1e-7, 1e-14 / negligible))
