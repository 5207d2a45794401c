"""The scales on which a protocol states an interval of interim results, and their conversion to z1.

The scales are z, effect, and conditional_power (at the planned sample size).
"""

import math

import numpy as np

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.numerics.curve import Z_LIMIT
from ssr_desktop.core.numerics.settling import round_down_fixed, round_up_fixed, settled

from .planned_trial import PlannedTrial
from .rule import Look

Edges = tuple[float | None, float | None]  # from the first up to but not including the second; None is open
# An estimate that equals an edge up to floating-point noise lies on it.
_NOISE = 1e-9


def z1_span(
    planned: PlannedTrial, look: Look, scale: str, edges: Edges, basis: PowerBasis = PowerBasis.OBSERVED
) -> tuple[float, float]:
    """Convert an interval on a scale to z1. The edges swap places if a lower effect is better."""
    falls = scale == "effect" and not look.setting.endpoint.higher_is_better
    lower, upper = edges[::-1] if falls else edges
    return (
        -math.inf if lower is None else _z1_at(planned, look, scale, lower, basis),
        math.inf if upper is None else _z1_at(planned, look, scale, upper, basis),
    )


def value_at(
    planned: PlannedTrial, look: Look, scale: str, z1: float, basis: PowerBasis = PowerBasis.OBSERVED
) -> float:
    """Convert an interim z1 to one of the scales."""
    z1 = float(np.clip(z1, -Z_LIMIT, Z_LIMIT))
    if scale == "effect":
        return float(look.setting.effect_observed(z1, look.information))
    return (
        z1 if scale == "z" else float(planned.power_curve(look, basis).power(z1, planned.total_after(look)))
    )


def restated(
    planned: PlannedTrial, span: tuple[float, float], scale: str, basis: PowerBasis = PowerBasis.OBSERVED
) -> Edges:
    """Convert an interval of z1 at the planned look to a scale, rounded to three significant digits."""
    look = planned.look
    lower, upper = (
        float(f"{round(value_at(planned, look, scale, z1, basis), 9):z.3g}") if math.isfinite(z1) else None
        for z1 in span
    )
    falls = scale == "effect" and not look.setting.endpoint.higher_is_better
    return (upper, lower) if falls else (lower, upper)


def _z1_at(planned: PlannedTrial, look: Look, scale: str, value: float, basis: PowerBasis) -> float:
    if scale == "z":
        return value
    if scale == "effect":
        z1 = look.setting.z_of_estimate(value, look.information)
        return (
            round_down_fixed(z1 - _NOISE)
            if look.setting.endpoint.higher_is_better
            else round_up_fixed(z1 + _NOISE)
        )
    if not 0 < value < 1:
        return math.inf if value else -math.inf
    return float(settled(planned.power_curve(look, basis).z1_reaching(value, planned.total_after(look))))
