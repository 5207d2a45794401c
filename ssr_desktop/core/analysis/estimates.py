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
    """On the natural scale, with an interval at 1 - 2 alpha. The p-value is one-sided unless stated."""

    value: float
    interval: Interval
    p_value: float
    p_of_harm: float = math.nan  # one-sided the other way, as the other limit of the interval has it

    @property
    def p_two_sided(self) -> float:
        """Twice the lesser side's, so that it agrees with the interval."""
        return float(np.minimum(2 * np.minimum(self.p_value, self.p_of_harm), 1.0))


@dataclass(frozen=True)
class Repeated:
    """The repeated confidence interval on the natural scale, or None and the reason."""

    interval: Interval | None
    why_not: str = ""


def naive(endpoint: Endpoint, stage: Stage, alpha: float) -> Estimate:
    """As though the size had been fixed. An empty stage has a NaN estimate and a p-value of a half."""
    if not stage.has_test:
        return Estimate(math.nan, (math.nan, math.nan), math.nan)
    if stage.n == 0:
        return Estimate(math.nan, natural_interval(endpoint, *endpoint.benefit_limits), 0.5, 0.5)
    ends = (stage.statistic.limit(side, z_of_tail(alpha), endpoint.benefit_limits)[0] for side in _LIMITS)
    p_of_harm = tail(-float(stage.statistic(side=Side.UPPER)[0]))
    return Estimate(stage.estimate, natural_interval(endpoint, *ends), tail(stage.z), p_of_harm)


def adjusted(endpoint: Endpoint, distribution: ConfidenceDistribution, reject: bool) -> Estimate:
    """Median-unbiased, by the stage-wise ordering.
    The p-value and interval are made to agree with `reject`.
    """
    alpha, limits = distribution.ordering.alpha, endpoint.benefit_limits
    p, lower = float(distribution.p_for_claims(0.0)[0]), distribution.lower_limit(limits)[0]
    median, upper = distribution.median(limits)[0], distribution.upper_limit(limits)[0]
    if (p <= alpha) != reject:
        # Either the result lies on the boundary to within the integration's error, or a trial was stopped
        # for futility on a result that looks significant. The decision stands.
        is_a_hair = abs(p - alpha) < 1e-4 * alpha
        p = alpha if reject else math.nextafter(alpha, 1) if is_a_hair else 1.0
        lower = 0.0 if reject else -1e-9 * distribution.first.se[0] if is_a_hair else limits[0]
    median = max(median, lower) if reject else median
    interval = natural_interval(endpoint, min(lower, median), max(upper, median))
    return Estimate(
        _natural(endpoint, median), interval, p, 1 - float(distribution.p_for(Side.UPPER, 0.0)[0])
    )


def repeated(
    endpoint: Endpoint, distribution: ConfidenceDistribution, stopped_short: bool = False
) -> Repeated:
    """The effects that the design's own test, shifted to them, would not reject from either side.

    For a trial that `stopped_short` of its bound at a look, that bound alone gives it, whatever the final
    test.
    """
    design, first, second, limits = (
        distribution.ordering.design,
        distribution.first,
        distribution.second,
        endpoint.benefit_limits,
    )
    if not (stopped_short or isinstance(design.test, CombinationTest)):
        return Repeated(None, "It needs a combination test that the plan fixed apart from the sizes.")
    if second is None and math.isinf(design.efficacy):
        return Repeated(
            None, f"The design spends no alpha at {'this' if design.others else 'the'} interim analysis."
        )

    def limit(side: Side) -> float:
        def acceptance(benefit: Numbers, rows: Rows) -> Array:
            z1 = side * first(benefit, rows, side)
            shortfall = design.efficacy - z1
            if second is not None:
                shortfall = clipped(design.c2(z1), -1e3, 1e3) - side * second(benefit, rows, side)
            # A binding stop has eased the critical value, so the shifted test must obey it too.
            return side * np.maximum(shortfall, distribution.binding_shortfall(benefit, rows, side))

        return float(rising_roots(acceptance, first.benefit, first.se, limits)[0])

    lower, upper = limit(Side.LOWER), limit(Side.UPPER)
    if lower > upper:
        return Repeated(
            None,
            "The stages disagree so much that no effect fits all."
            if design.others
            else "The two stages disagree so much that no effect fits both.",
        )
    return Repeated(natural_interval(endpoint, lower, upper))


def stage_difference(endpoint: Endpoint, first: Stage, second: Stage, alpha: float) -> Estimate:
    """Stage 2 against stage 1: a difference, or a ratio of ratios. Its p-value is two-sided."""
    gap = float(endpoint.linear(second.estimate) - endpoint.linear(first.estimate))
    se = math.hypot(first.statistic.se[0], second.statistic.se[0])
    widest = float(np.ptp(endpoint.possible_effects))
    ends = clipped(gap + z_of_tail(alpha) * se * np.array([-1, 0, 1]), -widest, widest)
    lower, value, upper = map(float, endpoint.natural(ends))
    return Estimate(value, (lower, upper), 2 * tail(abs(gap) / se))


def natural_interval(endpoint: Endpoint, *benefits: float) -> Interval:
    """Two benefits as effects, the lesser first, whichever direction is better."""
    lower, upper = sorted(_natural(endpoint, benefit) for benefit in benefits)
    return lower, upper


def _natural(endpoint: Endpoint, benefit: float) -> float:
    """A benefit without limit is a ratio of 0 or infinity, and not the nearest number to it."""
    effect = float(endpoint.effect_of_benefit(benefit))
    return math.copysign(math.inf, effect) if abs(effect) > 1e300 else effect * (abs(effect) > 1e-300)
