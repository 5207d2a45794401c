"""An interim analysis with its prospects at the planned total, the new one, and any other asked for."""

from dataclasses import dataclass, replace

from ssr_desktop.core.analysis.interim import Interim, Prospect
from ssr_desktop.core.designs.design import Decision
from ssr_desktop.core.errors import refuse
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields.setting import effect_out_of_range


@dataclass(frozen=True)
class InterimResult:
    """Unblinded. Each prospect is at one total."""

    solved: SolvedPlan
    interim: Interim
    at_planned: Prospect  # at the rule's own size, where no planned one lies ahead
    at_new: Prospect | None  # None on a stop
    what_if: Prospect | None
    what_if_effect: float | None = None
    at_chosen: Prospect | None = None  # at the committee's total, where that is not the rule's

    def asked_about(self, effect: float | None) -> "InterimResult":
        if effect is not None and (message := effect_out_of_range(self.solved.setting.endpoint, effect)):
            raise refuse("what_if_effect", message)
        return replace(self, what_if_effect=effect)


def interim_result(solved: SolvedPlan, interim: Interim, what_if: float | None) -> InterimResult:
    """Adds the prospects. `what_if` is another total to show."""
    at_new = interim.prospect(interim.n) if interim.decision is Decision.CONTINUE else None
    at_planned = interim.prospect(interim.n_planned) if interim.n_planned else interim.as_decided
    asked, chosen = None if what_if is None else interim.prospect(what_if), interim.chosen_total
    at_chosen = interim.prospect(chosen) if chosen and not (at_new and at_new.n == chosen) else None
    return InterimResult(solved, interim, at_planned, at_new, asked, at_chosen=at_chosen)
