"""The smallest sample size that reaches a target conditional power (Proschan and Hunsberger 1995)."""

import math
from dataclasses import dataclass
from functools import cached_property

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Sizing, Zone
from ssr_desktop.core.numerics.curve import Curve, constant, joined
from ssr_desktop.core.numerics.rounding import round_up

from .planned_trial import PlannedTrial
from .rule import Look


@dataclass(frozen=True)
class ConditionalPowerRule:
    """The smallest sample size from `n_min` to `n_max` that reaches the target, or else `n_max`."""

    planned: PlannedTrial
    target: float
    basis: PowerBasis
    n_min: float
    n_max: float
    floor: float | None = None  # stop for futility where even the maximum sample size gives less

    def limits(self, look: Look) -> tuple[float, float]:
        if look.committed > self.n_min:
            return min(look.committed, self.n_max), self.n_max
        if self.n_min > look.n1:
            return self.n_min, self.n_max
        # An interim analysis that overran the minimum sample size still leaves a second stage to test.
        return min(round_up(look.n1 + 1, look.setting.block), self.n_max), self.n_max

    def sizing(self, look: Look) -> Sizing:
        return self._as_planned if look == self.planned.look else self._sizing(look)

    @cached_property
    def _as_planned(self) -> Sizing:
        """Cache the sizing at the planned look, which a promising zone's limit needs before the design."""
        return self._sizing(self.planned.look)

    def _sizing(self, look: Look) -> Sizing:
        power_curve = self.planned.power_curve(look, self.basis)
        minimum, maximum = self.limits(look)
        # Conditional power rises with z1, so the sample size falls from its maximum to its minimum.
        enough_from = power_curve.z1_reaching(self.target, minimum)
        reachable_from = min(power_curve.z1_reaching(self.target, maximum), enough_from)
        span = reachable_from, enough_from
        between: Curve = constant(maximum)
        if reachable_from + 1e-9 < enough_from:
            between = power_curve.size_reaching(self.target, (minimum, maximum), span)
        zones = (
            Zone("greatest", -math.inf, reachable_from),
            Zone("recalculated", *span),
            Zone("least", enough_from, math.inf),
        )
        futility = -math.inf if self.floor is None else power_curve.z1_reaching(self.floor, maximum)
        return Sizing(joined([constant(maximum), between, constant(minimum)], span), zones, futility)
