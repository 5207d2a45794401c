"""The risk ratio and the odds ratio, whose logarithms are differences of a link function of the rates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.numerics.normal import Array, Numbers


@dataclass(frozen=True)
class Measure(ABC):
    """A ratio of treatment over control for a binary outcome. Pairs of rates have treatment first."""

    @abstractmethod
    def link(self, rate: Numbers) -> Array:
        """Return the function of a rate whose difference between the arms is the log ratio."""

    @abstractmethod
    def unit(self, rate: Numbers) -> Numbers:
        """Return the derivative of the rate with respect to its `link`."""

    @abstractmethod
    def treated(self, control: Numbers, ratio: Numbers) -> Numbers:
        """Return the treatment rate. It exceeds 1 if the ratio is impossible at this control rate."""

    @abstractmethod
    def restricted(self, rates: tuple[Numbers, ...], share: Numbers, ratio: Numbers) -> tuple[Array, Array]:
        """Return the maximum likelihood rates that have this ratio. `share` is the proportion treated."""

    @abstractmethod
    def contrast(self, rates: tuple[Numbers, ...], ratio: Numbers) -> Numbers:
        """Return the Mantel-Haenszel contrast, whose mean is 0 at the true ratio however small the arms."""

    @abstractmethod
    def contrast_variance(
        self, rates: tuple[Numbers, ...], sizes: tuple[Numbers, ...], ratio: Numbers
    ) -> Numbers:
        """Return the variance of `contrast`, at true rates that have this ratio."""


@dataclass(frozen=True)
class RiskRatio(Measure):
    """The risk ratio.

    Its restricted rates are those of Miettinen and Nurminen (1985) and Farrington and Manning (1990).
    """

    def link(self, rate: Numbers) -> Array:
        return np.asarray(np.log(rate))

    def unit(self, rate: Numbers) -> Numbers:
        return rate

    def treated(self, control: Numbers, ratio: Numbers) -> Numbers:
        return control * ratio

    def restricted(self, rates: tuple[Numbers, ...], share: Numbers, ratio: Numbers) -> tuple[Array, Array]:
        treated, controls = share * rates[0], (1 - share) * rates[1]
        first, second = ratio * (share + controls), treated + 1 - share
        # The quadratic's smaller root, with its discriminant as a sum so that nothing cancels.
        gap = np.sqrt(
            (first - second) ** 2 + 4 * ratio * share * (1 - share) * (1 - rates[0]) * (1 - rates[1])
        )
        control = 2 * (treated + controls) / (first + second + gap)
        return np.minimum(ratio * control, 1.0), np.minimum(control, 1.0)

    def contrast(self, rates: tuple[Numbers, ...], ratio: Numbers) -> Numbers:
        return rates[0] - ratio * rates[1]

    def contrast_variance(
        self, rates: tuple[Numbers, ...], sizes: tuple[Numbers, ...], ratio: Numbers
    ) -> Numbers:
        treated, control = (rate * (1 - rate) / n for rate, n in zip(rates, sizes, strict=True))
        return treated + ratio**2 * control


@dataclass(frozen=True)
class OddsRatio(Measure):
    """The odds ratio. Its restricted rates are Cornfield's (1956), which keep the total number of events."""

    def link(self, rate: Numbers) -> Array:
        return np.asarray(np.log(rate) - np.log1p(-rate))

    def unit(self, rate: Numbers) -> Numbers:
        return rate * (1 - rate)

    def treated(self, control: Numbers, ratio: Numbers) -> Numbers:
        return control * ratio / (1 - control + control * ratio)

    def restricted(self, rates: tuple[Numbers, ...], share: Numbers, ratio: Numbers) -> tuple[Array, Array]:
        pooled = share * rates[0] + (1 - share) * rates[1]
        # A quadratic in the control arm's odds, by whichever form of its root does not cancel.
        linear = ratio * (share - pooled) + (1 - share - pooled)
        far = np.maximum(np.abs(linear) + np.sqrt(linear**2 + 4 * ratio * pooled * (1 - pooled)), 1e-100)
        events = np.where(linear > 0, 2 * pooled, far)
        others = np.where(linear > 0, far, 2 * ratio * (1 - pooled))
        return ratio * events / (ratio * events + others), events / (events + others)

    def contrast(self, rates: tuple[Numbers, ...], ratio: Numbers) -> Numbers:
        return rates[0] * (1 - rates[1]) - ratio * rates[1] * (1 - rates[0])

    def contrast_variance(
        self, rates: tuple[Numbers, ...], sizes: tuple[Numbers, ...], ratio: Numbers
    ) -> Numbers:
        treated, control = (rate * (1 - rate) / n for rate, n in zip(rates, sizes, strict=True))
        return (
            (1 - rates[1] + ratio * rates[1]) ** 2 * treated
            + (rates[0] + ratio * (1 - rates[0])) ** 2 * control
            + (ratio - 1) ** 2 * treated * control
        )
