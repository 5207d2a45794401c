"""A binary outcome, whose effect is a risk ratio or an odds ratio."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.numerics.normal import Array, Numbers, clipped
from ssr_desktop.core.numerics.roots import bracketed_roots

from .measures import Measure, RiskRatio
from .rates import BinaryEndpoint

# No trial can tell a log ratio beyond this from no limit, and the rates would lose their last digits.
LARGEST_LOG_RATIO = 25.0
Rates = tuple[Numbers, ...]  # by arm, treatment first


@dataclass(frozen=True, kw_only=True)
class RatioOfRates(BinaryEndpoint):
    """A risk ratio or odds ratio, which is tested and planned with the score statistic.

    Without a margin that is the pooled z of a difference, so two rates give the same design on every scale.
    """

    measure: Measure
    null_effect: float = 1.0
    is_ratio: bool = True

    @property
    def effect_limits(self) -> tuple[float, float]:
        return 1e-6, min(1 / self.control_rate, 1e6) if isinstance(self.measure, RiskRatio) else 1e6

    @property
    def possible_effects(self) -> tuple[float, float]:
        is_bounded = self.arms == 1 and isinstance(self.measure, RiskRatio)
        return -math.inf, -math.log(self.control_rate) if is_bounded else math.inf

    def treated_rate(self, control: Numbers, effect: Numbers) -> Numbers:
        return self.measure.treated(control, effect)

    def estimate(self, rates: Rates, sizes: tuple[Numbers, ...]) -> Numbers:
        links = [self.measure.link(rate) for rate in (*self.filled(rates, sizes), self.control_rate)]
        return np.exp(links[0] - links[1])

    def has_empty_cell(self, rates: Rates) -> Array:
        """Return whether the uncorrected ratio is 0, infinite or undefined."""
        return np.asarray(np.any([np.equal(self.measure.unit(rate), 0) for rate in rates], axis=0))

    def filled(self, rates: Rates, sizes: tuple[Numbers, ...]) -> Rates:
        """Return the rates, with a continuity correction where a cell is empty.

        One event and one non-event are shared between the arms in proportion to their patients (Sweeting,
        Sutton and Lambert 2004). Unlike adding a half to each cell, this never reverses the effect.
        """
        n, is_empty = sum(sizes), self.has_empty_cell(rates)
        if len(rates) == 2:
            return tuple(np.where(is_empty, (n * rate + 1) / (n + 2), rate) for rate in rates)
        half = 0.5 / (n + 1)
        ends = np.minimum(half, self.control_rate / 2), np.maximum(1 - half, (1 + self.control_rate) / 2)
        return (np.where(is_empty, clipped(rates[0], *ends), rates[0]),)

    def score(self, rates: Rates, shares: tuple[Numbers, ...], log_ratio: Numbers) -> Array:
        """Return the score z against this log ratio over sqrt(n), positive if the data show more."""
        excess, null_sd, _ = self._moments(rates, shares, log_ratio)
        return excess / null_sd

    def restricted(self, rates: Rates, shares: tuple[Numbers, ...], log_ratio: Numbers) -> Rates:
        """Return the maximum likelihood rates among those that have this log ratio."""
        ratio = np.exp(clipped(log_ratio, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO))
        if len(rates) == 1:
            return (np.minimum(self.treated_rate(self.control_rate, ratio), 1.0),)
        return self.measure.restricted(rates, shares[0], ratio)

    def test_sd(self, effect: Numbers) -> Array:
        return self._sds(effect, self._rates_with(effect, 1e-9))[0]

    def planning_sd(self, effect: Numbers) -> Array:
        null_sd, alternative_sd = self._sds(effect, self._rates_with(effect, 1e-9))
        return (1 - self.alternative_weight) * null_sd + self.alternative_weight * alternative_sd

    def z_moments(self, effect: Numbers) -> tuple[Array, Numbers]:
        """Return the drift and the SD of z, moving the control rate if it makes this effect impossible."""
        null_sd, alternative_sd = self._sds(effect, self._rates_with(effect, 1e-9))
        return self.benefit(effect) / null_sd, alternative_sd / null_sd

    def rates_observed(self, effect: Numbers, n: float) -> Rates:
        """Return the rates assumed for a stage of n patients that estimates this ratio.

        The control rate is the planned one, unless that leaves treatment under half a patient in a cell.
        """
        return self._rates_with(effect, self._least_rate(n))

    def z_observed(self, effect: Numbers, n: float) -> Array:
        rates = self.rates_observed(effect, n)
        return self.sign * math.sqrt(n) * self.score(rates, self.shares, math.log(self.null_effect))

    def effect_observed(self, z: Numbers, n: float) -> Array:
        """Return the ratio that gives this z. A z that n patients cannot give gets the most extreme one."""
        least, null = self._least_rate(n), math.log(self.null_effect)
        low, high = self.measure.link(np.array([least, 1 - least]))
        ends = np.array([low, high]) - (
            [high, low] if self.arms == 2 else self.measure.link(self.control_rate)
        )
        ends = np.array([min(ends[0], null), max(ends[1], null)])
        reached = np.sort(self.z_observed(np.exp(ends), n)) + np.array([1e-9, -1e-9])
        wanted = np.clip(np.asarray(z, dtype=float), *reached)
        logs = bracketed_roots(lambda log, goal: self.z_observed(np.exp(log), n) - goal, *ends, wanted)
        return np.where(np.abs(z) < 1e-12, self.null_effect, np.exp(logs))

    def _least_rate(self, n: float) -> float:
        on_boundary = float(self.rates(self.null_effect)[0])
        return max(min(0.5 / (n * self.shares[0] + 1), on_boundary / 2, (1 - on_boundary) / 2), 1e-9)

    def _rates_with(self, effect: Numbers, least: float) -> Rates:
        """Return rates with this ratio, moving control's if treatment's is within `least` of 0 or 1."""
        treated = clipped(self.treated_rate(self.control_rate, effect), least, 1 - least)
        return (treated, np.minimum(self.treated_rate(treated, 1 / effect), 1.0))[: self.arms]

    def _sds(self, effect: Numbers, rates: Rates) -> tuple[Array, Array]:
        """Return the SDs of the log ratio that the score test implies: under the null, and at these rates."""
        null = math.log(self.null_effect)
        excess, null_sd, slopes = self._moments(rates, self.shares, null)
        distance = np.log(effect) - null
        is_near = (np.abs(distance) < 1e-7) | (excess * distance <= 0)
        stretch = np.where(is_near, 1.0, distance / np.where(is_near, 1.0, excess))
        return stretch * null_sd, stretch * _sd(rates, self.shares, slopes)

    def _moments(
        self, rates: Rates, shares: tuple[Numbers, ...], log_ratio: Numbers
    ) -> tuple[Array, Array, Rates]:
        """Linearise the log ratio at the restricted rates. Return its observed excess, SD and slopes."""
        fitted = self.restricted(rates, shares, log_ratio)
        slopes = tuple(1 / np.maximum(self.measure.unit(rate), 1e-30) for rate in fitted)
        parts = [slope * (rate - fit) for slope, rate, fit in zip(slopes, rates, fitted, strict=True)]
        return np.asarray(parts[0] - sum(parts[1:])), np.maximum(_sd(fitted, shares, slopes), 1e-12), slopes


def _sd(rates: Rates, shares: tuple[Numbers, ...], slopes: Rates) -> Array:
    parts = zip(rates, shares, slopes, strict=True)
    return np.sqrt(np.asarray(sum(slope**2 * rate * (1 - rate) / share for rate, share, slope in parts)))
