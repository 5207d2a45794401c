"""What a prior says of the effect: its quantiles, and the probability of the null hypothesis."""

from dataclasses import dataclass

from .priors import FlatPrior, NormalPrior
from .setting import Setting

Density = NormalPrior | FlatPrior


@dataclass(frozen=True)
class PriorSummary:
    """A prior's summary, with effects on their natural scale: a hazard ratio, not its logarithm."""

    median: float
    interval: tuple[float, float]  # the central 95%
    probability_of_null: float
    probability_of_planning_effect: float  # of that effect or a better one


def prior_summary(setting: Setting, prior: Density) -> PriorSummary:
    """Summarise a proper prior. The null hypothesis is the margin, or no effect, and everything worse."""
    endpoint = setting.endpoint
    lower, median, upper = (float(endpoint.natural(prior.quantile(p))) for p in (0.025, 0.5, 0.975))
    null, planned = float(endpoint.linear(endpoint.null_effect)), float(endpoint.linear(setting.effect))
    return PriorSummary(
        median,
        (lower, upper),
        float(prior.mapped(null, -endpoint.sign).mass_above(0.0)),
        float(prior.mapped(planned, endpoint.sign).mass_above(0.0)),
    )
