"""Futility bounds that are stated as an effect or a conditional power, at the looks after the recalculation.

The z of such a bound depends on the recalculated sample size. A bound stated as an effect is compared with
the estimate from all patients, so its z also depends on the result at the recalculation.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtri

from ssr_desktop.core.endpoints.setting import Setting, StatedFutility
from ssr_desktop.core.numerics.lattice import read_off
from ssr_desktop.core.numerics.normal import Array, Numbers, Rows, probit
from ssr_desktop.core.numerics.roots import rising_roots

from .conditional_power import POWER_SCALES, PowerBasis
from .other_looks import OtherLooks, PlannedLook, score_means

_STEEPEST = 20.0  # The integration refines its nodes by no more than this factor.
_Z_LIMITS = -1e3, 1e3  # far beyond any result, so that the bound is smooth wherever it matters


@dataclass(frozen=True, eq=False)
class PowerBound:
    """The combined z at which conditional power equals a stated value, for many sample sizes at once.

    `others` are the looks around the one that has the bound. As in `ConditionalPower`, later efficacy bounds
    count, and later futility bounds do not.
    """

    stated: StatedFutility
    others: OtherLooks
    _solved: dict[tuple[float, float], float] = field(default_factory=dict, repr=False)

    def z(self, setting: Setting, remaining: Array, root_information: Array) -> Array:
        """Return each trial's bound, given its remaining sample size and its z's mean for a drift of 1."""
        if self._uses_current_trend:
            return self._z(np.log(np.sqrt(remaining) / root_information), 1.0)
        drift, spread = setting.assumed_moments
        return self._z(drift * np.sqrt(remaining), spread)

    @property
    def _uses_current_trend(self) -> bool:
        return POWER_SCALES[self.stated.scale] is PowerBasis.OBSERVED

    def _z(self, x: Array, spread: float) -> Array:
        """Return the bound. `x` is the mean of the later z, or log(mean / z) under the current trend."""
        if x.size and any(math.isfinite(look.efficacy) for look in self.others.later):
            return read_off(partial(self._table, spread), x[:, None])[0, :, 0]
        return self._z_of_final_test(x, spread)

    def _z_of_final_test(self, x: Array, spread: float) -> Array:
        """Return the bound for a trial in which only the final test can still reject."""
        root_so_far, root_rest = math.sqrt(self.others.fraction), math.sqrt(1 - self.others.fraction)
        needed = self.others.critical_value + root_rest * spread * float(ndtri(self.stated.value))
        if self._uses_current_trend:
            return needed / (root_so_far + root_rest * np.exp(x))
        return (needed - root_rest * x) / root_so_far

    def _table(self, spread: float, points: Array) -> Array:
        """Return the bound at these lattice points, solving and caching those that are new."""
        keys = [(point, spread) for point in points.tolist()]
        if new := [key for key in keys if key not in self._solved]:
            ahead, target = self.others.without_futility(), float(ndtri(self.stated.value))
            x = np.array([point for point, _ in new])

            def excess(z: Array, rows: Rows) -> Array:
                mean = z * np.exp(x[rows]) if self._uses_current_trend else x[rows]
                return probit(ahead.rejection(z, mean, spread)) - target

            roots = rising_roots(excess, self._z_of_final_test(x, spread), np.full(x.size, 0.1), _Z_LIMITS)
            self._solved.update(zip(new, roots.tolist(), strict=True))
        return np.array([self._solved[key] for key in keys])[None, :, None]


@dataclass(frozen=True, eq=False)
class LaterFutility:
    """The futility bounds of the looks that follow one at n1, each kept on the scale of the plan."""

    setting: Setting
    n1: float
    others: OtherLooks

    def bounds(self, z1: Array, totals: Array) -> Array:
        """Return the bounds on the combined z, by later look and trial.

        Each trial has the combined z `z1` at this look, and is to end at its entry of `totals`.
        """
        others, root_n2 = self.others, np.sqrt(np.maximum(totals - self.n1, 1e-12))
        root_fraction, root_n1 = math.sqrt(others.fraction), others.root_information(self.n1)
        z_bounds = np.empty((len(others.later), z1.size))
        for index, (look, stated) in enumerate(zip(others.later, self._stated, strict=True)):
            # For each unit of drift: what the score gains on average from this look to that one.
            gain, added = self._slopes[index] * root_n2, others.shares[index] * root_n2**2
            if stated is None:
                z_bounds[index] = look.futility
            elif stated.scale == "effect":
                # The estimate of all patients weights those so far and those added by their numbers.
                least_drift = float(self.setting.endpoint.z_observed(stated.value, 1.0))
                least_added = (least_drift * (self.n1 + added) - self.n1 * z1 / root_n1) / added
                z_bounds[index] = (root_fraction * z1 + gain * least_added) / math.sqrt(look.fraction)
            else:
                root_information = (root_fraction * root_n1 + gain) / math.sqrt(look.fraction)
                z_bounds[index] = self._power_bounds[index].z(
                    self.setting, root_n2**2 - added, root_information
                )
        return z_bounds

    def sharpness(self, least_total: Numbers) -> float:
        """Return how many times faster than a normal density a stop's probability changes with z1."""
        added = [
            share * float(least_total - self.n1)
            for share, stated in zip(self.others.shares, self._stated, strict=True)
            if stated and stated.scale == "effect"
        ]
        return min(math.sqrt(self.n1 / max(min(added), 1e-12)), _STEEPEST) if added else 1.0

    @cached_property
    def _stated(self) -> list[StatedFutility | None]:
        first = len(self.others.earlier) + 2
        return [self.setting.at_look(first + k).futility_in_force for k in range(len(self.others.later))]

    @cached_property
    def _slopes(self) -> Array:
        times = [look.fraction - self.others.fraction for look in self.others.later]
        return score_means(self.others.shares, times)

    @cached_property
    def _power_bounds(self) -> dict[int, PowerBound]:
        others = self.others
        # Conditional power depends on the later looks' sizes only through their shares of the rest.
        looks = [
            PlannedLook(share, look.fraction, look.futility, look.efficacy)
            for share, look in zip(others.shares, others.later, strict=True)
        ]
        return {
            index: PowerBound(stated, OtherLooks.around(looks, index, 1.0, others.critical_value))
            for index, stated in enumerate(self._stated)
            if stated and stated.scale in POWER_SCALES
        }
