"""The posterior of a rate, or of a difference or ratio of rates, from the binomial likelihood itself."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, xlog1py, xlogy

from ssr_desktop.core.endpoints.priors import FlatPrior, NormalPrior
from ssr_desktop.core.endpoints.rates import BinaryEndpoint, restricted_rate
from ssr_desktop.core.endpoints.ratio_of_rates import LARGEST_LOG_RATIO, RatioOfRates
from ssr_desktop.core.numerics.normal import Array, Numbers, clipped

from .stage import Arm

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
# A density is negligible where its logarithm lies this far below the peak.
_NEGLIGIBLE = 22.0


@dataclass(frozen=True, eq=False)
class TabulatedPosterior:
    """A posterior density that is tabulated at many effects, and interpolated linearly between them."""

    effects: Array
    heights: Array  # in proportion only

    def density(self, effect: Numbers) -> Array:
        return np.interp(effect, self.effects, self.heights, left=0.0, right=0.0) / self._cumulative_mass[-1]

    def mass_above(self, effect: Numbers) -> Array:
        return np.asarray(
            1 - np.interp(effect, self.effects, self._cumulative_mass) / self._cumulative_mass[-1]
        )

    def quantile(self, probability: float) -> float:
        return float(np.interp(probability * self._cumulative_mass[-1], self._cumulative_mass, self.effects))

    def expectation(self) -> Array:
        return np.asarray(np.trapezoid(self.effects * self.heights, self.effects) / self._cumulative_mass[-1])

    @cached_property
    def _cumulative_mass(self) -> Array:
        return np.append(0.0, np.cumsum(np.diff(self.effects) * (self.heights[1:] + self.heights[:-1]) / 2))


def rate_posterior(
    endpoint: BinaryEndpoint, arms: tuple[Arm, ...], prior: NormalPrior | FlatPrior
) -> TabulatedPosterior:
    """Return the posterior of the effect on its linear scale, given each arm's counts.

    For a difference between two arms, the control rate has a uniform prior over the values that the
    difference allows. A ratio uses the profile likelihood of its logarithm, with an empty cell corrected as
    for the estimate.
    """

    def log_height(effects: Array) -> Array:
        log_prior = -0.5 * ((effects - prior.mean) / prior.sd) ** 2 if isinstance(prior, NormalPrior) else 0.0
        if isinstance(endpoint, RatioOfRates):
            return log_prior + _log_profile_likelihood(endpoint, arms, effects)
        if len(arms) == 1:
            return log_prior + _log_likelihood(arms[0], endpoint.control_rate + effects)
        return log_prior + _log_mean_likelihood(arms, effects)

    least, greatest = np.clip(endpoint.possible_effects, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO)
    ends = max(least + 1e-9, prior.lower), min(greatest - 1e-9, prior.upper)
    for _ in range(4):
        effects = np.linspace(*ends, 33)
        heights = log_height(effects)
        kept = np.flatnonzero(heights > heights.max() - _NEGLIGIBLE)
        ends = effects[max(kept[0] - 1, 0)], effects[min(kept[-1] + 1, effects.size - 1)]
    effects = np.linspace(*ends, 1201)
    heights = log_height(effects)
    return TabulatedPosterior(effects, np.exp(heights - heights.max()))


def _log_likelihood(arm: Arm, rate: Array) -> Array:
    rate = clipped(rate, 1e-300, 1 - 1e-16)
    return xlogy(arm.n * arm.mean, rate) + xlog1py(arm.n * (1 - arm.mean), -rate)


def _log_profile_likelihood(endpoint: RatioOfRates, arms: tuple[Arm, ...], log_ratios: Array) -> Array:
    sizes = tuple(arm.n for arm in arms)
    rates = endpoint.filled(tuple(arm.mean for arm in arms), sizes)
    fitted = endpoint.restricted(rates, tuple(n / sum(sizes) for n in sizes), log_ratios)
    parts = zip(sizes, rates, fitted, strict=True)
    return np.sum([_log_likelihood(Arm(n, float(rate)), np.asarray(fit)) for n, rate, fit in parts], axis=0)


def _log_mean_likelihood(arms: tuple[Arm, ...], effects: Array) -> Array:
    treatment, control = arms
    best = restricted_rate(treatment.mean, control.mean, treatment.n / (treatment.n + control.n), effects)
    reach = np.minimum(
        *(
            8 * np.sqrt(np.abs(rate * (1 - rate)) / arm.n) + 25 / arm.n
            for rate, arm in ((best, treatment), (best - effects, control))
        )
    )
    lower = np.maximum(best - reach, np.maximum(effects, 0.0))
    width = np.minimum(best + reach, np.minimum(1 + effects, 1.0)) - lower
    rates = lower + np.multiply.outer((_NODES + 1) / 2, width)
    joint = _log_likelihood(treatment, rates) + _log_likelihood(control, rates - effects)
    return logsumexp(joint, axis=0, b=_WEIGHTS[:, None]) + np.log(width / (1 - np.abs(effects)))
