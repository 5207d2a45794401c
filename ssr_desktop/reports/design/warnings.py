"""Warnings about a design."""

import math
from collections.abc import Iterator

import numpy as np

from ssr_desktop.core.designs.pooled_tests import Conventional
from ssr_desktop.core.endpoints.means import NormalEndpoint
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.reports.parts import formats
from ssr_desktop.study.plan.feasibility import obstacles
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields import sizing, stages
from ssr_desktop.study.rules import shared_fields as rule

from .enrolment import enrolment_warnings
from .interim_scale import rest_of_trial
from .small_stages import small_stage_warnings

_FEW_FOR_T, _FEW_EVENTS = 20, 5
ONLY_THE_PRIMARY_STATISTIC = (
    "The new number of events may depend on the primary endpoint's interim statistic only. Other data on "
    "patients still at risk, such as tumour response, foretell their events and would raise the level."
)


def underpowered(solved: SolvedPlan) -> str:
    """The end of a sentence about a design that misses its target power; empty if it does not."""
    setting, power = solved.setting, float(solved.overall.power)
    if power >= setting.power - 5e-4:
        return ""
    return (
        f"leaves the trial with {formats.percent(power)} {'expected ' * setting.plans_on_prior}power, "
        f"below the {100 * setting.power:g}% it was planned for."
    )


def design_warnings(solved: SolvedPlan) -> tuple[str, ...]:
    """All of them, for the designer's own eyes."""
    return (*open_warnings(solved), *threshold_warnings(solved))


def threshold_warnings(solved: SolvedPlan) -> tuple[str, ...]:
    """These quote a decision threshold, so a report keeps them to its restricted part."""
    design, found = solved.design, []
    if design.test.certain_rejection < design.efficacy:
        found.append(
            f"From an interim z of {formats.decimal(design.test.certain_rejection)} the test rejects "
            "whatever stage 2 shows. The efficacy bound 'implied by the design' stops there at no cost."
        )
    later = solved.setting.stated_futilities[design.look :]
    if solved.setting.reverts_futility_to_z and any(stated and not stated.is_binding for stated in later):
        found.append(
            "This design was locked before release 0.3.0, and keeps the rule of its protocol text: after the "
            "recalculation a futility bound is applied as its z at the planned sizes."
        )
    stated_bounds = zip(design.looks, solved.setting.stated_futilities, strict=False)
    if binding := [
        formats.decimal(k.futility) for k, stated in stated_bounds if stated and stated.is_binding
    ]:
        found.append(
            f"A binding futility bound must stay a z, on which the level rests: here "
            f"{formats.listed(binding)}. With another size or variability at the interim "
            "analysis, that z is no longer the figure typed. A non-binding bound keeps its scale."
        )
    if isinstance(typed := solved.plan.form.get(stages.EFFICACY), float) and design.efficacy < typed - 0.01:
        found.append(
            f"From an interim z of {formats.decimal(design.efficacy)} the rule asks for no more patients, "
            f"so the trial stops there, and not at {typed:g}. A minimum sample size keeps the typed bound."
        )
    return tuple(found)


def open_warnings(solved: SolvedPlan) -> tuple[str, ...]:
    """These quote no threshold, so anyone may read them."""
    setting, design = solved.setting, solved.design
    found = [f"This plan cannot be run, or locked. {problem.message}" for problem in obstacles(solved)]
    if shortfall := underpowered(solved):
        found.append(f"This design {shortfall}")
    if setting.prior and not setting.plans_on_prior:
        found.append(
            "A flat prior without both limits has no average, so figures are at the planning effect."
        )
    if setting.endpoint.kind == "survival" and solved.size_range[0] < solved.size_range[1]:
        found.append(ONLY_THE_PRIMARY_STATISTIC)
    if isinstance(design.test, Conventional) and design.test.binds_to_rule:
        found.append(
            "The conventional test keeps its level here only if the rule is followed to the letter. "
            "From the Mehta-Pocock edge upwards the committee would be free not to raise the size."
        )
    is_t_test = isinstance(setting.endpoint, NormalEndpoint) and not setting.endpoint.variance_known
    if is_t_test and design.test.is_of_all_patients and design.n1 < _FEW_FOR_T:
        found.append(
            "With so small a stage 1 the t test of all patients can pass alpha a little, which the normal "
            "approximation does not show. Simulate it with no effect."
        )
    found += _harm_warnings(solved)
    found += _look_warnings(solved)
    found += small_stage_warnings(solved)
    if solved.plan.form[stages.TYPE] == "optimal" and len(design.zones) == 1:
        found.append("With these choices no two-stage design beats the single-stage trial, which is shown.")
    return (*found, *_size_warnings(solved), *enrolment_warnings(solved))


