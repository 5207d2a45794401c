"""A time to an event."""

from ssr_desktop.core.endpoints.survival import SurvivalEndpoint
from ssr_desktop.study.inputs.fields import (
    Option,
)

from .kind import EffectScale, EndpointKind

ENDPOINT = EndpointKind(
    Option("survival", "Time to event", "The effect is a hazard ratio, and sample sizes count events."),
    fields=(),
    scale=lambda _: EffectScale("hazard ratio", {"higher": 1.4, "lower": 0.7}, is_ratio=True),
    build=lambda _, common: SurvivalEndpoint(**common.arguments),
    forms=("hazard_ratio", "estimate", "z"),
    stage_test=lambda _: "log-rank test",
    assumption=lambda _: "",
    approximation=lambda _: (
        "Approximation: Schoenfeld's formula for the log-rank test under proportional hazards. Sample sizes "
        "count events."
    ),
    examples=({},),
    suggestions={},
    units=SurvivalEndpoint.units,
    better="lower",
)
