"""Rates compared within strata: the Mantel-Haenszel estimate and its score statistic."""

import math

import numpy as np

from ssr_desktop.core.endpoints.rates import BinaryEndpoint, restricted_rate
from ssr_desktop.core.endpoints.ratio_of_rates import LARGEST_LOG_RATIO, RatioOfRates
from ssr_desktop.core.notices import Notice, Severity
from ssr_desktop.core.numerics.normal import Array, Numbers, Rows

from .stage import Stage
from .statistics import EVERY_ROW, Side, StageStatistic

ByArm = tuple[Array, ...]  # treatment first, each with an element for each stratum


def mantel_haenszel(endpoint: BinaryEndpoint, rates: ByArm, n: ByArm) -> Stage:
    """Analyse stratified rates. The statistic is the Cochran-Mantel-Haenszel test at no effect.

    It is 0 at the estimate. Against any effect, its variance is taken at the rates that best fit that effect
    (Miettinen and Nurminen 1985).
    """
    total, has_both = float(np.sum(n)), n[0] * n[1] > 0
    rates, n = (tuple(part[has_both] for part in parts) for parts in (rates, n))
    if isinstance(endpoint, RatioOfRates):
        estimate, statistic = _common_ratio(endpoint, rates, n, total)
    else:
        estimate, statistic = _common_difference(endpoint, rates, n)
    method = "Cochran-Mantel-Haenszel test"
    if endpoint.has_margin:
        method += " at the margin (Miettinen-Nurminen)"
    doubt = Notice(
        "stratified_empty_cell",
        f"The Mantel-Haenszel {endpoint.effect_name} is 0 or infinite in these data, and is given with a "
        "fraction of a patient added to each cell. The test and the limits use the counts as they are.",
        Severity.NOTE,
    )
    is_filled = abs(statistic(statistic.benefit, side=Side.LOWER)[0]) > 1e-6
    return Stage(total, estimate, statistic, method, doubts=(doubt,) if is_filled else ())


def _common_difference(endpoint: BinaryEndpoint, rates: ByArm, n: ByArm) -> tuple[float, StageStatistic]:
    sizes = n[0] + n[1]
    weights = n[0] * n[1] / sizes / np.sum(n[0] * n[1] / sizes)
    estimate = float(weights @ (rates[0] - rates[1]))

    def se_at(benefit: Array) -> Array:
        difference = np.clip(endpoint.effect_of_benefit(benefit), -1 + 1e-9, 1 - 1e-9)[:, None]
        treated = restricted_rate(rates[0], rates[1], n[0] / sizes, difference) + 0 * difference
        control = treated - difference
        variance = treated * (1 - treated) / n[0] + control * (1 - control) / n[1]
        return np.sqrt(np.maximum(variance @ (weights**2 * sizes / (sizes - 1)), 1e-30))

    benefit = np.atleast_1d(endpoint.benefit(estimate))

    def z(true: Numbers, rows: Rows, _: Side) -> Array:
        return (benefit[rows] - true) / se_at(true * np.ones(1)[rows])

    # Arms that differ in every patient do not show a variance of zero.
    return estimate, StageStatistic(benefit, np.maximum(se_at(benefit), 1 / sizes.sum()), z)


def _common_ratio(
    endpoint: RatioOfRates, rates: ByArm, n: ByArm, total: float
) -> tuple[float, StageStatistic]:
    measure, origin = endpoint.measure, math.log(endpoint.null_effect)
    sizes = n[0] + n[1]
    weights = n[0] * n[1] / sizes

    def weighted_sums(arm_rates: tuple[Array, ...]) -> tuple[float, float]:
        return float(weights @ measure.contrast(arm_rates, 0.0)), float(
            weights @ measure.contrast(arm_rates[::-1], 0.0)
        )

    # As for a single table, only the estimate fills a cell that is empty in every stratum.
    filled = (
        rates if min(weighted_sums(rates)) > 0 else tuple((total * rate + 1) / (total + 2) for rate in rates)
    )

    def z(true: Numbers, rows: Rows, side: Side) -> Array:
        arm_rates = filled if side is Side.ESTIMATE else rates
        log_ratio = (origin + endpoint.sign * true * np.ones(1)[rows])[:, None]
        ratio = np.exp(np.clip(log_ratio, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO))
        variance = measure.contrast_variance(measure.restricted(arm_rates, n[0] / sizes, ratio), n, ratio)
        spread = np.sqrt(variance @ (weights**2 * sizes / (sizes - 1)))
        return endpoint.sign * (measure.contrast(arm_rates, ratio) @ weights) / np.maximum(spread, 1e-300)

    numerator, denominator = weighted_sums(filled)
    benefit, step = np.atleast_1d(endpoint.benefit(numerator / denominator)), 1e-4
    se = (
        2 * step / (z(benefit - step, EVERY_ROW, Side.ESTIMATE) - z(benefit + step, EVERY_ROW, Side.ESTIMATE))
    )
    return numerator / denominator, StageStatistic(benefit, se, z)
