"""Checks for a typed estimate that is impossible, or on another scale than the plan's."""

import math

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.endpoints.estimate import EstimateEndpoint
from ssr_desktop.core.endpoints.measures import RiskRatio
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.endpoints.ratio_of_rates import RatioOfRates
from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.notices import Notice, Severity
from ssr_desktop.study.endpoints import binary, estimate
from ssr_desktop.study.inputs.fields import Values
from ssr_desktop.study.inputs.vocabulary import with_article
from ssr_desktop.study.plan_fields.assumptions import EFFECT
from ssr_desktop.study.plan_fields.setting import effect_out_of_range

ON_RECORD = "is_on_record"  # in a summary's context, where it is read back from a study
# Factors by which a standard error may lie outside the range that any rates give. Clusters, imputation and
# covariates can explain an odd one. The scales differ by a factor of four or more.
_ODD, _IMPOSSIBLE = 1.5, 3.0
_REMEDY = "Give the estimate on the plan's scale, or change endpoint.measure."


def scale_hint(plan: Values) -> str:
    """Return a sentence that names the key which sets the plan's scale, or "" if there is no such key."""
    keys = (field.key for field in (binary.MEASURE, estimate.SCALE) if field.key in plan)
    return "".join(f" The plan's {key} is '{plan[key]}'." for key in keys)


def impossible_estimate(endpoint: Endpoint, value: float) -> str | None:
    """Return a message if no data could give this estimate, and otherwise None.

    The observed control rate need not be the planned one, whereas a single arm's reference rate is fixed.
    """
    if isinstance(endpoint, BinaryEndpoint) and not endpoint.is_ratio:
        return None if abs(value) <= 1 else "A difference of rates lies between -1 and 1, as a fraction."
    if isinstance(endpoint, RatioOfRates) and endpoint.arms == 2 and 1e-6 <= value <= 1e6:
        return None
    return effect_out_of_range(endpoint, value)


def doubts_of_scale(endpoint: Endpoint, plan: Values, value: float, se: float, n: float) -> list[Notice]:
    """Refuse an estimate that is clearly on another scale, and warn of one that may be."""
    try:
        return _check_scale(endpoint, plan[EFFECT.key], value, se, n)
    except InputError as error:
        # A study that already holds such an estimate must still open, so that it can be corrected.
        if not plan.get(ON_RECORD):
            raise
        return [
            Notice("wrong_scale", f"Do not rely on this result. {problem.message}", Severity.SERIOUS)
            for problem in error.problems
        ]


def _check_scale(endpoint: Endpoint, planned: float, value: float, se: float, n: float) -> list[Notice]:
    if isinstance(endpoint, RatioOfRates):
        return _check_ratio(endpoint, value, se, n)
    if isinstance(endpoint, BinaryEndpoint):
        return _check_difference(endpoint, planned, value, se, n)
    if (
        isinstance(endpoint, EstimateEndpoint)
        and not 1 / _IMPOSSIBLE < se * math.sqrt(n) / endpoint.sd < _IMPOSSIBLE
    ):
        doubt = (
            f"The standard error of {se:.3g} is far from the {endpoint.sd / math.sqrt(n):.3g} that the plan "
            "expects at this sample size. Check that it is on the plan's scale (endpoint.scale); a ratio's "
            "is that of its logarithm."
        )
        return [Notice("doubtful_scale", doubt)]
    return []


def _check_difference(
    endpoint: BinaryEndpoint, planned: float, value: float, se: float, n: float
) -> list[Notice]:
    if endpoint.arms == 1 and not -1e-9 <= endpoint.control_rate + value <= 1 + 1e-9:
        raise refuse("estimate", f"{effect_out_of_range(endpoint, value)}")
    spread = sum(1 / share for share in endpoint.shares) / n
    largest_se = math.sqrt(max(1 - value**2 * (endpoint.arms == 2), 0.25) * spread / 4)
    # Nearer to a ratio's 1 than to 0, and far beyond anything that the trial was planned for.
    is_near_one = value > max(0.5, 2 * abs(planned), planned + 2 * se)
    is_odd, exceeds_one = se > _ODD * largest_se, endpoint.control_rate + value > 1
    given = f"An estimate of {value:g} with a standard error of {se:.3g}, from {n:g} patients,"
    if se > _IMPOSSIBLE * largest_se or (
        is_near_one and (is_odd or exceeds_one or not endpoint.higher_is_better)
    ):
        raise refuse(
            "estimate",
            f"{given} is no difference of rates in this trial. It looks like a ratio, or its logarithm, and "
            f"the plan's endpoint.measure is 'difference'. {_REMEDY} Counts by arm are always taken.",
        )
    doubt = f"{given} is odd for a difference of rates (endpoint.measure). Check that it is not a ratio."
    return [Notice("doubtful_scale", doubt)] if is_near_one or is_odd else []


def _check_ratio(endpoint: RatioOfRates, value: float, se: float, n: float) -> list[Notice]:
    if endpoint.arms == 1:
        rate = min(float(endpoint.rates(value)[0]), 1.0)
        variance = rate * (1 - rate) / endpoint.measure.unit(rate) ** 2
    elif isinstance(endpoint.measure, RiskRatio):
        # The variance is smallest where the higher rate is 1.
        variance = (max(value, 1 / value) - 1) / endpoint.shares[value > 1]
    else:
        variance = 4 * sum(1 / share for share in endpoint.shares)
    smallest_se, name = math.sqrt(variance / n), with_article(endpoint.effect_name)
    given = f"An estimate of {value:g} with a standard error of {se:.3g}, from {n:g} patients,"
    if _IMPOSSIBLE * se < smallest_se:
        raise refuse(
            "estimate",
            f"{given} cannot be {name}, whose logarithm has a standard error of at least {smallest_se:.2g}. "
            f"It looks like a difference, or the standard error is not the logarithm's. {_REMEDY}",
        )
    doubt = (
        f"{given} is odd for {name} (endpoint.measure). Check that it is not a difference, and that the "
        "standard error is that of the logarithm."
    )
    return [Notice("doubtful_scale", doubt)] if _ODD * se < smallest_se or not 0.1 < value < 10 else []
