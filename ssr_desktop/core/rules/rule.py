"""What every recalculation rule is given, and what it must answer."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ssr_desktop.core.designs.design import Sizing
from ssr_desktop.core.designs.other_looks import ALONE, OtherLooks
from ssr_desktop.core.designs.pipeline import NO_PIPELINE, Pipeline
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.numerics.curve import Curve, Steps, within
from ssr_desktop.core.numerics.fine_steps import MANY_STEPS, FineSteps
from ssr_desktop.core.numerics.rounding import crossings, round_up, snapped_up, whole_sizes


@dataclass(frozen=True)
class Look:
    """An interim analysis as a rule sees it. `n1` is the sample size at which it actually takes place."""

    setting: Setting
    n1: float
    futility: float
    efficacy: float
    c2: Curve | None = None  # for conditional power, if not that of the planned weights
    others: OtherLooks = ALONE
    pipeline: Pipeline = NO_PIPELINE

    @property
    def information(self) -> float:
        """Return the effective sample size that converts z1 to an effect. See `Design.information`."""
        return self.others.information(self.n1)

    @property
    def enrolled(self) -> float:
        """Return n1 plus the pipeline patients."""
        return float(self.pipeline.enrolled(len(self.others.earlier), self.n1))

    @property
    def committed(self) -> float:
        """Return the minimum sample size, in whole blocks, that keeps the pipeline patients; 0 if none."""
        if self.enrolled <= self.n1:
            return 0.0
        return min(round_up(self.enrolled, self.setting.block), self.pipeline.planned_total)

    @property
    def room_for_later_looks(self) -> float:
        """Return the minimum sample size that keeps the later looks whole blocks apart; 0 if no limit."""
        least_stage, block = self.setting.endpoint.least_stage, self.setting.block
        if not (self.others.later and block):
            return 0.0
        minimum = self.others.least_total(self.n1, least_stage, block)
        return min(round_up(minimum, block), self.others.planned_total(self.n1))

    @property
    def smallest_total(self) -> float:
        """Return the smallest total sample size that leaves a second stage."""
        block = self.setting.block
        return round_up(self.n1 + 1, block) if block else self.n1 * (1 + 1e-9)


class Rule(Protocol):
    """A mapping from the interim z1 to the total sample size. `RuleAsRun` rounds it to whole patients."""

    def limits(self, look: Look) -> tuple[float, float]:
        """Return the minimum and the maximum sample size that the rule may ask for."""

    def sizing(self, look: Look) -> Sizing:
        """Return the total sample size as a function of z1, before any rounding."""


@dataclass(frozen=True)
class RuleAsRun:
    """A rule's rounded sample sizes, at whatever n1 the interim analysis takes place."""

    rule: Rule
    planned: Look

    def __call__(
        self,
        n1: float,
        setting: Setting | None = None,
        c2: Curve | None = None,
        others: OtherLooks | None = None,
    ) -> Sizing:
        planned = self.planned
        look = replace(
            planned, setting=setting or planned.setting, n1=n1, c2=c2, others=others or planned.others
        )
        sizing, minimum = _rounded(self.rule, look), max(look.committed, look.room_for_later_looks)
        return _at_least(sizing, minimum) if minimum and self.rule.limits(look)[0] < minimum else sizing


def _at_least(sizing: Sizing, minimum: float) -> Sizing:
    size = sizing.size
    if not isinstance(size, Steps):
        size = Curve(size, np.append(size.breaks, crossings(size, np.array([minimum]))))
    return replace(sizing, size=within(size, minimum, math.inf))


def _rounded(rule: Rule, look: Look) -> Sizing:
    sizing, block = rule.sizing(look), look.setting.block
    if block is None or isinstance(sizing.size, Steps):
        return sizing
    allowed = whole_sizes(*rule.limits(look), block)
    if allowed.size > MANY_STEPS:
        return replace(sizing, size=FineSteps(sizing.size, allowed, block, look.n1))
    return replace(sizing, size=snapped_up(sizing.size, allowed))
