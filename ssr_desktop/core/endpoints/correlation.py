"""The correlations that two endpoints can have."""

import math

from ssr_desktop.core.numerics.normal import density, z_of_tail

from .endpoint import Endpoint
from .rates import BinaryEndpoint


def correlation_limits(first: Endpoint, second: Endpoint) -> tuple[float, float]:
    """Return the lowest and highest correlation on control, with each outcome counted towards benefit.

    Two rates are limited by Fréchet's bounds, and a rate beside a normal outcome by the point-biserial one.
    """
    rates = [
        one.control_rate if one.higher_is_better else 1 - one.control_rate
        for one in (first, second)
        if isinstance(one, BinaryEndpoint)
    ]
    scale = math.prod(math.sqrt(rate * (1 - rate)) for rate in rates)
    if len(rates) == 2:
        independent = math.prod(rates)
        return (max(sum(rates) - 1, 0) - independent) / scale, (min(rates) - independent) / scale
    if rates and "normal" in (first.kind, second.kind):
        highest = float(density(z_of_tail(rates[0]))) / scale
        return -highest, highest
    return -1.0, 1.0
