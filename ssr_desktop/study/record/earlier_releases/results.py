"""Finds where this release's result differs from the one on record. The record is never rewritten."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from ssr_desktop.core.analysis.final import Final
from ssr_desktop.core.analysis.interim import Interim
from ssr_desktop.core.errors import InputError
from ssr_desktop.core.notices import Notice, Severity
from ssr_desktop.core.stages.later_stage import information_weights
from ssr_desktop.study.course.course import Course
from ssr_desktop.study.course.looks import LookResult, Verdict, predates_0_3
from ssr_desktop.study.record.events import numbered
from ssr_desktop.version import __version__

from .stages import has_first_log_rank, notes_on_stages, with_corrected_records

_ALL_PATIENTS = (
    "the conventional test is the test of all patients, where release 0.1.0 weighted the stages' z by their "
    "sizes"
)
_AS_RUN = (
    "the conventional test is judged at the observed sample sizes, where release 0.1.0 used the planned ones"
)
_A_BLOCK = (
    "a large trial's sample size is exactly the rule's, where release 0.2.0 could be one block of patients "
    "off"
)
_SECOND_STAGE = "the sample size is raised until it leaves a second stage that can be analysed"
_LATEST_RECORDS = "the analysis of all patients takes the records as the latest file has them"
_CLEANED = "a survival stage is the increment over the cleaned data of the look before"
_INFORMATION = "an increment is weighted by information where both standard errors are known"
_STATED_SCALE = "a futility bound keeps its stated scale after the recalculation"
_REPEATED = "a trial that stops short of its efficacy bound has the repeated p-value and interval"


@dataclass(frozen=True)
class RecordedFinal:
    """The final analysis on record, and this release's. The notes say where the two differ, and why."""

    on_record: Final  # as near to the record as this release can compute it
    corrected: Final | None = None  # this release's result, if it differs
    notes: tuple[Notice, ...] = ()


def notes_on_looks(course: Course) -> tuple[Notice, ...]:
    """Return a warning for each way in which this release differs from the record at a look."""
    notes, current = list(notes_on_stages(course)), _replay_in_this_release(course)
    for number, (look, interim) in enumerate(zip(course.looks, course.interims, strict=True), 1):
        if look.recorded is None:
            continue
        recomputed, reasons = interim, list(_reasons_at_look(course, interim, look.data.release))
        if current:
            try:
                recomputed = current.up_to(number).interim
            except InputError:
                continue  # this release would have ended the trial at an earlier look, which a note has said
            reasons += _reasons_of_conduct(course.up_to(number), current.up_to(number), recomputed)
        result = (
            course.up_to(number).look_result if course.solved.joint else LookResult.from_interim(recomputed)
        )
        then, today = look.recorded.in_words(number), result.in_words(number)
        if then != today:
            notes.insert(0, _warn_of_difference(numbered("interim analysis", number), then, today, reasons))
    return tuple(dict.fromkeys(notes))


def notes_on_closed_test(course: Course) -> tuple[Notice, ...]:
    """Return a warning for each analysis of several hypotheses that this release finds otherwise."""
    notes, recorded = notes_on_looks(course), course.end.recorded if course.end else None
    if recorded is None or (then := recorded.in_words()) == (today := course.verdict.in_words()):
        return notes
    return _warn_of_difference("final analysis", then, today, []), *notes


