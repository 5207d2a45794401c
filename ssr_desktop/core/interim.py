"""The interim analysis: the decision, the new size and the prospects."""

import math
from dataclasses import dataclass

from .conditional_power import Basis, Outlook, conditional_power
from .design import Decision, Design
from .errors import refuse
from .normal import Array, Numbers, tail
from .pooled_tests import pooled_z
from .priors import FlatPrior, Posterior
from .setting import LARGEST_SIZE, Setting
from .stages import Stage


@dataclass(frozen=True)
class Prospect:
    """What a trial may expect if it goes on to a total of n, at the conditional error of its design."""

    n: float
    c2: float
    pooled_critical_value: float  # the same test, for the conventional z of all n patients
    power: dict[Basis, float]


@dataclass(frozen=True)
class Interim:
    setting: Setting
    design: Design  # at the observed first-stage size
    stage: Stage

    @property
    def decision(self) -> Decision:
        return self.design.decision(self.stage.z)

    @property
    def n(self) -> float:
        return float(self.design.n(self.stage.z))

    @property
    def c2(self) -> float:
        return float(self.design.c2_with_stops(self.stage.z))

    @property
    def conditional_error(self) -> float:
        return tail(self.c2)

    @property
    def may_continue(self) -> bool:
        return self.stage.z >= self.design.binding_futility

    @property
    def posterior(self) -> Posterior:
        """On the endpoint's linear scale, with the standard error that the data show."""
        estimate = float(self.setting.endpoint.linear(self.stage.estimate))
        return (self.setting.prior or FlatPrior()).posterior(estimate, self.stage.se)

    @property
    def credible_interval(self) -> tuple[float, float]:
        """Equal-tailed, at 1 - 2 alpha, on the natural scale."""
        natural, alpha = self.setting.endpoint.natural, self.setting.alpha
        return float(natural(self.posterior.quantile(alpha))), float(
            natural(self.posterior.quantile(1 - alpha))
        )

    @property
    def probability_of_benefit(self) -> float:
        endpoint = self.setting.endpoint
        benefit = self.posterior.mapped(float(endpoint.linear(endpoint.null_effect)), endpoint.sign)
        return float(benefit.mass_above(0.0))

    @property
    def variability_ratio(self) -> float:
        """The standard error of the data over the one that the plan assumed."""
        planned = float(self.setting.endpoint.test_sd(self.stage.estimate)) / math.sqrt(self.stage.n)
        return self.stage.se / planned

    def prospect(self, n: float) -> Prospect:
        z1, n1 = self.stage.z, self.stage.n
        if not n1 < n <= LARGEST_SIZE:
            raise refuse(
                "what_if", f"The total must lie above the {n1:g} so far, and at most at {LARGEST_SIZE:,}."
            )
        if not self.may_continue:
            return Prospect(n, math.inf, math.inf, dict.fromkeys(Basis, 0.0))
        curve = self.design.c2_if_ending_at(n)
        power = {basis: float(Outlook(self.setting, n1, curve, basis).power(z1, n)) for basis in Basis}
        c2 = float(curve(z1))
        return Prospect(n, c2, float(pooled_z(z1, c2, n1, n - n1)), power)

    @property
    def as_decided(self) -> Prospect:
        if self.decision is Decision.CONTINUE:
            return self.prospect(self.n)
        return Prospect(self.n, self.c2, self.c2, dict.fromkeys(Basis, self.conditional_error))

    def power_at(self, effects: Numbers, prospect: Prospect) -> Array:
        """Conditional power at true effects, with the variability that the data show."""
        drift = self.setting.endpoint.benefit(effects) / (self.stage.se * math.sqrt(self.stage.n))
        return conditional_power(drift, prospect.n - self.stage.n, prospect.c2)


def interim_analysis(setting: Setting, design: Design, stage: Stage) -> Interim:
    room = design.n_planned or design.n_cap
    if stage.n >= room:
        total = f"planned {room:g} (n_planned)" if design.n_planned else f"greatest total of {room:.0f}"
        raise refuse(
            "n",
            f"Stage 1 has a size of {stage.n:g}, which leaves nothing of the {total} for stage 2. "
            "Check that the data hold stage 1 only.",
        )
    return Interim(setting, design.with_first_stage(stage.n), stage)
