"""What the design says at a look of a trial with several hypotheses."""

import math

from ssr_desktop.core.analysis.interim import Interim, JointOutcome
from ssr_desktop.core.designs.design import Decision
from ssr_desktop.core.errors import refuse

from .closed_test import Analysis, ClosedTest
from .size_rules import FollowOne


def joint_outcome(test: ClosedTest, interim: Interim) -> JointOutcome:
    """Return the decision and the rule's total, given the closed test and the first hypothesis's analysis.

    The trial stops for efficacy once it is a success. The first hypothesis's futility bound applies until
    that hypothesis has reached its efficacy bound.
    """
    total = interim.design.n_planned or math.nan
    if test.is_success:
        return JointOutcome(Decision.STOP_EFFICACY, total)
    # The first hypothesis's own design knows whether its look was skipped, and another's does not.
    is_due = _follows_first(test) or interim.planned_look == test.design.lead.look
    if interim.recalculates and is_due:
        so_far = [
            result.so_far if len(result.steps) == len(interim.path) else None for result in test.results
        ]
        if missing := [
            test.design.members[index].name for index in test.design.rule.needs if not so_far[index]
        ]:
            raise refuse(
                "hypotheses",
                f"The rule for the sample size needs the result of '{missing[0]}' at this look. Give its "
                "data.",
            )
        new_total = test.design.rule.total(interim, so_far, test.has_crossed)
        if math.isnan(new_total):
            return JointOutcome(Decision.STOP_FUTILITY, total)
        total = new_total
    is_futile = interim.stage.z < interim.design.planned_futility and not test.has_crossed[0]
    return JointOutcome(Decision.STOP_FUTILITY if is_futile else Decision.CONTINUE, total)


def _follows_first(test: ClosedTest) -> bool:
    return isinstance(test.design.rule, FollowOne) and not test.design.rule.index


def analyses_held(interim: Interim) -> list[Analysis]:
    """Return the looks so far, from the first hypothesis's analysis of the latest."""
    return [
        Analysis(
            None if look.planned_look is None else look.planned_look - 1,
            look.design.others.fraction,
            look.stage.n,
        )
        for look in interim.path
    ]


def analyses_ahead(interim: Interim, planned_looks: int, total: float) -> list[Analysis]:
    """Return the later looks and the final analysis of a trial that goes on to this total."""
    fractions = [*(look.fraction for look in interim.design.later_looks), 1.0]
    first = planned_looks + 1 - len(fractions)
    sizes = zip(fractions, interim.sizes_ahead(total), strict=True)
    return [Analysis(index, fraction, n) for index, (fraction, n) in enumerate(sizes, first)]
