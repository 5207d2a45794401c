"""The constrained promising zone (Hsiao, Liu and Mehta 2019)."""

from dataclasses import dataclass

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Sizing
from ssr_desktop.core.numerics.settling import settled

from .conditional_power import ConditionalPowerRule
from .interim_scales import value_at
from .promising import promising_zone_sizing, with_planning_effect
from .rule import Look


@dataclass(frozen=True)
class ConstrainedZone:
    """Raises the sample size only where the maximum would give `least_power` at `least_effect`."""

    increase: ConditionalPowerRule  # from the planned sample size upwards, under the planning effect
    least_effect: float
    least_power: float

    def limits(self, look: Look) -> tuple[float, float]:
        return self.increase.limits(look)

    def sizing(self, look: Look) -> Sizing:
        planned, n_max, modest = (
            self.increase.planned,
            self.increase.n_max,
            with_planning_effect(self.least_effect, look),
        )
        increased, power_curve = self.increase.sizing(modest), planned.power_curve(modest, PowerBasis.ASSUMED)
        lower = float(settled(power_curve.z1_reaching(self.least_power, n_max)))
        span, total = (lower, increased.zones[-1].lower), min(planned.total_after(look), n_max)
        return promising_zone_sizing(
            span, increased.size, total, value_at(planned, look, "conditional_power", lower)
        )
