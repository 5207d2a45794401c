"""What is wrong with a plan whose fields are each in order, short of solving it."""

from collections.abc import Iterator

from ssr_desktop.core.endpoints.setting import LARGEST_SIZE
from ssr_desktop.core.errors import Problem
from ssr_desktop.study.endpoints.registry import kind_of
from ssr_desktop.study.inputs.fields import PROBABILITY, Limits, Number
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan_fields import assumptions, sizing, stages
from ssr_desktop.study.plan_fields import endpoint as outcome
from ssr_desktop.study.plan_fields.analysis import analysis_problems
from ssr_desktop.study.plan_fields.looks import by_look
from ssr_desktop.study.plan_fields.setting import (
    effect_out_of_range,
    endpoint_of,
    impossible_effects,
    prior_of,
    setting_of,
)
from ssr_desktop.study.rules import shared_fields as rule
from ssr_desktop.study.rules.registry import RULE_TYPE, RULES

from .look_contradictions import look_contradictions
from .pipeline import accrual_contradictions

_LARGEST_STANDARDISED_EFFECT = 100


def contradictions(plan: FormValues) -> Iterator[Problem]:
    """Only those of the first check that finds any, since later checks rely on it."""
    for check in (
        kind_of(plan.values).contradictions,
        _effects,
        _analysis,
        _prior,
        look_contradictions,
        accrual_contradictions,
        _sizes,
        _futility,
        _harm_bound,
        _updated_final,
        _rule,
    ):
        if found := list(check(plan)):
            yield from found
            return


def _effects(plan: FormValues) -> Iterator[Problem]:
    endpoint, effect = endpoint_of(plan), plan[assumptions.EFFECT]
    for field in (outcome.NULL_EFFECT, assumptions.EFFECT):
        if message := effect_out_of_range(endpoint, plan[field], strictly=True):
            yield Problem(field.key, message)
            return
    yield from impossible_effects(plan, sizing.OBJECTIVE_EFFECT)
    if endpoint.benefit(effect) <= 0:
        may_be_ratio = endpoint.kind == "binary" and not endpoint.is_ratio and effect > 0
        yield Problem(
            assumptions.EFFECT.key,
            f"Must lie {'above' if endpoint.higher_is_better else 'below'} the null boundary of "
            f"{endpoint.null_effect:g}, since {plan[outcome.BETTER]} is better. Change it, or the direction."
            + " For a ratio, set endpoint.measure."
            * may_be_ratio,
        )
    elif endpoint.drift(effect) > _LARGEST_STANDARDISED_EFFECT:
        yield Problem(
            assumptions.EFFECT.key, "Is over 100 standard deviations. Check its units and the SD's."
        )
    if plan[assumptions.POWER] <= assumptions.one_sided_alpha(plan):
        yield Problem(assumptions.POWER.key, "Must lie above the significance level.")


def _analysis(plan: FormValues) -> Iterator[Problem]:
    return analysis_problems(plan.values)


def _prior(plan: FormValues) -> Iterator[Problem]:
    lower, upper = plan.get(assumptions.PRIOR_LOWER), plan.get(assumptions.PRIOR_UPPER)
    endpoint = endpoint_of(plan)
    if lower is not None and upper is not None and lower >= upper:
        yield Problem(assumptions.PRIOR_UPPER.key, f"Must lie above the lower limit of {lower:g}.")
        return
    if prior_of(plan) is None:
        if plan.get(rule.EFFECT) in ("posterior_mean", "predictive"):
            yield Problem(rule.EFFECT.key, "This needs a prior on the effect. Choose one; it may be flat.")
        return
    mean = plan.get(assumptions.PRIOR_MEAN)
    logarithm = plan.worded(" A prior on {an_effect} is on its logarithm.") * endpoint.is_ratio
    if mean is not None and (message := effect_out_of_range(endpoint, float(endpoint.natural(mean)))):
        yield Problem(assumptions.PRIOR_MEAN.key, f"Is out of range.{logarithm}" if logarithm else message)
        return
    scale = float(endpoint.planning_sd(plan[assumptions.EFFECT]))
    sd = plan.get(assumptions.PRIOR_SD)
    if sd is not None and not 1e-6 <= sd / scale <= 1e4:
        mend = "Use a point prior" if sd < scale else "Use a flat prior"
        yield Problem(assumptions.PRIOR_SD.key, f"Is out of all proportion to the outcome's SD. {mend}.")
    elif lower is not None and upper is not None and upper - lower < 1e-6 * max(scale, sd or 0):
        yield Problem(assumptions.PRIOR_UPPER.key, "The limits all but coincide. Use a point prior.")
    elif sd and _distance_outside(plan, lower, upper) > 30 * sd:
        yield Problem(assumptions.PRIOR_MEAN.key, "Lies over 30 prior SDs outside the prior's limits.")
    elif not setting_of(plan).drift_prior.posterior(0.0, 1e6).mass_above(0.0) > 1e-9:
        yield Problem(
            assumptions.PRIOR.key,
            f"The prior gives a benefit of treatment no chance. Check its mean and limits.{logarithm}",
        )


