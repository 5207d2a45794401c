"""What the wizard puts into a rule's fields when the rule, or its scale, is picked."""

from collections.abc import Callable
from functools import partial

from ssr_desktop.core.rules.coarsening import Coarsened
from ssr_desktop.core.rules.rule import RuleAsRun
from ssr_desktop.core.rules.smoothing import Smoothed
from ssr_desktop.study.inputs.fields import Values
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan_fields import assumptions, endpoint, stages
from ssr_desktop.study.plan_fields.setting import effect_out_of_range, endpoint_of
from ssr_desktop.study.rules.registry import RULE_TYPE, RULES

from .solved import SolvedPlan

_USUAL_TOTAL = 400
_WORTHWHILE_SHARE = 0.8  # of the planned benefit


def rule_starts(plan: FormValues, n_planned: float | None) -> Values:
    """The chosen rule's example by dotted key, fitted to as much of the plan as can be read."""
    kind = RULES[plan.get(RULE_TYPE) or "none"]
    example = kind.example(plan.get(stages.N_PLANNED) or n_planned or _USUAL_TOTAL, _worthwhile_effect(plan))
    return {f"design.rule.{key}": value for key, value in example.items()}


def restatements(solved: SolvedPlan) -> dict[tuple[str, str], Callable[[], Values]]:
    """By the key and an option of the rule's scale: the edges that keep the design, worked out if picked."""
    restating = RULES[solved.plan.form.get(RULE_TYPE) or "none"].restating
    if restating is None or not isinstance(solved.design.sizing_at, RuleAsRun):
        return {}
    rule = solved.design.sizing_at.rule
    while isinstance(rule, Coarsened | Smoothed):
        rule = rule.rule
    options = (str(option.value) for option in restating.choice.options)
    return {(restating.choice.key, name): partial(restating.entries, rule, name) for name in options}


def _worthwhile_effect(plan: FormValues) -> float:
    effect, needed = plan.get(assumptions.EFFECT), {f.key for f in (*endpoint.FIELDS, *assumptions.FIELDS)}
    if effect is None or any(problem.key in needed for problem in plan.problems):
        return effect or 1.0
    outcome = endpoint_of(plan)
    if effect_out_of_range(outcome, effect):
        return effect
    smaller = float(outcome.effect_of_benefit(_WORTHWHILE_SHARE * outcome.benefit(effect)))
    return float(f"{round(smaller, 12):z.3g}")
