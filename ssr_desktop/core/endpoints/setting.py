"""What a trial assumes and aims for, whatever its design."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.numerics.normal import Array, Numbers, z_of_tail
from ssr_desktop.core.numerics.roots import first_reaching
from ssr_desktop.core.numerics.rounding import round_up

from .accrual import Accrual
from .endpoint import Endpoint
from .means import NormalEndpoint
from .priors import FlatPrior, NormalPrior, PointPrior, Prior
from .t_test import t_test_size

LARGEST_SIZE = 250_000


@dataclass(frozen=True)
class StatedFutility:
    """A futility bound that the plan states as an effect or a conditional power."""

    scale: str  # effect, conditional_power or assumed_power
    value: float
    is_binding: bool


@dataclass(frozen=True)
class ObservedEstimate:
    """An interim estimate as a benefit, with its standard error and the z that is passed to the rule."""

    benefit: float
    z: float
    se: float


@dataclass(frozen=True)
class Setting:
    """The endpoint, the planning assumptions and the error rates of a trial.

    `effect` is the planning effect, on the natural scale. `alpha` is one-sided, whatever `sides` is.
    """

    endpoint: Endpoint
    effect: float
    alpha: float = 0.025
    power: float = 0.8
    prior: Prior | None = None  # on the endpoint's linear scale
    whole_patients: bool = True
    uses_observed_variability: bool = False  # in the rule and in conditional power
    sd_ratio: float = 1.0  # the data's SD over the endpoint's
    stated_futilities: tuple[StatedFutility | None, ...] = ()  # at each interim look
    # Studies of format 1 locked every futility bound as a z, and every rule with its planned weights.
    has_format_1_rule: bool = False
    # Releases before 0.3.0 applied a futility bound as its planned z at the looks after the recalculation.
    reverts_futility_to_z: bool = False
    seen_estimate: ObservedEstimate | None = None  # for a rule whose zone limits are effects
    sides: int = 1  # how the protocol states its significance level; it changes only the wording
    accrual: Accrual | None = None  # of a survival trial. It changes no number of events
    # Both count from 1, and serve only to pick among the stated futility bounds.
    recalculation_look: int = 1
    look_in_view: int = 1

    @property
    def stated_futility(self) -> StatedFutility | None:
        """Return the current look's futility bound, if it is stated as an effect or a conditional power."""
        has_reverted = self.reverts_futility_to_z and self.look_in_view > self.recalculation_look
        if has_reverted or self.look_in_view > len(self.stated_futilities):
            return None
        return self.stated_futilities[self.look_in_view - 1]

    def at_look(self, look: int) -> "Setting":
        """Return the setting with this look, counted from 1, as the current one."""
        is_same = look == self.look_in_view or not self.stated_futilities
        return self if is_same else replace(self, look_in_view=look)

    @property
    def futility_in_force(self) -> StatedFutility | None:
        """Return the futility bound if it applies on its stated scale.

        A binding bound never does, because the type I error rate depends on its z.
        """
        stated = self.stated_futility
        return None if stated is None or stated.is_binding or self.has_format_1_rule else stated

    @property
    def block(self) -> int | None:
        return self.endpoint.block if self.whole_patients else None

    @property
    def z_alpha(self) -> float:
        return z_of_tail(self.alpha)

    @property
    def alpha_in_words(self) -> str:
        """Return alpha as text, for a message that compares a one-sided probability with it."""
        two_sided = f" (one side of the two-sided {2 * self.alpha:g})" if self.sides == 2 else ""
        return f"alpha = {self.alpha:g}{two_sided}"

    @cached_property
    def drift(self) -> float:
        return float(self.endpoint.drift(self.effect)) / self.sd_ratio

    def z_moments(self, effect: Numbers) -> tuple[Array, Numbers]:
        """Return the mean of a stage's z divided by sqrt(n), and its SD, as conditional power uses them."""
        if not self.uses_observed_variability:
            return self.endpoint.drift(effect), 1.0
        drift, spread = self.endpoint.z_moments(effect)
        return drift / self.sd_ratio, spread

    @cached_property
    def assumed_moments(self) -> tuple[float, float]:
        drift, spread = self.z_moments(self.effect)
        return float(drift), float(spread)

    def effect_observed(self, z: Numbers, n: float) -> Array:
        """Return the estimate that gives this z in a stage with sample size n."""
        return self.endpoint.effect_observed(z, n / self.sd_ratio**2)

    def z_of_estimate(self, effect: float, n: float) -> float:
        """Convert an effect to z, which exceeds the trial's z only if the effect beats its estimate."""
        if observed := self.seen_estimate:
            return observed.z + (float(self.endpoint.benefit(effect)) - observed.benefit) / observed.se
        return float(self.endpoint.z_observed(effect, n / self.sd_ratio**2))

    @cached_property
    def drift_prior(self) -> Prior:
        """Return the prior on the drift, which is flat if the plan states none."""
        endpoint, prior = self.endpoint, self.prior or FlatPrior()
        # The map from effect to drift is linear, except for rates, where it is linearised at the prior mean.
        centre = self.effect
        if isinstance(prior, PointPrior | NormalPrior):
            centre = float(endpoint.natural(prior.expectation()))
        origin = float(endpoint.linear(endpoint.null_effect))
        return prior.mapped(origin, endpoint.sign / (float(endpoint.planning_sd(centre)) * self.sd_ratio))

    @property
    def plans_on_prior(self) -> bool:
        return self.prior is not None and self.prior.is_proper

    @property
    def planning_prior(self) -> Prior:
        """Return the distribution of the drift over which expected power and sample size are averaged."""
        return self.drift_prior if self.plans_on_prior else PointPrior(self.drift)

    @cached_property
    def exact_fixed_size(self) -> float:
        """Return the unrounded sample size of a fixed design, or infinity if it exceeds `LARGEST_SIZE`."""
        chance = self.planning_prior.positive().chance
        root_n = first_reaching(lambda r: chance(r, self.z_alpha), self.power, 1.0, math.sqrt(LARGEST_SIZE))
        return max(root_n, 1.0) ** 2

    @property
    def fixed_size(self) -> float:
        exact = self.exact_fixed_size
        return round_up(exact, self.block) if math.isfinite(exact) else exact

    @cached_property
    def fixed_size_of_t_test(self) -> float | None:
        """Return the sample size of a fixed design with a t test, or None unless the outcome is normal."""
        if not isinstance(self.endpoint, NormalEndpoint):
            return None
        if math.isinf(self.exact_fixed_size):
            return math.inf
        prior, arms = self.planning_prior.positive(), self.endpoint.arms
        return round_up(t_test_size(prior, arms, self.alpha, self.power, self.exact_fixed_size), self.block)

    def require_solvable(self) -> None:
        if self.prior and not self.prior.is_proper:
            raise refuse(
                "prior.type",
                "A flat prior without both limits has no expected power to solve a sample size for. "
                "Give it a lower and an upper limit, or enter the sample sizes.",
            )
        if math.isinf(self.exact_fixed_size):
            raise refuse(
                "power",
                f"Even a sample size of {LARGEST_SIZE:,}, the largest allowed, does not reach this power. "
                f"Lower the power, or assume a larger {'effect in the prior' if self.prior else 'effect'}.",
            )
