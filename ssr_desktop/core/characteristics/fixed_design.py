"""The power of the fixed design, which has the target power without an interim analysis."""

import math

from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.numerics.normal import Array

from .power_and_size import fixed_power


def fixed_design_power(setting: Setting, effects: Array) -> Array:
    """Return the fixed design's power at true effects on the natural scale, or NaN if none exists."""
    n = setting.fixed_size
    return fixed_power(n if math.isfinite(n) else math.nan, setting.z_alpha, setting.endpoint.drift(effects))


def fixed_design_expected_power(setting: Setting) -> float:
    """Return the fixed design's power under the prior or at the planning effect, or NaN if none exists."""
    n, prior = setting.fixed_size, setting.planning_prior.positive()
    return float(prior.chance(math.sqrt(n), setting.z_alpha)) if math.isfinite(n) else math.nan
