"""The stages of several endpoints on the same patients, drawn as correlated summaries.

Each arm of each endpoint gets a normal score, correlated with the first endpoint's as planned. The score sets
the arm's mean, or its count by the binomial quantile, so each endpoint by itself has its exact distribution.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import bdtr, ndtr

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.endpoints.means import NormalEndpoint
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.hypotheses.design import Member
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.stages.statistics import StageStatistic, normal_statistic, rate_statistic, t_statistic

from .interim_decisions import Variabilities, control_rates, sd_ratios
from .trials import arm_sizes


@dataclass(frozen=True)
class Summaries:
    """An endpoint's data in many trials. One without data by arm has a single row: its linear estimate."""

    endpoint: Endpoint
    sizes: Array  # by arm and trial
    means: Array  # likewise; rates, for a binary outcome
    squares: Array  # the sum of squares within the arms, of a normal outcome
    unit_sd: float = math.nan  # of an estimate: its standard error times the root of its sample size

    @property
    def freedom(self) -> Array:
        return self.sizes.sum(axis=0) - len(self.sizes)

    def merged(self, later: "Summaries") -> "Summaries":
        """Pool these data with those of a later stage."""
        sizes = self.sizes + later.sizes
        means = (self.sizes * self.means + later.sizes * later.means) / sizes
        between = (self.sizes * later.sizes / sizes * (self.means - later.means) ** 2).sum(axis=0)
        return replace(self, sizes=sizes, means=means, squares=self.squares + later.squares + between)

    def statistic(self, before: "Summaries | None" = None) -> StageStatistic:
        """Return the endpoint's test. A stage too small for an SD borrows that of the data `before` it."""
        endpoint, spread = self.endpoint, np.sqrt((1 / self.sizes).sum(axis=0))
        if isinstance(endpoint, BinaryEndpoint):
            return rate_statistic(endpoint, tuple(self.means), tuple(self.sizes))
        if not isinstance(endpoint, NormalEndpoint):
            return normal_statistic(endpoint.benefit(endpoint.natural(self.means[0])), self.unit_sd * spread)
        benefit = endpoint.benefit(self.means[0] - self.means[1:].sum(axis=0))
        if endpoint.variance_known:
            return normal_statistic(benefit, endpoint.sd * spread)
        is_short, lender = self.freedom < 1, before or self
        squares = np.where(is_short, lender.squares, self.squares)
        freedom = np.where(is_short, lender.freedom, self.freedom)
        has_sd, freedom = freedom >= 1, np.maximum(freedom, 1.0)
        return t_statistic(
            benefit, spread * np.where(has_sd, np.sqrt(squares / freedom), endpoint.sd), freedom
        )

    def variabilities(self) -> Variabilities | None:
        """Return the variability that each trial observes, or None if there is none to estimate."""
        endpoint = self.endpoint
        if isinstance(endpoint, BinaryEndpoint) and endpoint.arms == 2:
            return control_rates(self.means[1], float(self.sizes[1, 0]))
        if isinstance(endpoint, NormalEndpoint) and not endpoint.variance_known and self.freedom.min() >= 1:
            return sd_ratios(np.sqrt(self.squares / self.freedom) / endpoint.sd, float(self.freedom[0]))
        return None


def require_sizes(members: Sequence[Member]) -> None:
    """Refuse hypotheses whose own sample sizes do not follow from the trial's."""
    for member in members:
        if math.isnan(member.units_per_size):
            raise refuse(
                "endpoints",
                f"'{member.name}' cannot be simulated, since it and the first endpoint do not both count "
                "patients or both count events. Give its endpoint's events_per_patient.",
            )


def draw_stage(
    random: np.random.Generator,
    members: Sequence[Member],
    effects: Sequence[float],
    n: Array,
    are_whole: bool = True,
) -> list[Summaries]:
    """Draw one stage for each hypothesis, at its true effect. `n` is each trial's new sample size.

    Hypotheses with one endpoint and one effect get the same data. The SDs of two endpoints are independent.
    """
    sources, arms = 1 + max(member.source for member in members), members[0].setting.endpoint.arms
    independent = random.standard_normal((sources, arms, n.size))
    chi_squares: dict[int, Array] = {}
    drawn = []
    for member, effect in zip(members, effects, strict=True):
        endpoint, rho = member.setting.endpoint, member.correlation
        scores = endpoint.sign * (rho * independent[0] + math.sqrt(1 - rho**2) * independent[member.source])
        is_binary, own = isinstance(endpoint, BinaryEndpoint), n * member.units_per_size
        if are_whole and member.units_per_size != 1:
            own = np.maximum(np.round(own), endpoint.least_stage)
        sizes, squares = np.array(arm_sizes(endpoint, own, are_whole or is_binary)), np.zeros(n.size)
        if isinstance(endpoint, BinaryEndpoint):
            by_arm = zip(scores, sizes, endpoint.rates(effect), strict=True)
            counts = [_binomial_quantiles(ndtr(score), size, float(rate)) for score, size, rate in by_arm]
            drawn.append(Summaries(endpoint, sizes, np.array(counts) / sizes, squares))
        elif isinstance(endpoint, NormalEndpoint):
            means = scores * endpoint.sd / np.sqrt(sizes)
            means[0] += effect
            if member.source not in chi_squares:
                freedom = np.maximum(sizes.sum(axis=0) - arms, 0.0)
                chi_squares[member.source] = 2 * random.standard_gamma(freedom / 2)
            drawn.append(Summaries(endpoint, sizes, means, endpoint.sd**2 * chi_squares[member.source]))
        else:
            weights = np.array([1.0, -1.0])[:arms] / np.sqrt(endpoint.shares)
            contrast, sd = weights @ scores / np.linalg.norm(weights), float(endpoint.test_sd(effect))
            estimate = endpoint.linear(effect) + contrast * sd / np.sqrt(own)
            drawn.append(Summaries(endpoint, own[None], estimate[None], squares, sd))
    return drawn


def _binomial_quantiles(probabilities: Array, sizes: Array, rate: float) -> Array:
    counts, order = np.empty(sizes.size), np.argsort(sizes, kind="stable")
    for trials in np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1):
        lowest, distribution = _binomial_distribution(int(sizes[trials[0]]), rate)
        counts[trials] = lowest + np.searchsorted(distribution, probabilities[trials])
    return counts


@lru_cache(maxsize=2048)
def _binomial_distribution(n: int, rate: float) -> tuple[int, Array]:
    """Return the lowest count that can be expected to occur, and the distribution function from there on."""
    reach = 7 * math.sqrt(n * rate * (1 - rate)) + 12
    lowest, highest = max(math.floor(n * rate - reach), 0), min(math.ceil(n * rate + reach), n)
    return lowest, bdtr(np.arange(lowest, highest), n, rate)
