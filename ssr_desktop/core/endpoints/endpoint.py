"""The interface of every endpoint, which maps between its own effect scale and z.

All other code works with the drift: the z statistic of n patients (or events) is N(drift * sqrt(n), 1).
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ssr_desktop.core.numerics.normal import Array, Numbers
from ssr_desktop.core.numerics.rounding import allocation_block


@dataclass(frozen=True, kw_only=True)
class Endpoint(ABC):
    """An outcome and its effect measure. The allocation ratio is treatment over control.

    An effect is on the natural scale unless it is called linear, which for a ratio means its logarithm. A
    benefit is the linear effect's distance from the null boundary, positive in favour of treatment.
    """

    kind: ClassVar[str]
    units: ClassVar[str] = "patients"  # what a sample size counts

    arms: int = 2
    allocation_ratio: float = 1.0
    higher_is_better: bool = True
    null_effect: float = 0.0
    is_ratio: bool = False  # its linear scale is then the logarithm
    effect_name: str = "effect"

    @abstractmethod
    def test_sd(self, effect: Numbers) -> Numbers:
        """Return sqrt(n) times the standard error that the test uses when it observes this effect."""

    def planning_sd(self, effect: Numbers) -> Numbers:
        return self.test_sd(effect)

    def allocation_z(self, treated: float, n: float) -> float:
        """Return how many standard errors of simple randomisation `treated` of n lies above its share."""
        share, other = self.shares
        return (treated - share * n) / math.sqrt(n * share * other)

    def linear(self, effect: Numbers) -> Array:
        """Return the effect on the scale where its estimate is normal, which is also a prior's scale."""
        return np.asarray(np.log(effect) if self.is_ratio else effect, dtype=float)

    def natural(self, linear: Numbers) -> Array:
        return np.asarray(np.exp(np.clip(linear, -700, 700)) if self.is_ratio else linear, dtype=float)

    @property
    def has_margin(self) -> bool:
        return self.null_effect != (1 if self.is_ratio else 0)

    @property
    def has_superiority_margin(self) -> bool:
        """Whether two arms are compared, and the null boundary itself favours treatment."""
        return self.arms == 2 and bool(self.benefit(float(self.is_ratio)) < 0)

    @property
    def effect_limits(self) -> tuple[float, float]:
        return (1e-6, 1e6) if self.is_ratio else (-math.inf, math.inf)

    @property
    def possible_effects(self) -> tuple[float, float]:
        """Return the range that a confidence interval may span on the linear scale, whatever was planned."""
        return -math.inf, math.inf

    @property
    def benefit_limits(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def least_stage(self) -> int:
        """Return the smallest sample size with which a stage can be analysed."""
        return self.arms

    @property
    def sign(self) -> int:
        return 1 if self.higher_is_better else -1

    @property
    def shares(self) -> tuple[float, ...]:
        """Return each arm's share of the total sample size, treatment first."""
        control = 1 / (1 + self.allocation_ratio)
        return (1.0,) if self.arms == 1 else (1 - control, control)

    @property
    def block(self) -> int:
        return 1 if self.arms == 1 else allocation_block(self.allocation_ratio)

    def benefit(self, effect: Numbers) -> Array:
        """Return the linear distance of an effect from the null boundary, positive in favour of treatment."""
        return self.sign * (self.linear(effect) - self.linear(self.null_effect))

    def effect_of_benefit(self, benefit: Numbers) -> Array:
        return self.natural(self.linear(self.null_effect) + self.sign * benefit)

    def drift(self, effect: Numbers) -> Array:
        return self.benefit(effect) / self.planning_sd(effect)

    def z_moments(self, effect: Numbers) -> tuple[Array, Numbers]:
        """Return the mean of a stage's z divided by sqrt(n), and the SD of that z, at this true effect."""
        return self.drift(effect), 1.0

    def z_observed(self, effect: Numbers, n: float) -> Array:
        """Return the z statistic of a stage with sample size n whose estimate is this effect."""
        return self.benefit(effect) * math.sqrt(n) / self.test_sd(effect)

    def effect_observed(self, z: Numbers, n: float) -> Array:
        return self.effect_of_benefit(z * self.test_sd(self.null_effect) / math.sqrt(n))

    @property
    def _allocation_factor(self) -> float:
        return math.sqrt(sum(1 / share for share in self.shares))
