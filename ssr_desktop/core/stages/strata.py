"""Means or rates compared within strata, each weighted by its information."""

import math
from dataclasses import replace

import numpy as np

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.endpoints.means import NormalEndpoint
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.notices import Notice

from .mantel_haenszel import mantel_haenszel
from .stage import Arm, Stage, Strata, merged_arms, stage_from_arms, stage_from_estimate

# A stage this small may have nothing to compare by chance. A larger one has a mistake in its mapping.
_FEW_PATIENTS = 12


def stage_from_strata(endpoint: Endpoint, strata: Strata) -> Stage:
    """Analyse strata by an adjusted t test or by Cochran-Mantel-Haenszel without continuity correction."""
    n, mean, sd = np.array([[(arm.n, arm.mean, arm.sd) for arm in arms] for arms in strata.values()]).T
    sizes, difference = n.sum(axis=0), mean[0] - mean[1]
    weights, freedom = n.prod(axis=0) / sizes, float(sizes.sum() - sizes.size - 1)
    information = float(weights.sum())
    estimate = float(weights @ difference) / (information or 1.0)
    if isinstance(endpoint, BinaryEndpoint):
        rate = (n * mean).sum(axis=0) / sizes
        if not weights @ (rate * (1 - rate)):
            return _analyse_without_strata(endpoint, strata)
        return replace(mantel_haenszel(endpoint, tuple(mean), tuple(n)), strata=strata)
    assert isinstance(endpoint, NormalEndpoint)
    if endpoint.variance_known:
        variance, t_freedom, method = endpoint.sd**2, None, "stratified z test with the known SD"
    else:
        squares = float(np.sum(np.maximum(n - 1, 0) * sd**2) + weights @ (difference - estimate) ** 2)
        squares *= squares > 1e-24 * float(np.sum(n * mean**2))
        method = "t test adjusted for strata, turned into z through its p-value"
        variance, t_freedom = squares / freedom if freedom > 0 else 0.0, freedom
    if information == 0 or variance == 0:
        return _analyse_without_strata(endpoint, strata)
    stage = stage_from_estimate(endpoint, estimate, math.sqrt(variance / information), sizes.sum(), t_freedom)
    return replace(stage, n=float(stage.n), method=method, strata=strata)


def merge_strata(first: Strata, second: Strata) -> Strata:
    """Pool the arms of strata that share a name, keep the others, and sort by name."""
    both = {name: merged_arms(first[name], second[name]) for name in first.keys() & second.keys()}
    return dict(sorted((first | second | both).items()))


def _analyse_without_strata(endpoint: Endpoint, strata: Strata) -> Stage:
    arms: tuple[Arm, ...] = (Arm(0, 0), Arm(0, 0))
    for stratum in strata.values():
        arms = merged_arms(arms, stratum)
    is_alike = isinstance(endpoint, BinaryEndpoint) and arms[0].mean == arms[1].mean in (0, 1)
    if not is_alike and arms[0].n + arms[1].n > _FEW_PATIENTS:
        raise refuse(
            "strata", "Within these strata there is nothing to compare: one arm only, or no variance."
        )
    doubt = Notice(
        "strata_ignored",
        "A stage has too few patients to compare within its strata, and is tested without them.",
    )
    return replace(stage_from_arms(endpoint, arms), strata=strata, doubts=() if is_alike else (doubt,))
