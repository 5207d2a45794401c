"""The conditional performance score of a rule, given that the trial continues (Herrmann et al. 2021)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.endpoints.means import NormalEndpoint
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.progress import checkpoint

from .power_and_size import Evaluator
from .zones import shares


@dataclass(frozen=True)
class Weights:
    """The weights, each between 0 and 1, that combine the four components into one score."""

    location: float = 0.5  # the rest goes to variation
    power: float = 0.5  # the rest goes to the sample size


@dataclass(frozen=True)
class Score:
    """The four components, each 1 at best, and what they are made from. One element for each true effect.

    Means and variances are conditional on z1 lying between the planned bounds. Power is the conditional power
    under the current trend at the new sample size, and sample sizes are totals.
    """

    power_location: Array
    power_variation: Array
    size_location: Array
    size_variation: Array
    power_mean: Array
    power_variance: Array
    power_target: Array
    size_mean: Array
    size_variance: Array
    size_target: Array

    def total(self, weights: Weights) -> Array:
        def mixed(location: Array, variation: Array) -> Array:
            return weights.location * location + (1 - weights.location) * variation

        power = mixed(self.power_location, self.power_variation)
        size = mixed(self.size_location, self.size_variation)
        return weights.power * power + (1 - weights.power) * size


def conditional_score(setting: Setting, evaluator: Evaluator, drifts: Array, n_cap: float) -> Score:
    """Return the score's components at each drift, with `n_cap` as the maximum sample size.

    Values that depend on the design are NaN at a drift where z1 almost never lies between the bounds.
    """
    design, mesh = evaluator.design, evaluator.mesh
    n2 = mesh.n - design.n1
    observed = design.power_curve(setting, PowerBasis.OBSERVED).power(mesh.z1, mesh.n)
    terms, moments = np.stack([observed, observed**2, n2, n2**2]), []
    area = max(design.planned_futility, design.harm), design.efficacy
    for drift in drifts:
        checkpoint()
        # A futility stop by the rule itself counts as inside the area, with no more patients and no power.
        weights = shares(mesh, design.others_obeyed, design.n1, drift, area)
        moments.append(np.einsum("ij,j", terms, weights))
    return score_from_moments(setting, np.array(moments).T, drifts, (design.n1, n_cap))


def score_from_moments(setting: Setting, moments: Array, drifts: Array, limits: tuple[float, float]) -> Score:
    """Return the score from the first two moments of conditional power and of n2, of shape (4, drifts)."""
    power, power_squared, n2, n2_squared = moments
    target_power, target_n = targets(setting, drifts, limits)
    room = limits[1] - limits[0]
    power_variance, size_variance = np.maximum(power_squared - power**2, 0), np.maximum(n2_squared - n2**2, 0)
    n = limits[0] + n2
    return Score(
        1 - np.abs(power - target_power) / (1 - setting.alpha),
        1 - np.sqrt(power_variance) / 0.5,
        np.maximum(1 - np.abs(n - target_n) / room, 0),
        1 - np.sqrt(size_variance) / (room / 2),
        *(power, power_variance, target_power),
        *(n, size_variance, target_n),
    )


def targets(setting: Setting, drifts: Array, limits: tuple[float, float]) -> tuple[Array, Array]:
    """Return the target power and sample size: the fixed design's if within `limits`, else alpha and n1."""
    fixed = ((setting.z_alpha + ndtri(setting.power)) / np.maximum(drifts, 1e-9)) ** 2
    if isinstance(setting.endpoint, NormalEndpoint) and not setting.endpoint.variance_known:
        fixed += setting.z_alpha**2 / 2  # what the t test needs beyond the z test
    if block := setting.block:
        fixed = np.ceil(fixed / block) * block
    is_affordable = fixed <= limits[1]
    return np.where(is_affordable, setting.power, setting.alpha), np.where(is_affordable, fixed, limits[0])