def recorded_final(course: Course) -> RecordedFinal:
    """Repeat the final analysis from the recorded data, and compare it with the recorded verdict."""
    as_recorded, end = course.final, course.end
    if end is None or end.recorded is None:
        return RecordedFinal(as_recorded, None, notes_on_looks(course))
    on_record, reasons = end.recorded.in_words(), list[str]()
    notes = (*_notes_on_estimates(as_recorded, end.release), *notes_on_looks(course))
    today = as_recorded
    if current := _replay_in_this_release(course):
        try:
            today, reasons = current.final, _reasons_of_conduct(course, current, current.final.interim)
        except InputError as error:
            text = f"This release would not analyse the trial as it was recorded. {error}"
            notes = (Notice("record_cannot_be_reanalysed", text, Severity.SERIOUS), *notes)
        reasons += [_REPEATED] if today.uses_repeated_inference else []
    if _in_words(as_recorded) != on_record:
        by_0_1_0 = course.final_analysis(as_first_release=True)
        if _in_words(by_0_1_0) != on_record:
            difference = _warn_of_difference("final analysis", on_record, _in_words(today), reasons)
            return RecordedFinal(today, None, (difference, *notes))
        is_other_statistic = not math.isclose(as_recorded.statistic, by_0_1_0.statistic, abs_tol=1e-9)
        reasons += [_ALL_PATIENTS] if is_other_statistic else []
        if not (is_other_statistic and math.isclose(as_recorded.critical_value, by_0_1_0.critical_value)):
            reasons.append(_AS_RUN)
        as_recorded = by_0_1_0
    if _in_words(today) != on_record:
        described = f"{_in_words(today)}, from z = {today.statistic:.4f} against {today.critical_value:.4f}"
        return RecordedFinal(
            as_recorded, today, (_warn_of_difference("final analysis", on_record, described, reasons), *notes)
        )
    before, after = as_recorded.pooled, today.pooled
    if abs(before.z - after.z) > 5e-5:
        stale = Notice(
            "naive_values_outdated",
            f"The naive values on record rest on records that were corrected later. The latest file gives an "
            f"estimate of {after.estimate:.4g} and z = {after.z:.4f}, in place of {before.estimate:.4g} and "
            f"{before.z:.4f}. The test is not affected.",
        )
        return RecordedFinal(as_recorded, today, (stale, *notes))
    return RecordedFinal(as_recorded, None, notes)


def _replay_in_this_release(course: Course) -> Course | None:
    """Return the course as this release would have recorded it, or None if it did."""
    solved, end = course.solved, course.end
    releases = [*(look.data.release for look in course.looks), *([end.release] if end else [])]
    if not (solved.setting.reverts_futility_to_z or any(map(predates_0_3, releases))):
        return None
    solved = replace(solved, setting=replace(solved.setting, reverts_futility_to_z=False))
    stages = [
        data if has_first_log_rank(data) else replace(data, release=__version__)
        for data in with_corrected_records(course)
    ]
    looks = tuple(replace(look, data=data) for look, data in zip(course.looks, stages, strict=False))
    return Course(
        solved, looks, end and replace(end, stages=tuple(stages[len(looks) :]), release=__version__)
    )


def _reasons_at_look(course: Course, interim: Interim, release: str) -> Iterator[str]:
    if interim.n > interim.n_of_rule:
        yield _SECOND_STAGE
    if interim.design.test.is_of_all_patients and interim.stage.n != course.solved.design.n1:
        yield _AS_RUN
    recorded, block = course.looks[interim.design.look - 1].recorded, interim.setting.block
    if release == "0.2.0" and recorded and block and abs(abs(recorded.n - interim.n) - block) < 1e-6:
        yield _A_BLOCK


def _reasons_of_conduct(then: Course, now: Course, last: Interim) -> list[str]:
    pairs = list(zip(then.stages, now.stages, strict=True))[1:]
    applies = {
        _LATEST_RECORDS: any(
            new.stage.revises_earlier and not old.stage.revises_earlier for old, new in pairs
        ),
        _CLEANED: any(new.stage.earlier_cleaned and not old.stage.earlier_cleaned for old, new in pairs),
        _INFORMATION: any(
            new.is_cumulative and not new.stage.arms and information_weights(before.stage, new.stage)
            for before, new in pairwise(now.stages)
        ),
        _STATED_SCALE: then.solved.setting.reverts_futility_to_z
        and last.design.look > then.solved.design.look
        and last.setting.futility_in_force is not None,
    }
    return [reason for reason, is_so in applies.items() if is_so]


def _in_words(final: Final) -> str:
    return Verdict.from_final(final).in_words()


def _warn_of_difference(subject: str, then: str, now: str, reasons: list[str]) -> Notice:
    why = f" In this release {'; and '.join(reasons)}." if reasons else ""
    text = f"The {subject} was recorded as “{then}”, but this release finds “{now}”.{why} The record stands."
    return Notice("result_differs_from_record", text, Severity.SERIOUS)


def _notes_on_estimates(final: Final, release: str) -> Iterator[Notice]:
    design = final.interim.design
    was_counted = design.binding_futility < design.futility <= final.interim.stage.z
    if release == "0.1.0" and was_counted and not final.decided_at_interim:
        yield Notice(
            "earlier_release_estimate",
            "Reports from release 0.1.0 give a more favourable estimate and confidence limit for this "
            "trial, since they counted its non-binding futility bound. Those shown here leave it out.",
        )
