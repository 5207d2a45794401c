"""The promising zone rule: its fields, its construction from a plan, and its stored form."""

import math
from collections.abc import Iterator

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.errors import Problem, refuse
from ssr_desktop.core.numerics.settling import DECIMALS, round_up_fixed
from ssr_desktop.core.rules.interim_scales import Edges, restated
from ssr_desktop.core.rules.planned_trial import PlannedTrial
from ssr_desktop.core.rules.promising_zone import PromisingZone, StatedZone, mehta_pocock_edge
from ssr_desktop.study.inputs.fields import (
    PROBABILITY,
    REQUIRED,
    Choice,
    Limits,
    Number,
    Option,
    Values,
    all_of,
)
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.inputs.stored_form import BASIS, NUMBER, NUMBER_OR_NULL, PART, WORD, StoredForm
from ssr_desktop.study.plan_fields import references
from ssr_desktop.study.plan_fields.endpoint import BETTER
from ssr_desktop.study.plan_fields.stages import TEST

from .conditional_power import rule_to_target
from .kind import Restating, RuleKind
from .shared_fields import (
    EFFECT,
    MAXIMUM_SIZE_FIELDS,
    SCALE_OPTIONS,
    SMOOTHING,
    STEPS,
    TARGET,
    least_total_in_words,
    off_the_scale,
    power_in_words,
    scale_in_words,
    target_of,
)

ZONE_SCALE = Choice(
    "design.rule.zone_scale",
    "Scale of the zone",
    "The scale on which the limits of the promising zone are given.",
    default=lambda values, _: "conditional_power" if EFFECT.is_("observed")(values) else "rule_power",
    options=(
        *SCALE_OPTIONS,
        Option(
            "rule_power",
            "The rule's conditional power",
            "At the effect that the rule assumes, and the planned total.",
        ),
    ),
)
_IS_POWER = ZONE_SCALE.is_("conditional_power", "rule_power")
_HAS_POOLED_FORM = all_of(TEST.is_("inverse_normal", "unweighted"), _IS_POWER)
ZONE_LOWER = Choice(
    "design.rule.zone_lower",
    "Promising zone from",
    "A conditional power at the planned total, unless another scale is chosen. Chen-DeMets-Lan take 0.5.",
    default=lambda values, _: "mehta_pocock" if _HAS_POOLED_FORM(values) else REQUIRED,
    options=(
        Option(
            "mehta_pocock",
            "Mehta-Pocock edge",
            "The widest zone in which the conventional test cannot inflate the type I error rate.",
            when=_HAS_POOLED_FORM,
        ),
    ),
    number=Limits(),
    number_label="A given value",
    number_suggestion="0.5",
)
ZONE_UPPER = Number(
    "design.rule.zone_upper",
    "Promising zone up to",
    "The zone's other limit, on the same scale.",
    default=None,
    blank_means="where the target is met",
)


def _build(form: FormValues, planned: PlannedTrial) -> PromisingZone | StatedZone:
    increase, edge, upper = rule_to_target(form, planned), form[ZONE_LOWER], form.get(ZONE_UPPER)
    scale = "conditional_power" if _IS_POWER(form.values) else form[ZONE_SCALE]
    basis = increase.basis if form[ZONE_SCALE] == "rule_power" else PowerBasis.OBSERVED
    if edge == "mehta_pocock":
        # Round up to the fixed precision, since a narrower zone is safer.
        edge = max(round_up_fixed(mehta_pocock_edge(increase, basis)), 1 / 10**DECIMALS)
        if upper is not None and edge >= upper:
            raise refuse(ZONE_UPPER.key, f"Must lie above the Mehta-Pocock edge of {edge:.4f}.")
        if _is_on_the_targets_scale(form) and edge >= increase.target - 1e-9:
            raise refuse(
                TARGET.key,
                "No result is both safe for the conventional test and short of a target of "
                f"{increase.target:g}. Raise the target, or type the lower limit of the zone.",
            )
    if _is_on_the_targets_scale(form) and upper is None:
        return PromisingZone(increase, edge)
    if not _lower_values_are_better(form):
        return StatedZone(increase, scale, basis, edge, upper)
    # A single limit is where results begin to be promising, which here is the larger value.
    edges: Edges = (None, edge) if upper is None else (min(edge, upper), max(edge, upper))
    return StatedZone(increase, scale, basis, *edges)


def _is_on_the_targets_scale(form: FormValues) -> bool:
    return form[ZONE_SCALE] == "rule_power" or (_IS_POWER(form.values) and form[EFFECT] == "observed")


