"""From a plan to its design: the only place that asks which method a plan names."""

from collections.abc import Callable

from ...core.bounds import Futility, Stopping
from ...core.combination import combination_design, planned_sizes
from ...core.combination_tests import Circular, CombinationTest, FisherProduct, InverseNormal
from ...core.conditional_power import Basis
from ...core.design import Design
from ...core.errors import refuse
from ...core.rounding import round_up
from ...core.rules.conditional_power import ConditionalPowerRule
from ...core.rules.planned_size import PlannedSize
from ...core.rules.rule import Rule
from ...core.setting import LARGEST_SIZE, Setting
from ..schema import Reading
from . import rule, stages

POWER_SCALES = {"conditional_power": Basis.OBSERVED, "assumed_power": Basis.ASSUMED}
_TESTS: dict[str, type[CombinationTest]] = {
    "inverse_normal": InverseNormal,
    "fisher": FisherProduct,
    "circular": Circular,
}


def design_of(plan: Reading, setting: Setting) -> Design:
    return _DESIGNS[plan[stages.TYPE]](plan, setting)


def _combination(plan: Reading, setting: Setting) -> Design:
    test = _TESTS[plan[stages.TEST]]
    stopping = Stopping(test, plan[stages.EFFICACY], _futility(plan), plan.get(stages.BINDING) is True)
    if plan[stages.SIZES] == "solved":
        n1, n_planned = planned_sizes(setting, stopping, plan[stages.INTERIM_FRACTION])
    else:
        n1, n_planned = plan[stages.N1], plan[stages.N_PLANNED]
    chosen = _RULES[plan[rule.TYPE]](plan, setting, n1, n_planned)
    return combination_design(setting, stopping, chosen, n1, n_planned)


def _futility(plan: Reading) -> Futility | None:
    bound, scale = plan.get(stages.FUTILITY), plan[stages.FUTILITY_SCALE]
    return None if bound is None else Futility(bound, POWER_SCALES.get(scale, scale))


def _conditional_power(plan: Reading, setting: Setting, n1: float, n_planned: float) -> ConditionalPowerRule:
    n_min = plan.get(rule.N_MIN) or n_planned
    if n_min <= n1:
        raise refuse(rule.N_MIN.key, f"Must lie above the {n1:g} of stage 1, which it includes.")
    cap = rule.N_MAX if plan[rule.CAP] == "size" else rule.N_MAX_FACTOR
    n_max = plan[cap] if cap is rule.N_MAX else round_up(plan[cap] * n_planned, setting.block)
    if n_max < n_min:
        least = "least total (n_min)" if plan.get(rule.N_MIN) else "planned total"
        raise refuse(cap.key, f"The greatest total of {n_max:g} lies below the {least} of {n_min:g}.")
    if n_max > LARGEST_SIZE:
        raise refuse(cap.key, f"The greatest total of {n_max:g} is beyond the limit of {LARGEST_SIZE:,}.")
    return ConditionalPowerRule(
        plan.get(rule.TARGET) or setting.power, Basis(plan[rule.EFFECT]), n_min, n_max
    )


_DESIGNS: dict[str, Callable[[Reading, Setting], Design]] = {"combination": _combination}
_RULES: dict[str, Callable[[Reading, Setting, float, float], Rule]] = {
    "none": lambda *_: PlannedSize(),
    "conditional_power": _conditional_power,
}
