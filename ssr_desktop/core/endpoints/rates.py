"""A binary outcome, whose effect is a difference of rates."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.numerics.normal import Array, Numbers
from ssr_desktop.core.numerics.roots import bracketed_roots

from .endpoint import Endpoint


@dataclass(frozen=True, kw_only=True)
class BinaryEndpoint(Endpoint):
    """A binary outcome measured by a difference of rates. For ratios, see `RatioOfRates`.

    With one arm, `control_rate` is the known reference rate.
    """

    kind = "binary"

    control_rate: float
    # The statistic's variance differs under the null and the alternative. Mixing the two SDs with this
    # weight, z_beta / (z_alpha + z_beta), gives the usual sample size (Farrington and Manning 1990).
    alternative_weight: float = 0.0
    has_exact_test: bool = False  # binomial for one arm and Fisher's for two, in place of the score test

    @property
    def effect_limits(self) -> tuple[float, float]:
        return -self.control_rate, 1 - self.control_rate

    @property
    def possible_effects(self) -> tuple[float, float]:
        return self.effect_limits if self.arms == 1 else (-1.0, 1.0)

    @property
    def benefit_limits(self) -> tuple[float, float]:
        ends = np.sort(self.sign * (np.array(self.possible_effects) - self.linear(self.null_effect)))
        return ends[0] + 1e-9, ends[1] - 1e-9

    def test_sd(self, effect: Numbers) -> Array:
        return self.null_sd(self.rates(effect), self.shares)

    def planning_sd(self, effect: Numbers) -> Array:
        alternative_sd = _sd_of_rates(self.rates(effect), self.shares)
        return (1 - self.alternative_weight) * self.test_sd(effect) + self.alternative_weight * alternative_sd

    def z_moments(self, effect: Numbers) -> tuple[Array, Numbers]:
        """Return the drift and the SD of z, moving the control rate if it makes this effect impossible."""
        control: Numbers = self.control_rate
        if self.arms == 2:
            control = np.clip(control, -effect, 1 - effect)
        rates = (np.clip(control + effect, 1e-9, 1 - 1e-9), control)[: self.arms]
        test_sd = self.null_sd(rates, self.shares)
        return self.benefit(effect) / test_sd, _sd_of_rates(rates, self.shares) / test_sd

    def effect_observed(self, z: Numbers, n: float) -> Array:
        # No rate has an SD above one half, which bounds the difference that gives z.
        reach = np.abs(z) * self._allocation_factor / math.sqrt(n) + 1e-9
        effects = bracketed_roots(
            lambda effect, wanted: self.z_observed(effect, n) - wanted,
            self.null_effect - reach,
            self.null_effect + reach,
            np.asarray(z, dtype=float),
        )
        return np.where(np.abs(z) < 1e-12, self.null_effect, effects)

    def null_sd(
        self, rates: tuple[Numbers, ...], shares: tuple[Numbers, ...], margin: Numbers | None = None
    ) -> Array:
        """Return sqrt(n) times the SE at the maximum likelihood rates that differ by the margin."""
        margin = self.null_effect if margin is None else margin
        if self.arms == 1:
            return _sd_of_rates((self.control_rate + margin,), shares)
        treatment = restricted_rate(rates[0], rates[1], shares[0], margin)
        return _sd_of_rates((treatment, treatment - margin), shares)

    def rates(self, effect: Numbers) -> tuple[Numbers, ...]:
        """Return each arm's rate at this effect, treatment first."""
        treated = self.treated_rate(self.control_rate, effect)
        return (np.clip(treated, 0.0, 1.0), self.control_rate)[: self.arms]

    def treated_rate(self, control: Numbers, effect: Numbers) -> Numbers:
        """Return the treatment rate. It lies outside 0 to 1 if this control rate rules the effect out."""
        return control + effect

    def rates_observed(self, effect: Numbers, n: float) -> tuple[Numbers, ...]:
        """Return the rates assumed for a stage with sample size n, of which only the estimate is known."""
        return self.rates(effect)

    def estimate(self, rates: tuple[Numbers, ...], sizes: tuple[Numbers, ...]) -> Numbers:
        """Return the estimated effect, from each arm's observed rate and number of patients."""
        return rates[0] - (rates[1] if len(rates) == 2 else self.control_rate)


def _sd_of_rates(rates: tuple[Numbers, ...], shares: tuple[Numbers, ...]) -> Array:
    return np.sqrt(
        np.asarray(sum(rate * (1 - rate) / share for rate, share in zip(rates, shares, strict=True)))
    )


def restricted_rate(treatment: Numbers, control: Numbers, share: Numbers, margin: Numbers) -> Numbers:
    """Return the maximum likelihood treatment rate given a difference of `margin`: a cubic's middle root."""
    pooled = share * treatment + (1 - share) * control
    if not np.any(margin):
        return pooled
    quadratic = -(1 + pooled + margin * (1 + share))
    linear = pooled + margin * (share * (margin + 2 * treatment) + 1)
    constant = -share * treatment * margin * (1 + margin)
    radius = np.sqrt(np.maximum(quadratic**2 / 9 - linear / 3, 1e-30))
    cosine = (quadratic**3 / 27 - quadratic * linear / 6 + constant / 2) / radius**3
    root = 2 * radius * np.cos((np.pi + np.arccos(np.clip(cosine, -1, 1))) / 3) - quadratic / 3
    return np.clip(root, np.maximum(0.0, margin), np.minimum(1.0, 1 + margin))
