"""The interim looks before and after a design's current look. A trial with one interim look has none.

Earlier looks only change the density of z at the current look, and later looks the probabilities from there
on. Bounds apply to the combined z of the stages so far.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ssr_desktop.core.endpoints.priors import PointPrior, Prior
from ssr_desktop.core.numerics.crossing import ABOVE, Corridor, differences
from ssr_desktop.core.numerics.lattice import read_off
from ssr_desktop.core.numerics.normal import Array, Numbers, clipped, density
from ssr_desktop.core.numerics.own_bounds import Starts, exits_with_own_bounds

MOST_LOOKS = 4
# Beyond this mean of the later patients' z, no result at a look is still in doubt.
_CERTAIN_MEAN = 400.0
_COLUMNS_PER_TABLE = 400


def just_above(bound: float) -> float:
    """Return the lowest z that lies above a bound. An infinite bound stays as it is."""
    return math.nextafter(bound, math.inf) if math.isfinite(bound) else bound


@dataclass(frozen=True)
class PlannedLook:
    """An interim look, with its cumulative sample size, share of the squared weights, and z bounds."""

    n: float
    fraction: float
    futility: float
    efficacy: float
    harm: float | None = None  # set only by `with_harm_bound`, where stopping probabilities need it

    def with_harm_bound(self) -> "PlannedLook":
        return replace(self, harm=-self.efficacy)

    @property
    def can_stop(self) -> bool:
        return math.isfinite(self.futility) or math.isfinite(self.efficacy)


def corridor_of(looks: Sequence[PlannedLook], start: float = 0.0) -> Corridor:
    """Return the looks' bounds on the score scale: the combined z times the square root of the fraction."""
    fractions, lower, upper = np.array([(k.fraction, k.futility, k.efficacy) for k in looks]).reshape(-1, 3).T
    roots = np.sqrt(fractions)
    if all(look.harm is None for look in looks):
        return Corridor(fractions - start, lower * roots, upper * roots)
    harm = np.array([-math.inf if look.harm is None else look.harm for look in looks])
    return Corridor(fractions - start, np.maximum(lower, harm) * roots, upper * roots, harm * roots)


def score_means(sizes: Sequence[float] | Array, times: Sequence[float] | Array) -> Array:
    """Return the mean of the score at each look, for a drift of 1."""
    return np.sqrt(differences(np.array(sizes, dtype=float)) * differences(np.array(times))).cumsum(axis=0)


