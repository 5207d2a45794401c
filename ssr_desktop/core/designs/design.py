"""The one design value. Methods build it; nothing that uses it asks which method did."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Protocol

import numpy as np

from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.numerics.curve import Curve, constant
from ssr_desktop.core.numerics.normal import Array, Numbers

from .conditional_power import ConditionalPower, PowerBasis
from .other_looks import ALONE, OtherLooks, PlannedLook, just_above
from .pipeline import NO_PIPELINE, Pipeline
from .stated_futility import LaterFutility
from .stopping import Stopping


class Decision(StrEnum):
    """What the design says at the interim.
    A z1 on the futility bound continues; on the efficacy bound or the bound for harm it stops.
    """

    CONTINUE = "continue"
    STOP_EFFICACY = "stop_efficacy"
    STOP_FUTILITY = "stop_futility"
    STOP_HARM = "stop_harm"


@dataclass(frozen=True)
class Zone:
    """A named stretch of interim results, from `lower` up to but not including `upper`."""

    name: str
    lower: float
    upper: float


class FinalTest(Protocol):
    """How the decision `z2 >= c2` is quoted: as a statistic against a critical value."""

    @property
    def critical_value(self) -> float: ...

    @property
    def is_of_all_patients(self) -> bool:
        """Whether its statistic is the usual test of both stages together."""

    @property
    def certain_rejection(self) -> float:
        """The z1 from which the test rejects whatever stage 2 shows."""

    def c2_along(self, n1: float, size: Curve) -> Curve:
        """The z that stage 2 alone must reach, when the trial ends at these sizes."""

    def statistic(self, z1: float, z2: float, n1: float, n2: float) -> float: ...

    def threshold(self, z1: float, c2: float, n1: float, n2: float) -> float: ...


@dataclass(frozen=True)
class Sizing:
    """What a rule makes of the interim result. Its curve goes on past the stopping bounds."""

    size: Curve
    zones: tuple[Zone, ...]
    futility: float = -math.inf
    zone_lower: float | None = None  # the conditional power at which a promising zone begins


class SizingAt(Protocol):
    """A design's rule, kept so that it can be worked out again for a look that is off plan."""

    def __call__(
        self,
        n1: float,
        setting: Setting | None = None,
        c2: Curve | None = None,
        others: OtherLooks | None = None,
    ) -> Sizing:
        """Once the interim analysis has fallen at n1. Whatever else is given replaces the planned."""


