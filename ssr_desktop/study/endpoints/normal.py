"""A continuous outcome."""

from ssr_desktop.core.endpoints.means import NormalEndpoint
from ssr_desktop.study.inputs.fields import (
    Choice,
    Option,
    Values,
)
from ssr_desktop.study.inputs.schema import FormValues

from .kind import Common, EffectScale, EndpointKind
from .shared_fields import ARMS, SD

VARIANCE = Choice(
    "endpoint.variance",
    "Variance at the analysis",
    "How each stage is tested. Planning treats the SD as known in both cases.",
    default="estimated",
    harmless=True,
    options=(Option("estimated", "Estimated (t tests)"), Option("known", "Known (z tests)")),
)


def _scale(values: Values) -> EffectScale:
    return EffectScale("mean" if ARMS.is_(1)(values) else "difference of means", {"higher": 3, "lower": -3})


def _build(form: FormValues, common: Common) -> NormalEndpoint:
    return NormalEndpoint(sd=form[SD], variance_known=form[VARIANCE] == "known", **common.arguments)


def _approximation(endpoint: NormalEndpoint) -> str:
    if endpoint.variance_known:
        return "Exact for a normal outcome with known SD."
    return (
        "Approximation: power and sample sizes treat the SD as known. The t tests have slightly less power."
    )


ENDPOINT = EndpointKind(
    Option("normal", "Continuous (normal)", "The effect is a difference of means."),
    fields=(SD, VARIANCE),
    scale=_scale,
    build=_build,
    forms=("arms", "estimate", "z"),
    stage_test=lambda endpoint: "z test" if endpoint.variance_known else "t test",
    assumption=lambda endpoint: f", with a standard deviation of {endpoint.sd:g}",
    approximation=_approximation,
    examples=({"sd": 1},),
    suggestions={SD.key: 10},
)
