"""The test at the end of the trial."""

from dataclasses import dataclass

from .design import Decision
from .errors import refuse
from .interim import Interim
from .stages import Stage, naive_estimate, second_stage_alone


@dataclass(frozen=True)
class Final:
    interim: Interim
    second: Stage | None  # stage 2 alone
    decided_at_interim: bool
    statistic: float
    critical_value: float
    reject: bool
    estimate: float


def final_analysis(interim: Interim, data: Stage | None) -> Final:
    design, first, endpoint = interim.design, interim.stage, interim.setting.endpoint
    if data is None and interim.decision is Decision.CONTINUE:
        raise refuse(
            "", "The trial continued at the interim analysis, so the final test needs stage 2's data."
        )
    second = second_stage_alone(endpoint, first, data) if data else None
    estimate = naive_estimate(endpoint, first, data) if data else first.estimate
    if interim.decision is Decision.STOP_EFFICACY:
        return Final(interim, second, True, first.z, design.efficacy, True, estimate)
    if second is None or not interim.may_continue:
        return Final(interim, second, True, first.z, design.efficacy, False, estimate)
    c2 = float(design.c2_if_ending_at(first.n + second.n)(first.z))
    statistic = design.test.statistic(first.z, second.z, first.n, second.n)
    critical_value = design.test.threshold(first.z, c2, first.n, second.n)
    return Final(interim, second, False, statistic, critical_value, second.z >= c2, estimate)
