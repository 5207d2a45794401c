"""The conditional power rule: its fields, its construction from a plan, and its stored form."""

from collections.abc import Iterator

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.errors import Problem, refuse
from ssr_desktop.core.rules.conditional_power import ConditionalPowerRule
from ssr_desktop.core.rules.planned_trial import PlannedTrial
from ssr_desktop.study.inputs.fields import PROBABILITY, Number, Option
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.inputs.stored_form import BASIS, LIMITS, NUMBER, NUMBER_OR_NULL, StoredForm
from ssr_desktop.study.plan_fields import references

from .kind import RuleKind
from .shared_fields import (
    EFFECT,
    MAXIMUM_SIZE_FIELDS,
    N_MIN,
    SMOOTHING,
    STEPS,
    TARGET,
    least_total_in_words,
    power_in_words,
    size_limits,
    target_of,
)

FLOOR = Number(
    "design.rule.floor",
    "Conditional power floor",
    "Stop for futility if even the maximum sample size gives less conditional power than this.",
    default=None,
    blank_means="never",
    limits=PROBABILITY,
)


def rule_to_target(form: FormValues, planned: PlannedTrial) -> ConditionalPowerRule:
    """Build the rule that aims for the target conditional power. Refuse a floor that stops every trial."""
    (n_min, n_max), look = size_limits(form, planned), planned.look
    basis, floor = PowerBasis(form[EFFECT]), form.get(FLOOR)
    if floor and planned.power_curve(look, basis).z1_reaching(floor, n_max) >= look.efficacy:
        raise refuse(
            FLOOR.key,
            "No result short of the efficacy bound reaches this power, so no trial would continue. "
            "Lower it, or raise the maximum sample size.",
        )
    return ConditionalPowerRule(planned, target_of(form), basis, n_min, n_max, floor)


def _contradictions(form: FormValues) -> Iterator[Problem]:
    if (form.get(FLOOR) or 0) > (target := target_of(form)):
        yield Problem(FLOOR.key, f"Cannot lie above the target conditional power of {target:g}.")


def _statement(form: FormValues, design: Design) -> str:
    text = f"If the trial continues, {least_total_in_words(form, design, power_in_words(form))}."
    if floor := form.get(FLOOR):
        power_at_maximum = power_in_words(form, f"{design.n_cap:.10g}")
        text += (
            f" If {power_at_maximum} is below {floor:.10g}, the trial stops for futility. "
            "That stop is non-binding."
        )
    return text


_STORED = {
    "target": ("target", NUMBER),
    "basis": ("basis", BASIS),
    **LIMITS,
    "floor": ("floor", NUMBER_OR_NULL),
}
RULE = RuleKind(
    Option(
        "conditional_power",
        "Conditional power",
        "The smallest {sample_size} that reaches the target conditional power.",
    ),
    fields=(TARGET, EFFECT, N_MIN, *MAXIMUM_SIZE_FIELDS, FLOOR, SMOOTHING, STEPS),
    build=rule_to_target,
    sentence="If the trial continues, its sample size is recalculated to reach a target conditional power",
    statement=_statement,
    stored={"conditional_power": StoredForm(ConditionalPowerRule, _STORED, needs_planned=True)},
    example=lambda n, effect: {"n_max": 2 * n},
    references=(references.PROSCHAN,),
    contradictions=_contradictions,
    rare=(FLOOR,),
)
