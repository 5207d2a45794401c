"""Futility bounds that spend the type II error (Pampallona, Tsiatis and Kim 2001)."""

import math
from functools import lru_cache

import numpy as np

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.numerics.crossing import ContinuingPaths
from ssr_desktop.core.numerics.curve import Z_LIMIT
from ssr_desktop.core.numerics.roots import first_reaching
from ssr_desktop.core.numerics.settling import round_down_fixed

from .efficacy_bounds import ZValues
from .spending import log_shares
from .stopping import BetaSpending


@lru_cache(maxsize=256)
def spend_beta(
    spending: BetaSpending, beta: float, fractions: ZValues, efficacy: ZValues, critical: float, kept: ZValues
) -> ZValues:
    """Return the futility z at each interim look, spending `beta` over these information fractions.

    The drift is that at which the last futility bound meets the critical value, so sample sizes play no part.
    `efficacy` holds each look's efficacy z, and `kept` the futility z of looks that are past.
    """
    shares = log_shares(spending.family, spending.parameter, beta, fractions)

    def bounds_and_beta(drift: float) -> tuple[list[float], float]:
        paths, spent, bounds = ContinuingPaths.at_start(drift), 0.0, []
        for look, (time, following) in enumerate(zip(fractions, (*fractions[1:], 1.0), strict=True)):
            root = math.sqrt(time)
            z = kept[look] if look < len(kept) else _solve_futility_z(paths, time, shares[look])
            bounds.append(min(z, efficacy[look], Z_LIMIT))
            spent += paths.below(time, bounds[-1] * root)
            paths = paths.after(time, bounds[-1] * root, efficacy[look] * root, following)
        return bounds, spent + paths.below(1.0, critical)

    drift = first_reaching(lambda drift: -bounds_and_beta(drift)[1], -beta, 0.0, max(critical, 0.0) + 12)
    if math.isinf(drift):
        raise refuse(
            "design.futility",
            "No futility bounds spend the type II error in this way. Spend more of it later.",
        )
    return tuple(map(round_down_fixed, bounds_and_beta(drift)[0]))


def _solve_futility_z(paths: ContinuingPaths, time: float, log_share: float) -> float:
    """Return the z that spends this share. It is infinite if the share is nil or too few trials remain."""
    root, share = math.sqrt(time), float(np.exp(log_share))
    if share < 1e-12:
        return -math.inf
    mean = paths.drift * root
    return first_reaching(lambda z: paths.below(time, z * root), share, mean - 8, mean + 8)
