"""Everything entered in the analysis wizard, as one value."""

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
    """The entries for one look. They are unblinded, so the repr hides them."""

    summary: Values = field(default_factory=dict)
    provenance: Provenance = field(default_factory=Provenance)
    request: Values | None = None  # None without an unplanned recalculation
    advice: Values = field(default_factory=dict)  # the committee's recommendation
    conduct: Values = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class AnalysisInputs:
    """The entries for each look, up to the last that is not blank, and for the stage that ends the trial."""

    looks: tuple[LookInputs, ...] = ()
    last: Values = field(default_factory=dict)
    provenance: Provenance = field(default_factory=Provenance)  # of `last`
    is_overrun: bool = False
    early_end: Values | None = None  # None unless the trial ends earlier than planned


def as_typed(looks: Sequence[Values], last: Values) -> AnalysisInputs:
    """Return the wizard's inputs for these stage summaries, as though they had been typed."""
    return AnalysisInputs(tuple(map(LookInputs, looks)), last)


def as_recorded(study: Study) -> AnalysisInputs:
    """Return a study's recorded data as inputs, without its recommendations. They are blank while sealed."""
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
