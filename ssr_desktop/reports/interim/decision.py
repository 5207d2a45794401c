"""The interim decision in one sentence, and the reason for it with the figures that it rests on."""

import math

from ssr_desktop.core.analysis.interim import Interim
from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.designs.design import Decision
from ssr_desktop.core.endpoints.setting import Setting, StatedFutility
from ssr_desktop.reports.design.interim_scale import binding_word
from ssr_desktop.reports.parts import formats, levels
from ssr_desktop.reports.parts.claims import claim
from ssr_desktop.reports.parts.formats import (
    decimal,
    format_distinctly,
    p_value,
    percent,
    significant,
    size,
    size_in_words,
)

from .enrolment import patients_in_words

_POWERS = {
    "conditional_power": ("conditional power under the current trend", PowerBasis.OBSERVED),
    "assumed_power": ("conditional power under the planning effect", PowerBasis.ASSUMED),
}


def decision_sentence(interim: Interim) -> str:
    """State the rule's output, not the committee's decision, with the new total if the trial continues."""
    endpoint, planned = interim.setting.endpoint, interim.design.n_planned
    if interim.joint and (decided := interim.deciding_look):
        if interim.was_decided_before:
            return f"The trial was a success at look {decided.design.look}, and that result stands."
        return "Stop the trial for efficacy: it meets its criterion for success."
    if interim.was_decided_before and (decided := interim.deciding_look):
        finding = {Decision.STOP_EFFICACY: claim(endpoint), Decision.STOP_HARM: "harm"}.get(interim.decision)
        outcome = f"showed {finding}" if finding else "crossed its binding futility bound"
        return f"The trial {outcome} at look {decided.design.look}, and that result stands."
    if interim.decision is Decision.STOP_HARM:
        return "Stop the trial for harm: treatment is doing worse than control."
    if interim.decision is Decision.STOP_EFFICACY:
        return f"Stop the trial for efficacy: it already shows {claim(endpoint)}."
    if interim.decision is Decision.STOP_FUTILITY:
        return "Stop the trial for futility: the result falls short of the bound."
    target, patients = size_in_words(interim.n, endpoint), patients_in_words(interim)
    if interim.design.later_looks:
        destination = f"to {next_analysis(interim, interim.n)}"
        if not interim.recalculates or planned is None:
            return f"Continue {destination}."
        if size(interim.n) == size(planned):
            return f"Continue {destination}, and keep the total of {size(planned)}{patients}."
        change = "raise" if interim.n > planned else "lower"
        return (
            f"Continue {destination}, and {change} the total from {size(planned)} "
            f"to {size(interim.n)}{patients}."
        )
    if interim.before and (not interim.recalculates or size(interim.n) == size(planned or 0)):
        return f"Continue to {next_analysis(interim, interim.n)}{patients}."
    if planned is None:
        return f"Continue the trial to {target}."
    if size(interim.n) == size(planned):
        return f"Continue the trial to the planned {target}{patients}."
    change = "raise" if interim.n > planned else "lower"
    quantity = "total" if endpoint.kind == "survival" else "sample size"
    return f"Continue the trial, and {change} its {quantity} from {size(planned)} to {target}{patients}."


def next_analysis(interim: Interim, total: float) -> str:
    """Describe the next analysis for this total sample size: "look 2, at 280 patients (140 per arm)"."""
    name = f"look {interim.design.look + 1}" if interim.design.later_looks else "the final analysis"
    return f"{name}, at {size_in_words(interim.sizes_ahead(total)[0], interim.setting.endpoint)}"


def decision_reason(interim: Interim, looks_ahead: bool = True) -> str:
    """Explain the decision by comparing the interim result with the bounds.

    With `looks_ahead`, a futility stop also gives the outlook if it is overruled, and a look without a
    recalculation says why it has none.
    """
    reason = _compare_with_bounds(interim, looks_ahead)
    if interim.decision is not Decision.CONTINUE or not looks_ahead:
        return reason
    if interim.recalculates:
        return reason + _zone_sentence(interim)
    return f"{reason} {why_no_new_total(interim)}"


def why_no_new_total(interim: Interim) -> str:
    """Say why a look without a recalculation has none."""
    if interim.planned_look is None:
        return "An extra look sets no new total."
    changed_at = [look.design.look for look in interim.path[:-1] if look.has_changed_size]
    recalculation_look = interim.planned.look if interim.planned else 0
    why = (
        f"it was set at look {changed_at[-1]}"
        if changed_at
        else f"the rule applies at look {recalculation_look}"
    )
    if changed_at and changed_at[0] < recalculation_look:
        why += ", off plan, so the rule no longer applies"
    return f"This look sets no new total: {why}."


def _zone_sentence(interim: Interim) -> str:
    """Name the zone of a promising zone design, but only if the new sample size agrees with that name."""
    name = next(zone.name for zone in interim.design.zones if interim.stage.z < zone.upper)
    is_raised = interim.n > (interim.design.n_planned or math.inf)
    agrees = name == "promising" if is_raised else name in ("unfavourable", "favourable")
    return f" It lies in the {name} zone." if agrees else ""


