"""The interim looks before and after the one at which a design is seen.

The earlier ones only change the density with which a trial arrives, and the later ones its chances from
there.
Bounds are on the combined z of the stages so far. A trial with one interim look has none of either.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ssr_desktop.core.endpoints.priors import PointPrior, Prior
from ssr_desktop.core.numerics.crossing import ABOVE, Corridor, steps_of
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
    """`n` is the total so far, and `fraction` the share of the squared weights up to here."""

    n: float
    fraction: float
    futility: float
    efficacy: float
    harm: float | None = None  # set only by `with_harm_bound`, where the chances of stopping need it

    def with_harm_bound(self) -> "PlannedLook":
        return replace(self, harm=-self.efficacy)

    @property
    def can_stop(self) -> bool:
        return math.isfinite(self.futility) or math.isfinite(self.efficacy)


def corridor_of(looks: Sequence[PlannedLook], start: float = 0.0) -> Corridor:
    """For the score, which is the combined z times the root of the fraction."""
    fractions, lower, upper = np.array([(k.fraction, k.futility, k.efficacy) for k in looks]).reshape(-1, 3).T
    roots = np.sqrt(fractions)
    if all(look.harm is None for look in looks):
        return Corridor(fractions - start, lower * roots, upper * roots)
    harm = np.array([-math.inf if look.harm is None else look.harm for look in looks])
    return Corridor(fractions - start, np.maximum(lower, harm) * roots, upper * roots, harm * roots)


def score_means(sizes: Sequence[float] | Array, times: Sequence[float] | Array) -> Array:
    """The score's mean at each look, for each unit of drift."""
    return np.sqrt(steps_of(np.array(sizes, dtype=float)) * steps_of(np.array(times))).cumsum(axis=0)


