"""Assumed, observed and predictive power as estimators of conditional power (Kunzmann et al. 2020)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.designs.pooled_tests import c2_of_pooled
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.numerics.curve import Curve, constant
from ssr_desktop.core.numerics.normal import Array, density
from ssr_desktop.core.progress import checkpoint

ESTIMATORS = (PowerBasis.ASSUMED, PowerBasis.OBSERVED, PowerBasis.PREDICTIVE)
_STEP, _REACH = 0.004, 7.0


@dataclass(frozen=True)
class Errors:
    """An estimator's bias, mean absolute error and mean squared error, at each true effect."""

    bias: Array
    absolute: Array
    squared: Array


def planned_size_and_c2(setting: Setting, design: Design) -> tuple[float, Curve]:
    """Return the planned total sample size and its c2, or the fixed design's if no total is planned."""
    if design.n_planned and design.planned_c2:
        n = design.reference_total
        return n, design.c2_if_ending_at(n) if design.test.is_of_all_patients else design.planned_c2
    n = setting.fixed_size if design.n1 < setting.fixed_size < math.inf else design.n_cap
    return n, c2_of_pooled(setting.z_alpha, design.n1, constant(n))


def estimator_errors(setting: Setting, design: Design, basis: PowerBasis, drifts: Array) -> Errors:
    """Return the errors in estimating the planned trial's true conditional power, ignoring early stops."""
    n, c2 = planned_size_and_c2(setting, design)
    # Every effect's nodes lie on one lattice, so each estimate is computed once.
    means = drifts[:, None] * math.sqrt(design.information)
    lattice = np.round(means / _STEP) + np.arange(-_REACH / _STEP, _REACH / _STEP + 1)
    distinct, index = np.unique(lattice, return_inverse=True)
    power_curve, estimates = design.power_curve(setting, basis, c2), []
    for part in np.array_split(distinct * _STEP, 1 + distinct.size // 2000):
        checkpoint()
        estimates.append(power_curve.power(part, n))
    z1, where = lattice * _STEP, index.reshape(lattice.shape)
    truth = np.array([power_curve.at_drift(row, n, drift) for row, drift in zip(z1, drifts, strict=True)])
    error, mass = np.concatenate(estimates)[where] - truth, density(z1 - means) * _STEP
    return Errors(*((mass * loss).sum(axis=1) for loss in (error, np.abs(error), error**2)))


def estimator_distribution(
    setting: Setting, design: Design, basis: PowerBasis, drift: float
) -> tuple[Array, Array]:
    """Return values of the estimator and their cumulative probabilities, exact since it rises with z1."""
    n, c2 = planned_size_and_c2(setting, design)
    standard = np.linspace(-5, 5, 401)
    z1 = standard + drift * math.sqrt(design.information)
    return design.power_curve(setting, basis, c2).power(z1, n), ndtr(standard)
