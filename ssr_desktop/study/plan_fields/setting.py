"""From a plan's fields to the core's endpoint, prior and setting."""

import math
from collections.abc import Iterator

from ssr_desktop.core.designs.conditional_power import SCALES_OF_THE_SIZE
from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.endpoints.priors import FlatPrior, NormalPrior, PointPrior, Prior
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.endpoints.setting import Setting, StatedFutility
from ssr_desktop.core.errors import Problem
from ssr_desktop.study.endpoints.kind import Common
from ssr_desktop.study.endpoints.registry import kind_of, scale_of
from ssr_desktop.study.inputs.fields import Number
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.inputs.vocabulary import with_article

from . import assumptions, endpoint, stages
from .accrual import accrual_of
from .looks import by_look, recalculation_look


def endpoint_of(plan: FormValues) -> Endpoint:
    """It needs the plan's level and power too, since they weight the planning SD of rates."""
    scale = scale_of(plan.values)
    arguments = {
        "arms": plan[endpoint.ARMS],
        "allocation_ratio": plan.get(endpoint.ALLOCATION_RATIO) or 1.0,
        "higher_is_better": plan[endpoint.BETTER] == "higher",
        "null_effect": plan[endpoint.NULL_EFFECT],
        "is_ratio": scale.is_ratio,
        "effect_name": scale.name,
    }
    common = Common(arguments, assumptions.one_sided_alpha(plan), plan[assumptions.POWER])
    return kind_of(plan.values).build(plan, common)


def prior_of(plan: FormValues) -> Prior | None:
    """On the endpoint's linear scale, centred on the planning effect unless a mean is given."""
    kind = plan[assumptions.PRIOR]
    if kind == "none":
        return None
    lower, upper = plan.get(assumptions.PRIOR_LOWER), plan.get(assumptions.PRIOR_UPPER)
    limits = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if kind == "flat":
        return FlatPrior(*limits)
    mean = plan.get(assumptions.PRIOR_MEAN)
    if mean is None:
        mean = float(endpoint_of(plan).linear(plan[assumptions.EFFECT]))
    return PointPrior(mean) if kind == "point" else NormalPrior(mean, plan[assumptions.PRIOR_SD], *limits)


def setting_of(plan: FormValues) -> Setting:
    """With a one-sided alpha, whatever the plan's sides."""
    return Setting(
        endpoint_of(plan),
        plan[assumptions.EFFECT],
        assumptions.one_sided_alpha(plan),
        plan[assumptions.POWER],
        prior_of(plan),
        whole_patients=plan[stages.ROUNDING] == "whole",
        uses_observed_variability=plan[endpoint.VARIABILITY] == "observed",
        stated_futilities=_stated_futilities(plan),
        sides=plan[assumptions.SIDES],
        accrual=accrual_of(plan),
        recalculation_look=recalculation_look(plan),
        look_in_view=recalculation_look(plan),
    )


def _stated_futilities(plan: FormValues) -> tuple[StatedFutility | None, ...]:
    scale = plan.get(stages.FUTILITY_SCALE)
    if scale not in SCALES_OF_THE_SIZE:
        return ()
    return tuple(
        None if value is None else StatedFutility(scale, value, plan[stages.BINDING])
        for value in by_look(plan, stages.FUTILITY)
    )


def effect_out_of_range(endpoint: Endpoint, effect: float, strictly: bool = False) -> str | None:
    """The message, or None if it is possible. With `strictly` the limits themselves are not."""
    least, greatest = endpoint.effect_limits
    if least < effect < greatest or (not strictly and effect in (least, greatest)):
        return None
    if isinstance(endpoint, BinaryEndpoint) and not endpoint.is_ratio:
        return (
            f"A difference of {effect:g} from a rate of {-least:g} is no rate. It must lie between {least:g} "
            f"and {greatest:g}, as a fraction.{' For a ratio, set endpoint.measure.' * (effect > 0)}"
        )
    if (
        isinstance(endpoint, BinaryEndpoint)
        and (rate := endpoint.treated_rate(endpoint.control_rate, max(effect, 0))) >= 1
    ):
        return (
            f"{with_article(endpoint.effect_name).capitalize()} of {effect:g} takes the rate of "
            f"{endpoint.control_rate:g} to {rate:g}, and no rate passes 1. It must lie below {greatest:.4g}."
        )
    return (
        f"Must be {with_article(endpoint.effect_name)} from {least:g} to {greatest:g}, not its logarithm. "
        f"It is {effect:g}."
    )


def impossible_effects(plan: FormValues, *fields: Number) -> Iterator[Problem]:
    """Of those among these fields that hold an effect which the plan's endpoint cannot have."""
    for field in fields:
        if plan.get(field) is not None and (message := effect_out_of_range(endpoint_of(plan), plan[field])):
            yield Problem(field.key, message)
