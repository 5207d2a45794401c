"""A plan with its solved design, which the window and the command line both start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssr_desktop.core.characteristics.conditional_score import Score, conditional_score
from ssr_desktop.core.characteristics.duration import (
    Endings,
    EventDriven,
    FixedFollowUp,
    Timeline,
    endings,
    expected_months,
)
from ssr_desktop.core.characteristics.power_and_size import Characteristics, Evaluator
from ssr_desktop.core.characteristics.size_distribution import SizeDistribution, size_distribution, size_range
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.errors import refuse, unconverged
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.simulation.enumeration import Enumerated, enumerated
from ssr_desktop.core.simulation.interim_decisions import InterimDecider
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan_fields.accrual import accrual_of
from ssr_desktop.study.plan_fields.setting import effect_out_of_range

from .model import Plan
from .reading import plan_from_form
from .solve import design_of

_LEVEL_TOLERANCE = 1e-7
# Up to this maximum sample size a binary design's exact level is shown unasked.
LARGEST_SMALL_TRIAL = 1500


@dataclass(frozen=True, eq=False)
class SolvedPlan:
    """A plan with its design. Each figure is computed when first asked for."""

    plan: Plan
    setting: Setting
    design: Design

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.design)

    @cached_property
    def level(self) -> float:
        return self.evaluator.level()

    @cached_property
    def null_overruled(self) -> Characteristics:
        """With no effect, and every stop overruled that may be."""
        return Evaluator(self.design.without_optional_stops()).at(np.zeros(1))

    @cached_property
    def level_without_optional_stops(self) -> float:
        design, overruled = self.design, self.design.without_optional_stops()
        is_same = (overruled.lower, overruled.others_obeyed) == (design.lower, design.others_obeyed)
        return self.level if is_same else float(self.null_overruled.power[0])

    @property
    def controls_type_1_error(self) -> bool:
        return self.level_without_optional_stops <= self.setting.alpha + _LEVEL_TOLERANCE

    @cached_property
    def overall(self) -> Characteristics:
        """Under the prior if there is one, else at the planning effect."""
        return self.evaluator.under(self.setting.planning_prior)

    @property
    def is_small_binary_trial(self) -> bool:
        """Whether it can be enumerated, which needs two stages too."""
        return (
            self.setting.endpoint.kind == "binary"
            and not self.design.has_several_looks
            and self.size_range[1] <= LARGEST_SMALL_TRIAL
        )

    @cached_property
    def enumerated(self) -> tuple[Enumerated, Enumerated] | None:
        """A small binary trial on the null boundary and at the planning effect. Too slow for a live edit."""
        endpoint = self.setting.endpoint
        if not (self.is_small_binary_trial and isinstance(endpoint, BinaryEndpoint)):
            return None
        decider = InterimDecider(self.setting, self.design)
        null, planned = (
            enumerated(decider, tuple(map(float, endpoint.rates(effect))))
            for effect in (endpoint.null_effect, self.setting.effect)
        )
        return null, planned

    @property
    def is_enumerated(self) -> bool:
        """Whether `enumerated` is at hand already."""
        return "enumerated" in vars(self)

    @cached_property
    def size_range(self) -> tuple[float, float]:
        return size_range(self.design)

    @cached_property
    def size_distribution(self) -> SizeDistribution:
        return size_distribution(self.design, self.setting.planning_prior)

    def at(self, effects: Sequence[float] | Array) -> Characteristics:
        return self.evaluator.at(self.drifts(effects))

    @cached_property
    def timeline(self) -> Timeline | None:
        """None if the plan gives no recruitment."""
        if accrual := accrual_of(self.plan.form):
            return EventDriven(accrual, self.setting.endpoint, self.design)
        recruitment, wait = self.plan.recruitment, self.plan.time_to_outcome or 0.0
        return FixedFollowUp(recruitment, wait, self.design) if recruitment else None

    @cached_property
    def endings(self) -> Endings:
        """At the planning effect."""
        return endings(self.evaluator, self.drifts([self.setting.effect]))

    @cached_property
    def expected_months(self) -> float | None:
        """At the planning effect, even under a prior: at some effects the events would never come."""
        effects = np.array([self.setting.effect])
        return float(expected_months(self.timeline, self.endings, effects)[0]) if self.timeline else None

    def months_at(self, effects: Sequence[float] | Array) -> Array:
        """The expected duration at each. NaN without a recruitment."""
        if self.timeline is None:
            return np.full(len(effects), np.nan)
        ends = endings(self.evaluator, self.drifts(effects))
        return expected_months(self.timeline, ends, np.asarray(effects, dtype=float))

    def score(self, effects: Sequence[float] | Array, n_cap: float | None = None) -> Score:
        return conditional_score(
            self.setting, self.evaluator, self.drifts(effects), n_cap or self.design.n_cap
        )

    def drifts(self, effects: Sequence[float] | Array) -> Array:
        endpoint = self.setting.endpoint
        for effect in (min(effects), max(effects)):
            if message := effect_out_of_range(endpoint, effect):
                raise refuse("effects", message)
        return endpoint.drift(np.asarray(effects, dtype=float))

    def effects_at(self, multiples: Sequence[float] | Array) -> Array:
        """The effects at these multiples of the planned benefit, as far as the endpoint allows."""
        endpoint = self.setting.endpoint
        effects = endpoint.effect_of_benefit(np.asarray(multiples) * endpoint.benefit(self.setting.effect))
        least, greatest = endpoint.effect_limits
        return effects[(effects >= least) & (effects <= greatest)]


def solve_plan(form: FormValues, setting: Setting | None = None) -> SolvedPlan:
    """`setting` replaces the plan's own. A design above its level is an error."""
    plan = plan_from_form(form, setting)
    solved = SolvedPlan(plan, plan.primary.setting, design_of(form, plan.primary.setting))
    # Whatever built the design, this integration of it as it will be run has the last word.
    if not solved.controls_type_1_error:
        raise unconverged("the critical value")
    return solved
