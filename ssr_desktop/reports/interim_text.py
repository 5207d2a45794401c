"""What a committee is told at the interim analysis."""

import math

from ..core.conditional_power import Basis
from ..core.design import Decision
from ..core.interim import Interim, Prospect
from ..core.normal import tail
from ..core.stages import Stage
from ..study.use_cases import InterimResult
from . import formats
from .formats import decimal, p_value, percent, significant, size, size_in_words
from .interim_scale import binding_word
from .notes import ONLY_THE_PRIMARY_STATISTIC, approximation
from .table import Cell, Headline, Table, cell

_NOTABLE_VARIABILITY = 1.15


def decision_sentence(interim: Interim) -> str:
    endpoint, planned = interim.setting.endpoint, interim.design.n_planned
    if interim.decision is Decision.STOP_EFFICACY:
        return "Stop the trial for efficacy: the benefit is already established."
    if interim.decision is Decision.STOP_FUTILITY:
        return "Stop the trial for futility: success at the end is unlikely."
    target = size_in_words(interim.n, endpoint)
    if planned is None:
        return f"Continue the trial to {target}."
    if math.isclose(interim.n, planned):
        return f"Continue the trial to the planned {target}."
    change = "raise" if interim.n > planned else "lower"
    return f"Continue the trial, and {change} its size from {size(planned)} to {target}."


def decision_reason(interim: Interim) -> str:
    design, z1 = interim.design, interim.stage.z
    result = f"The interim result is z = {decimal(z1)} (one-sided p {p_relation(tail(z1))})"
    efficacy = f"the efficacy bound of {decimal(design.efficacy)}"
    futility = f"the {binding_word(design)} futility bound of {decimal(design.futility)}"
    if interim.decision is Decision.STOP_EFFICACY:
        return f"{result}, which reaches {efficacy}."
    if interim.decision is Decision.STOP_FUTILITY:
        if interim.may_continue:
            return f"{result}, below {futility}. If it is overruled, the final test stays valid."
        return (
            f"{result}, below the binding futility bound. If the trial went on, it could not claim a benefit."
        )
    sides = [f"short of {efficacy}"] * math.isfinite(design.efficacy)
    sides += [f"not below {futility}"] * math.isfinite(design.futility)
    return f"{result}, {' and '.join(sides)}." if sides else f"{result}. The design has no stopping bounds."


def p_relation(p: float) -> str:
    return "< 0.0001" if p < 0.0001 else f"= {p_value(p)}"


def by_arm(stage: Stage, is_binary: bool) -> str:
    if is_binary:
        return " against ".join(
            f"{round(arm.mean * arm.n)}/{arm.n:g} ({percent(arm.mean, 0)})" for arm in stage.arms
        )
    return " against ".join(f"{arm.mean:g}" for arm in stage.arms)


def interim_headlines(result: InterimResult) -> tuple[Headline, ...]:
    interim, endpoint = result.interim, result.interim.setting.endpoint
    words, stage = formats.words(endpoint), interim.stage
    lower, upper = interim.credible_interval
    remaining = interim.n - stage.n
    return (
        Headline(f"New total of {words['units']}", size(interim.n), formats.per_arm(interim.n, endpoint)),
        Headline("Still to observe", size(remaining), f"after {size(stage.n)} so far"),
        Headline(
            f"Observed {words['effect']}",
            significant(stage.estimate),
            by_arm(stage, endpoint.kind == "binary"),
        ),
        Headline(
            f"{100 * (1 - 2 * interim.setting.alpha):g}% credible interval",
            f"{significant(lower)} to {significant(upper)}",
            f"{'with the plan’s' if interim.setting.prior else 'with a flat'} prior",
        ),
    )


def prospects_table(result: InterimResult) -> Table:
    interim, setting = result.interim, result.interim.setting
    columns = prospects(result)
    posterior_mean = float(setting.endpoint.natural(interim.posterior.expectation()))
    bases = {
        f"If the planning effect ({setting.effect:g}) is true": Basis.ASSUMED,
        f"If the observed effect ({significant(interim.stage.estimate)}) is true": Basis.OBSERVED,
        f"If the posterior mean ({significant(posterior_mean)}) is true": Basis.POSTERIOR_MEAN,
        "Predictive, given that the treatment works": Basis.PREDICTIVE,
        "Predictive, over all effects": Basis.PREDICTIVE_UNCONDITIONAL,
    }
    if setting.prior is None:
        del bases[next(name for name, basis in bases.items() if basis is Basis.POSTERIOR_MEAN)]
    rows: list[tuple[Cell, ...]] = [
        (name, *(cell(p.power[basis], percent) for p in columns.values())) for name, basis in bases.items()
    ]
    if _variability_differs(interim):
        powers = (cell(interim.power_at(setting.effect, p), percent) for p in columns.values())
        rows.insert(1, ("The same, with the variability seen so far", *powers))
    if (effect := result.what_if_effect) is not None:
        powers = (cell(interim.power_at(effect, p), percent) for p in columns.values())
        rows.insert(0, (f"What if: a true effect of {effect:g}", *powers))
    rows.append(("z that stage 2 alone must reach", *(cell(p.c2, decimal) for p in columns.values())))
    rows.append(
        (
            "The same bound for all data pooled",
            *(cell(p.pooled_critical_value, decimal) for p in columns.values()),
        )
    )
    return Table("Chance of final success (conditional power)", ("", *columns), tuple(rows))


def prospects(result: InterimResult) -> dict[str, Prospect]:
    """The sizes under discussion, by name, the recommended one first."""
    named = {}
    if result.at_new and result.at_new.n != result.at_planned.n:
        named[f"New: {size(result.at_new.n)}"] = result.at_new
    planned = "Planned" if result.interim.design.n_planned else "New" if result.at_new else "Stop"
    named[f"{planned}: {size(result.at_planned.n)}"] = result.at_planned
    if result.what_if:
        named[f"What if: {size(result.what_if.n)}"] = result.what_if
    return named


def interim_warnings(result: InterimResult) -> tuple[str, ...]:
    interim, found = result.interim, []
    planned_n1, stage = result.solved.design.n1, interim.stage
    if abs(stage.n - planned_n1) > 0.1 * planned_n1:
        found.append(
            f"Stage 1 has a size of {size(stage.n)}, far from the planned {size(planned_n1)}. "
            "Check the data. The bounds and weights stay as planned, so the level holds."
        )
    if _variability_differs(interim):
        found.append(
            f"The estimate's standard error is {interim.variability_ratio:.2f} times what the plan assumed. "
            "The rule and the table use the plan's; the curve and the interval use that of the data."
        )
    if interim.setting.endpoint.kind == "survival" and interim.decision is Decision.CONTINUE:
        found.append(ONLY_THE_PRIMARY_STATISTIC)
    return (*found, *few_events(stage, interim.setting.endpoint.kind))


def few_events(stage: Stage, kind: str) -> list[str]:
    counts = [arm.n * min(arm.mean, 1 - arm.mean) for arm in stage.arms] if kind == "binary" else []
    if min(counts, default=5) < 4.5:
        return [
            "An arm has fewer than 5 patients with, or without, the event: the normal approximation is rough."
        ]
    return []


def interim_method(interim: Interim) -> str:
    return f"Stage 1: {interim.stage.method}. {approximation(interim.setting.endpoint)}"


def _variability_differs(interim: Interim) -> bool:
    return not 1 / _NOTABLE_VARIABILITY < interim.variability_ratio < _NOTABLE_VARIABILITY
