"""What the design report tells a reviewer in words: its summary, assumptions, comparison and safeguards."""

import math
from collections.abc import Iterator

import numpy as np

from ssr_desktop.core.characteristics.power_and_size import fixed_power
from ssr_desktop.reports.design.approximations import approximation
from ssr_desktop.reports.design.calendar import calendar_in_words
from ssr_desktop.reports.design.enrolment import enrolment_in_words, rates_in_words
from ssr_desktop.reports.design.plan_text import effect_in_words, endpoint_in_words, prior_in_words
from ssr_desktop.reports.parts import formats, levels
from ssr_desktop.reports.parts.document import Block
from ssr_desktop.reports.parts.formats import decimal, percent, significant, size, size_in_words
from ssr_desktop.reports.parts.table import Columns, Table, cells, table_of
from ssr_desktop.reports.protocol import open_text
from ssr_desktop.reports.protocol.prose import exact, section
from ssr_desktop.study.endpoints.registry import ENDPOINTS
from ssr_desktop.study.exploration.calendar import calendar
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields import references as papers
from ssr_desktop.study.plan_fields.accrual import TIME_TO_OUTCOME, accrual_of, recruitment_of

_THIRD_PART = "Operating characteristics and conduct"
_ACCESS = (
    ("Independent statistician", "Yes", "Yes", "Yes", "Closed report"),
    ("Data monitoring committee", "Yes", "Yes", "Yes", "Closed and open reports"),
    ("Sponsor's decision makers", "No", "No", "If released", "The recommendation"),
    ("Trial team and investigators", "No", "No", "As needed", "Open report, pooled"),
    ("Regulators", "Yes", "After the trial", "Yes", "This report, with annexes"),
)


def summary(solved: SolvedPlan) -> Iterator[str]:
    """The design in a paragraph."""
    outcome = solved.setting.endpoint
    yield (
        f"The trial tests at {levels.level_in_words(solved.setting)} whether the "
        f"{formats.words(outcome)['effect']} "
        f"lies {'above' if outcome.higher_is_better else 'below'} {exact(outcome.null_effect)}."
    )
    yield from open_text.looks(solved)
    yield from open_text.recalculation(solved)


def assumptions(solved: SolvedPlan) -> Iterator[str]:
    """Those behind the power and the calendar."""
    setting, plan, outcome = solved.setting, solved.plan.form, solved.setting.endpoint
    yield (
        f"The planning effect is {formats.words(outcome)['an_effect']} of {exact(setting.effect)}"
        f"{ENDPOINTS[outcome.kind].assumption(outcome)}, and the target power is {100 * setting.power:g}%."
    )
    yield from (effect_in_words(plan), endpoint_in_words(plan))
    if setting.plans_on_prior:
        yield (
            "Power is averaged over a prior for the effect, given that treatment works, and sizes over "
            "all of it."
        )
    yield prior_in_words(plan)
    if accrual := accrual_of(plan):
        yield (
            f"The median time to the event without treatment is {accrual.control_median:g} months, and "
            f"{100 * accrual.yearly_dropout:g}% of patients are lost each year. Up to {accrual.patients:.0f} "
            f"patients enter, at {rates_in_words(accrual.recruitment)}."
        )
    elif recruitment := recruitment_of(plan):
        yield (
            f"Patients enter at {rates_in_words(recruitment)}, and each outcome is known "
            f"{plan[TIME_TO_OUTCOME]:g} months later."
        )
    elif outcome.kind == "survival":
        yield "No recruitment or survival times are stated, so the patients and the duration are not known."
    yield from enrolment_in_words(solved)
    yield calendar_in_words(calendar(solved))


def contents(with_annex: bool) -> list[Block]:
    """Where each subject stands in the report, and what is left to the sponsor."""
    annex = "Annexes A and B" + ", left out of this copy" * (not with_annex)
    rows = (
        ("Hypotheses, looks, adaptations, the test and control of its level", "Text for the protocol"),
        ("Estimation that allows for the design", "Text for the protocol"),
        ("Power, size and stopping by effect; the non-adaptive alternative", _THIRD_PART),
        ("Simulation: its model, scenarios, runs, seed and precision", _THIRD_PART),
        ("Who carries out the interim analysis, and who sees what", _THIRD_PART),
        ("Bounds on each scale, the exact rule, and characteristics by zone", annex),
    )
    return section(
        "What this report documents",
        [
            "The table shows where each subject is treated. It does not establish that the report meets the "
            f"guidance on adaptive designs ({papers.FDA}; {papers.ICH})."
        ],
        Table("", ("Subject", "Where"), rows),
        [
            "Left to the sponsor are the clinical reasons for the design and for its assumptions, the "
            "estimand and the handling of missing data, the testing of other endpoints, the committee's "
            "charter, and anything else that the guidance asks for."
        ],
    )


def access() -> list[Block]:
    """The arrangement that the program's reports are made for."""
    columns = ("", "Thresholds", "Results by arm", "New size", "Receives")
    return section(
        "Access to interim results",
        Table("", columns, _ACCESS),
        [
            "The design is locked under its fingerprint before unblinding. Interim results are kept "
            "encrypted, and an "
            "audit trail notes each opening, analysis, recommendation and export. Chances of stopping "
            "hint at the "
            "bounds, so the trial team should be given the text for the protocol, and not the whole report."
        ],
    )


def integration(solved: SolvedPlan) -> Iterator[str]:
    """How the characteristics were found."""
    yield (
        "These figures come from numerical integration over the interim result, and have no simulation "
        "error. "
        "They are those of the rule as it will be run, rounding included, with every stop obeyed."
    )
    yield approximation(solved.setting.endpoint)


def against_fixed(solved: SolvedPlan) -> list[Block]:
    """Held against fixed designs of the target power, and of the same expected size."""
    setting, outcome, title = solved.setting, solved.setting.endpoint, "Comparison with a fixed design"
    effects = solved.effects_at([0, 0.5, 0.75, 1, 1.25])
    found, drifts = solved.at(effects), solved.drifts(effects)

    def power_of(sizes: list[float]) -> list[float]:
        return [
            float(fixed_power(n, setting.z_alpha, np.array(drift)))
            for n, drift in zip(sizes, drifts, strict=True)
        ]

    fixed, greatest = setting.fixed_size, solved.size_range[1]
    columns: Columns = {
        formats.words(outcome)["Effect"]: cells(effects, significant),
        "Expected\ntotal": cells(found.expected_n, lambda n: decimal(n, 1)),
        "Power of\nthis design": cells(found.power, percent),
        "Fixed, same\nexpected total": cells(power_of(found.expected_n.tolist()), percent),
    }
    for n in sorted({n for n in (fixed, solved.design.n_planned or fixed, greatest) if math.isfinite(n)}):
        columns[f"Fixed,\n{size(n)}"] = cells(power_of([n] * len(effects)), percent)
    needs = "cannot reach the target power"
    if math.isfinite(fixed):
        needs = f"needs {size_in_words(fixed, outcome)} for the target power of {100 * setting.power:g}%"
    sentences = [
        f"A trial with no interim analysis {needs}. This design has "
        f"{percent(float(solved.overall.power))} with "
        f"{decimal(float(solved.overall.expected_n), 1)} on average, and at most {size(greatest)}.",
        "The table gives the power of fixed trials beside it. The one with the same expected total is a "
        "yardstick "
        "only, since its size differs from row to row.",
    ]
    return section(title, sentences, table_of("", columns))
