"""Sample sizes that were fixed beforehand as a function of z1, as in an optimal design."""

import math
from dataclasses import dataclass

from ssr_desktop.core.designs.design import Design, Sizing, Zone
from ssr_desktop.core.designs.other_looks import OtherLooks
from ssr_desktop.core.designs.pooled_tests import ConditionalError
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.numerics.curve import Curve, within

from .rule import Look


@dataclass(frozen=True)
class GivenSizes:
    """The same sample sizes at any n1, raised only where a late look would leave no stage 2."""

    size: Curve
    planned: Look

    def __call__(
        self,
        n1: float,
        setting: Setting | None = None,
        c2: Curve | None = None,
        others: OtherLooks | None = None,
    ) -> Sizing:
        minimum = Look(self.planned.setting, n1, -math.inf, math.inf).smallest_total
        size = within(self.size, minimum, math.inf) if n1 > self.planned.n1 else self.size
        return Sizing(size, (Zone("recalculated", -math.inf, math.inf),))


def design_from_curves(look: Look, size: Curve, c2: Curve, n_cap: float) -> Design:
    """Build a design from given sample sizes and c2, with binding futility. Alpha is not checked."""
    sizing_at = GivenSizes(size, look)
    return Design(
        look.n1,
        look.futility,
        look.efficacy,
        sizing_at(look.n1),
        ConditionalError(c2),
        True,
        sizing_at,
        n_cap,
    )
