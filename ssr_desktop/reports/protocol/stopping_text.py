"""How the bounds come about, and what they are. It is restricted."""

import math
from collections.abc import Iterator

import numpy as np

from ssr_desktop.core.designs.combination_tests import CombinationTest
from ssr_desktop.core.designs.spending import FAMILIES, STATED
from ssr_desktop.reports.design.looks import look_names
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.formats import decimal, listed, significant
from ssr_desktop.reports.parts.table import Cell, Columns, Table, cell, cells, table_of
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields import references as papers
from ssr_desktop.study.plan_fields import stages
from ssr_desktop.study.plan_fields.looks import by_look, stopping_of

from .method import can_stop_for_harm, final_test_of
from .prose import exact

_SPENDING = {
    "spending_obrien_fleming": f"2 − 2Φ(Φ⁻¹(1 − {{0}}/2) / √t), of the O'Brien-Fleming type ({papers.LAN})",
    "spending_pocock": f"{{0}} · ln(1 + (e − 1)t), of the Pocock type ({papers.LAN})",
    "spending_gamma": (
        f"{{0}} · (1 − exp(−γt)) / (1 − exp(−γ)), with γ = {{1}} ({papers.LAN}; {papers.HWANG})"
    ),
    "spending_power": f"{{0}} · t^ρ, with ρ = {{1}} ({papers.LAN}; {papers.KIM})",
}
_CLASSIC = {
    "obrien_fleming": f"The efficacy bound at the fraction t is a constant over √t ({papers.OBRIEN})",
    "pocock": f"The efficacy bound is the same z at every analysis ({papers.POCOCK})",
}
_FUTILITY = {
    "z": "its z is below",
    "p": "its one-sided p-value is above",
    "effect": "the estimate of δ is less favourable than",
    "conditional_power": "conditional power at the observed effect and the planned total is below",
    "assumed_power": "conditional power at the planning effect and the planned total is below",
}


def derivation(solved: SolvedPlan) -> Iterator[str]:
    """Enough to solve the bounds again."""
    design, test = solved.design, final_test_of(solved)
    yield (
        "At a look the trial stops for efficacy, and rejects H₀, if "
        f"{'the combined z' if design.has_several_looks else 'z₁'} "
        "reaches the efficacy bound. It stops for futility if that is below the futility bound."
        if any(look.can_stop for look in design.looks)
        else "No look has a bound for efficacy or futility."
    )
    if can_stop_for_harm(solved):
        yield (
            "It stops for harm if that z is at or below minus the efficacy bound, whatever the futility "
            "bound says. The bound for harm is ignored when the other bounds and c are solved, and in "
            "conditional power."
        )
    yield f"The one-sided level is α = {exact(solved.setting.alpha)}."
    if solved.plan.form[stages.TYPE] == "combination":
        yield from _efficacy(solved)
    yield from _futility(solved)
    if test == "unweighted":
        t = f"{design.looks[0].fraction:.6g}"
        yield (
            f"The critical value c is that of the weighted test √t · z₁ + √(1 − t) · z₂ with t = {t}, "
            "solved so "
            "that its level is α."
        )
    elif isinstance(design.test, CombinationTest):
        yield "The critical value c is solved so that the type I error over all analyses is α."
    if design.has_several_looks:
        yield f"The chances over several looks come from recursive integration ({papers.ARMITAGE})."


