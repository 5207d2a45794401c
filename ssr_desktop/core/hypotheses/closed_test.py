"""The closed test of a real trial: which hypotheses are rejected by now, with their p-values and limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from ssr_desktop.core.analysis.estimates import Interval, natural_interval
from ssr_desktop.core.designs.other_looks import OtherLooks, PlannedLook
from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.stages.later_stage import all_patients, analyse_stage_alone, combined_statistic
from ssr_desktop.core.stages.stage import Stage, require_test
from ssr_desktop.core.stages.statistics import Side
from ssr_desktop.core.stages.variability import setting_for_the_rule

from .design import JointDesign, Member
from .graph import Graph


class State(StrEnum):
    """Where a hypothesis stands in the closed test."""

    REJECTED = "rejected"
    NOT_REJECTED = "not_rejected"
    NOT_TESTED = "not_tested"  # no alpha has reached it
    NOT_ANALYSED = "not_analysed"  # no result of it can be tested yet


@dataclass(frozen=True)
class Analysis:
    """One analysis of the trial, held or still to come."""

    planned_index: int | None  # from 0, with the final analysis last; None for an extra look
    fraction: float  # the first hypothesis's cumulative share of the squared weights
    n: float  # the trial's cumulative sample size


@dataclass(frozen=True)
class Step:
    """One hypothesis at one analysis."""

    analysis: Analysis
    stage: Stage  # its own new patients or events
    so_far: Stage  # all its patients, with the combined z
    is_tested: bool  # false at an extra look, and while a cohort's follow-up is incomplete


def combine_stages(
    member: Member, lead_fractions: Sequence[float], analyses: Sequence[Analysis], stages: Sequence[Stage]
) -> tuple[Step, ...]:
    """Combine a hypothesis's stages with its planned weights, whatever sample sizes they have had."""
    endpoint, steps, is_complete = member.setting.endpoint, list[Step](), True
    fractions = own_fractions(member, lead_fractions, analyses)
    for index, (analysis, given) in enumerate(zip(analyses, stages, strict=False)):
        require_test(given)
        stage = so_far = given
        if steps:
            before = steps[-1].so_far
            stage = analyse_stage_alone(endpoint, before.pooled or before, given, index + 1)
            pooled = all_patients(endpoint, before.pooled or before, given)
            share = fractions[index - 1] / fractions[index]
            statistic = combined_statistic(before.statistic, stage.statistic, pooled.statistic, share)
            so_far = replace(pooled, statistic=statistic, method=stage.method, pooled=pooled)
        is_complete &= not given.is_provisional
        so_far = replace(so_far, is_provisional=not is_complete)
        steps.append(Step(analysis, stage, so_far, is_complete and analysis.planned_index is not None))
    return tuple(steps)


def own_fractions(
    member: Member, lead_fractions: Sequence[float], analyses: Sequence[Analysis]
) -> list[float]:
    """Return a hypothesis's share of the squared weights at each analysis, extra looks included."""
    planned = (*member.test.fractions, 1.0)
    return [
        float(np.interp(analysis.fraction, (0, *lead_fractions, 1), (0, *planned)))
        if analysis.planned_index is None
        else planned[analysis.planned_index]
        for analysis in analyses
    ]


