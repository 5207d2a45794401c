"""An endpoint that is any model's estimate. Its SD is typed, or follows from a fixed design or a trial."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ssr_desktop.core.endpoints.estimate import EstimateEndpoint, sd_of_fixed_design, sd_of_interval
from ssr_desktop.core.errors import Problem
from ssr_desktop.study.inputs.fields import (
    Choice,
    Interval,
    Limits,
    Number,
    Option,
    Text,
    Values,
)
from ssr_desktop.study.inputs.schema import FormValues

from .kind import Common, EffectScale, EndpointKind
from .shared_fields import NULL_EFFECT, SD, SD_SOURCE

LABEL = Text(
    "endpoint.label",
    "Name of the estimate",
    "What the model estimates, as the reports should call it: “win ratio”, “common odds ratio”.",
    default="",
    longest=40,
)
SCALE = Choice(
    "endpoint.scale",
    "Scale of the estimate",
    "Whether a model's estimate is a difference or a ratio.",
    default="difference",
    options=(
        Option("difference", "A difference", "No effect is 0."),
        Option("ratio", "A ratio", "No effect is 1. Its standard error and a prior are on the logarithm."),
    ),
)
_FIXED, _EARLIER, _SIZES = SD_SOURCE.is_("fixed_design"), SD_SOURCE.is_("earlier_trial"), Limits(2, 1e7)
FIXED_N = Number(
    "endpoint.fixed_design.n",
    "Fixed design: sample size",
    "The fixed design's patients with an outcome, {total}.",
    when=_FIXED,
    limits=_SIZES,
    is_count=True,
)
FIXED_EFFECT = Number(
    "endpoint.fixed_design.effect",
    "Fixed design: effect",
    "The {effect} that it was powered for, at this plan's significance level and null boundary.",
    when=_FIXED,
)
FIXED_POWER = Number(
    "endpoint.fixed_design.power",
    "Fixed design: power",
    "The power of the fixed design, as a fraction.",
    when=_FIXED,
    limits=Limits(0.5, 0.9999),
)
EARLIER_N = Number(
    "endpoint.earlier_trial.n",
    "Earlier trial: sample size",
    "The patients in the earlier trial's analysis, {total}.",
    when=_EARLIER,
    limits=_SIZES,
    is_count=True,
)
EARLIER_CI = Interval(
    "endpoint.earlier_trial.ci",
    "Earlier trial: interval",
    "The confidence interval for the {effect}, as 1.1 to 2.3.",
    when=_EARLIER,
)
EARLIER_LEVEL = Number(
    "endpoint.earlier_trial.level",
    "Earlier trial: confidence level",
    "Two-sided, as a fraction.",
    default=0.95,
    when=_EARLIER,
    limits=Limits(0.5, 1, exclusive=True),
)


def _scale(values: Values) -> EffectScale:
    label, is_ratio = values.get(LABEL.key, "").strip(), SCALE.is_("ratio")(values)
    estimate = "logarithm of the estimate" if is_ratio else "estimate"
    return EffectScale(
        label or ("ratio" if is_ratio else "difference"),
        {"higher": 1.6, "lower": 0.6} if is_ratio else {"higher": 0.5, "lower": -0.5},
        is_ratio,
        sd_of=f"the {estimate}: its standard error times the square root of the sample size",
    )


def _build(form: FormValues, common: Common) -> EstimateEndpoint:
    endpoint = EstimateEndpoint(sd=form.get(SD) or math.nan, **common.arguments)
    if _FIXED(form.values):
        benefit = float(endpoint.benefit(form[FIXED_EFFECT]))
        return replace(
            endpoint, sd=sd_of_fixed_design(benefit, form[FIXED_N], common.alpha, form[FIXED_POWER])
        )
    if _EARLIER(form.values):
        lower, upper = (float(endpoint.linear(limit)) for limit in form[EARLIER_CI])
        return replace(endpoint, sd=sd_of_interval(upper - lower, form[EARLIER_N], form[EARLIER_LEVEL]))
    return endpoint


def _assumption(endpoint: EstimateEndpoint) -> str:
    whose = "logarithm has" if endpoint.is_ratio else "estimate has"
    return f", if its {whose} a standard error of {endpoint.sd:.4g} over the square root of the sample size"


def _contradictions(form: FormValues) -> Iterator[Problem]:
    effect, interval, null = form.get(FIXED_EFFECT), form.get(EARLIER_CI), form[NULL_EFFECT]
    if form[SCALE] == "ratio":
        for field, value in (
            (NULL_EFFECT, null),
            (FIXED_EFFECT, effect),
            (EARLIER_CI, interval and interval[0]),
        ):
            if isinstance(value, float) and value <= 0:
                yield Problem(
                    field.key, f"A ratio lies above 0, and {value:g} does not. Do not give its log."
                )
                return
    is_higher = form.values["endpoint.better"] == "higher"
    if effect is not None and (effect <= null if is_higher else effect >= null):
        side = "above" if is_higher else "below"
        yield Problem(FIXED_EFFECT.key, f"Must lie {side} the null boundary of {null:g}, as a benefit does.")


ENDPOINT = EndpointKind(
    Option("estimate", "Any model's estimate", "An ordinal shift, a win ratio, a mixed model's contrast."),
    fields=(
        LABEL,
        SCALE,
        SD_SOURCE,
        SD,
        FIXED_N,
        FIXED_EFFECT,
        FIXED_POWER,
        EARLIER_N,
        EARLIER_CI,
        EARLIER_LEVEL,
    ),
    scale=_scale,
    build=_build,
    forms=("estimate", "z"),
    stage_test=lambda endpoint: f"test of the model's {endpoint.effect_name}, fitted to that stage alone",
    assumption=_assumption,
    approximation=lambda _: (
        "Approximation: the estimate is taken as normal, with a variance inversely proportional to the "
        "sample size."
    ),
    examples=({"sd": 2}, {"sd": 3.6, "scale": "ratio", "label": "win ratio"}),
    suggestions={SD.key: 3.5, FIXED_N.key: 400, FIXED_POWER.key: 0.8, EARLIER_N.key: 200},
    contradictions=_contradictions,
)
