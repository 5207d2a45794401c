"""Tests that combine two stages, and control the type I error rate whatever the sample size of stage 2."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from ssr_desktop.core.numerics.curve import Curve, graded_towards
from ssr_desktop.core.numerics.normal import Array, density, joint_tail, tail

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


@dataclass(frozen=True)
class CombinationTest(ABC):
    """A test whose critical value for stage 2, c2, depends on z1 and the plan, not on actual sample sizes."""

    bound: float  # the critical value on a z scale: the type I error rate falls as it rises
    fraction: float  # the planned n1 / n
    is_of_all_patients = False

    @property
    def critical_value(self) -> float:
        return self.bound

    @property
    def certain_rejection(self) -> float:
        return self.bound

    @abstractmethod
    def c2(self) -> Curve: ...

    @abstractmethod
    def statistic(self, z1: float, z2: float, n1: float, n2: float) -> float: ...

    @abstractmethod
    def _null_rejection(self, lower: float, upper: float) -> float:
        """Return P(lower < z1 < upper and the test rejects) under the null, below certain rejection."""

    def c2_along(self, n1: float, size: Curve) -> Curve:
        return self.c2()

    def threshold(self, z1: float, c2: float, n1: float, n2: float) -> float:
        return self.critical_value

    def type_one_error(self, futility: float, efficacy: float) -> float:
        """Return the type I error rate with these binding futility and efficacy bounds on z1."""
        rejected_from = min(efficacy, max(self.certain_rejection, futility))
        continuing = self._null_rejection(futility, rejected_from) if futility < rejected_from else 0.0
        return tail(rejected_from) + continuing


class InverseNormal(CombinationTest):
    """Rejects when sqrt(t) * z1 + sqrt(1 - t) * z2 reaches the bound, with t the planned fraction."""

    @property
    def certain_rejection(self) -> float:
        return math.inf

    def c2(self) -> Curve:
        return Curve(lambda z1: (self.bound - self.fraction**0.5 * z1) / (1 - self.fraction) ** 0.5)

    def statistic(self, z1: float, z2: float, n1: float, n2: float) -> float:
        return math.sqrt(self.fraction) * z1 + math.sqrt(1 - self.fraction) * z2

    def _null_rejection(self, lower: float, upper: float) -> float:
        correlation = math.sqrt(self.fraction)
        return joint_tail(lower, self.bound, correlation) - joint_tail(upper, self.bound, correlation)


class FisherProduct(CombinationTest):
    """Rejects when p1 * p2 is at most the critical value (Bauer and Köhne 1994)."""

    @property
    def critical_value(self) -> float:
        return tail(self.bound)

    def c2(self) -> Curve:
        def function(z1: Array) -> Array:
            return -ndtri_exp(np.minimum(log_ndtr(-self.bound) - log_ndtr(-z1), 0.0))

        return Curve(function, graded_towards(self.bound))

    def statistic(self, z1: float, z2: float, n1: float, n2: float) -> float:
        return tail(z1) * tail(z2)

    def _null_rejection(self, lower: float, upper: float) -> float:
        return self.critical_value * float(log_ndtr(-lower) - log_ndtr(-upper))


class Circular(CombinationTest):
    """Rejects outside a circle in (z1, z2), a negative z counting as zero (Proschan and Hunsberger 1995)."""

    def c2(self) -> Curve:
        def function(z1: Array) -> Array:
            height = np.sqrt(self.bound**2 - np.clip(z1, 0.0, self.bound) ** 2)
            return np.where(z1 >= self.bound, -np.inf, height)

        return Curve(function, np.append(graded_towards(self.bound), 0.0))

    def statistic(self, z1: float, z2: float, n1: float, n2: float) -> float:
        return math.hypot(max(z1, 0.0), max(z2, 0.0))

    def _null_rejection(self, lower: float, upper: float) -> float:
        harmful = (tail(min(lower, 0.0)) - tail(min(upper, 0.0))) * tail(self.bound)
        # Integrating over the angle removes the square-root end.
        start, end = np.arcsin(np.clip(np.array([lower, upper]) / self.bound, 0.0, 1.0))
        angle = start + (end - start) * (_NODES + 1) / 2
        z1, c2 = self.bound * np.sin(angle), self.bound * np.cos(angle)
        return harmful + float((end - start) / 2 * _WEIGHTS @ (density(z1) * ndtr(-c2) * c2))
