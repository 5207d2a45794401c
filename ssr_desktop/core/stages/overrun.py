"""Data that arrive after a trial is decided. They enter no test, so nothing about them is refused."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.errors import InputError
from ssr_desktop.core.notices import Notice

from .later_stage import all_patients, analyse_stage_alone
from .stage import Stage, untested_stage

_LEFT_OUT = Notice(
    "overrun_left_out",
    "The overrun cannot be analysed by itself, and the earlier stages are not known by arm. The naive values "
    "therefore leave it out. To include it, give all patients so far.",
)


def analyse_overrun(endpoint: Endpoint, decided: Stage, later: Sequence[Stage]) -> tuple[Stage, Stage]:
    """Return the overrun's stages as one stage, and the analysis of all patients including them."""
    pooled, parts = decided, []
    for stage in later:
        parts.append(_analyse_alone(endpoint, pooled, stage))
        pooled = _pool_stages(endpoint, pooled, stage)
    if len(parts) > 1 and endpoint.kind == "survival":
        return _analyse_alone(endpoint, decided, replace(later[-1], earlier_cleaned=None)), pooled
    overrun = parts[0]
    for part in parts[1:]:
        overrun = _pool_stages(endpoint, overrun, replace(part, so_far=None))
        if overrun.has_test and not overrun.arms:
            overrun = replace(overrun, method="the later stages' estimates, weighted by their sizes")
    return replace(overrun, doubts=(*overrun.doubts, _LEFT_OUT)) if pooled is decided else overrun, pooled


def _analyse_alone(endpoint: Endpoint, earlier: Stage, stage: Stage) -> Stage:
    is_cumulative = stage.is_cumulative or endpoint.kind == "survival"
    added = stage.n - (stage.earlier_cleaned or earlier).n if is_cumulative else stage.n
    if added >= 0 and stage.has_test:
        try:
            return analyse_stage_alone(endpoint, earlier, stage)
        except InputError:
            pass
    return untested_stage(max(added, 0), () if is_cumulative else stage.arms)


def _pool_stages(endpoint: Endpoint, earlier: Stage, stage: Stage) -> Stage:
    if not (stage.so_far or stage.is_cumulative or (earlier.arms and stage.arms)):
        if not stage.has_test:
            return earlier
        if not earlier.has_test:
            return untested_stage(earlier.n + stage.n)
    try:
        pooled = all_patients(endpoint, earlier, stage)
    except (InputError, ZeroDivisionError):
        return untested_stage(earlier.n + stage.n)
    return pooled if math.isfinite(pooled.z) else earlier