def _distance_outside(plan: FormValues, lower: float | None, upper: float | None) -> float:
    mean = plan.get(assumptions.PRIOR_MEAN)
    if mean is None:
        mean = float(endpoint_of(plan).linear(plan[assumptions.EFFECT]))
    return max(0.0 if lower is None else lower - mean, 0.0 if upper is None else mean - upper)


def _sizes(plan: FormValues) -> Iterator[Problem]:
    sizes = [f for f in plan.fields if isinstance(f, Number) and f.limits.greatest == LARGEST_SIZE]
    for field in sizes:
        broken = [n for n in by_look(plan, field) if n % 1]
        if plan[stages.ROUNDING] == "whole" and broken:
            yield Problem(field.key, f"Must be a whole number, not {broken[0]:g}, unless rounding is 'none'.")
    n1, n_planned = plan.get(stages.N1), plan.get(stages.N_PLANNED)
    if n1 and n_planned and n1 > n_planned * (1 - 1e-6):
        yield Problem(
            stages.N1.key, f"Must lie below the planned total of {n_planned:g}, which includes stage 1."
        )
    least, greatest = plan.get(sizing.N_MIN), plan.get(sizing.N_MAX)
    for field, total in ((sizing.N_MIN, least), (sizing.N_MAX, greatest)):
        if n1 and total and n1 > total * (1 - 1e-6):
            yield Problem(field.key, f"Must lie above the {n1:g} of stage 1, which it includes.")
    if least and greatest and least > greatest:
        yield Problem(sizing.N_MAX.key, f"Lies below the minimum sample size (n_min) of {least:g}.")


def _harm_bound(plan: FormValues) -> Iterator[Problem]:
    if plan.get(stages.HARM_BOUND) and endpoint_of(plan).has_superiority_margin:
        yield Problem(
            stages.HARM_BOUND.key,
            "The trial tests superiority by a margin, so the mirrored bound could be crossed by a treatment "
            "that helps, though by less than the margin. That is no harm: use a futility bound instead.",
        )


def _updated_final(plan: FormValues) -> Iterator[Problem]:
    if plan.get(stages.UPDATE_FINAL) and plan[RULE_TYPE] != "none":
        yield Problem(
            stages.UPDATE_FINAL.key,
            "The final weights cannot follow a size that a rule chose from unblinded data, since that could "
            "raise the type I error rate. Leave this out, or set the rule (design.rule.type) to 'none'.",
        )


def _rule(plan: FormValues) -> Iterator[Problem]:
    if RULE_TYPE in plan.fields:
        yield from RULES[plan[RULE_TYPE]].contradictions(plan)
    if sizing.TARGET in plan.fields and plan.get(sizing.TARGET) is None and plan[assumptions.POWER] < 0.5:
        yield Problem(sizing.TARGET.key, "The LSW formula needs a target of at least 0.5. Give one.")


def _futility(plan: FormValues) -> Iterator[Problem]:
    scale = plan.get(stages.FUTILITY_SCALE)
    for bound in dict.fromkeys(by_look(plan, stages.FUTILITY)):
        if bound is None:
            continue
        if scale == "effect":
            if message := effect_out_of_range(endpoint_of(plan), bound):
                yield Problem(stages.FUTILITY.key, message)
            continue
        try:
            (Limits(-10, 10) if scale == "z" else PROBABILITY).check(bound)
        except ValueError as error:
            yield Problem(stages.FUTILITY.key, str(error))
