"""Shared parts of the rules that raise the planned sample size in one interval of interim results."""

import math
from dataclasses import replace

from ssr_desktop.core.designs.design import Sizing, Zone
from ssr_desktop.core.numerics.curve import Curve, constant, joined

from .rule import Look


def promising_zone_sizing(
    span: tuple[float, float], raised: Curve, total: float, least_power: float
) -> Sizing:
    """Return the sizing that is `raised` for z1 within `span`, and `total` outside it.

    `least_power` is the conditional power with `total` patients at the start of the span.
    """
    lower, upper = min(span), span[1]
    zones = (
        Zone("unfavourable", -math.inf, lower),
        Zone("promising", lower, upper),
        Zone("favourable", upper, math.inf),
    )
    size = joined([constant(total), raised, constant(total)], [lower, upper])
    return Sizing(size, zones, zone_lower=least_power)


def with_planning_effect(effect: float, look: Look) -> Look:
    """Return the look with this effect in place of the planning effect."""
    return replace(look, setting=replace(look.setting, effect=effect))
