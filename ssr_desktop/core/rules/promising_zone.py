"""The sample size rises only after a promising interim result (Chen, DeMets and Lan; Mehta and Pocock)."""

from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Sizing
from ssr_desktop.core.designs.pooled_tests import c2_of_pooled
from ssr_desktop.core.numerics.normal import Array, Numbers
from ssr_desktop.core.numerics.roots import first_reaching

from .conditional_power import ConditionalPowerRule
from .interim_scales import Edges, value_at, z1_span
from .promising import promising_zone_sizing
from .rule import Look


@dataclass(frozen=True)
class PromisingZone:
    """Raises the sample size where the planned one has conditional power from `zone_lower` to the target."""

    increase: ConditionalPowerRule  # from the planned sample size upwards
    zone_lower: float

    def limits(self, look: Look) -> tuple[float, float]:
        return self.increase.limits(look)

    def sizing(self, look: Look) -> Sizing:
        planned, increased = self.increase.planned, self.increase.sizing(look)
        total = min(planned.total_after(look), self.increase.n_max)
        lower = planned.power_curve(look, self.increase.basis).z1_reaching(self.zone_lower, total)
        return promising_zone_sizing(
            (lower, increased.zones[-1].lower), increased.size, total, self.zone_lower
        )


@dataclass(frozen=True)
class StatedZone:
    """A promising zone with limits given as z, effect or conditional power.

    It ends no later than where the planned sample size reaches the target conditional power.
    """

    increase: ConditionalPowerRule
    scale: str
    basis: PowerBasis  # of edges that are conditional powers
    lower: float | None
    upper: float | None

    @property
    def edges(self) -> Edges:
        return self.lower, self.upper

    @property
    def effect_edges(self) -> tuple[float, ...]:
        return tuple(edge for edge in self.edges if edge is not None and self.scale == "effect")

    def limits(self, look: Look) -> tuple[float, float]:
        return self.increase.limits(look)

    def sizing(self, look: Look) -> Sizing:
        planned, increased = self.increase.planned, self.increase.sizing(look)
        lower, upper = z1_span(planned, look, self.scale, self.edges, self.basis)
        typed = self.lower if self.scale == "conditional_power" else None
        return promising_zone_sizing(
            (lower, min(upper, increased.zones[-1].lower)),
            increased.size,
            min(planned.total_after(look), self.increase.n_max),
            typed or value_at(planned, look, "conditional_power", lower),
        )


def mehta_pocock_edge(increase: ConditionalPowerRule, basis: PowerBasis | None = None) -> float:
    """Return the lowest conditional power from which the conventional test is safe.

    From there on its conditional type I error rate is at most the weighted test's. A sample size above the
    rule's is safer still, so the limit also holds once sample sizes are rounded up.
    """
    planned, look = increase.planned, increase.planned.look
    conventional = c2_of_pooled(planned.test.bound, look.n1, increase.sizing(look).size)

    def margin(z1: Numbers) -> Array:
        return conventional(z1) - planned.test.c2()(z1)

    # From 50% conditional power under the current trend, any increase is safe.
    edge = planned.power_curve(look, PowerBasis.OBSERVED).z1_reaching(0.5, planned.n)
    grid = np.linspace(min(edge, 0) - 10, edge, 1001)
    unsafe = np.flatnonzero(margin(grid[:-1]) < -1e-12)
    if unsafe.size:
        lower, upper = grid[unsafe[-1] : unsafe[-1] + 2]
        edge = min(first_reaching(margin, -1e-12, lower, upper), upper)
    return float(planned.power_curve(look, basis or increase.basis).power(edge, planned.n))
