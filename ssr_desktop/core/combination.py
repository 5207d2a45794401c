"""Designs made of a combination test, stopping bounds and a recalculation rule."""

import math
from dataclasses import replace

from .bounds import Stopping, solve_bounds
from .characteristics import Evaluator
from .design import Design, Sizing
from .errors import refuse
from .roots import first_reaching
from .rounding import round_up, snapped_up, whole_sizes
from .rules.planned_size import PlannedSize
from .rules.rule import Look, Rule
from .setting import LARGEST_SIZE, Setting


def combination_design(
    setting: Setting, stopping: Stopping, rule: Rule, n1: float, n_planned: float
) -> Design:
    bounds = solve_bounds(stopping, setting, n1, n_planned)
    c2 = bounds.test.c2()

    def sizing_at(observed_n1: float) -> Sizing:
        look = Look(setting, observed_n1, n_planned, bounds.futility, bounds.efficacy, c2)
        sizing = rule.sizing(look)
        least, greatest = rule.limits(look)
        if setting.block is None or least == greatest:
            return sizing
        return replace(sizing, size=snapped_up(sizing.size, whole_sizes(least, greatest, setting.block)))

    return Design(
        n1=n1,
        planned_futility=bounds.futility,
        efficacy=bounds.efficacy,
        sizing=sizing_at(n1),
        c2=c2,
        test=bounds.test,
        binding=stopping.binding,
        sizing_at=sizing_at,
        n_planned=n_planned,
    )


def planned_sizes(setting: Setting, stopping: Stopping, fraction: float) -> tuple[float, float]:
    """The first-stage and total sizes that reach the (expected) power without recalculation."""
    setting.require_solvable()

    def power(n1: float, n: float) -> float:
        design = combination_design(setting, stopping, PlannedSize(), n1, n)
        return Evaluator(design).expected_power(setting.planning_prior)

    # No two-stage trial beats the fixed one of its greatest size, so the search starts there.
    lower = setting.exact_fixed_size
    while lower < LARGEST_SIZE:
        upper = min(1.25 * lower, LARGEST_SIZE)
        n = max(
            lower, first_reaching(lambda n: power(fraction * n, n), setting.power, lower, upper, 1e-9 * lower)
        )
        if math.isfinite(n):
            break
        lower = upper
    else:
        raise refuse(
            "design.futility" if stopping.futility else "power",
            f"With these bounds no size up to {LARGEST_SIZE:,} reaches the power. "
            "Relax the futility bound, or lower the power.",
        )
    block = setting.block
    if block is None:
        return fraction * n, n
    # Rounding shifts the interim fraction, which can cost more power than the extra patients bring.
    n = max(round_up(n, block), 2 * block)
    while True:
        n1 = min(round_up(fraction * n, block), n - block)
        if power(n1, n) >= setting.power - 1e-9:
            return n1, n
        n += block
