"""What a design is held against: the fixed, the best group sequential and the optimal design of its power."""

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

_GREATEST_POWER = 0.9999


@dataclass(frozen=True)
class Yardstick:
    """`kind` is fixed, group_sequential or optimal. One that has no design says why."""

    kind: str
    name: str
    solved: SolvedPlan | None
    why_not: str = ""


@dataclass(frozen=True)
class Yardsticks:
    """Each has the significance level of `design` and the power that it attains, in unrounded sizes."""

    design: SolvedPlan

    @cached_property
    def power(self) -> float:
        return float(self.design.overall.power)

    @cached_property
    def each(self) -> tuple[Yardstick, ...]:
        fixed = self._tried("fixed", "Fixed", self._fixed)
        if not (why_not := self._beyond_the_optimiser):
            sequential = partial(self._optimal, "group_sequential")
            return (
                fixed,
                self._tried("group_sequential", "Best group sequential", sequential),
                self._tried("optimal", "Optimal", partial(self._optimal, "adaptive")),
            )
        own_looks = partial(self._tried, "group_sequential", "Group sequential, same looks", self._own_looks)
        return (
            fixed,
            *([own_looks()] if self.without_rule else []),
            Yardstick("group_sequential", "Best group sequential", None, why_not),
            Yardstick("optimal", "Optimal", None, why_not),
        )

    @cached_property
    def without_rule(self) -> SolvedPlan | None:
        """The same stages and bounds, never resized. None if there is no rule or no planned total."""
        if self.design.plan.form.get(RULE_TYPE) in (None, "none"):
            return None
        plan = PLAN.read_form({**self.design.plan.form.values, RULE_TYPE.key: "none"}).checked()
        return replace(solve_plan(plan), setting=self.design.setting)

    @cached_property
    def without_rule_at_equal_power(self) -> SolvedPlan | None:
        """None also where no size gives it that power."""
        try:
            return self.without_rule and at_equal_power(self.without_rule, self._wanted, self.power)
        except InputError:
            return None

    @property
    def _beyond_the_optimiser(self) -> str:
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
    def _wanted(self) -> Setting:
        setting = self.design.setting
        if not setting.plans_on_prior and setting.endpoint.benefit(setting.effect) <= 0:
            raise refuse("", "Power can only be matched at an effect that favours treatment.")
        if not setting.alpha + 0.01 < self.power < _GREATEST_POWER:
            raise refuse(
                "", f"A power this near to {'certainty' if self.power > 0.5 else 'alpha'} cannot be matched."
            )
        prior = setting.prior if setting.plans_on_prior else None
        return replace(setting, power=self.power, prior=prior, whole_patients=False)

    def _tried(self, kind: str, name: str, solve: Callable[[], SolvedPlan]) -> Yardstick:
        checkpoint()
        try:
            return Yardstick(kind, name, solve())
        except InputError as error:
            return Yardstick(kind, name, None, error.problems[0].message)

    def _fixed(self) -> SolvedPlan:
        """With no bounds and no rule, a look changes nothing."""
        self._wanted.require_solvable()
        n = self._wanted.exact_fixed_size
        return self._solved({stages.TYPE.key: "combination", stages.N1.key: n / 2, stages.N_PLANNED.key: n})

    def _optimal(self, family: str) -> SolvedPlan:
        return self._solved({stages.TYPE.key: "optimal", sizing.FAMILY.key: family})

    def _own_looks(self) -> SolvedPlan:
        assert self.without_rule
        found = self.without_rule_at_equal_power
        return found or at_equal_power(self.without_rule, self._wanted, self.power)

    def _solved(self, design: Values) -> SolvedPlan:
        kept = {
            key: value for key, value in self.design.plan.form.values.items() if not key.startswith("design.")
        }
        plan = PLAN.read_form({**kept, stages.ROUNDING.key: "none", **design}).checked()
        return solve_plan(plan, replace(self._wanted, stated_futilities=()))
