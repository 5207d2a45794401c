"""Tests that are reported as the conventional z of all patients, rather than as a combination."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.numerics.curve import Curve
from ssr_desktop.core.numerics.normal import Array, Numbers


def pooled_z(z1: Numbers, z2: Numbers, n1: float, n2: Numbers) -> Array:
    """Return the z of all patients, weighting each stage by sqrt(n). `n2` counts stage 2 alone."""
    return np.asarray((math.sqrt(n1) * z1 + np.sqrt(n2) * z2) / np.sqrt(n1 + n2))


def c2_of_pooled(critical_value: float, n1: float, size: Curve) -> Curve:
    """Return the z that stage 2 needs for the pooled z to reach the critical value. `size` gives totals."""

    def function(z1: Array) -> Array:
        n = size(z1)
        return (critical_value * np.sqrt(n) - math.sqrt(n1) * z1) / np.sqrt(np.maximum(n - n1, 1e-14 * n1))

    return Curve(function, size.breaks)


@dataclass(frozen=True)
class Conventional:
    """A test of the pooled z with one critical value, raised only where c2 would fall below `least_c2`."""

    critical_value: float
    least_c2: Curve | None = None
    binds_to_rule: bool = False  # the critical value holds only at the rule's own sample size
    is_of_all_patients = True
    certain_rejection = math.inf

    def c2_along(self, n1: float, size: Curve) -> Curve:
        pooled, least = c2_of_pooled(self.critical_value, n1, size), self.least_c2
        if least is None:
            return pooled
        return Curve(lambda z1: np.maximum(pooled(z1), least(z1)), np.append(pooled.breaks, least.breaks))

    def statistic(self, z1: float, z2: float, n1: float, n2: float) -> float:
        return float(pooled_z(z1, z2, n1, n2))

    def threshold(self, z1: float, c2: float, n1: float, n2: float) -> float:
        needed = float(pooled_z(z1, c2, n1, n2))
        return self.critical_value if needed < self.critical_value + 1e-9 else needed


@dataclass(frozen=True)
class ConditionalError:
    """A test given by its c2 alone. Its critical value for the pooled z varies with the interim result."""

    c2: Curve
    is_of_all_patients: bool = False  # where it carries on from a conventional test
    critical_value = math.nan
    certain_rejection = math.inf

    def c2_along(self, n1: float, size: Curve) -> Curve:
        return self.c2

    def statistic(self, z1: float, z2: float, n1: float, n2: float) -> float:
        return float(pooled_z(z1, z2, n1, n2))

    def threshold(self, z1: float, c2: float, n1: float, n2: float) -> float:
        return float(pooled_z(z1, c2, n1, n2))
