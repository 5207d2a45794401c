"""The constrained promising zone rule: its fields, its construction from a plan, and its stored form."""

from collections.abc import Iterator

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.errors import Problem
from ssr_desktop.core.rules.conditional_power import ConditionalPowerRule
from ssr_desktop.core.rules.constrained_zone import ConstrainedZone
from ssr_desktop.core.rules.planned_trial import PlannedTrial
from ssr_desktop.study.inputs.fields import PROBABILITY, Number, Option
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.inputs.stored_form import NUMBER, PART, StoredForm
from ssr_desktop.study.plan_fields import references

from .kind import RuleKind
from .shared_fields import (
    LEAST_EFFECT,
    MAXIMUM_SIZE_FIELDS,
    SMOOTHING,
    STEPS,
    TARGET,
    least_effect_problems,
    least_total_in_words,
    size_limits,
    target_of,
)

LEAST_POWER = Number(
    "design.rule.least_power",
    "Minimum conditional power to increase",
    "Increase only if the maximum {sample_size} gives this conditional power at the smallest worthwhile "
    "effect.",
    limits=PROBABILITY,
)


def _build(form: FormValues, planned: PlannedTrial) -> ConstrainedZone:
    increase = ConditionalPowerRule(planned, target_of(form), PowerBasis.ASSUMED, *size_limits(form, planned))
    return ConstrainedZone(increase, form[LEAST_EFFECT], form[LEAST_POWER])


def _contradictions(form: FormValues) -> Iterator[Problem]:
    yield from least_effect_problems(form)
    if form[LEAST_POWER] > (target := target_of(form)):
        yield Problem(LEAST_POWER.key, f"Cannot lie above the target conditional power of {target:g}.")


def _statement(form: FormValues, design: Design) -> str:
    at = "θ) at the smallest worthwhile effect"
    return (
        f"If CP({design.n_cap:.10g}, {at} is at least {form[LEAST_POWER]:.10g}, "
        f"{least_total_in_words(form, design, f'CP(N, {at}')}. In any other trial that continues, N is "
        f"{design.n_planned:.10g}."
    )


_STORED = {
    "increase": ("increase", PART),
    "least_effect": ("least_effect", NUMBER),
    "least_power": ("least_power", NUMBER),
}
RULE = RuleKind(
    Option(
        "constrained_zone",
        "Constrained promising zone",
        "The {sample_size} is increased only if that gives enough power at the smallest worthwhile effect.",
    ),
    fields=(LEAST_EFFECT, TARGET, LEAST_POWER, *MAXIMUM_SIZE_FIELDS, SMOOTHING, STEPS),
    build=_build,
    sentence=(
        "The sample size is increased, towards a target conditional power at the smallest worthwhile effect, "
        "only if the maximum sample size would make success at that effect likely enough"
    ),
    statement=_statement,
    stored={"constrained_zone": StoredForm(ConstrainedZone, _STORED)},
    example=lambda n, effect: {"least_effect": effect, "least_power": 0.6, "n_max": 2 * n},
    references=(references.HSIAO,),
    contradictions=_contradictions,
    keeps_planned_size=True,
)