@dataclass(frozen=True)
class OtherLooks:
    """The looks before and after the current one, whose share of the squared weights is `fraction`.

    `shares` gives, for each later look, the part of the remaining sample size that comes before it.
    """

    earlier: tuple[PlannedLook, ...] = ()
    later: tuple[PlannedLook, ...] = ()
    fraction: float = 0.5
    critical_value: float = math.inf
    shares: tuple[float, ...] = ()

    @classmethod
    def around(
        cls, looks: Sequence[PlannedLook], index: int, n: float, critical_value: float
    ) -> "OtherLooks":
        here, later = looks[index], tuple(looks[index + 1 :])
        shares = tuple((look.n - here.n) / (n - here.n) for look in later)
        return cls(tuple(looks[:index]), later, here.fraction, critical_value, shares)

    def __bool__(self) -> bool:
        return bool(self.earlier or self.later)

    def without_futility(self) -> "OtherLooks":
        earlier, later = (
            tuple(replace(look, futility=-math.inf) for look in looks) for looks in (self.earlier, self.later)
        )
        return replace(self, earlier=earlier, later=later)

    def with_harm_bounds(self) -> "OtherLooks":
        earlier, later = (
            tuple(look.with_harm_bound() for look in looks) for looks in (self.earlier, self.later)
        )
        return replace(self, earlier=earlier, later=later)

    @property
    def sharpness(self) -> float:
        """Return how many times faster than a normal density the other looks' probabilities change with z."""
        ratios = [self.fraction / look.fraction for look in self.earlier[-1:]]
        ratios += [look.fraction / self.fraction for look in self.later[:1]]
        return max([1.0, *(1 / math.sqrt(ratio - 1) for ratio in ratios)])

    def root_information(self, n1: float) -> float:
        """Return the combined z's mean for a drift of 1. It is sqrt(n1) if the weights follow the sizes."""
        return float(self._means(n1)[-1]) / math.sqrt(self.fraction) if self.earlier else math.sqrt(n1)

    def information(self, n1: float) -> float:
        """Return the sample size of a single stage whose z has the same mean as the combined z."""
        return self.root_information(n1) ** 2 if self.earlier else n1

    def later_sizes(self, n1: float, n: Numbers) -> Array:
        """Return the cumulative sample sizes at the later looks of a trial that is to end at n."""
        return n1 + np.multiply.outer(np.array(self.shares), n - n1)

    def least_total(self, n1: float, least_stage: float, block: int | None) -> float:
        """Return the minimum total that leaves each later stage `least_stage`, even after rounding."""
        if not self.later:
            return n1 + least_stage
        # At the planned total the looks lie as they were typed, and need no rounding.
        smallest = float(differences(np.array([*self.shares, 1.0])).min())
        return min(n1 + (least_stage + (block or 0)) / smallest, self.planned_total(n1))

    def planned_total(self, n1: float) -> float:
        """Return the planned total sample size."""
        return round(n1 + (self.later[0].n - n1) / self.shares[0], 6)

    def stops_so_far(
        self, n1: float, drifts: Array, lower: float, upper: float, harm: float | None = None
    ) -> Array:
        """Return stopping probabilities, shaped (side, look, drift). The bounds given are this look's."""
        if not self.earlier:
            means = drifts * math.sqrt(n1)
            below, above = ndtr(np.array([[lower - means], [means - upper]]))
            if harm is None:
                return np.array([below, above])
            harmed = ndtr(np.array([harm - means]))
            return np.array([np.maximum(below - harmed, 0.0), above, harmed])
        corridor = corridor_of([*self.earlier, PlannedLook(n1, self.fraction, lower, upper, harm)])
        return corridor.exits(np.zeros(1), np.multiply.outer(self._means(n1), drifts))[..., 0]

    def arrival(self, n1: float, drifts: Array, z: Array) -> Numbers:
        """Return the probability of no earlier stop, given the combined z at this look, shaped (drift, z)."""
        if not self.earlier:
            return 1.0
        # Seen backwards in inverted time, the score over its fraction is a Brownian motion again.
        ahead = corridor_of(self.earlier)
        times, lower, upper = (
            part[::-1] for part in (1 / ahead.times, ahead.lower / ahead.times, ahead.upper / ahead.times)
        )
        departures = self._drift_departures(n1)[::-1]
        means = np.multiply.outer(departures, drifts if departures.any() else np.zeros(1))
        stopped = Corridor(times - 1 / self.fraction, lower, upper).expected(
            np.ones((1, 2, times.size)), z / math.sqrt(self.fraction), means
        )
        return np.maximum(1 - stopped[0], 0.0)

    def z_density(self, n1: float, prior: Prior, z: Array) -> Array:
        """Return the sub-density of the combined z among trials that reach this look, under a drift prior."""
        root = self.root_information(n1)
        if not self.earlier or not self._drift_departures(n1).any():
            return np.ravel(prior.z_density(z, root) * self.arrival(n1, np.zeros(1), z))
        drifts, masses = prior.atoms(1 / root)
        return masses @ (density(z - root * drifts[:, None]) * self.arrival(n1, drifts, z))

    def later_stops(self, z: Array, means: Array) -> Array:
        """Return the probability of ending at each later look or the final analysis.

        The result is shaped (side, analysis, row, z). `means` is shaped (row, z), and holds the mean of the z
        of all patients still to come.
        """
        ahead = self._later_corridor[0]
        probabilities = self._expected(ahead.exit_payoffs, z, means, 1.0)
        return probabilities.reshape(ahead.sides, ahead.times.size, *means.shape)

    def later_stops_with_own_futility(
        self, z: Array, root_n2: Array, drifts: Array, futility: Array
    ) -> Array:
        """Return the probability of ending, shaped (side, later analysis, drift, trial).

        Each trial has its own combined z, square root of the remaining sample size, and column of `futility`,
        which holds a bound on the combined z for each later look.
        """
        ahead, slopes = self._later_corridor
        score_futility = futility * np.sqrt([look.fraction for look in self.later])[:, None]
        lower = np.vstack([score_futility, np.full(z.size, self.critical_value)])
        lower = np.clip(lower, None if ahead.harm is None else ahead.harm[:, None], ahead.upper[:, None])
        starts = Starts(z * math.sqrt(self.fraction), lower, np.multiply.outer(slopes, root_n2))
        return exits_with_own_bounds(ahead, starts, drifts)

    def rejection(self, z: Numbers, mean: Numbers, spread: float = 1.0) -> Array:
        """Return the probability of rejecting at a later look or at the end, with every later stop obeyed.

        `z` is the combined z so far. `mean` and `spread` are the mean and SD of the remaining patients' z.
        """
        payoff = np.zeros((1, 2, len(self.later) + 1))
        payoff[0, ABOVE] = 1.0
        shape = np.broadcast_shapes(np.shape(z), np.shape(mean))
        columns = np.broadcast_to(z, shape[len(shape) - np.ndim(z) :]).ravel()
        means = np.broadcast_to(mean, shape).reshape(-1, max(columns.size, 1))
        return (
            self._expected(payoff, columns, means, spread).reshape(shape) if means.size else np.empty(shape)
        )

    def rejection_under(self, belief: Prior, z: Numbers, root_n2: Numbers) -> Array:
        """Return `rejection` averaged over a distribution of the drift, which may differ for each z."""
        if isinstance(belief, PointPrior):
            return self.rejection(z, belief.value * root_n2)
        corridor, slopes = self._later_corridor
        sds, has_bound = np.sqrt(corridor.times), np.isfinite(corridor.upper)
        gaps = np.subtract.outer(np.multiply(z, math.sqrt(self.fraction)), corridor.upper[has_bound])
        # Below the first mean no look can reject, and above the second the final analysis is sure to.
        least = (-(gaps + 7.5 * sds[has_bound]) / slopes[has_bound]).min(axis=-1)
        greatest = (7.5 * sds[-1] - gaps[..., -1]) / slopes[-1]
        if any(math.isfinite(look.futility) for look in self.later):
            greatest = greatest + 2 * _CERTAIN_MEAN
        return belief.average(lambda mean: self.rejection(z, mean), root_n2, least, greatest)

    def _means(self, n1: float) -> Array:
        sizes, fractions = zip(*((look.n, look.fraction) for look in self.earlier), strict=True)
        return score_means([*sizes, n1], [*fractions, self.fraction])

    def _drift_departures(self, n1: float) -> Array:
        """Return how far each earlier look's drift lies from this one's: 0 if weights follow the sizes."""
        slopes = self._means(n1) / [*(look.fraction for look in self.earlier), self.fraction]
        departures = slopes[:-1] - slopes[-1]
        return np.where(np.abs(departures) > 1e-12 * slopes[-1], departures, 0.0)

    @cached_property
    def _later_corridor(self) -> tuple[Corridor, Array]:
        final = PlannedLook(math.nan, 1.0, self.critical_value, self.critical_value)
        corridor = corridor_of([*self.later, final], self.fraction)
        return corridor, score_means([*self.shares, 1.0], corridor.times)

    def _expected(self, payoffs: Array, z: Array, means: Array, spread: float) -> Array:
        ahead, slopes = self._later_corridor
        harm = None if ahead.harm is None else ahead.harm / spread
        corridor = Corridor(ahead.times, ahead.lower / spread, ahead.upper / spread, harm)
        starts = z * (math.sqrt(self.fraction) / spread)
        means = clipped(means / spread, -_CERTAIN_MEAN, _CERTAIN_MEAN)
        probabilities = np.empty((len(payoffs), *means.shape))
        for first in range(0, z.size, _COLUMNS_PER_TABLE):
            part = slice(first, first + _COLUMNS_PER_TABLE)

            def table_at(points: Array, part: slice = part) -> Array:
                return corridor.expected(payoffs, starts[part], np.multiply.outer(slopes, points))

            probabilities[..., part] = read_off(table_at, means[:, part])
        return clipped(probabilities, 0.0, 1.0)


ALONE = OtherLooks()
