"""The rule that maximises the conditional performance score: its fields, construction and stored form."""

from collections.abc import Iterator

import numpy as np

from ssr_desktop.core.characteristics.conditional_score import Weights
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.errors import Problem
from ssr_desktop.core.rules.best_score import Tabulated, best_score_rule
from ssr_desktop.core.rules.planned_trial import PlannedTrial
from ssr_desktop.study.inputs.fields import Number, Option, always
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.inputs.stored_form import ARRAY, LIMITS, StoredForm
from ssr_desktop.study.plan_fields import references
from ssr_desktop.study.plan_fields.setting import impossible_effects
from ssr_desktop.study.plan_fields.sizing import score_weight_fields

from .kind import RuleKind
from .shared_fields import MAXIMUM_SIZE_FIELDS, N_MIN, STEPS, size_limits

EFFECT_FROM, EFFECT_TO = (
    Number(
        f"design.rule.effect_{end}",
        f"Score effects {end}",
        "The score is averaged over six evenly spaced effects in this range.",
        default=None,
        blank_means=blank,
    )
    for end, blank in (("from", "null boundary"), ("to", "1.25 × planned benefit"))
)
LOCATION_WEIGHT, POWER_WEIGHT = score_weight_fields("design.rule.", always)


def _build(form: FormValues, planned: PlannedTrial) -> Tabulated:
    setting, endpoint = planned.look.setting, planned.look.setting.endpoint
    first, last = form.get(EFFECT_FROM), form.get(EFFECT_TO)
    benefits = np.linspace(
        0.0 if first is None else endpoint.benefit(first),
        1.25 * endpoint.benefit(setting.effect) if last is None else endpoint.benefit(last),
        6,
    )
    drifts = endpoint.drift(np.clip(endpoint.effect_of_benefit(benefits), *endpoint.effect_limits))
    weights = Weights(form[LOCATION_WEIGHT], form[POWER_WEIGHT])
    return best_score_rule(planned, size_limits(form, planned), drifts, weights)


def _contradictions(form: FormValues) -> Iterator[Problem]:
    return impossible_effects(form, EFFECT_FROM, EFFECT_TO)


def _statement(form: FormValues, design: Design) -> str:
    first, last = form.get(EFFECT_FROM), form.get(EFFECT_TO)
    n_min: float | None = form.get(N_MIN)
    return (
        f"If the trial continues, N lies from {n_min or design.n_planned:.10g} to {design.n_cap:.10g}. It "
        f"was found by maximising the conditional performance score ({references.HERRMANN}), with weights of "
        f"{form[LOCATION_WEIGHT]:g} on location and {form[POWER_WEIGHT]:g} on power, averaged over six "
        f"effects from {'the null boundary' if first is None else f'{first:g}'} to "
        f"{'1.25 times the planned benefit' if last is None else f'{last:g}'}. It has no formula: the "
        "look-up table of the next annex gives N, and the locked study holds it between the rows."
    )


_STORED = {"knots": ("knots", ARRAY), "root_n2": ("root_n2", ARRAY), **LIMITS}
RULE = RuleKind(
    Option(
        "best_score", "Best conditional score", "The sample sizes that score best over a range of effects."
    ),
    fields=(EFFECT_FROM, EFFECT_TO, LOCATION_WEIGHT, POWER_WEIGHT, N_MIN, *MAXIMUM_SIZE_FIELDS, STEPS),
    build=_build,
    sentence=(
        "If the trial continues, its sample size follows a rule that maximises the conditional performance "
        "score"
    ),
    statement=_statement,
    stored={"tabulated": StoredForm(Tabulated, _STORED, needs_planned=True)},
    example=lambda n, effect: {"n_max": 2 * n},
    references=(references.HERRMANN,),
    contradictions=_contradictions,
)
