"""All that an interim or a final analysis is given, and its way through the use cases."""

from dataclasses import dataclass

from ..core.final import Final
from .revision import Revision, analyse_revised_final, revise
from .schema import Reading
from .summary import stage_of
from .use_cases import InterimResult, SolvedPlan, analyse_final, analyse_interim, interim_result


@dataclass(frozen=True)
class Analysis:
    first: Reading
    request: Reading | None = None  # for an unplanned recalculation
    second: Reading | None = None
    is_overrun: bool = False

    def revision(self, solved: SolvedPlan) -> Revision | None:
        return revise(solved, stage_of(solved.plan, self.first), self.request) if self.request else None

    def interim(self, solved: SolvedPlan, what_if: float | None = None) -> InterimResult:
        if revision := self.revision(solved):
            return interim_result(solved, revision.interim, what_if)
        return analyse_interim(solved, stage_of(solved.plan, self.first), what_if)

    def final(self, solved: SolvedPlan) -> Final:
        second = stage_of(solved.plan, self.second) if self.second else None
        if revision := self.revision(solved):
            return analyse_revised_final(solved, revision, second, self.is_overrun)
        return analyse_final(solved, stage_of(solved.plan, self.first), second, self.is_overrun)
