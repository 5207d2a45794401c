"""The JSON of each command. Outside scripts rely on these keys: add to them, never rename or remove."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.final import Final
from ..core.interim import Prospect
from ..core.normal import tail
from ..core.score import Weights
from ..reports import notes
from ..reports.final_text import final_warnings
from ..reports.interim_text import interim_warnings
from ..study.numbers import plain
from ..study.use_cases import InterimResult, SolvedPlan

Json = dict[str, Any]


def design_json(solved: SolvedPlan, effects: Sequence[float], z1: Sequence[float]) -> Json:
    design, overall, found = solved.design, solved.overall, solved.at(effects)
    points = np.asarray(z1)
    return {
        "n1": design.n1,
        "n_planned": design.n_planned,
        "n_max": solved.size_range[1],
        "n_fixed": solved.setting.fixed_size,
        "futility": design.futility,
        "binding": math.isfinite(design.futility) and design.binding_futility == design.futility,
        "efficacy": design.efficacy,
        "critical_value": design.test.critical_value,
        "zone_lower": design.sizing.zone_lower,
        "type_one_error": solved.level,
        "type_one_error_overruled": solved.level_without_optional_stops,
        "expected_power": overall.power,
        "expected_n": overall.expected_n,
        "sd_n": overall.sd_n,
        "by_effect": _rows(
            effect=effects, **vars(found), conditional_score=solved.score(effects).total(Weights())
        ),
        "by_z1": _rows(z1=points, n=design.n(points), c2=design.c2_with_stops(points)),
        "approximation": notes.approximation(solved.setting.endpoint),
        "warnings": notes.design_warnings(solved),
    }


def interim_json(result: InterimResult) -> Json:
    interim, stage = result.interim, result.interim.stage
    return {
        "n1": stage.n,
        "z1": stage.z,
        "p1": tail(stage.z),
        "estimate": stage.estimate,
        "decision": interim.decision,
        "n": interim.n,
        "c2": interim.c2,
        "conditional_error": interim.conditional_error,
        "conditional_power": result.at_planned.power,
        "conditional_power_at_n": result.at_new and result.at_new.power,
        "posterior": {
            "mean": interim.setting.endpoint.natural(interim.posterior.expectation()),
            "credible_interval": interim.credible_interval,
            "probability_of_benefit": interim.probability_of_benefit,
        },
        "what_if": result.what_if and _prospect(result.what_if),
        "approximation": notes.approximation(interim.setting.endpoint),
        "warnings": interim_warnings(result),
    }


def final_json(final: Final) -> Json:
    return {
        "z1": final.interim.stage.z,
        "z2": final.second and final.second.z,
        "statistic": final.statistic,
        "critical_value": final.critical_value,
        "reject": final.reject,
        "estimate": final.estimate,
        "warnings": final_warnings(final),
    }


def dumps(output: Json) -> str:
    return json.dumps(_plain(output), indent=2, allow_nan=False)


def _prospect(prospect: Prospect) -> Json:
    return {
        "n": prospect.n,
        "c2": prospect.c2,
        "pooled_critical_value": prospect.pooled_critical_value,
        "conditional_power": prospect.power,
    }


def _rows(**columns: Any) -> list[Json]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return plain(value) if math.isfinite(value) else None
    return value
