"""The p-value, estimates and intervals of one finished trial, on the endpoint's natural scale."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.designs.combination_tests import CombinationTest
from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.numerics.normal import Array, Numbers, Rows, clipped, tail, z_of_tail
from ssr_desktop.core.numerics.roots import rising_roots
from ssr_desktop.core.stages.stage import Stage
from ssr_desktop.core.stages.statistics import Side

from .confidence_distribution import ConfidenceDistribution

Interval = tuple[float, float]
_LIMITS = Side.LOWER, Side.UPPER


@dataclass(frozen=True)
class Estimate:
    """An effect on the natural scale, its 1 - 2 alpha confidence interval and its one-sided p-value."""

    value: float
    interval: Interval
    p_value: float
    p_of_harm: float = math.nan  # one-sided in the other direction; agrees with the interval's other limit

    @property
    def p_two_sided(self) -> float:
        """Return twice the smaller one-sided p-value, which agrees with the confidence interval."""
        return float(np.minimum(2 * np.minimum(self.p_value, self.p_of_harm), 1.0))


@dataclass(frozen=True)
class Repeated:
    """The repeated confidence interval on the natural scale, or None and the reason."""

    interval: Interval | None
    why_not: str = ""


def naive(endpoint: Endpoint, stage: Stage, alpha: float) -> Estimate:
    """Return the estimate that ignores the adaptation. An empty stage gives NaN and a p-value of 0.5."""
    if not stage.has_test:
        return Estimate(math.nan, (math.nan, math.nan), math.nan)
    if stage.n == 0:
        return Estimate(math.nan, natural_interval(endpoint, *endpoint.benefit_limits), 0.5, 0.5)
    ends = (stage.statistic.limit(side, z_of_tail(alpha), endpoint.benefit_limits)[0] for side in _LIMITS)
    p_of_harm = tail(-float(stage.statistic(side=Side.UPPER)[0]))
    return Estimate(stage.estimate, natural_interval(endpoint, *ends), tail(stage.z), p_of_harm)


def adjusted(endpoint: Endpoint, distribution: ConfidenceDistribution, reject: bool) -> Estimate:
    """Return the median-unbiased estimate, p-value and confidence interval of the stage-wise ordering.

    The p-value and the interval are made to agree with the test's verdict, `reject`.
    """
    alpha, limits = distribution.ordering.alpha, endpoint.benefit_limits
    p, lower = float(distribution.p_for_claims(0.0)[0]), distribution.lower_limit(limits)[0]
    median, upper = distribution.median(limits)[0], distribution.upper_limit(limits)[0]
    if (p <= alpha) != reject:
        # Either the result lies on the boundary to within the integration's error, or a trial was stopped
        # for futility on a result that looks significant. The decision stands.
        is_borderline = abs(p - alpha) < 1e-4 * alpha
        p = alpha if reject else math.nextafter(alpha, 1) if is_borderline else 1.0
        lower = 0.0 if reject else -1e-9 * distribution.first.se[0] if is_borderline else limits[0]
    median = max(median, lower) if reject else median
    interval = natural_interval(endpoint, min(lower, median), max(upper, median))
    return Estimate(
        _natural(endpoint, median), interval, p, 1 - float(distribution.p_for(Side.UPPER, 0.0)[0])
    )


def repeated(
    endpoint: Endpoint, distribution: ConfidenceDistribution, stopped_short: bool = False
) -> Repeated:
    """Return the repeated confidence interval: the effects that the shifted test rejects on neither side.

    For a trial that `stopped_short` of its bound at a look, that bound alone gives the interval, whatever the
    final test.
    """
    design, limits = distribution.ordering.design, endpoint.benefit_limits
    first, second = distribution.first, distribution.second
    if not (stopped_short or isinstance(design.test, CombinationTest)):
        return Repeated(None, "It needs a combination test that does not depend on the sample sizes.")
    if second is None and math.isinf(design.efficacy):
        which = "this" if design.has_several_looks else "the"
        return Repeated(None, f"The design spends no alpha at {which} interim analysis.")

    def limit(side: Side) -> float:
        def acceptance(benefit: Numbers, rows: Rows) -> Array:
            z1 = side * first(benefit, rows, side)
            shortfall = design.efficacy - z1
            if second is not None:
                shortfall = clipped(design.c2(z1), -1e3, 1e3) - side * second(benefit, rows, side)
            # A binding futility bound lowered the critical value, so the shifted test must obey it too.
            return side * np.maximum(shortfall, distribution.binding_shortfall(benefit, rows, side))

        return float(rising_roots(acceptance, first.benefit, first.se, limits)[0])

    lower, upper = limit(Side.LOWER), limit(Side.UPPER)
    if lower > upper:
        return Repeated(
            None,
            "The stages disagree so much that no effect fits all."
            if design.has_several_looks
            else "The two stages disagree so much that no effect fits both.",
        )
    return Repeated(natural_interval(endpoint, lower, upper))


def stage_difference(endpoint: Endpoint, first: Stage, second: Stage, alpha: float) -> Estimate:
    """Compare stage 2 with stage 1, as a difference or a ratio of ratios, with a two-sided p-value."""
    gap = float(endpoint.linear(second.estimate) - endpoint.linear(first.estimate))
    se = math.hypot(first.statistic.se[0], second.statistic.se[0])
    widest = float(np.ptp(endpoint.possible_effects))
    ends = clipped(gap + z_of_tail(alpha) * se * np.array([-1, 0, 1]), -widest, widest)
    lower, value, upper = map(float, endpoint.natural(ends))
    return Estimate(value, (lower, upper), 2 * tail(abs(gap) / se))


def natural_interval(endpoint: Endpoint, *benefits: float) -> Interval:
    """Convert two limits from the benefit scale to the natural scale, and return the smaller first."""
    lower, upper = sorted(_natural(endpoint, benefit) for benefit in benefits)
    return lower, upper


def _natural(endpoint: Endpoint, benefit: float) -> float:
    """Convert a benefit to an effect. An unbounded benefit gives a ratio of exactly 0 or infinity."""
    effect = float(endpoint.effect_of_benefit(benefit))
    return math.copysign(math.inf, effect) if abs(effect) > 1e300 else effect * (abs(effect) > 1e-300)
