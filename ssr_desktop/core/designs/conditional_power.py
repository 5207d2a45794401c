"""The probability of rejecting after an interim look, under each assumption about the unknown effect."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ssr_desktop.core.endpoints.priors import Posterior, Prior
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.numerics.curve import Z_LIMIT, Curve, tabulated
from ssr_desktop.core.numerics.normal import Array, Numbers, clipped, probit
from ssr_desktop.core.numerics.roots import bracketed_roots, first_reaching, reaching_near

from .other_looks import OtherLooks

_Z_GRID = np.array([-Z_LIMIT, -10, *np.arange(-3, 5, 0.25), 10, Z_LIMIT])


class PowerBasis(StrEnum):
    """The effect at which conditional power is taken, or the posterior over which it is averaged."""

    ASSUMED = "assumed"
    OBSERVED = "observed"
    POSTERIOR_MEAN = "posterior_mean"
    PREDICTIVE = "predictive"  # given a positive effect (Kunzmann et al. 2020)
    PREDICTIVE_UNCONDITIONAL = "predictive_unconditional"  # over the whole posterior (Brannath)


# The scales on which a futility bound is a conditional power, and all whose z depends on the sample size.
POWER_SCALES = {"conditional_power": PowerBasis.OBSERVED, "assumed_power": PowerBasis.ASSUMED}
SCALES_OF_THE_SIZE = "effect", *POWER_SCALES


def conditional_power(drift: Numbers, n2: Numbers, c2: Numbers, spread: Numbers = 1.0) -> Array:
    """Return the probability that the z of n2 further patients (or events) reaches the critical value c2.

    That z has the mean drift * sqrt(n2) and the SD `spread`, which for rates is not 1 away from the null. The
    arguments broadcast against each other.
    """
    return ndtr((drift * np.sqrt(n2) - c2) / spread)


@dataclass(frozen=True)
class ConditionalPower:
    """Conditional power after n1 patients, as a function of the combined z and the final total sample size.

    Later efficacy bounds count, and later futility bounds do not.
    """

    setting: Setting
    n1: float
    c2: Curve
    basis: PowerBasis
    others: OtherLooks

    def power(self, z1: Numbers, n: Numbers) -> Array:
        if not self._is_predictive:
            return self.at_drift(z1, n, self._drift(z1), self._spread)
        posterior, root_n2 = self._posterior(z1), np.sqrt(np.maximum(n - self.n1, 1e-12))
        if self._later_efficacy_looks:
            return self._later_efficacy_looks.rejection_under(posterior, z1, root_n2)
        return posterior.chance(root_n2, self.c2(z1))

    def at_drift(self, z1: Numbers, n: Numbers, drift: Numbers, spread: Numbers = 1.0) -> Array:
        """Return conditional power at this drift, ignoring `basis`. An array of spreads needs a single z1."""
        if not self._later_efficacy_looks:
            return conditional_power(drift, n - self.n1, self.c2(z1), spread)
        means, rejection = drift * np.sqrt(n - self.n1), self._later_efficacy_looks.rejection
        if np.ndim(spread):
            return np.array([rejection(z1, *pair) for pair in np.broadcast(means, spread)])
        return rejection(z1, means, float(spread))

    def z1_reaching(self, target: float, n: float) -> float:
        """Return the smallest z1 with the target power at a total of n; infinite if all or none have it."""
        if self._later_efficacy_looks:
            return self._z1_reaching_with_later_looks(target, n)
        # Evaluating a whole grid costs no more than one point, and gives a tight bracket.
        reached = int(np.count_nonzero(self.power(_Z_GRID, n) < target))
        if reached in (0, _Z_GRID.size):
            return math.inf if reached else -math.inf
        lower, upper = _Z_GRID[reached - 1 : reached + 1]
        return float(
            np.clip(first_reaching(lambda z1: self.power(z1, n), target, lower, upper), lower, upper)
        )

    def size_reaching(self, target: float, sizes: tuple[float, float], span: tuple[float, float]) -> Curve:
        """Return the total sample size with the target power, for a span of z1 where it is within `sizes`."""
        if not (self._is_predictive or self._later_efficacy_looks):
            z_target = float(ndtri(target)) * self._spread

            def closed_form(z1: Array) -> Array:
                root_n2 = np.maximum(self.c2(z1) + z_target, 0.0) / np.maximum(self._drift(z1), 1e-100)
                return clipped(self.n1 + root_n2**2, *sizes)

            return Curve(closed_form, self.c2.breaks)

        def shortfall(log_n2: Array, z1: Array) -> Array:
            return self.power(z1, self.n1 + np.exp(log_n2)) - target

        def solved_n2(z1: Array) -> Array:
            # The bracket is widened, since at the ends of the span the root lies on a limit.
            least, greatest = np.log(np.array(sizes) - self.n1)
            return np.exp(bracketed_roots(shortfall, least - 1, greatest + 1, z1))

        # The span may end on a jump of c2, and must stay on the near side of it.
        n2 = tabulated(solved_n2, self.c2.edges(max(span[0], -Z_LIMIT), min(span[1], Z_LIMIT) - 1e-10))
        return Curve(lambda z1: np.clip(self.n1 + n2(z1), *sizes), n2.breaks)

    def _z1_reaching_with_later_looks(self, target: float, n: float) -> float:
        """Search from the root for the final test alone, since later looks add only a little power."""
        guess = replace(self, others=replace(self.others, later=())).z1_reaching(target, n)
        return reaching_near(
            lambda z1: probit(self.power(z1, n)), float(ndtri(target)), guess, (-Z_LIMIT, Z_LIMIT), 1e-10
        )

    @cached_property
    def _later_efficacy_looks(self) -> OtherLooks | None:
        """Return the other looks without futility bounds, or None if only the final test can still reject."""
        has_bounds = any(math.isfinite(look.efficacy) for look in self.others.later)
        return self.others.without_futility() if has_bounds else None

    @cached_property
    def _root_n1(self) -> float:
        return self.others.root_information(self.n1)

    @property
    def _is_predictive(self) -> bool:
        return self.basis in (PowerBasis.PREDICTIVE, PowerBasis.PREDICTIVE_UNCONDITIONAL)

    @property
    def _spread(self) -> float:
        return self.setting.assumed_moments[1] if self.basis is PowerBasis.ASSUMED else 1.0

    def _posterior(self, z1: Numbers) -> Posterior:
        prior: Prior = self.setting.drift_prior
        if self.basis is PowerBasis.PREDICTIVE:
            prior = prior.positive()
        return prior.posterior(z1 / self._root_n1, 1 / self._root_n1)

    def _drift(self, z1: Numbers) -> Numbers:
        if self.basis is PowerBasis.ASSUMED:
            return self.setting.assumed_moments[0]
        return z1 / self._root_n1 if self.basis is PowerBasis.OBSERVED else self._posterior(z1).expectation()
