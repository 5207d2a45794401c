"""The screens of a look and of the final analysis, in a trial with several hypotheses."""

import math

from ssr_desktop.core.designs.design import Decision
from ssr_desktop.core.hypotheses.closed_test import ClosedTest, State
from ssr_desktop.reports.design.hypotheses import success_in_words
from ssr_desktop.reports.parts.formats import (
    decimal,
    interval_text,
    listed,
    p_value,
    percent,
    significant,
    size,
    size_in_words,
)
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Columns, Table, cells, table_of
from ssr_desktop.study.course.course import Course
from ssr_desktop.study.course.prospects import prospects

from .warnings import analysis_warnings

STATES = {
    State.REJECTED: "Rejected",
    State.NOT_REJECTED: "Not rejected",
    State.NOT_TESTED: "Not tested",
    State.NOT_ANALYSED: "Not analysed",
}
METHOD = (
    "Closed test with weighted Bonferroni tests: each hypothesis's combined z meets its own bounds at its "
    "share of alpha (Maurer and Bretz 2013)."
)


def joint_look_screen(course: Course, what_if: float | None = None) -> Screen:
    """Show the design's decision at the latest look, with each hypothesis's state and prospects."""
    interim, test = course.interim, course.closed_test
    verdict = {
        Decision.STOP_EFFICACY: "Stop for efficacy.",
        Decision.STOP_FUTILITY: "Stop for futility.",
    }.get(interim.decision, f"Continue to a total of {size_in_words(interim.n, interim.setting.endpoint)}.")
    tables = (tests_table(test), prospects_table(course, what_if), stages_table(test))
    tone = interim.decision.removeprefix("stop_")
    return Screen((), (), tables, analysis_warnings(course), METHOD, verdict, _rejections(test), tone, True)


def joint_end_screen(course: Course) -> Screen:
    """Show whether the trial is a success, with each hypothesis's test and estimates."""
    course.final  # noqa: B018 (it refuses an end that the trial's course does not allow)
    test = course.closed_test
    verdict = "The trial is a success." if test.is_success else "The trial is not a success."
    tables = (tests_table(test), estimates_table(test), stages_table(test))
    tone = "efficacy" if test.is_success else "neutral"
    return Screen((), (), tables, analysis_warnings(course), METHOD, verdict, _rejections(test), tone, True)


def tests_table(test: ClosedTest) -> Table:
    """Tabulate each hypothesis's combined z against its bound, with its adjusted p-value and state."""
    results = test.results
    columns: Columns = {
        "Hypothesis": [one.member.name for one in results],
        "Combined z": cells((one.so_far.z if one.so_far else math.nan for one in results), decimal),
        "Bound": cells((one.bound_at(one.steps[-1]) if one.steps else math.nan for one in results), decimal),
        "At a one-sided\nalpha of": cells((one.level for one in results), "{:.4g}".format),
        "Adjusted p,\none-sided": cells(
            (p if one.steps else math.nan for one, p in zip(results, test.p_values, strict=True)), p_value
        ),
        "State": [STATES[one.state] for one in results],
    }
    return table_of(
        "The closed test", columns, "A hypothesis that reached its bound at an earlier look stays rejected."
    )


def stages_table(test: ClosedTest) -> Table:
    """Tabulate each hypothesis's own stages."""
    rows = [(one, number, step) for one in test.results for number, step in enumerate(one.steps, 1)]
    columns: Columns = {
        "Hypothesis": [one.member.name for one, _, _ in rows],
        "Stage": [f"{k}, provisional" if step.stage.is_provisional else str(k) for _, k, step in rows],
        "Size": cells((step.stage.n for _, _, step in rows), size),
        "Estimate": cells((step.stage.estimate for _, _, step in rows), significant),
        "z of the stage": cells((step.stage.z for _, _, step in rows), decimal),
        "Combined z": cells((step.so_far.z for _, _, step in rows), decimal),
        "Bound": cells((one.bound_at(step) for one, _, step in rows), decimal),
    }
    return table_of("Stages", columns)


def estimates_table(test: ClosedTest) -> Table:
    """Tabulate each hypothesis's estimate, its own interval and its simultaneous limit."""
    results, alpha = test.results, test.design.alpha
    columns: Columns = {
        "Hypothesis": [one.member.name for one in results],
        "Measure": [one.endpoint.effect_name.capitalize() for one in results],
        "Estimate": cells((one.estimate for one in results), significant),
        f"{100 * (1 - 2 * alpha):g}% interval": [interval_text(one.interval) for one in results],
        "Simultaneous\nlimit": cells((one.simultaneous_limit for one in results), significant),
        "Naive\nestimate": cells(
            (one.so_far.estimate if one.so_far else math.nan for one in results), significant
        ),
    }
    note = (
        "The estimate weights the stages as the test does. Each repeated interval allows for the looks and "
        "the recalculation, but not for the other hypotheses. The simultaneous limits are the least "
        f"favourable effects that hold together with {100 * (1 - alpha):g}% confidence, and agree with the "
        "closed test."
    )
    return table_of("Estimates", columns, note)


def prospects_table(course: Course, what_if: float | None = None) -> Table:
    """Tabulate each hypothesis's conditional power at the totals that matter."""
    columns: Columns = {"Hypothesis": [one.name for one in course.closed_test.design.members]}
    for name, one in prospects(course, what_if).items():
        total = f"{name.replace('_', ' ').capitalize()}: {size(one.n)}"
        columns[f"{total}\ncurrent trend"] = cells(one.under_trend, percent)
        columns[f"{total}\nplanning effect"] = cells(one.under_planning_effect, percent)
    return table_of(
        "Conditional power", columns, "Each is the probability of reaching that hypothesis's own bound."
    )


def _rejections(test: ClosedTest) -> str:
    names = [one.member.name for one in test.results if one.is_rejected]
    found = (
        f"{listed(names)} {'are' if names[1:] else 'is'} rejected." if names else "No hypothesis is rejected."
    )
    return f"{found} The trial succeeds when {success_in_words(test.design)}."
