"""All that is typed into the analysis wizard, as one value."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ssr_desktop.study.analyses.provenance import Provenance
from ssr_desktop.study.course.fields import END_NOW, ENROLLED, SKIPPED, TIMING
from ssr_desktop.study.course.looks import Look
from ssr_desktop.study.inputs.fields import Values
from ssr_desktop.study.record.stored_course import recorded_course
from ssr_desktop.study.record.study import Study


@dataclass(frozen=True, repr=False)
class LookInputs:
    """Unblinded, so its repr shows no field. `request` is None without an unplanned recalculation."""

    summary: Values = field(default_factory=dict)
    provenance: Provenance = field(default_factory=Provenance)
    request: Values | None = None
    advice: Values = field(default_factory=dict)
    conduct: Values = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class AnalysisInputs:
    """The looks up to the last that holds anything, and the stage that ends the trial."""

    looks: tuple[LookInputs, ...] = ()
    last: Values = field(default_factory=dict)
    provenance: Provenance = field(default_factory=Provenance)  # of `last`
    is_overrun: bool = False
    early_end: Values | None = None  # None unless the trial ends before its planned course is run


def as_typed(looks: Sequence[Values], last: Values) -> AnalysisInputs:
    """Return these summaries as though they had been typed."""
    return AnalysisInputs(tuple(map(LookInputs, looks)), last)


def as_recorded(study: Study) -> AnalysisInputs:
    """Return what a study holds, without its recommendations. It is blank while the study is sealed."""
    if not study.key:
        return AnalysisInputs()
    course = recorded_course(study)
    looks = tuple(map(_look_inputs, course.looks))
    if (end := course.end) is None:
        return AnalysisInputs(looks)
    last, provenance = (
        (end.stages[0].summary.entries, end.stages[0].provenance) if end.stages else ({}, Provenance())
    )
    early_end = {END_NOW.key: end.early_reason} if end.early_reason else None
    return AnalysisInputs(looks, last, provenance, end.is_overrun, early_end)


def _look_inputs(look: Look) -> LookInputs:
    conduct: dict[str, object] = {} if look.enrolled is None else {ENROLLED.key: look.enrolled}
    if look.is_extra:
        conduct[TIMING.key] = "extra"
    elif look.skipped:
        conduct |= {TIMING.key: "later", SKIPPED.key: look.skipped}
    request = look.request.entries if look.request else None
    return LookInputs(look.data.summary.entries, look.data.provenance, request, conduct=conduct)
