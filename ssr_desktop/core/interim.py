"""The interim analysis: the decision, the new size and the prospects."""

import math
from dataclasses import dataclass

from .conditional_power import Basis, Outlook, conditional_power
from .design import Decision, Design
from .errors import refuse
from .normal import Array, Numbers, tail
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
        c2 = self._continuing_c2
        power = {b: float(Outlook(self.setting, n1, self.design.c2, b).power(z1, n)) for b in Basis}
        pooled = (math.sqrt(n1) * z1 + math.sqrt(n - n1) * c2) / math.sqrt(n)
        return Prospect(n, c2, pooled, power if self.may_continue else dict.fromkeys(Basis, 0.0))

    def power_at(self, effects: Numbers, prospect: Prospect) -> Array:
        """Conditional power at true effects, with the variability that the data show."""
        drift = self.setting.endpoint.benefit(effects) / (self.stage.se * math.sqrt(self.stage.n))
        return conditional_power(drift, prospect.n - self.stage.n, prospect.c2)

    @property
    def _continuing_c2(self) -> float:
        return float(self.design.c2(self.stage.z)) if self.may_continue else math.inf


def interim_analysis(setting: Setting, design: Design, stage: Stage) -> Interim:
    if design.n_planned is not None and stage.n >= design.n_planned:
        raise refuse(
            "n",
            f"Stage 1 has a size of {stage.n:g}, which leaves nothing of the planned {design.n_planned:g} "
            "(n_planned) for stage 2. Check that the data hold stage 1 only.",
        )
    return Interim(setting, design.with_first_stage(stage.n), stage)
