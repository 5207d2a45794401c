"""The warnings on a look or the final analysis of a trial with several hypotheses."""

import math
from collections.abc import Iterator

from ssr_desktop.core.hypotheses.closed_test import State
from ssr_desktop.core.notices import Notice, Severity
from ssr_desktop.reports.data.stage_warnings import stage_warnings
from ssr_desktop.reports.design.hypotheses import increment_warning
from ssr_desktop.study.course.course import Course


def analysis_warnings(course: Course) -> tuple[Notice, ...]:
    """Return the unblinded warnings on the trial's test and on each hypothesis's latest data."""
    return tuple(dict.fromkeys((*_test_warnings(course), *_data_warnings(course))))


def _test_warnings(course: Course) -> Iterator[Notice]:
    test = course.closed_test
    is_free = any(
        look.chosen_total and not math.isclose(look.chosen_total, look.n) for look in course.interims
    )
    has_adapted = is_free or any(look.sets_total for look in course.interims)
    if has_adapted and (exposed := test.design.exposed_increments(is_free)):
        yield increment_warning(exposed)
    for result in test.results if course.end else ():
        if result.state is State.NOT_ANALYSED or len(result.steps) < len(test.steps[0]):
            yield Notice(
                "hypothesis_without_data",
                f"'{result.member.name}' has no result for the last analysis, so it was not tested there.",
                Severity.SERIOUS,
            )


def _data_warnings(course: Course) -> Iterator[Notice]:
    for result in course.closed_test.results:
        first = 0 if course.end else len(result.steps) - 1
        for number, step in list(enumerate(result.steps, 1))[first:]:
            for notice in stage_warnings(step.stage, result.endpoint, f"Stage {number}"):
                yield Notice(notice.code, f"{result.member.name}: {notice.text}", notice.severity)