def _harm_warnings(solved: SolvedPlan) -> Iterator[str]:
    design = solved.design
    has_efficacy_bound = any(math.isfinite(look.efficacy) for look in design.looks)
    if design.has_harm_bound and not has_efficacy_bound:
        yield "No look has an efficacy bound to mirror, so the trial never stops for harm."
    elif solved.setting.sides == 2 and not design.has_harm_bound:
        advice = ""
        if (
            stages.HARM_BOUND in solved.plan.form.fields
            and not solved.setting.endpoint.has_superiority_margin
        ):
            needs = "" if has_efficacy_bound else ", which needs an efficacy bound to mirror"
            advice = f" To add one, choose “{stages.HARM_BOUND.label}” (harm_bound){needs}."
        yield f"The test is two-sided, but the design has no bound for harm.{advice}"


def _look_warnings(solved: SolvedPlan) -> Iterator[str]:
    design, endpoint = solved.design, solved.setting.endpoint
    if design.has_several_looks and isinstance(endpoint, BinaryEndpoint):
        smallest = np.diff([0, *(look.n for look in design.looks), solved.size_range[0]]).clip(1).min()
        rarest = min(min(rate, 1 - rate) for rate in map(float, endpoint.rates(solved.setting.effect)))
        if endpoint.has_exact_test:
            yield (
                "The power shown is the score test's. An exact test in each of several stages has less, "
                "and in "
                "small stages far less. Simulate the design before you rely on its power."
            )
        elif smallest * min(endpoint.shares) * rarest < _FEW_EVENTS:
            yield (
                "A stage has so few events in an arm that the normal approximation is rough, and several "
                "looks "
                "cannot be enumerated. Simulate the design for its level and power."
            )
    later = (solved.setting.at_look(look).futility_in_force for look in range(2, len(design.looks) + 1))
    if (
        any(stated and stated.scale == "effect" for stated in later)
        and solved.plan.form.get(stages.WEIGHTS) is not None
    ):
        yield (
            "With stated weights these figures are approximate, because they hold the futility bound against "
            "an effect that the combined z estimates. A committee holds it against that of all patients. "
            "Simulate the design for its power and expected size."
        )


def _size_warnings(solved: SolvedPlan) -> list[str]:
    setting, (least, greatest), found = solved.setting, solved.size_range, []
    units, wanted = (
        formats.words(setting.endpoint)["units"],
        solved.plan.form.get(rule.N_MIN) or solved.plan.form.get(sizing.N_MIN),
    )
    if least == greatest == solved.design.n_planned and solved.design.n_cap > greatest:
        found.append("The rule never changes the planned size of a trial that continues. Check its inputs.")
    if wanted and least < wanted * (1 - 1e-6):
        found.append(
            f"Smoothing averages over stops too, and takes the total down to {formats.size(least)}, "
            f"below the minimum sample size of {wanted:g}."
        )
    elif 0 < (second := least - solved.design.n1) < 4 and setting.whole_patients:
        found.append(
            f"{rest_of_trial(solved.design)} can be as small as {formats.size(second)} {units}, too few "
            "to add much. Consider "
            "a minimum sample size."
        )
    if (
        greatest > 10 * setting.fixed_size
        and not solved.design.n_planned
        and not solved.plan.form.get(sizing.N_MAX)
    ):
        found.append(
            f"The total can reach {formats.size(greatest)} {units}, over ten times the fixed design's. "
            "Consider a maximum sample size."
        )
    return found
