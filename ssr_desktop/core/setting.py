"""What a trial assumes and aims for, whatever its design."""

import math
from dataclasses import dataclass
from functools import cached_property

from .endpoints import Endpoint
from .errors import refuse
from .normal import z_of_tail
from .priors import FlatPrior, NormalPrior, PointPrior, Prior
from .roots import first_reaching
from .rounding import round_up

LARGEST_SIZE = 250_000


@dataclass(frozen=True)
class Setting:
    endpoint: Endpoint
    effect: float
    alpha: float = 0.025
    power: float = 0.8
    prior: Prior | None = None  # on the endpoint's linear scale
    whole_patients: bool = True

    @property
    def block(self) -> int | None:
        return self.endpoint.block if self.whole_patients else None

    @property
    def z_alpha(self) -> float:
        return z_of_tail(self.alpha)

    @cached_property
    def drift(self) -> float:
        return float(self.endpoint.drift(self.effect))

    @cached_property
    def drift_prior(self) -> Prior:
        """The prior on the drift, flat if the plan states none."""
        endpoint, prior = self.endpoint, self.prior or FlatPrior()
        # The map is linear but for rates, where it is taken at the centre of the prior.
        centre = self.effect
        if isinstance(prior, PointPrior | NormalPrior):
            centre = float(endpoint.natural(prior.expectation()))
        origin = float(endpoint.linear(endpoint.null_effect))
        return prior.mapped(origin, endpoint.sign / float(endpoint.planning_sd(centre)))

    @property
    def plans_on_prior(self) -> bool:
        return self.prior is not None and self.prior.is_proper

    @property
    def planning_prior(self) -> Prior:
        """What expected power and expected size average over."""
        return self.drift_prior if self.plans_on_prior else PointPrior(self.drift)

    @cached_property
    def exact_fixed_size(self) -> float:
        """The size of a trial without an interim analysis; infinite if beyond the largest size."""
        chance = self.planning_prior.positive().chance
        root_n = first_reaching(lambda r: chance(r, self.z_alpha), self.power, 1.0, math.sqrt(LARGEST_SIZE))
        return max(root_n, 1.0) ** 2

    @property
    def fixed_size(self) -> float:
        exact = self.exact_fixed_size
        return round_up(exact, self.block) if math.isfinite(exact) else exact

    def require_solvable(self) -> None:
        if self.prior and not self.prior.is_proper:
            raise refuse(
                "prior.type",
                "A flat prior without both limits has no expected power to solve a size for. "
                "Give it a lower and an upper limit, or type the sizes.",
            )
        if math.isinf(self.exact_fixed_size):
            raise refuse(
                "power",
                f"Even a size of {LARGEST_SIZE:,}, the largest allowed, does not reach this power. "
                f"Lower it, or assume a larger {'effect in the prior' if self.prior else 'effect'}.",
            )
