"""The conditional performance score (Herrmann et al. 2021): a rule judged where it recalculates."""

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
    """Shares between 0 and 1, by which the four components make one score."""

    location: float = 0.5  # the rest goes to variation
    power: float = 0.5  # the rest goes to the size


@dataclass(frozen=True)
class Score:
    """The four components, each 1 at best, and what they are made from. One element for each true effect.

    Means and variances are given that z1 lies between the planned bounds. Power is the observed conditional
    power at the new size, and sizes are totals.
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

        power, size = (
            mixed(self.power_location, self.power_variation),
            mixed(self.size_location, self.size_variation),
        )
        return weights.power * power + (1 - weights.power) * size


def conditional_score(setting: Setting, evaluator: Evaluator, drifts: Array, n_cap: float) -> Score:
    """`n_cap` is the maximum sample size that sizes are scored against.
    What rests on the design is NaN at a drift where z1 all but never lies between the bounds.
    """
    design, mesh = evaluator.design, evaluator.mesh
    n2 = mesh.n - design.n1
    observed = design.power_curve(setting, PowerBasis.OBSERVED).power(mesh.z1, mesh.n)
    terms, moments = np.stack([observed, observed**2, n2, n2**2]), []
    area = max(design.planned_futility, design.harm), design.efficacy
    for drift in drifts:
        checkpoint()
        # A stop by the rule's own floor counts in the area, with no patients and no power.
        weights = shares(mesh, design.others_obeyed, design.n1, drift, area)
        moments.append(np.einsum("ij,j", terms, weights))
    return score_of(setting, np.array(moments).T, drifts, (design.n1, n_cap))


def score_of(setting: Setting, moments: Array, drifts: Array, limits: tuple[float, float]) -> Score:
    """From the first two moments of observed conditional power, and those of stage 2's size."""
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
    """The fixed design's power and size where that is affordable; else alpha and the first stage."""
    fixed = ((setting.z_alpha + ndtri(setting.power)) / np.maximum(drifts, 1e-9)) ** 2
    if isinstance(setting.endpoint, NormalEndpoint) and not setting.endpoint.variance_known:
        fixed += setting.z_alpha**2 / 2  # what the t test needs beyond the z test
    if block := setting.block:
        fixed = np.ceil(fixed / block) * block
    is_worth_it = fixed <= limits[1]
    return np.where(is_worth_it, setting.power, setting.alpha), np.where(is_worth_it, fixed, limits[0])
