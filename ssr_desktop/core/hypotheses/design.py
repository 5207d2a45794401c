"""The design of a trial with several hypotheses, above the `Design` of its first."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ssr_desktop.core.analysis.interim import Interim
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.stages.stage import Stage

from .graph import Graph
from .local_test import LocalTest

Sets = NDArray[np.intp]  # one set of hypotheses for each trial


@dataclass(frozen=True)
class Member:
    """One hypothesis of the family. Only `test` and the endpoint of `setting` enter its test."""

    name: str
    setting: Setting  # with an effect that favours treatment, for the rule
    test: LocalTest
    effect: float  # the true one in planning, which may be null or harmful
    source: int  # hypotheses on one endpoint share this number, and the first endpoint's is 0
    correlation: float  # of its stage-wise z with the first endpoint's, each positive for benefit
    # Its own patients or events for each unit of the trial's sample size. NaN if the plan does not say.
    units_per_size: float = 1.0

    def drift(self, effect: float) -> float:
        """Return the mean of its z at this true effect, divided by the root of the trial's sample size."""
        return float(self.setting.endpoint.drift(effect)) * self.units_per_size**0.5

    def units_as_observed(self, so_far: Stage, n: float, trial: Endpoint) -> float:
        """Return `units_per_size` as the data show it at a sample size of n, if it counts other units."""
        is_shown = self.setting.endpoint.units != trial.units and not so_far.is_provisional
        return so_far.n / n if is_shown else self.units_per_size


class SizeRule(Protocol):
    """How the results of the hypotheses set the total. A total of NaN is a stop for futility."""

    @property
    def needs(self) -> tuple[int, ...]:
        """The hypotheses whose results it reads, by index."""

    @property
    def n_cap(self) -> float: ...

    def totals(self, z: Array, has_crossed: NDArray[np.bool_]) -> Array:
        """Return the totals of many trials as planned. Both arguments are shaped (hypothesis, trial).

        `z` is the combined z at the recalculation. `has_crossed` says whether a hypothesis has reached
        its bound by then, at its planning share of alpha.
        """

    def total(self, interim: Interim, so_far: Sequence[Stage | None], has_crossed: Sequence[bool]) -> float:
        """Return the total of a real trial.

        `interim` is the first hypothesis's, and `so_far` has each one.
        """


@dataclass(frozen=True, eq=False)
class JointDesign:
    """Each hypothesis at each look.

    `lead` is the first hypothesis's design, whose looks and sizes are the trial's.
    """

    members: tuple[Member, ...]
    graph: Graph
    alpha: float  # one-sided, and familywise
    required: int  # the set of hypotheses that must all be rejected for success, or 0 if any one will do
    lead: Design
    rule: SizeRule
    is_by_entry: bool = False  # whether a stage is a cohort of patients, whatever the endpoint

    @cached_property
    def planning_levels(self) -> tuple[float, ...]:
        """Return the one-sided significance level at which each hypothesis is first tested."""
        return tuple(self.alpha * self.graph.planning_share(index) for index in range(self.graph.count))

    @property
    def is_led_by_first(self) -> bool:
        """Say whether the first hypothesis alone decides when the trial stops, and how large it is."""
        return self.graph.weights[0] == 1 and self.required in (0, 1) and self.rule.needs == (0,)

    def require_one_effect_each(self) -> None:
        """Refuse to compute a power at two true effects on one endpoint, which no trial could have."""
        first: dict[int, Member] = {}
        for member in self.members:
            if (other := first.setdefault(member.source, member)).effect != member.effect:
                raise refuse(
                    "hypotheses",
                    f"'{member.name}', effect: It has the endpoint of '{other.name}', and so the same true "
                    f"effect of {other.effect:g}.",
                )

    def exposed_increments(self, is_free: bool) -> list[str]:
        """Return the survival hypotheses whose increments the choice of the total can invalidate.

        That takes another endpoint's data: by the rule, or with `is_free` by a committee that saw them all.
        """
        read = {one.source for index, one in enumerate(self.members) if is_free or index in self.rule.needs}
        return [
            one.name
            for one in self.members
            if one.setting.endpoint.kind == "survival" and read - {one.source} and not self.is_by_entry
        ]

    def succeeds(self, rejected: Sets | int) -> NDArray[np.bool_]:
        """Say whether these rejections make the trial a success, for which it stops."""
        return np.asarray(rejected & self.required == self.required if self.required else rejected != 0)
