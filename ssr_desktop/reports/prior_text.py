"""A prior said back in the statistician's own units."""

from ..core.priors import NormalPrior
from ..study.plan.setting import endpoint_of, prior_of
from ..study.schema import Reading
from .formats import significant


def prior_in_words(plan: Reading) -> str:
    prior = None if plan.problems else prior_of(plan)
    if not isinstance(prior, NormalPrior):
        return ""
    lower, median, upper = (
        significant(float(endpoint_of(plan).natural(prior.quantile(p)))) for p in (0.025, 0.5, 0.975)
    )
    return plan.worded(
        f"This prior puts the {{effect}} at {median}, and with 95% chance between {lower} and {upper}."
    )
