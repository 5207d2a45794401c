"""An effect estimated by any model, such as an ordinal shift, a win ratio, a rate ratio or a contrast."""

import math
from dataclasses import dataclass

from ssr_desktop.core.numerics.normal import Numbers, z_of_tail

from .endpoint import Endpoint


@dataclass(frozen=True, kw_only=True)
class EstimateEndpoint(Endpoint):
    """An endpoint known only by a model's estimate and its standard error.

    `sd` is that standard error (of the logarithm, for a ratio) times the square root of the total sample
    size, so it already allows for the allocation.
    """

    kind = "estimate"

    sd: float

    def test_sd(self, effect: Numbers) -> float:
        return self.sd


def sd_of_fixed_design(benefit: float, n: float, alpha: float, power: float) -> float:
    """Return the `sd` that gives n patients this power, for a linear benefit and a one-sided alpha."""
    return benefit * math.sqrt(n) / (z_of_tail(alpha) - z_of_tail(power))


def sd_of_interval(width: float, n: float, level: float) -> float:
    """Return the `sd` behind a two-sided Wald interval from n patients. Its width is on the linear scale."""
    return width * math.sqrt(n) / (2 * z_of_tail((1 - level) / 2))
