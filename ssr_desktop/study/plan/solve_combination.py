"""A plan with planned stages and a rule, turned into its design."""

import math
from dataclasses import replace

from ssr_desktop.core.design_types.combination import combination_design, planned_sizes, planned_trial
from ssr_desktop.core.design_types.conventional import with_conventional_test
from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.rules.conditional_power import ConditionalPowerRule
from ssr_desktop.core.rules.planned_trial import PlannedTrial
from ssr_desktop.core.rules.promising_zone import mehta_pocock_edge
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan_fields import stages
from ssr_desktop.study.plan_fields.looks import by_look, stopping_of
from ssr_desktop.study.rules import shared_fields as rule
from ssr_desktop.study.rules.promising_zone import ZONE_LOWER, ZONE_SCALE
from ssr_desktop.study.rules.registry import RULE_TYPE, RULES

from .pipeline import with_pipeline
from .refinement import refinement_of


def combination(plan: FormValues, setting: Setting) -> Design:
    """Solves the sizes if the plan asks for that, then the bounds, and last whatever the rule needs."""
    stopping = stopping_of(plan, setting.alpha)
    if plan[stages.SIZES] == "solved":
        *looks, n_planned = planned_sizes(setting, stopping, *by_look(plan, stages.INTERIM_FRACTION))
    else:
        looks, n_planned = list(by_look(plan, stages.LOOKS) or [plan[stages.N1]]), plan[stages.N_PLANNED]
    planned = with_pipeline(plan, planned_trial(setting, stopping, looks, n_planned), looks)
    binding = stopping.binding
    kind, refinement = RULES[plan[RULE_TYPE]], refinement_of(plan)
    chosen = kind.build(plan, planned)
    kept = n_planned if kind.keeps_planned_size and refinement.smoothing == "none" else None
    design = combination_design(planned, refinement.fitted_to(chosen, planned.look, kept)(chosen), binding)
    design = replace(
        design, has_harm_bound=stopping.has_harm_bound, updates_final=plan.get(stages.UPDATE_FINAL) is True
    )
    if plan[stages.TEST] != "unweighted":
        return replace(design, updates=stopping) if stopping.follows_sizes else design
    design, level = with_conventional_test(design)
    if level > setting.alpha + 1e-9:
        raise _level_exceeded(plan, planned, design.n_cap, level)
    return design


def _level_exceeded(plan: FormValues, planned: PlannedTrial, n_cap: float, level: float) -> InputError:
    target, basis = rule.target_of(plan), PowerBasis(plan.get(rule.EFFECT) or "observed")
    edge_basis = basis if plan.get(ZONE_SCALE) == "rule_power" else PowerBasis.OBSERVED
    n_max = max(n_cap, planned.n)
    edge = mehta_pocock_edge(ConditionalPowerRule(planned, target, basis, planned.n, n_max), edge_basis)
    safe = f"zone_lower of at least {math.ceil(1e4 * edge) / 1e4:g}"
    if plan.get(ZONE_SCALE) in ("z", "effect"):
        safe += " as a conditional power"
    is_smoothed = refinement_of(plan).smoothing != "none"
    if is_smoothed or plan.get(rule.STEPS) == 1:
        key = rule.SMOOTHING.key if is_smoothed else rule.STEPS.key
        mend = f"Without this, a promising zone with {safe} is safe"
    elif plan[RULE_TYPE] == "promising_zone":
        key, mend = ZONE_LOWER.key, f"A zone with {safe} (the Mehta-Pocock edge) is safe"
    else:
        key, mend = stages.TEST.key, f"The promising zone rule with {safe} is safe"
    if edge >= target:
        mend = "A promising zone with a higher target is safe"
    return refuse(
        key,
        f"The conventional test would have a type I error of {level:.4g}, above "
        f"{planned.look.setting.alpha_in_words}. {mend}; so is the inverse normal test with any rule.",
    )
