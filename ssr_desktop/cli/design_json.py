"""The JSON of the commands that need no trial data."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.estimators import ESTIMATORS, estimator_errors
from ..core.score import Weights
from ..core.simulation.run import Simulated
from ..reports import notes
from ..reports.calendar import calendar
from ..reports.comparison.by_zone import zone_rows
from ..reports.comparison.disclosure import disclosure_of, implied_effects
from ..reports.comparison.overview import comparison_warnings, shared_effects
from ..reports.comparison.scores import scored_effects
from ..reports.simulation import simulation_method, simulation_warnings
from ..study import simulation as fields
from ..study.comparison import Compared, Comparison
from ..study.simulation import Simulation
from ..study.use_cases import SolvedPlan
from .json_output import Json, rows


def design_json(solved: SolvedPlan, effects: Sequence[float], z1: Sequence[float]) -> Json:
    design, points = solved.design, np.asarray(z1)
    milestones = {
        name: dict(zip(("events", "month", "patients"), row, strict=True))
        for name, row in calendar(solved).items()
    }
    return {
        **_summary(solved),
        "by_effect": rows(
            effect=effects,
            **vars(solved.at(effects)),
            conditional_score=solved.score(effects).total(Weights()),
        ),
        "by_z1": rows(z1=points, n=design.n(points), c2=design.c2_with_stops(points)),
        "calendar": milestones or None,
        "approximation": notes.approximation(solved.setting.endpoint),
        "warnings": notes.design_warnings(solved),
    }


def family_json(members: Sequence[SolvedPlan]) -> Json:
    return {"designs": [_summary(member) for member in members]}


def comparison_json(comparison: Comparison, view: str) -> Json:
    designs = [
        {
            "name": compared.name,
            **_summary(compared.judged),
            "power_per_patient": compared.judged.overall.power / compared.judged.overall.expected_n,
            "efficiency_gap": compared.efficiency_gap,
            **_view(comparison, compared, view),
        }
        for compared in comparison.designs
    ]
    return {
        "designs": designs,
        "matched_power": comparison.matched_power,
        "warnings": comparison_warnings(comparison),
    }


def simulation_json(simulation: Simulation) -> Json:
    by_effect = [_simulated(simulation, result) for result in simulation.results]
    for row, exact in zip(by_effect, simulation.exact, strict=False):
        row |= {"exact_power": exact.power, "exact_expected_n": exact.expected_n}
    return {
        "runs": simulation.request[fields.RUNS],
        "seed": simulation.request[fields.SEED],
        "by_effect": by_effect,
        "method": simulation_method(simulation),
        "warnings": simulation_warnings(simulation),
    }


def _summary(solved: SolvedPlan) -> Json:
    design, overall = solved.design, solved.overall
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
        "p_futility": overall.p_futility,
        "p_efficacy": overall.p_efficacy,
    }


def _view(comparison: Comparison, compared: Compared, view: str) -> Json:
    judged = compared.judged
    if view == "zones":
        return {"by_zone": [vars(row) for row in zone_rows(judged)]}
    if view == "score":
        effects = scored_effects(comparison)
        score = judged.score(effects, comparison.n_cap)
        return {
            "score": rows(effect=effects, conditional_score=score.total(comparison.weights), **vars(score))
        }
    if view == "estimators":
        effects, own = shared_effects(comparison, np.linspace(-0.25, 1.75, 9)), compared.own
        errors = {
            basis: estimator_errors(own.setting, judged.design, basis, own.drifts(effects))
            for basis in ESTIMATORS
        }
        return {"estimators": {basis: rows(effect=effects, **vars(found)) for basis, found in errors.items()}}
    if view == "disclosure":
        found = disclosure_of(judged)
        ends = [implied_effects(judged, z1) for z1 in (found.lower, found.upper)][
            :: judged.setting.endpoint.sign
        ]
        sizes = rows(
            n=found.sizes,
            z1_from=found.lower,
            z1_below=found.upper,
            effect_from=ends[0],
            effect_to=ends[1],
            probability=found.probabilities,
        )
        return {"chance_pinned": found.chance_pinned, "by_size": sizes}
    return {}


def _simulated(simulation: Simulation, result: Simulated) -> Json:
    row: Json = {
        "effect": result.truth.effect,
        "control_rate": result.truth.control_rate,
        "power": result.power,
        "power_se": result.se_of_share(result.power),
        "expected_n": result.expected_n,
        "expected_n_se": result.sd_n / math.sqrt(result.runs),
        "sd_n": result.sd_n,
        "p_futility": result.mean("futility"),
        "p_efficacy": result.mean("efficacy"),
        "exceeds_alpha": simulation.exceeds_alpha(result),
    }
    if result.truth.accrual:
        row |= {name: result.mean(name) for name in ("interim_months", "final_months", "patients")}
    if simulation.request[fields.ESTIMATORS]:
        row |= {**vars(result.accuracy("adjusted")), "naive": vars(result.accuracy("naive"))}
    return row
