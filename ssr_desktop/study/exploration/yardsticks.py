"""A design's benchmarks: the fixed, the best group sequential and the optimal design of equal power."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.study.inputs.fields import Values
from ssr_desktop.study.plan.file import PLAN
from ssr_desktop.study.plan.solved import SolvedPlan, solve_plan
from ssr_desktop.study.plan_fields import sizing, stages
from ssr_desktop.study.rules.registry import RULE_TYPE

from .equal_power import at_equal_power

_MAXIMUM_POWER = 0.9999


@dataclass(frozen=True)
class Yardstick:
    """One benchmark, of the kind fixed, group_sequential or optimal. If it has no design, it says why."""

    kind: str
    name: str
    solved: SolvedPlan | None
    why_not: str = ""


@dataclass(frozen=True)
class Yardsticks:
    """The benchmarks of `design`. Each has its significance level and attained power, without rounding."""

    design: SolvedPlan

    @cached_property
    def power(self) -> float:
        return float(self.design.overall.power)

    @cached_property
    def each(self) -> tuple[Yardstick, ...]:
        fixed = self._try_to_solve("fixed", "Fixed", self._solve_fixed)
        if not (why_not := self._why_not_optimised):
            sequential = partial(self._solve_optimal, "group_sequential")
            return (
                fixed,
                self._try_to_solve("group_sequential", "Best group sequential", sequential),
                self._try_to_solve("optimal", "Optimal", partial(self._solve_optimal, "adaptive")),
            )
        same_looks = partial(
            self._try_to_solve, "group_sequential", "Group sequential, same looks", self._solve_same_looks
        )
        return (
            fixed,
            *([same_looks()] if self.without_rule else []),
            Yardstick("group_sequential", "Best group sequential", None, why_not),
            Yardstick("optimal", "Optimal", None, why_not),
        )

    @cached_property
    def without_rule(self) -> SolvedPlan | None:
        """The same stages and bounds with no recalculation, or None if the plan has no rule."""
        if self.design.plan.recalculation.rule_name in (None, "none"):
            return None
        form = PLAN.read_form({**self.design.plan.form.values, RULE_TYPE.key: "none"}).checked()
        return replace(solve_plan(form), setting=self.design.setting)

    @cached_property
    def without_rule_at_equal_power(self) -> SolvedPlan | None:
        """The design without its rule, rescaled to the same power, or None if there is no such design."""
        try:
            return self.without_rule and at_equal_power(self.without_rule, self._matched_setting, self.power)
        except InputError:
            return None

    @property
    def _why_not_optimised(self) -> str:
        design = self.design.design
        if design.has_several_looks:
            return (
                f"The optimiser takes one interim look only, and this design has {len(design.looks)}. "
                "The efficiency gap is measured from the optimal design with one look."
            )
        if design.pipeline:
            return "The optimiser does not count patients in the pipeline, as this design does."
        return ""

    @property
    def _matched_setting(self) -> Setting:
        setting = self.design.setting
        if not setting.plans_on_prior and setting.endpoint.benefit(setting.effect) <= 0:
            raise refuse("", "Power can only be matched at an effect that favours treatment.")
        if not setting.alpha + 0.01 < self.power < _MAXIMUM_POWER:
            raise refuse(
                "", f"A power this near to {'certainty' if self.power > 0.5 else 'alpha'} cannot be matched."
            )
        prior = setting.prior if setting.plans_on_prior else None
        return replace(setting, power=self.power, prior=prior, whole_patients=False)

    def _try_to_solve(self, kind: str, name: str, solve: Callable[[], SolvedPlan]) -> Yardstick:
        checkpoint()
        try:
            return Yardstick(kind, name, solve())
        except InputError as error:
            return Yardstick(kind, name, None, error.problems[0].message)

    def _solve_fixed(self) -> SolvedPlan:
        """Solve the fixed design as two stages with no bounds and no rule, where the look changes nothing."""
        self._matched_setting.require_solvable()
        n = self._matched_setting.exact_fixed_size
        return self._solve_with(
            {stages.TYPE.key: "combination", stages.N1.key: n / 2, stages.N_PLANNED.key: n}
        )

    def _solve_optimal(self, family: str) -> SolvedPlan:
        return self._solve_with({stages.TYPE.key: "optimal", sizing.FAMILY.key: family})

    def _solve_same_looks(self) -> SolvedPlan:
        assert self.without_rule
        rescaled = self.without_rule_at_equal_power
        return rescaled or at_equal_power(self.without_rule, self._matched_setting, self.power)

    def _solve_with(self, design: Values) -> SolvedPlan:
        kept = {
            key: value for key, value in self.design.plan.form.values.items() if not key.startswith("design.")
        }
        form = PLAN.read_form({**kept, stages.ROUNDING.key: "none", **design}).checked()
        return solve_plan(form, replace(self._matched_setting, stated_futilities=()))