@dataclass(frozen=True)
class HypothesisResult:
    """One hypothesis as the closed test leaves it."""

    member: Member
    steps: tuple[Step, ...]
    state: State
    level: float  # the one-sided significance level at which it was rejected, or that it has now
    alpha: float  # the trial's
    simultaneous_level: float  # the level of its simultaneous confidence limit

    @property
    def endpoint(self) -> Endpoint:
        return self.member.setting.endpoint

    @property
    def is_rejected(self) -> bool:
        return self.state is State.REJECTED

    @property
    def so_far(self) -> Stage | None:
        return self.steps[-1].so_far if self.steps else None

    def bound_at(self, step: Step, level: float | None = None) -> float:
        """Return the bound for the combined z at this step, which is infinite where there is no test."""
        index = step.analysis.planned_index
        if index is None or not step.is_tested:
            return math.inf
        return self.member.test.bounds(self.level if level is None else level)[index]

    @cached_property
    def interval(self) -> Interval | None:
        """Return the repeated 1 - 2 alpha interval, which is not adjusted for the other hypotheses.

        It is valid whatever set the sample size or ended the trial. None where no alpha has been spent, and
        where the looks disagree so much that no effect fits them all.
        """
        tested = [step for step in self.steps if math.isfinite(self.bound_at(step, self.alpha))]
        if not tested:
            return None
        lower, upper = self._lower_limit(self.alpha), self._limit(tested[-1], Side.UPPER, self.alpha)
        return natural_interval(self.endpoint, lower, upper) if lower <= upper else None

    @property
    def has_conflicting_stages(self) -> bool:
        has_bound = any(math.isfinite(self.bound_at(step, self.alpha)) for step in self.steps)
        return has_bound and self.interval is None

    @cached_property
    def estimate(self) -> float:
        """Return the effect at which the combined z is 0, which weights the stages as the test does."""
        if self.so_far is None:
            return math.nan
        benefit = float(self.so_far.statistic.limit(Side.ESTIMATE, 0.0, self.endpoint.benefit_limits)[0])
        estimate, _ = natural_interval(self.endpoint, benefit, benefit)
        return float(np.clip(estimate, *self.interval)) if self.interval else estimate

    @cached_property
    def simultaneous_limit(self) -> float:
        """Return the least favourable effect, with all hypotheses' limits holding together at 1 - alpha.

        The limits agree with the closed test (Strassburger and Bretz 2008; Guilbaud 2008).
        """
        benefit = self._lower_limit(self.simultaneous_level)
        benefit = max(benefit, 0.0) if self.is_rejected else benefit
        return natural_interval(self.endpoint, benefit, benefit)[0]

    def _lower_limit(self, level: float) -> float:
        tested = (step for step in self.steps if math.isfinite(self.bound_at(step, level)))
        no_limit = self.endpoint.benefit_limits[0]
        return max((self._limit(step, Side.LOWER, level) for step in tested), default=no_limit)

    def _limit(self, step: Step, side: Side, level: float) -> float:
        limits = self.endpoint.benefit_limits
        return float(step.so_far.statistic.limit(side, self.bound_at(step, level), limits)[0])


