"""The repeated p-value at an interim look, which is valid whatever made the trial stop there."""

import math
from dataclasses import replace

import numpy as np

from ssr_desktop.core.designs.combination_tests import CombinationTest, InverseNormal
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.designs.efficacy_bounds import spend_alpha
from ssr_desktop.core.designs.spending import FAMILIES
from ssr_desktop.core.designs.stopping import Stopping
from ssr_desktop.core.errors import InputError
from ssr_desktop.core.numerics.normal import tail, z_of_tail
from ssr_desktop.core.numerics.roots import first_reaching

from .at_look import planned_bounds

# A family of bounds is defined for one-sided significance levels up to this.
_HIGHEST_LEVEL = 0.499


def repeated_p_value(design: Design, z: float, alpha: float, stopping: Stopping | None) -> float:
    """Return the lowest one-sided alpha at which the combined z would reach this look's efficacy bound.

    A named family of bounds is solved again at each alpha (Jennison and Turnbull 2000, chapter 9). Any other
    bounds are all moved by one amount. The look needs a finite efficacy bound.
    """
    if not isinstance(design.test, CombinationTest):
        # Such a design has one look. Lowering its bound to z adds no more than this to its type I error rate.
        return float(np.clip(alpha + tail(z) - tail(design.efficacy), tail(z), 1.0))
    in_family = _within_family(design, z, alpha, stopping) if stopping else None
    p = _with_bounds_moved(design, z) if in_family is None else in_family
    return min(max(p, tail(z)), 1.0)


def _within_family(design: Design, z: float, alpha: float, stopping: Stopping) -> float | None:
    if stopping.efficacy not in (*FAMILIES, "pocock", "obrien_fleming"):
        return None
    fractions = tuple(look.fraction for look in design.looks)
    binding_futility = tuple(look.futility if design.binding else -math.inf for look in design.looks)

    def bound_at(significance_level: float) -> float:
        return spend_alpha(stopping, significance_level, fractions, binding_futility)[0][design.look - 1]

    try:
        # After a skipped or an extra look, the bounds in force may no longer be the family's.
        if abs(bound_at(alpha) - design.efficacy) > 1e-6:
            return None
        # The search runs over the normal quantile of alpha, on which a bound depends almost linearly.
        limits = (
            (z_of_tail(_HIGHEST_LEVEL), z_of_tail(alpha)) if z < design.efficacy else (z_of_tail(alpha), 6)
        )
        root = first_reaching(lambda z_alpha: bound_at(tail(z_alpha)), z, limits[0], limits[1], 1e-9)
    except InputError:
        return None
    if root == -math.inf and z < design.efficacy:
        return max(_with_bounds_moved(design, z), _HIGHEST_LEVEL)
    return tail(float(np.clip(root, *limits)))


def _with_bounds_moved(design: Design, z: float) -> float:
    bounds, gap = planned_bounds(design), design.efficacy - z
    looks = tuple(
        replace(
            look, efficacy=look.efficacy - gap, futility=look.futility - gap if design.binding else -math.inf
        )
        for look in bounds.looks
    )
    if bounds.kind is InverseNormal:
        return float(replace(bounds, looks=looks, bound=bounds.bound - gap).power(np.zeros(1))[0])
    return bounds.test_from(0).type_one_error(looks[0].futility, looks[0].efficacy)