@dataclass(frozen=True)
class Design:
    """A trial as seen from one interim look: that of the recalculation, unless an analysis has moved it.

    z1 is the combined z of the n1 so far, and the trial continues for lower <= z1 < efficacy. "Stage 2"
    is all that follows, and c2 what its combined z must reach at the end.
    Sizes are totals over all arms: patients, or events for survival.
    """

    n1: float
    planned_futility: float  # the bound of the protocol; the rule may stop above it too
    efficacy: float
    sizing: Sizing
    test: FinalTest
    binding: bool
    sizing_at: SizingAt = field(repr=False)
    n_cap: float  # the maximum sample size that the plan allows, whether or not the rule reaches it
    n_planned: float | None = None
    planned_c2: Curve | None = None  # that of the trial without recalculation
    others: OtherLooks = ALONE
    updates: Stopping | None = None  # what is solved again at the observed sizes, if the plan says so
    pipeline: Pipeline = NO_PIPELINE
    has_harm_bound: bool = False  # whether each look's efficacy bound holds for harm too, mirrored
    updates_final: bool = False  # whether the final analysis takes its observed size too
    # The plan's setting, where it keeps futility bounds on their stated scale after the recalculation.
    futility_setting: Setting | None = field(default=None, repr=False)

    @property
    def look(self) -> int:
        """Its number, from 1."""
        return len(self.others.earlier) + 1

    @property
    def looks(self) -> tuple[PlannedLook, ...]:
        """Every interim look, with the protocol's bounds."""
        here = PlannedLook(self.n1, self.others.fraction, self.planned_futility, self.efficacy)
        return *self.others.earlier, here, *self.others.later

    @property
    def has_several_looks(self) -> bool:
        return bool(self.others)

    @property
    def earlier_looks(self) -> tuple[PlannedLook, ...]:
        return self.others.earlier

    @property
    def later_looks(self) -> tuple[PlannedLook, ...]:
        return self.others.later

    @cached_property
    def others_obeyed(self) -> OtherLooks:
        """The other looks with their bounds for harm, which no test or conditional power counts."""
        return self.others.with_harm_bounds() if self.has_harm_bound else self.others

    @cached_property
    def later_futility(self) -> LaterFutility | None:
        """The later looks' futility bounds, where their z moves with the new total."""
        if self.futility_setting is None or not self.others.later:
            return None
        return LaterFutility(self.futility_setting, self.n1, self.others)

    @property
    def information(self) -> float:
        """The size that turns z1 into an effect: n1, unless earlier stages are weighted out of proportion."""
        return self.others.information(self.n1)

    @property
    def enrolled(self) -> float:
        """The size of a trial that stops here: n1 and the pipeline."""
        return float(self.pipeline.enrolled(self.look - 1, self.n1, self.n_planned))

    @property
    def enrolled_at_looks(self) -> list[float]:
        """The same at every interim look, while the planned total holds."""
        enrolled = self.pipeline.enrolled
        return [float(enrolled(index, look.n, self.n_planned)) for index, look in enumerate(self.looks)]

    def enrolled_later(self, totals: Array) -> Array:
        """By later look, for trials that are to end at these totals."""
        sizes = self.others.later_sizes(self.n1, totals)
        found = [self.pipeline.enrolled(index, n, totals) for index, n in enumerate(sizes, self.look)]
        return np.reshape(found, sizes.shape)

    def least_total(self, setting: Setting) -> float:
        """That which leaves every later stage enough patients for a test."""
        return self.others.least_total(self.n1, setting.endpoint.least_stage, setting.block)

    def power_curve(self, setting: Setting, basis: PowerBasis, c2: Curve | None = None) -> ConditionalPower:
        return ConditionalPower(setting, self.n1, c2 or self.c2, basis, self.others)

    @cached_property
    def c2(self) -> Curve:
        return self.test.c2_along(self.n1, self.sizing.size)

    def c2_if_ending_at(self, n: float) -> Curve:
        return self.test.c2_along(self.n1, constant(n))

    @property
    def futility(self) -> float:
        return min(max(self.planned_futility, self.sizing.futility), self.efficacy)

    @property
    def harm(self) -> float:
        """The z1 at or below which the trial stops for harm, or minus infinity."""
        return -self.efficacy if self.has_harm_bound else -math.inf

    @property
    def lower(self) -> float:
        """The lowest z1 at which the trial continues, past both the futility bound and that for harm."""
        return max(self.futility, just_above(self.harm))

    @property
    def reference_total(self) -> float:
        """Where power is held against a bound: the planned total, or the greatest once that is passed."""
        return self.n_planned if self.n_planned and self.n_planned > self.n1 else self.n_cap

    @property
    def binding_futility(self) -> float:
        """The z1 below which the level allows no rejection."""
        return self.planned_futility if self.binding else -math.inf

    @cached_property
    def zones(self) -> tuple[Zone, ...]:
        """Every zone that can occur, stops included, from the worst result to the best."""
        inner = [
            Zone(z.name, max(z.lower, self.lower), min(z.upper, self.efficacy)) for z in self.sizing.zones
        ]
        every = [
            Zone("harm", -math.inf, just_above(self.harm)),
            Zone("futility", just_above(self.harm), self.futility),
            *inner,
            Zone("efficacy", self.efficacy, math.inf),
        ]
        return tuple(zone for zone in every if zone.lower < zone.upper)

    def decision(self, z1: float) -> Decision:
        if z1 >= self.efficacy:
            return Decision.STOP_EFFICACY
        if self.has_harm_bound and z1 <= self.harm:
            return Decision.STOP_HARM
        return Decision.STOP_FUTILITY if z1 < self.futility else Decision.CONTINUE

    def n(self, z1: Numbers) -> Array:
        """The total size, stops and their pipeline included."""
        return np.where((z1 >= self.lower) & (z1 < self.efficacy), self.sizing.size(z1), self.enrolled)

    def c2_with_stops(self, z1: Numbers) -> Array:
        return np.where(z1 >= self.efficacy, -np.inf, np.where(z1 < self.lower, np.inf, self.c2(z1)))

    def with_first_stage(self, n1: float) -> Design:
        """The locked rule alone at another size. `design_as_run` adds what else follows from it."""
        return self if n1 == self.n1 else replace(self, n1=n1, sizing=self.sizing_at(n1))

    def with_futility_as_stated(self, setting: Setting) -> Design:
        """Return the design whose later looks keep their futility bounds on the scale of the plan."""
        later = range(self.look + 1, len(self.looks) + 1)
        is_stated = any(setting.at_look(look).futility_in_force for look in later)
        return replace(self, futility_setting=setting) if is_stated else self

    def without_optional_stops(self) -> Design:
        """The design as run by a committee that overrules every stop for harm, and for futility if it may."""
        sizing = replace(self.sizing, futility=-math.inf)
        others = self.others if self.binding else self.others.without_futility()
        return replace(
            self,
            planned_futility=self.binding_futility,
            sizing=sizing,
            others=others,
            has_harm_bound=False,
            futility_setting=None,
        )