def _efficacy(solved: SolvedPlan) -> Iterator[str]:
    stopping = stopping_of(solved.plan.form, solved.setting.alpha)
    kind, parameter = stopping.efficacy, stopping.efficacy_parameter
    if isinstance(parameter, tuple) and kind == STATED:
        yield f"The cumulative α spent by the looks is {listed(map(exact, parameter))}."
    elif kind in FAMILIES:
        assert not isinstance(parameter, tuple)
        formula = _SPENDING[str(kind)].format("α", exact(parameter or 0))
        yield f"The efficacy bounds follow a spending function. By the fraction t it has spent {formula}."
    elif kind in _CLASSIC:
        yield f"{_CLASSIC[str(kind)]}, as solved for the inverse normal test at the level α."
    elif kind == "implied":
        yield "The efficacy bound lies where the final test would reject whatever stage 2 showed."
    elif kind != "none":
        yield "The efficacy bounds are stated as they stand in the table."
    if (first := stopping.efficacy_from) > 1:
        spent = ", which spends all that is due by then" * (kind in FAMILIES)
        yield f"There is no efficacy bound before look {first}{spent}."
    if (kind in FAMILIES or kind in _CLASSIC) and final_test_of(solved) != "inverse_normal":
        yield f"The look is at t = {solved.design.looks[0].fraction:.6g}."


def _futility(solved: SolvedPlan) -> Iterator[str]:
    plan, design, scale = solved.plan.form, solved.design, solved.plan.form.get(stages.FUTILITY_SCALE)
    if not any(math.isfinite(look.futility) for look in design.looks):
        return
    if scale in _SPENDING:
        formula = _SPENDING[scale].format("β", exact(plan.get(stages.FUTILITY_PARAMETER) or 0))
        yield (
            f"The futility bounds spend β = {exact(1 - solved.setting.power)}. By the fraction t they "
            f"have spent {formula}. "
            "They do so at the effect for which the last of them meets c, in the trial without recalculation."
        )
    elif scale in _FUTILITY:
        values = by_look(plan, stages.FUTILITY)
        stated = (
            exact(values[0])
            if len(set(values)) == 1
            else listed(
                f"{exact(value)} at look {k}" for k, value in enumerate(values, 1) if value is not None
            )
        )
        yield f"A look is futile if {_FUTILITY[scale]} {stated}."
        if scale not in ("z", "p"):
            yield "The table has the z that stands for this under the planning assumptions."
            yield _as_applied(solved)
    yield (
        "Futility is binding, and is counted when the efficacy bounds and c are solved."
        if design.binding
        else "Futility is non-binding, and is ignored when the efficacy bounds and c are solved."
    )


def _as_applied(solved: SolvedPlan) -> str:
    """Say on which scale a bound applies that is stated as an effect or a conditional power."""
    design, setting = solved.design, solved.setting
    if design.binding or setting.has_format_1_rule:
        return "That z is what applies."
    if not design.later_looks:
        return "The bound is applied as stated."
    if setting.reverts_futility_to_z:
        return "The bound is applied as stated, and after the recalculation as that z."
    if solved.plan.form[stages.FUTILITY_SCALE] == "effect":
        return "The bound is applied as stated at every look, to the estimate from all data so far."
    return (
        "The bound is applied as stated at every look. After the recalculation, the new total takes the "
        "place of the planned one."
    )


def bounds_in_full(solved: SolvedPlan) -> Table:
    """With the digits that a second program needs."""
    design, test = solved.design, final_test_of(solved)

    def bound(z: float) -> Cell:
        return cell(z, lambda value: decimal(value, 6)) if math.isfinite(z) else ""

    c, harm = design.test.critical_value, [*(bound(-look.efficacy) for look in design.looks), ""]
    columns: Columns = {
        "Analysis": look_names(design),
        formats.words(solved.setting.endpoint)["Units"]: cells(
            [*(look.n for look in design.looks), design.n_planned or np.nan],
            lambda n: f"{n:.8g}" if math.isfinite(n) else "N",
        ),
        **({"Bound for harm": harm} if can_stop_for_harm(solved) else {}),
        "Futility bound": [*(bound(look.futility) for look in design.looks), ""],
        "Efficacy bound": [*(bound(look.efficacy) for look in design.looks), ""],
        "Critical value c": [
            *[""] * len(design.looks),
            cell(c, lambda p: significant(p, 6)) if test == "fisher" else bound(c),
        ],
    }
    return table_of("The bounds", columns, "Sizes are cumulative, and as planned.")
