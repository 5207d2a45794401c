"""The combined z at any analysis of the planned trial, as an observed effect and as conditional power."""

import numpy as np

from ssr_desktop.core.characteristics.power_estimators import planned_size_and_c2
from ssr_desktop.core.designs.conditional_power import ConditionalPower, PowerBasis
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.designs.other_looks import score_means
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.numerics.normal import Array, Numbers

from .at_look import planned_bounds


def planned_power(
    setting: Setting, design: Design, z1: Numbers, basis: PowerBasis = PowerBasis.OBSERVED
) -> Array:
    """Return the conditional power at the look of the recalculation, if the sample size were not changed."""
    n, c2 = planned_size_and_c2(setting, design)
    return design.power_curve(setting, basis, c2).power(z1, n)


def planned_power_at_look(setting: Setting, design: Design, index: int, z: Array, basis: PowerBasis) -> Array:
    """Return the conditional power with the planned sample size, at the interim look with this index."""
    if not design.has_several_looks:
        return planned_power(setting, design, z, basis)
    bounds = planned_bounds(design)
    c2, others = bounds.test_from(index).c2(), bounds.around(index)
    return ConditionalPower(setting, bounds.looks[index].n, c2, basis, others).power(z, bounds.n)


def effect_at_look(setting: Setting, design: Design, sizes: Array, index: int, z: Array) -> Array:
    """Return the observed effect that gives z. `sizes` are cumulative, and include the final analysis."""
    if not design.has_several_looks:
        return setting.effect_observed(z, float(sizes[index]))
    fractions = np.array([*(look.fraction for look in design.looks), 1.0])
    return setting.effect_observed(z, float(score_means(sizes, fractions)[index] ** 2 / fractions[index]))