@dataclass(frozen=True)
class OtherLooks:
    """`fraction` is this look's. `shares` say how much of the trial's rest lies before each later look."""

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
        """How much faster than a normal density the arrival or the later chances change with z."""
        ratios = [self.fraction / look.fraction for look in self.earlier[-1:]]
        ratios += [look.fraction / self.fraction for look in self.later[:1]]
        return max([1.0, *(1 / math.sqrt(ratio - 1) for ratio in ratios)])

    def root_information(self, n1: float) -> float:
        """The combined z's mean for each unit of drift: the root of n1, if the weights follow the sizes."""
        return float(self._means(n1)[-1]) / math.sqrt(self.fraction) if self.earlier else math.sqrt(n1)

    def information(self, n1: float) -> float:
        """The size of the single stage whose z has the same mean."""
        return self.root_information(n1) ** 2 if self.earlier else n1

    def later_sizes(self, n1: float, n: Numbers) -> Array:
        """The totals at the later looks of a trial that is to end at n."""
        return n1 + np.multiply.outer(np.array(self.shares), n - n1)

    def least_total(self, n1: float, least_stage: float, block: int | None) -> float:
        """That which leaves every later stage this large, even once each look is rounded up to a block."""
        if not self.later:
            return n1 + least_stage
        # At the planned total the looks lie as they were typed, and need no rounding.
        smallest = float(steps_of(np.array([*self.shares, 1.0])).min())
        return min(n1 + (least_stage + (block or 0)) / smallest, self.planned_total(n1))

    def planned_total(self, n1: float) -> float:
        """That at which the later looks lie where they are listed."""
        return round(n1 + (self.later[0].n - n1) / self.shares[0], 6)

    def stops_so_far(
        self, n1: float, drifts: Array, lower: float, upper: float, harm: float | None = None
    ) -> Array:
        """Return the chance of stopping by side, look and drift. The look in view has the bounds given."""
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
        """By drift and z: the chance that a trial with this combined z was not stopped before."""
        if not self.earlier:
            return 1.0
        # Seen backwards in inverted time, the score over its fraction is a Brownian motion again.
        ahead = corridor_of(self.earlier)
        times, lower, upper = (
            part[::-1] for part in (1 / ahead.times, ahead.lower / ahead.times, ahead.upper / ahead.times)
        )
        bends = self._bends(n1)[::-1]
        means = np.multiply.outer(bends, drifts if bends.any() else np.zeros(1))
        stopped = Corridor(times - 1 / self.fraction, lower, upper).expected(
            np.ones((1, 2, times.size)), z / math.sqrt(self.fraction), means
        )
        return np.maximum(1 - stopped[0], 0.0)

    def z_density(self, n1: float, prior: Prior, z: Array) -> Array:
        """That of the combined z under a prior on the drift, among all trials, stopped ones included."""
        root = self.root_information(n1)
        if not self.earlier or not self._bends(n1).any():
            return np.ravel(prior.z_density(z, root) * self.arrival(n1, np.zeros(1), z))
        drifts, masses = prior.atoms(1 / root)
        return masses @ (density(z - root * drifts[:, None]) * self.arrival(n1, drifts, z))

    def later_stops(self, z: Array, means: Array) -> Array:
        """By side and look, the final one included, for `means` of the later patients' z by row and by z."""
        ahead = self._ahead[0]
        found = self._expected(ahead.exit_payoffs, z, means, 1.0)
        return found.reshape(ahead.sides, ahead.times.size, *means.shape)

    def later_stops_with_own_futility(
        self, z: Array, root_n2: Array, drifts: Array, futility: Array
    ) -> Array:
        """Return the chance of ending by side, later analysis, drift and trial.

        Each trial has its own combined z, root of the size still to come, and column of `futility`, which
        holds a bound on the combined z for each later look.
        """
        ahead, slopes = self._ahead
        own = futility * np.sqrt([look.fraction for look in self.later])[:, None]
        lower = np.vstack([own, np.full(z.size, self.critical_value)])
        lower = np.clip(lower, None if ahead.harm is None else ahead.harm[:, None], ahead.upper[:, None])
        starts = Starts(z * math.sqrt(self.fraction), lower, np.multiply.outer(slopes, root_n2))
        return exits_with_own_bounds(ahead, starts, drifts)

    def rejection(self, z: Numbers, mean: Numbers, spread: float = 1.0) -> Array:
        """The chance to reject later or at the end, with every later stop obeyed."""
        payoff = np.zeros((1, 2, len(self.later) + 1))
        payoff[0, ABOVE] = 1.0
        shape = np.broadcast_shapes(np.shape(z), np.shape(mean))
        columns = np.broadcast_to(z, shape[len(shape) - np.ndim(z) :]).ravel()
        means = np.broadcast_to(mean, shape).reshape(-1, max(columns.size, 1))
        return (
            self._expected(payoff, columns, means, spread).reshape(shape) if means.size else np.empty(shape)
        )

    def rejection_under(self, belief: Prior, z: Numbers, root_n2: Numbers) -> Array:
        """The same, averaged over a belief about the drift, which may hold one distribution for each z."""
        if isinstance(belief, PointPrior):
            return self.rejection(z, belief.value * root_n2)
        corridor, slopes = self._ahead
        sds, watched = np.sqrt(corridor.times), np.isfinite(corridor.upper)
        gaps = np.subtract.outer(np.multiply(z, math.sqrt(self.fraction)), corridor.upper[watched])
        # Below this mean no look can be won, and above it the final one is certain.
        least = (-(gaps + 7.5 * sds[watched]) / slopes[watched]).min(axis=-1)
        greatest = (7.5 * sds[-1] - gaps[..., -1]) / slopes[-1]
        if any(math.isfinite(look.futility) for look in self.later):
            greatest = greatest + 2 * _CERTAIN_MEAN
        return belief.average(lambda mean: self.rejection(z, mean), root_n2, least, greatest)

    def _means(self, n1: float) -> Array:
        sizes, fractions = zip(*((look.n, look.fraction) for look in self.earlier), strict=True)
        return score_means([*sizes, n1], [*fractions, self.fraction])

    def _bends(self, n1: float) -> Array:
        """How far each earlier look's mean lies off the straight line to this one's: zero if proportional."""
        slopes = self._means(n1) / [*(look.fraction for look in self.earlier), self.fraction]
        bends = slopes[:-1] - slopes[-1]
        return np.where(np.abs(bends) > 1e-12 * slopes[-1], bends, 0.0)

    @cached_property
    def _ahead(self) -> tuple[Corridor, Array]:
        final = PlannedLook(math.nan, 1.0, self.critical_value, self.critical_value)
        corridor = corridor_of([*self.later, final], self.fraction)
        return corridor, score_means([*self.shares, 1.0], corridor.times)

    def _expected(self, payoffs: Array, z: Array, means: Array, spread: float) -> Array:
        ahead, slopes = self._ahead
        harm = None if ahead.harm is None else ahead.harm / spread
        corridor = Corridor(ahead.times, ahead.lower / spread, ahead.upper / spread, harm)
        starts = z * (math.sqrt(self.fraction) / spread)
        means = clipped(means / spread, -_CERTAIN_MEAN, _CERTAIN_MEAN)
        found = np.empty((len(payoffs), *means.shape))
        for first in range(0, z.size, _COLUMNS_PER_TABLE):
            part = slice(first, first + _COLUMNS_PER_TABLE)

            def table_at(points: Array, part: slice = part) -> Array:
                return corridor.expected(payoffs, starts[part], np.multiply.outer(slopes, points))

            found[..., part] = read_off(table_at, means[:, part])
        return clipped(found, 0.0, 1.0)


ALONE = OtherLooks()
