"""The screens of the design and of the two analyses."""

import math
from dataclasses import dataclass

from ..core.conditional_power import Basis
from ..core.normal import tail
from ..core.progress import checkpoint
from ..core.stages import Stage
from ..study.plan import assumptions, rule, stages
from ..study.schema import Reading
from ..study.use_cases import SolvedPlan, analyse_final, analyse_interim, solve_plan
from . import design_tables, final_text, interim_figures, interim_text, notes
from .design_figures import design_figures
from .interim_scale import Scale, planned_power
from .screen import Screen


@dataclass(frozen=True)
class DesignOutcome:
    solved: SolvedPlan
    screen: Screen
    equivalents: dict[str, float]


def design_screen(plan: Reading, scale: Scale) -> DesignOutcome:
    checkpoint(0.05)
    solved = solve_plan(plan)
    checkpoint(0.3)
    headlines = design_tables.headlines(solved)
    checkpoint(0.5)
    figures = design_figures(solved, scale)
    checkpoint(0.85)
    tables = (
        design_tables.key_figures(solved),
        design_tables.bounds_table(solved),
        design_tables.effects_table(solved, design_tables.default_effects(solved)),
        design_tables.rule_table(solved, design_tables.default_z1(solved)),
    )
    method = notes.approximation(solved.setting.endpoint)
    screen = Screen(headlines, figures, tables, notes.design_warnings(solved), method)
    return DesignOutcome(solved, screen, _equivalents(solved))


def interim_screen(solved: SolvedPlan, stage: Stage, what_if: float | None, scale: Scale) -> Screen:
    result = analyse_interim(solved, stage, what_if)
    checkpoint(0.5)
    interim = result.interim
    return Screen(
        interim_text.interim_headlines(result),
        (interim_figures.position_figure(result, scale), interim_figures.plausible_effects_figure(result)),
        (interim_text.prospects_table(result),),
        interim_text.interim_warnings(result),
        interim_text.interim_method(interim),
        interim_text.decision_sentence(interim),
        interim_text.decision_reason(interim),
        interim.decision.removeprefix("stop_"),
    )


def final_screen(solved: SolvedPlan, first: Stage, second: Stage | None) -> Screen:
    final = analyse_final(solved, first, second)
    return Screen(
        final_text.final_headlines(final),
        (),
        (final_text.stages_table(final),),
        final_text.final_warnings(final),
        "",
        final_text.verdict(final),
        final_text.verdict_reason(final, solved.plan),
        "efficacy" if final.reject else "futility",
    )


def _equivalents(solved: SolvedPlan) -> dict[str, float]:
    """The design's own values for the fields that could replace those in use."""
    setting, design, endpoint = solved.setting, solved.design, solved.setting.endpoint
    sizes = {stages.N1.key: design.n1}
    rough = {assumptions.PRIOR_SD.key: float(endpoint.benefit(setting.effect)) / 3}
    if design.n_planned:
        greatest = solved.size_range[1]
        sizes[stages.N_PLANNED.key] = design.n_planned
        sizes[rule.N_MAX.key] = greatest if greatest > design.n_planned else 2 * design.n_planned
        rough[stages.INTERIM_FRACTION.key] = design.n1 / design.n_planned
    futility = design.planned_futility
    bounds = {}
    if math.isfinite(futility):
        bounds = {
            "z": futility,
            "p": tail(futility),
            "effect": float(endpoint.effect_observed(futility, design.n1)),
            "conditional_power": float(planned_power(setting, design, futility)),
            "assumed_power": float(planned_power(setting, design, futility, Basis.ASSUMED)),
        }
    return (
        {key: round(n, 2) for key, n in sizes.items()}
        | {key: float(f"{value:.2g}") for key, value in rough.items()}
        | {scale: float(f"{round(value, 9):z.4g}") for scale, value in bounds.items()}
    )
