"""Builds the core's endpoint, prior and setting from a plan's fields."""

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


def endpoint_of(form: FormValues) -> Endpoint:
    """Build the plan's endpoint. For rates, alpha and the power are needed to weight the planning SD."""
    scale = scale_of(form.values)
    arguments = {
        "arms": form[endpoint.ARMS],
        "allocation_ratio": form.get(endpoint.ALLOCATION_RATIO) or 1.0,
        "higher_is_better": form[endpoint.BETTER] == "higher",
        "null_effect": form[endpoint.NULL_EFFECT],
        "is_ratio": scale.is_ratio,
        "effect_name": scale.name,
    }
    common = Common(arguments, assumptions.one_sided_alpha(form), form[assumptions.POWER])
    return kind_of(form.values).build(form, common)


def prior_of(form: FormValues) -> Prior | None:
    """Build the prior on the endpoint's linear scale. Its mean is the planning effect unless one is given."""
    kind = form[assumptions.PRIOR]
    if kind == "none":
        return None
    lower, upper = form.get(assumptions.PRIOR_LOWER), form.get(assumptions.PRIOR_UPPER)
    limits = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if kind == "flat":
        return FlatPrior(*limits)
    mean = form.get(assumptions.PRIOR_MEAN)
    if mean is None:
        mean = float(endpoint_of(form).linear(form[assumptions.EFFECT]))
    return PointPrior(mean) if kind == "point" else NormalPrior(mean, form[assumptions.PRIOR_SD], *limits)


def setting_of(form: FormValues) -> Setting:
    """Build the plan's setting. Its alpha is one-sided even if the plan states a two-sided one."""
    return Setting(
        endpoint_of(form),
        form[assumptions.EFFECT],
        assumptions.one_sided_alpha(form),
        form[assumptions.POWER],
        prior_of(form),
        whole_patients=form[stages.ROUNDING] == "whole",
        uses_observed_variability=form[endpoint.VARIABILITY] == "observed",
        stated_futilities=_stated_futilities(form),
        sides=form[assumptions.SIDES],
        accrual=accrual_of(form),
        recalculation_look=recalculation_look(form),
        look_in_view=recalculation_look(form),
    )


def _stated_futilities(form: FormValues) -> tuple[StatedFutility | None, ...]:
    scale = form.get(stages.FUTILITY_SCALE)
    if scale not in SCALES_OF_THE_SIZE:
        return ()
    return tuple(
        None if value is None else StatedFutility(scale, value, form[stages.BINDING])
        for value in by_look(form, stages.FUTILITY)
    )


def effect_out_of_range(endpoint: Endpoint, effect: float, strictly: bool = False) -> str | None:
    """Return why the endpoint cannot have this effect, or None. `strictly` also rules out the limits."""
    lowest, highest = endpoint.effect_limits
    if lowest < effect < highest or (not strictly and effect in (lowest, highest)):
        return None
    if isinstance(endpoint, BinaryEndpoint) and not endpoint.is_ratio:
        hint = " For a ratio, set endpoint.measure." if effect > 0 else ""
        return (
            f"A difference of {effect:g} from a rate of {-lowest:g} gives an impossible rate. It must lie "
            f"between {lowest:g} and {highest:g}, as a fraction.{hint}"
        )
    if (
        isinstance(endpoint, BinaryEndpoint)
        and (rate := endpoint.treated_rate(endpoint.control_rate, max(effect, 0))) >= 1
    ):
        return (
            f"{with_article(endpoint.effect_name).capitalize()} of {effect:g} takes the rate of "
            f"{endpoint.control_rate:g} to {rate:g}, and a rate cannot exceed 1. It must lie below "
            f"{highest:.4g}."
        )
    return (
        f"Must be {with_article(endpoint.effect_name)} from {lowest:g} to {highest:g}, not its logarithm. "
        f"It is {effect:g}."
    )


def impossible_effects(form: FormValues, *fields: Number) -> Iterator[Problem]:
    """Yield a problem for each of these fields that holds an effect which the endpoint cannot have."""
    for field in fields:
        if form.get(field) is not None and (message := effect_out_of_range(endpoint_of(form), form[field])):
            yield Problem(field.key, message)
