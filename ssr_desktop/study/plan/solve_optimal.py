"""An optimal plan turned into its design."""

from ...core.design import Design
from ...core.optimal.design import optimal_design
from ...core.optimal.goal import Goal
from ...core.setting import Setting
from ..schema import Reading
from . import sizing, stages


def optimal(plan: Reading, setting: Setting) -> Design:
    return optimal_design(goal_of(plan, setting))


def goal_of(plan: Reading, setting: Setting) -> Goal:
    steps = 1 if plan[sizing.FAMILY] == "group_sequential" else plan.get(sizing.STEPS)
    effect = plan.get(sizing.OBJECTIVE_EFFECT)
    return Goal(
        setting,
        int(steps) if steps else None,
        plan.get(stages.N1),
        plan.get(sizing.N_MIN),
        plan.get(sizing.N_MAX),
        plan.get(sizing.MIN_CONDITIONAL_POWER),
        plan[sizing.SD_WEIGHT],
        None if effect is None else float(setting.endpoint.drift(effect)),
    )