@dataclass(frozen=True, eq=False, repr=False)
class ClosedTest:
    """The closed test on the analyses so far. A result counts at every later level that alpha brings it."""

    design: JointDesign
    steps: tuple[tuple[Step, ...], ...]  # by hypothesis

    @property
    def rejected(self) -> int:
        """Return the set of rejected hypotheses."""
        return sum(1 << index for index in self._levels_of_rejection)

    @property
    def is_success(self) -> bool:
        return bool(self.design.succeeds(self.rejected))

    @property
    def graph(self) -> Graph:
        """Return the graph as it now stands."""
        return self.design.graph.after(self.rejected)

    @cached_property
    def results(self) -> tuple[HypothesisResult, ...]:
        return tuple(self._result(index) for index in range(self.design.graph.count))

    @property
    def has_crossed(self) -> list[bool]:
        """Say whether each hypothesis has reached its own bound, at its planning share of alpha."""
        return [self._crosses(index, level) for index, level in enumerate(self.design.planning_levels)]

    @cached_property
    def p_values(self) -> tuple[float, ...]:
        """Return the lowest one-sided alpha at which the closed test would have rejected each by now."""
        design = self.design
        own = np.array([one.test.p_value(self._tested_z(index)) for index, one in enumerate(design.members)])
        # Each row is the intersection of the hypotheses that remain, with its weighted Bonferroni test.
        shares = design.graph.shares[:-1]
        of_intersections = np.where(shares > 0, own / np.maximum(shares, 1e-300), math.inf).min(axis=1)
        p_values = []
        for index, result in enumerate(self.results):
            p = min(float(of_intersections[np.arange(len(shares)) >> index & 1 == 0].max()), 1.0)
            # The bounds decide a result that lies on one of them to within the search's precision.
            above = math.nextafter(design.alpha, 1)
            p_values.append(min(p, design.alpha) if result.is_rejected else max(p, above))
        return tuple(p_values)

    @property
    def p_of_success(self) -> float:
        """Return the lowest one-sided alpha at which the trial would have succeeded by now."""
        required = [p for index, p in enumerate(self.p_values) if self.design.required >> index & 1]
        return max(required) if required else min(self.p_values)

    def conditional_power(self, index: int, ahead: Sequence[Analysis], effect: float | None = None) -> float:
        """Return the probability that a hypothesis reaches its bound at one of the analyses `ahead`.

        The bound is that of its present share of alpha, or of its planning share if it has none yet. Without
        an `effect`, the current trend is taken. NaN where it has no result at the latest look.
        """
        member, steps, result = self.design.members[index], self.steps[index], self.results[index]
        level = result.level or self.design.planning_levels[index]
        if self._crosses(index, level):
            return 1.0
        if len(steps) < len(self.steps[0]) or not level:
            return 0.0 if steps and not level else math.nan
        analyses, bounds = [*(step.analysis for step in steps), *ahead], member.test.bounds(level)
        fractions = own_fractions(member, self.design.members[0].test.fractions, analyses)
        looks = [
            PlannedLook(
                one.n, t, -math.inf, math.inf if one.planned_index is None else bounds[one.planned_index]
            )
            for one, t in zip(analyses, fractions, strict=True)
        ]
        n1, total, z = steps[-1].analysis.n, ahead[-1].n, steps[-1].so_far.z
        others = OtherLooks.around(looks[:-1], len(steps) - 1, total, bounds[-1])
        drift = z / others.root_information(n1)
        if effect is not None:
            so_far, trial = steps[-1].so_far, self.design.members[0].setting.endpoint
            setting = setting_for_the_rule(member.setting, so_far.pooled or so_far)
            units = member.units_as_observed(so_far, n1, trial)
            drift = float(setting.z_moments(effect)[0]) * math.sqrt(units)
        return math.nan if math.isnan(drift) else float(others.rejection(z, drift * math.sqrt(total - n1)))

    @cached_property
    def _levels_of_rejection(self) -> dict[int, float]:
        levels: dict[int, float] = {}
        while True:
            now = self.design.alpha * self.design.graph.shares[sum(1 << index for index in levels)]
            new = {index: level for index, level in enumerate(now.tolist()) if self._crosses(index, level)}
            if not new:
                return levels
            levels |= new

    def _tested_z(self, index: int) -> dict[int, float]:
        steps = (step for step in self.steps[index] if step.is_tested)
        return {step.analysis.planned_index or 0: step.so_far.z for step in steps}

    def _crosses(self, index: int, level: float) -> bool:
        bounds = self.design.members[index].test.bounds(level)
        return any(z >= bounds[analysis] for analysis, z in self._tested_z(index).items())

    def _result(self, index: int) -> HypothesisResult:
        design, steps = self.design, self.steps[index]
        level_now = design.alpha * float(design.graph.shares[self.rejected, index])
        state = State.NOT_REJECTED if level_now else State.NOT_TESTED
        if index in self._levels_of_rejection:
            state = State.REJECTED
        elif not any(step.is_tested for step in steps) and (level_now or not steps):
            state = State.NOT_ANALYSED
        # A rejected hypothesis gets more than its null value as a limit only once all are rejected.
        are_all_rejected = len(self._levels_of_rejection) == design.graph.count
        limit_level = design.alpha * design.graph.weights[index] if are_all_rejected else level_now
        level = self._levels_of_rejection.get(index, level_now)
        return HypothesisResult(design.members[index], steps, state, level, design.alpha, limit_level)
