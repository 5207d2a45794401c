"""The conditional power of each hypothesis at the latest look of a trial with several."""

from dataclasses import dataclass

from ssr_desktop.core.designs.design import Decision
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.hypotheses.decision import analyses_ahead
from ssr_desktop.core.hypotheses.size_rules import FollowSuccess
from ssr_desktop.study.analyses.interim import InterimResult

from .course import Course
from .recommendation import total_problems


@dataclass(frozen=True, repr=False)
class Prospects:
    """Each hypothesis's probability of reaching its own bound, if the trial goes on to a total of n."""

    n: float
    under_trend: tuple[float, ...]
    under_planning_effect: tuple[float, ...]
    success: float | None  # the rule's own conditional power, where the rule follows the trial's success


def prospects(course: Course, what_if: float | None = None) -> dict[str, Prospects]:
    """Return the prospects at each total that matters: "planned", "new", "committee" and "what_if"."""
    interim = course.interim
    _require_possible(course, what_if)
    totals = {
        "planned": interim.n_planned,
        "new": interim.n if interim.decision is Decision.CONTINUE else None,
        "committee": interim.chosen_total,
        "what_if": what_if,
    }
    return {name: _prospects_at(course, total) for name, total in totals.items() if total}


def joint_what_if(course: Course, result: InterimResult | None) -> float | None:
    """Return the what-if total of `result`, and refuse a question that several hypotheses rule out."""
    if result and result.what_if_effect is not None:
        raise refuse(
            "what_if_effect",
            "A what-if effect needs a plan with one hypothesis, and stages by time. Each "
            "hypothesis's conditional power is shown under its current trend and its planning effect.",
        )
    what_if = result.what_if.n if result and result.what_if else None
    _require_possible(course, what_if)
    return what_if


def _require_possible(course: Course, what_if: float | None) -> None:
    if what_if is not None and (problem := next(total_problems(what_if, course.interim), None)):
        raise refuse("what_if", problem)


def _prospects_at(course: Course, total: float) -> Prospects:
    test, interim = course.closed_test, course.interim
    design = test.design
    ahead, success = analyses_ahead(interim, len(design.lead.looks), total), None
    if (
        isinstance(design.rule, FollowSuccess)
        and interim.recalculates
        and interim.planned_look == design.lead.look
        and not test.is_success
    ):
        success = design.rule.power(
            interim, [result.so_far for result in test.results], test.has_crossed, total
        )
    return Prospects(
        total,
        tuple(test.conditional_power(index, ahead) for index in range(len(design.members))),
        tuple(test.conditional_power(index, ahead, one.effect) for index, one in enumerate(design.members)),
        success,
    )