def _lower_values_are_better(form: FormValues) -> bool:
    return form[ZONE_SCALE] == "effect" and form[BETTER] == "lower"


def _contradictions(form: FormValues) -> Iterator[Problem]:
    lower, upper, target = form[ZONE_LOWER], form.get(ZONE_UPPER), target_of(form)
    if upper is not None and (message := off_the_scale(form, form[ZONE_SCALE], upper)):
        yield Problem(ZONE_UPPER.key, message)
    elif isinstance(lower, str):
        return
    elif message := _lower_limit_problem(form, lower):
        yield Problem(ZONE_LOWER.key, message)
    elif _is_on_the_targets_scale(form) and lower >= target:
        yield Problem(ZONE_LOWER.key, f"Must lie below the target conditional power of {target:g}.")
    elif upper is not None and (upper == lower or (upper < lower and not _lower_values_are_better(form))):
        yield Problem(ZONE_UPPER.key, f"Must lie above the zone's lower limit of {lower:g}.")


def _lower_limit_problem(form: FormValues, edge: float) -> str | None:
    if not _IS_POWER(form.values):
        return off_the_scale(form, form[ZONE_SCALE], edge)
    try:
        PROBABILITY.check(edge)
    except ValueError as error:
        return str(error)
    return None


def _restate_zone(rule: PromisingZone | StatedZone, scale: str) -> Values:
    planned, basis = rule.increase.planned, PowerBasis.OBSERVED
    if scale == "rule_power":
        scale, basis = "conditional_power", rule.increase.basis
    zone = rule.sizing(planned.look).zones[1]
    has_both = isinstance(rule, StatedZone) and None not in rule.edges
    first, second = restated(planned, (zone.lower, zone.upper if has_both else math.inf), scale, basis)
    edges = (second, None) if first is None else (first, second)
    return dict(zip((ZONE_LOWER.key, ZONE_UPPER.key), edges, strict=True))


def _statement(form: FormValues, design: Design) -> str:
    planned, edge, upper = f"{design.n_planned:.10g}", form[ZONE_LOWER], form.get(ZONE_UPPER)
    rule_power, why = power_in_words(form, planned), ""
    scale = rule_power if form[ZONE_SCALE] == "rule_power" else scale_in_words(form[ZONE_SCALE], design)
    if edge == "mehta_pocock":
        edge = design.sizing.zone_lower
        why = (
            " The lower limit is the smallest at which the conventional test would spend no more alpha "
            f"than the weighted one ({references.MEHTA})."
        )
    span = f"at {'most' if _lower_values_are_better(form) else 'least'} {edge:.10g}"
    if upper is not None:
        span = f"at least {min(edge, upper):.10g} and below {max(edge, upper):.10g}"
    return (
        f"The result is promising if {scale} is {span}, and {'it' if scale == rule_power else rule_power} is "
        f"below {target_of(form):.10g}.{why} If it is promising, "
        f"{least_total_in_words(form, design, power_in_words(form))}. In any other trial that continues, N "
        f"is {planned}."
    )


_STORED = {"increase": ("increase", PART), "zone_lower": ("zone_lower", NUMBER)}
_STORED_EDGES = {
    "increase": ("increase", PART),
    "scale": ("scale", WORD),
    "basis": ("basis", BASIS),
    "from": ("lower", NUMBER_OR_NULL),
    "to": ("upper", NUMBER_OR_NULL),
}
RULE = RuleKind(
    Option(
        "promising_zone",
        "Promising zone",
        "The {sample_size} is increased only if the interim result is promising.",
    ),
    fields=(TARGET, EFFECT, ZONE_SCALE, ZONE_LOWER, ZONE_UPPER, *MAXIMUM_SIZE_FIELDS, SMOOTHING, STEPS),
    build=_build,
    sentence=(
        "The sample size is increased, towards a target conditional power, only if the interim result is "
        "promising"
    ),
    statement=_statement,
    stored={
        "promising_zone": StoredForm(PromisingZone, _STORED),
        "stated_zone": StoredForm(StatedZone, _STORED_EDGES),
    },
    example=lambda n, effect: {"zone_lower": 0.5, "n_max": 2 * n},
    references=(references.MEHTA,),
    contradictions=_contradictions,
    keeps_planned_size=True,
    rare=(ZONE_SCALE, ZONE_UPPER),
    restating=Restating(ZONE_SCALE, _restate_zone),
)
