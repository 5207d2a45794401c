"""The test at the end of the trial, and the inference that goes with it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import inference
from .design import Decision
from .endpoints import Endpoint
from .errors import refuse
from .evidence import Evidence
from .inference import Estimate, Repeated
from .interim import Interim
from .ordering import ordering_of
from .stages import Stage, all_patients, second_stage_alone

# Builds the evidence of a trial that went on, from stage 2 alone and the critical value used.
Weigh = Callable[[Stage, float], Evidence]


@dataclass(frozen=True)
class Final:
    interim: Interim
    second: Stage | None  # stage 2 alone
    pooled: Stage  # all patients
    decided_at_interim: bool
    statistic: float
    critical_value: float
    reject: bool
    evidence: Evidence

    @property
    def endpoint(self) -> Endpoint:
        return self.interim.setting.endpoint

    @property
    def has_overrun(self) -> bool:
        return self.decided_at_interim and self.second is not None

    @cached_property
    def adjusted(self) -> Estimate:
        return inference.adjusted(self.endpoint, self.evidence, self.reject)

    @cached_property
    def repeated(self) -> Repeated:
        return inference.repeated(self.endpoint, self.evidence)

    def naive(self, stage: Stage) -> Estimate:
        return inference.naive(self.endpoint, stage, self.interim.setting.alpha)

    @property
    def stage_difference(self) -> Estimate | None:
        first, alpha = self.interim.stage, self.interim.setting.alpha
        return inference.stage_difference(self.endpoint, first, self.second, alpha) if self.second else None


def final_analysis(
    interim: Interim,
    data: Stage | None,
    is_overrun: bool = False,
    was_stopped: bool = False,
    weigh: Weigh | None = None,
) -> Final:
    """With `is_overrun`, data after a futility stop arrived late, rather than from overruling it.

    With `was_stopped` the committee ended the trial at the interim analysis, whatever the rule said.
    """
    design, first, endpoint = interim.design, interim.stage, interim.setting.endpoint
    if interim.decision is Decision.CONTINUE and (data is None or is_overrun) and not was_stopped:
        mend = "the final test needs stage 2's data" if data is None else "its later data are no overrun"
        raise refuse("", f"The trial continued at the interim analysis, so {mend}.")
    second = second_stage_alone(endpoint, first, data) if data else None
    pooled = all_patients(endpoint, first, data) if data else first
    ordering, has_won = ordering_of(design, interim.setting.alpha), interim.decision is Decision.STOP_EFFICACY
    if second is None or has_won or is_overrun or was_stopped or not interim.may_continue:
        return Final(
            interim, second, pooled, True, first.z, design.efficacy, has_won, Evidence(ordering, first.pivot)
        )
    c2 = float(design.c2_if_ending_at(first.n + second.n)(first.z))
    statistic = design.test.statistic(first.z, second.z, first.n, second.n)
    critical_value = design.test.threshold(first.z, c2, first.n, second.n)
    evidence = weigh(second, c2) if weigh else Evidence(ordering, first.pivot, second.pivot, np.array([c2]))
    return Final(interim, second, pooled, False, statistic, critical_value, second.z >= c2, evidence)