def _compare_with_bounds(interim: Interim, looks_ahead: bool) -> str:
    design, z1, decision = interim.design, interim.stage.z, interim.decision
    is_stated = bool(interim.setting.futility_in_force) and design.sizing.futility <= min(
        z1, design.planned_futility
    )
    z, efficacy, futility = format_distinctly(
        (z1, design.efficacy, math.inf if is_stated else design.futility), decimal, 3
    )
    p = p_relation(levels.stated_p_of_z(interim.setting, z1))
    result = f"The interim result is z = {z} ({levels.sided(interim.setting)} p {p})"
    if design.has_several_looks:
        name = "the combined z is" if interim.before else "z is"
        result = f"At look {design.look}, {name} {z} (nominal {levels.sided(interim.setting)} p {p})"
    if interim.was_decided_before:
        return (
            f"{result}. The committee went on past a deciding bound, so this look only describes the trial."
        )
    if decision is Decision.STOP_HARM:
        return (
            f"{result}, which reaches the bound for harm of "
            f"{format_distinctly((design.harm, z1), decimal, 3)[0]}."
        )
    if decision is Decision.STOP_EFFICACY:
        return f"{result}, which reaches the efficacy bound of {efficacy}."
    bound = f"the {binding_word(design)} futility bound of {futility}"
    if design.sizing.futility > design.planned_futility and decision is Decision.STOP_FUTILITY:
        bound += (
            ", under which even the maximum sample size gives less than the rule's minimum conditional power"
        )
    stated = f" {_compare_with_stated_bound(interim)}" if is_stated else ""
    if decision is Decision.STOP_FUTILITY:
        reason = f"{result}.{stated}" if is_stated else f"{result}, below {bound}."
        return f"{reason} {_outlook_if_overruled(interim)}" if looks_ahead else reason
    sides = [f"short of the efficacy bound of {efficacy}"] if math.isfinite(design.efficacy) else []
    if math.isfinite(design.futility) and not is_stated:
        sides.append(f"not below {bound}")
    if math.isfinite(design.harm) and design.harm >= design.futility:
        sides.append(f"above the bound for harm of {decimal(design.harm)}")
    if not (sides or is_stated):
        return (
            f"{result}. {'This look' if design.has_several_looks else 'The design'} has no stopping bounds."
        )
    return f"{', '.join([result, ' and '.join(sides)]) if sides else result}.{stated}"


def p_relation(p: float) -> str:
    """Format a p-value with its relation, to follow "p": "= 0.0312" or "< 0.0001"."""
    return "< 0.0001" if p < 0.0001 else "> 0.9999" if p > 0.9999 else f"= {p_value(p)}"


def stated_measure(setting: Setting, stated: StatedFutility) -> str:
    """Name the scale on which a futility bound was stated, without an article."""
    return formats.words(setting.endpoint)["effect"] if stated.scale == "effect" else _POWERS[stated.scale][0]


def stated_bound(stated: StatedFutility) -> str:
    """Format a stated futility bound: an effect as a plain number, and a conditional power in percent."""
    return f"{stated.value:g}" if stated.scale == "effect" else f"{100 * stated.value:g}%"


def on_stated_scale(interim: Interim, stated: StatedFutility) -> tuple[str, bool]:
    """Return the interim result on the futility bound's scale, and whether it falls short of the bound."""
    if stated.scale == "effect":
        endpoint, value = interim.setting.endpoint, interim.stage.estimate
        gap = float(endpoint.benefit(stated.value) - endpoint.benefit(value)) / interim.stage.se
        value = stated.value if abs(gap) <= 1e-9 else value
        return format_distinctly((value, stated.value), significant, 3)[0], gap > 1e-9
    total = interim.design.reference_total
    power = interim.prospect(total, if_free=True).power[_POWERS[stated.scale][1]]
    return format_distinctly((power, stated.value), percent, 1)[0], power < stated.value


def _compare_with_stated_bound(interim: Interim) -> str:
    stated = interim.setting.futility_in_force
    assert stated
    figure, is_short = on_stated_scale(interim, stated)[0], interim.decision is Decision.STOP_FUTILITY
    side = f"{'' if is_short else 'not '}{'worse than' if stated.scale == 'effect' else 'below'}"
    if stated.scale != "effect" and interim.n_planned is None:
        figure += f", at the maximum sample size of {size(interim.design.reference_total)},"
    return (
        f"Its {stated_measure(interim.setting, stated)} of {figure} is {side} the non-binding futility "
        f"bound of {stated_bound(stated)}."
    )


def _outlook_if_overruled(interim: Interim) -> str:
    if not interim.may_continue:
        return f"If the trial went on, it could not show {claim(interim.setting.endpoint)}."
    if interim.n_planned is None:
        return "If it is overruled, the final test stays valid."
    power = interim.prospect(interim.n_planned).power
    total = "the total of" if interim.design.has_several_looks else "the planned"
    return (
        f"If it is overruled, the final test stays valid. At {total} {size(interim.n_planned)} the "
        f"conditional power is {percent(power[PowerBasis.OBSERVED])} under the current trend, and "
        f"{percent(power[PowerBasis.ASSUMED])} under the planning effect."
    )
