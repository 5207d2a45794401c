"""The screens of a look and of the final analysis, in a trial with several hypotheses."""

from collections.abc import Iterator

from ssr_desktop.core.hypotheses.closed_test import ClosedTest, State
from ssr_desktop.core.hypotheses.size_rules import FollowOne
from ssr_desktop.reports.interim.decision import decision_sentence, p_relation
from ssr_desktop.reports.interim.enrolment import enrolment_source
from ssr_desktop.reports.parts import levels
from ssr_desktop.reports.parts.formats import (
    interval_text,
    listed,
    per_arm,
    percent,
    significant,
    size,
)
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Headline
from ssr_desktop.study.course.course import Course
from ssr_desktop.study.course.prospects import Prospects, prospects

from .figures import analysis_figures
from .reasons import end_reason, look_reason
from .tables import estimates_table, prospects_table, stages_table, stated_p_values, tests_table
from .warnings import analysis_warnings, harmed

METHOD = (
    "Closed test with weighted Bonferroni tests: each hypothesis's combined z meets its own bounds at its "
    "share of alpha (Maurer and Bretz 2013)."
)
_MOST_IN_HEADLINES = 3


def joint_look_screen(course: Course, what_if: float | None = None) -> Screen:
    """Show the design's decision at the latest look, with each hypothesis's state and prospects."""
    interim, test, found = course.interim, course.closed_test, prospects(course, what_if)
    verdict, reason = decision_sentence(interim), look_reason(course, found)
    tone = interim.decision.removeprefix("stop_")
    if names := [result.member.name for result, _ in harmed(test)]:
        reason, tone = f"The rule's output: {verdict} {reason}", "harm"
        reference = "control" if interim.setting.endpoint.arms == 2 else "its reference"
        verdict = f"Treatment is doing worse than {reference} on {listed(names)}."
    has_prospects = found and not all(result.is_rejected for result in test.results)
    return Screen(
        tuple(_look_headlines(course, found)),
        analysis_figures(course),
        (tests_table(test), *([prospects_table(course, found)] if has_prospects else []), stages_table(test)),
        analysis_warnings(course, what_if),
        METHOD,
        verdict,
        reason,
        tone,
        leads_with_tables=True,
    )


def joint_end_screen(course: Course) -> Screen:
    """Show whether the trial is a success, with each hypothesis's test and estimates."""
    is_success, test = course.verdict.reject, course.closed_test
    verdict = f"The trial {'meets' if is_success else 'does not meet'} its criterion for success."
    tone = "efficacy" if is_success else "harm" if harmed(test) else "neutral"
    on_record = course.end.recorded if course.end else None
    if on_record and on_record.reject != is_success:
        then = "On record: the trial " + ("met" if on_record.reject else "did not meet")
        verdict, tone = f"{then} its criterion for success. This release finds otherwise.", "raised"
    return Screen(
        tuple(_end_headlines(course)),
        analysis_figures(course),
        (tests_table(test), estimates_table(test), stages_table(test)),
        analysis_warnings(course),
        METHOD,
        verdict,
        end_reason(course),
        tone,
        leads_with_tables=True,
    )


def _look_headlines(course: Course, found: dict[str, Prospects]) -> Iterator[Headline]:
    interim, test, endpoint = course.interim, course.closed_test, course.solved.setting.endpoint
    n, so_far = interim.total_in_force if interim.was_decided_before else interim.n, interim.stage.n
    total = "New total" if interim.sets_total and interim.n_next else "Total"
    yield Headline(f"{total} of {endpoint.units}", size(n), per_arm(n, endpoint))
    if interim.design.later_looks and interim.n_next:
        next_look = f"Look {interim.design.look + 1} at"
        yield Headline(next_look, size(interim.n_next), f"after {size(so_far)} so far")
    elif n > so_far:
        yield Headline("Still to observe", size(n - so_far), f"after {size(so_far)} so far")
    if interim.pipeline:
        yield Headline("In the pipeline", size(interim.pipeline), enrolment_source(interim))
    yield _rejections(test)
    shown = {one.n: one for name, one in found.items() if name in ("planned", "new")}
    rule, at = test.design.rule, f"at {' → '.join(map(size, shown))}"
    if not shown or test.is_success:
        return
    if powers := [percent(one.success) for one in shown.values() if one.success is not None]:
        yield Headline("Conditional power for success", " → ".join(powers), at)
        return
    index = rule.index if isinstance(rule, FollowOne) else 0
    result = test.results[index]
    if len(result.steps) == len(course.looks) and not result.is_rejected:
        value = " → ".join(percent(one.under_trend[index]) for one in shown.values())
        yield Headline(f"Conditional power: {result.member.name}", value, f"current trend, {at}")


def _end_headlines(course: Course) -> Iterator[Headline]:
    test, setting = course.closed_test, course.solved.setting
    yield _rejections(test)
    for result, p in list(zip(test.results, stated_p_values(test), strict=True))[:_MOST_IN_HEADLINES]:
        if result.so_far:
            confidence = f"{100 * (1 - 2 * test.design.alpha):g}%"
            details = [f"{confidence} CI {interval_text(result.interval)}"] if result.interval else []
            if result.state is State.NOT_TESTED or p is None:
                details.append("not tested")
            else:
                details.append(f"adjusted {levels.sided(setting)} p {p_relation(p)}")
            label = f"{result.member.name}: {result.endpoint.effect_name}"
            yield Headline(label, significant(result.estimate), ", ".join(details))
    tested = max((step.analysis.n for step in test.steps[0] if step.is_tested), default=0)
    yield Headline(f"{setting.endpoint.units.capitalize()} tested", size(tested))


def _rejections(test: ClosedTest) -> Headline:
    setting = test.design.members[0].setting
    alpha = f"familywise alpha {levels.stated_level(setting, test.design.alpha):g}, {levels.sided(setting)}"
    return Headline("Hypotheses rejected", f"{test.rejected.bit_count()} of {len(test.results)}", alpha)
