"""A rule averaged over the uncertainty of the interim result (Herrmann et al. 2021), by integration."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ssr_desktop.core.designs.design import Sizing, Zone
from ssr_desktop.core.numerics.curve import Z_LIMIT, Curve, constant, tabulated
from ssr_desktop.core.numerics.normal import Array, density
from ssr_desktop.core.numerics.quadrature import mesh_along
from ssr_desktop.core.numerics.rounding import crossings

from .rule import Look, Rule

_EDGES = np.array([8 - Z_LIMIT, -20, *range(-12, 15, 2), 22, Z_LIMIT - 8], dtype=float)
# A mean that exceeds a whole sample size by less than this share is the fit's noise, not another block.
_NOISE = 1e-7


@dataclass(frozen=True)
class Smoothed:
    """The rule's mean sample size over T ~ N(z1, 1), counting n1 where T stops, plus its SD if asked.

    The result may fall below the rule's minimum sample size, but never exceeds its maximum.
    """

    rule: Rule
    adds_sd: bool  # R2 rather than R1

    def limits(self, look: Look) -> tuple[float, float]:
        maximum = self.rule.limits(look)[1]
        return min(max(look.smallest_total, look.committed), maximum), maximum

    def sizing(self, look: Look) -> Sizing:
        sizing, (minimum, maximum) = self.rule.sizing(look), self.limits(look)
        lower = min(max(look.futility, sizing.futility), look.efficacy)
        mesh = mesh_along(look.n1, sizing.size, constant(0), lower, look.efficacy)
        n2 = np.append(mesh.n - look.n1, 0.0)

        def resampled_n2(z1: Array) -> Array:
            stops = ndtr(lower - z1) + ndtr(z1 - look.efficacy)
            mass = np.column_stack([density(mesh.z1 - z1[:, None]) * mesh.weights, stops])
            mass /= mass.sum(axis=1, keepdims=True)
            mean = np.einsum("ij,j", mass, n2)
            sd = np.sqrt(np.einsum("ij,ij->i", mass, (n2 - mean[:, None]) ** 2)) if self.adds_sd else 0.0
            return mean + sd + 1e-9 * look.n1

        fitted, shrink = tabulated(resampled_n2, _EDGES), 1 - _NOISE * look.setting.whole_patients
        uncapped = Curve(lambda z1: (look.n1 + fitted(z1)) * shrink, fitted.breaks)
        kinks = crossings(uncapped, np.array([maximum * (1 + _NOISE)])) if self.adds_sd else np.empty(0)
        if look.committed:
            kinks = np.append(kinks, crossings(uncapped, np.array([minimum])))
        size = Curve(lambda z1: np.clip(uncapped(z1), minimum, maximum), np.append(fitted.breaks, kinks))
        # The zones of a promising result keep their meaning; those named after a sample size do not.
        zones = (Zone("recalculated", -math.inf, math.inf),) if sizing.zone_lower is None else sizing.zones
        return Sizing(size, zones, zone_lower=sizing.zone_lower)
