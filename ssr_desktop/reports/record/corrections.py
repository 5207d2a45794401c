"""The corrections to a study's record, as its screens and reports list them."""

from collections.abc import Sequence

from ssr_desktop.reports.parts.document import Block, Heading, Paragraph
from ssr_desktop.reports.parts.formats import listed
from ssr_desktop.reports.parts.table import Table
from ssr_desktop.study.course.course import Course
from ssr_desktop.study.course.looks import Correction


def correction_sentence(correction: Correction, course: Course) -> str:
    """Say in one line that a result replaces another, and why. It is unblinded."""
    what = _subject(correction, len(course.looks) > 1 or course.solved.design.has_several_looks)
    voided = " That voided the committee's recommendation on it." if correction.voided_recommendation else ""
    reason = f" Reason: {correction.reason}" if correction.reason else ""
    return f"The {what} was {_verb(correction)} on {correction.time} UTC.{voided}{reason}"


def correction_blocks(corrections: Sequence[Correction], has_several_looks: bool) -> list[Block]:
    """List each correction and what it supersedes. Those from a sealed study have no reasons or figures."""
    if not corrections:
        return []
    rows = tuple(
        (
            one.time,
            f"The {_subject(one, has_several_looks)} of {one.replaced_time}",
            one.reason,
            one.old.rpartition("; ")[2],
            one.new.rpartition("; ")[2],
        )
        for one in corrections
    )
    table = Table("", ("Corrected (UTC)", "It replaces", "Reason", "Before", "After"), rows)
    exports = dict.fromkeys(f"the {what} of {time}" for one in corrections for what, time in one.superseded)
    superseded = f"This report supersedes any of its kind that was written before {corrections[-1].time} UTC."
    if exports:
        superseded += f" Exported while a replaced result was on record: {listed(exports)}."
    if not any(one.new for one in corrections):
        superseded += " The reasons are in the closed report."
    return [Heading("Corrections"), table, Paragraph(superseded, "warning")]


def _subject(correction: Correction, has_several_looks: bool) -> str:
    return (
        f"{correction.subject} at look {correction.look}"
        if correction.look and has_several_looks
        else correction.subject
    )


def _verb(correction: Correction) -> str:
    return "replaced" if correction.subject == "recommendation" else "corrected"
