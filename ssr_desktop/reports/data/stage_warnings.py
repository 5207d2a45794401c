"""What a reader must know about one stage's data, at the interim analysis and at the end."""

import math
from collections.abc import Iterator

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.endpoints.ratio_of_rates import RatioOfRates
from ssr_desktop.core.endpoints.survival import SurvivalEndpoint
from ssr_desktop.core.stages.exact_tests import LEAST_Z
from ssr_desktop.core.stages.stage import Stage, Variance

from .model import analysis_warnings

# From here on Schoenfeld's standard error is over 3% too small.
_STRONG_LOG_RATIO = -math.log(0.6)
# In standard errors of simple randomisation, which passes these once in 1,000 and once in 20 stages.
_UNLIKELY_SPLIT, _UNLIKELY_SPLIT_IF_REVERSED = 3.29, 1.96


def stage_warnings(stage: Stage, endpoint: Endpoint, name: str = "Stage 1") -> Iterator[str]:
    """They can tell of the outcome, so they are unblinded. `name` is written as it starts a sentence."""
    yield from analysis_warnings(stage.analysis, name)
    yield from stage.doubts
    if not stage.has_test:
        return
    yield from _allocation_warnings(stage, endpoint, name)
    if stage.variance is Variance.NONE:
        yield f"{name} has too few patients, or too little spread, for an SD. It has a {stage.method}."
    if isinstance(endpoint, BinaryEndpoint):
        yield from _of_counts(stage, endpoint, name)
    rates = tuple(arm.mean for arm in stage.arms)
    if isinstance(endpoint, RatioOfRates) and rates and endpoint.has_empty_cell(rates):
        yield (
            f"{name} has an empty cell, so its {endpoint.effect_name} is given with about half a patient "
            "added to each cell. The test and the confidence limits use the counts as they are."
        )
    if isinstance(endpoint, SurvivalEndpoint):
        yield from _of_schoenfeld(stage, endpoint)


def _allocation_warnings(stage: Stage, endpoint: Endpoint, name: str) -> Iterator[str]:
    if len(stage.arms) < 2:
        return
    treated, controls, (share, other) = stage.arms[0].n, stage.arms[1].n, endpoint.shares
    gap = abs(endpoint.allocation_z(treated, stage.n))
    looks_reversed = abs(treated - other * stage.n) < abs(treated - share * stage.n) / 2
    if gap > (_UNLIKELY_SPLIT_IF_REVERSED if looks_reversed else _UNLIKELY_SPLIT):
        check = "Check that the arms are not reversed." if looks_reversed else "Check the data."
        yield (
            f"{name} has {treated:g} patients on treatment and {controls:g} on control, which is far from "
            f"the planned allocation of {endpoint.allocation_ratio:g}:1. {check}"
        )


def _of_counts(stage: Stage, endpoint: BinaryEndpoint, name: str) -> Iterator[str]:
    rates = {arm.mean for arm in stage.arms}
    if len(stage.arms) == 2 and rates in ({0}, {1}):
        what = f"{name} has no events" if rates == {0} else f"In {name.lower()} every patient has the event"
        is_tested = endpoint.has_margin and abs(stage.z) > 1e-9
        test = "Its z is that of the score test at the margin" if is_tested else "It counts as z = 0"
        yield f"{what}, in either arm. {test}. Check the data."
    elif endpoint.has_exact_test:
        if not stage.arms:
            yield f"The plan's exact test is for counts without strata. {name} is tested otherwise."
        elif stage.z == LEAST_Z:
            yield (
                f"{name} has the worst outcome that its counts allow, and so an exact p-value of 1. That "
                f"counts as z = {LEAST_Z:g}, which a combination test can hardly make up for."
            )
    elif any(arm.n * min(arm.mean, 1 - arm.mean) < 4.5 for arm in stage.arms):
        yield (
            f"In {name.lower()} an arm has fewer than 5 patients with, or without, the event: the normal "
            "approximation is rough."
        )


def _of_schoenfeld(stage: Stage, endpoint: SurvivalEndpoint) -> Iterator[str]:
    causes = {
        "a strong effect": abs(math.log(stage.estimate)) > _STRONG_LOG_RATIO,
        "unequal allocation": endpoint.allocation_ratio != 1,
        "a margin": endpoint.null_effect != 1,
    }
    if not (matters := " and ".join(cause for cause, applies in causes.items() if applies)):
        return
    mend = "Give the hazard ratio with its interval or standard error, or import the patients."
    if stage.variance is Variance.EVENTS:
        yield (
            "A bare hazard ratio takes its standard error from the number of events (Schoenfeld). With "
            f"{matters} that can be too small: the type I error can pass alpha, and intervals cover too "
            f"rarely. {mend}"
        )
    elif stage.variance is Variance.PLAN:
        yield (
            "From a z alone the hazard ratio and its intervals are Schoenfeld's approximation, which is "
            f"rough with {matters}. The test is not affected. {mend}"
        )
