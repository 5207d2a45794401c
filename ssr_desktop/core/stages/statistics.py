"""A stage's z statistic as a function of the true benefit, at which it is standard normal.

A benefit of zero gives the test. A statistic has one row for a real trial and many for a simulation, so both
are analysed by the same code.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtr

from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.endpoints.ratio_of_rates import RatioOfRates
from ssr_desktop.core.numerics.normal import Array, Numbers, Rows
from ssr_desktop.core.numerics.roots import rising_roots

from .exact_tests import binomial_z, fisher_z

EVERY_ROW = slice(None)
_MANY_TRIALS = 1000  # only a simulation has so many


class Side(IntEnum):
    """The purpose of a z statistic. An exact test is conservative in opposite directions at each limit."""

    LOWER = 1  # the test of benefit, and the lower limit
    ESTIMATE = 0
    UPPER = -1


@dataclass(frozen=True, eq=False)
class StageStatistic:
    """A function that gives each row's z against a true benefit. Benefit and SE are on the linear scale."""

    benefit: Array  # the estimated benefit
    se: Array  # the estimate's standard error, from the data
    z: Callable[[Numbers, Rows, Side], Array]

    def __call__(self, true_benefit: Numbers = 0.0, rows: Rows = EVERY_ROW, side: Side = Side.LOWER) -> Array:
        return self.z(true_benefit, rows, side)

    def limit(self, side: Side, z: float, limits: tuple[float, float]) -> Array:
        """Return each row's confidence limit for the benefit on this side, at the critical value z."""
        return rising_roots(
            lambda benefit, rows: side * z - self.z(benefit, rows, side), self.benefit, self.se, limits
        )

    def select(self, chosen: NDArray[np.intp]) -> "StageStatistic":
        return StageStatistic(
            self.benefit[chosen], self.se[chosen], lambda true, rows, side: self.z(true, chosen[rows], side)
        )

    def through(self, z: float) -> "StageStatistic":
        """Shift the statistic to exactly this z at no benefit, so that a z typed on a bound stays on it."""
        return StageStatistic(
            self.benefit,
            self.se,
            lambda true, rows, side: z + (self.z(true, rows, side) - self.z(0.0, rows, side)),
        )


def _as_rows(*parts: Numbers) -> tuple[Array, ...]:
    return tuple(np.broadcast_arrays(*(np.atleast_1d(np.asarray(part, dtype=float)) for part in parts)))


def normal_statistic(benefit: Numbers, se: Numbers) -> StageStatistic:
    """Return Wald's statistic: the estimated minus the true benefit, over an SE that is taken as known."""
    estimate, error = _as_rows(benefit, se)
    return StageStatistic(estimate, error, lambda true, rows, _: (estimate[rows] - true) / error[rows])


def t_statistic(benefit: Numbers, se: Numbers, freedom: Numbers) -> StageStatistic:
    """Return the t statistic, converted to the z that has the same one-sided p-value."""
    estimate, error, df = _as_rows(benefit, se, freedom)
    return StageStatistic(
        estimate, error, lambda true, rows, _: _t_to_z((estimate[rows] - true) / error[rows], df[rows])
    )


def score_statistic(
    endpoint: BinaryEndpoint, rates: tuple[Numbers, ...], sizes: tuple[Numbers, ...]
) -> StageStatistic:
    """Return the score statistic for rates: the pooled z at no difference, Farrington-Manning elsewhere."""
    parts = _as_rows(*rates, *sizes)
    observed, counts = parts[: len(rates)], parts[len(rates) :]
    if isinstance(endpoint, RatioOfRates):
        return _ratio_statistic(endpoint, observed, counts)
    n = np.sum(counts, axis=0)
    shares, root_n = tuple(size / n for size in counts), np.sqrt(n)
    estimate = endpoint.benefit(endpoint.estimate(observed, counts))

    def z(true: Numbers, rows: Rows, _: Side) -> Array:
        margin = endpoint.effect_of_benefit(true)
        sd = endpoint.null_sd(tuple(r[rows] for r in observed), tuple(s[rows] for s in shares), margin)
        return (estimate[rows] - true) * root_n[rows] / np.maximum(sd, 1e-12)

    guarded = (rate_with_half_correction(rate, size) for rate, size in zip(observed, counts, strict=True))
    variance = sum(rate * (1 - rate) / size for rate, size in zip(guarded, counts, strict=True))
    return StageStatistic(estimate, np.sqrt(variance), z)


def _ratio_statistic(
    endpoint: RatioOfRates, observed: tuple[Array, ...], counts: tuple[Array, ...]
) -> StageStatistic:
    """Return the score statistic of a ratio. An empty cell is corrected only for the estimate."""
    n, origin = np.sum(counts, axis=0), math.log(endpoint.null_effect)
    shares, root_n = tuple(size / n for size in counts), np.sqrt(n)
    filled = _as_rows(*endpoint.filled(observed, counts))

    def z(true: Numbers, rows: Rows, side: Side) -> Array:
        rates = tuple(rate[rows] for rate in (filled if side is Side.ESTIMATE else observed))
        score = endpoint.score(rates, tuple(share[rows] for share in shares), origin + endpoint.sign * true)
        return endpoint.sign * root_n[rows] * score

    guarded = (np.minimum(rate, 1 - 0.5 / (size + 1)) for rate, size in zip(filled, counts, strict=True))
    variance = sum(
        rate * (1 - rate) / (size * endpoint.measure.unit(rate) ** 2)
        for rate, size in zip(guarded, counts, strict=True)
    )
    return StageStatistic(endpoint.benefit(endpoint.estimate(observed, counts)), np.sqrt(variance), z)


def rate_with_half_correction(rate: Numbers, n: Numbers) -> Array:
    """Return the rate with half a patient added to an empty cell, so that its variance is not zero."""
    return np.clip(rate, 0.5 / (n + 1), 1 - 0.5 / (n + 1))


def rate_statistic(
    endpoint: BinaryEndpoint, rates: tuple[Numbers, ...], sizes: tuple[Numbers, ...]
) -> StageStatistic:
    """Return the statistic of the endpoint's test for rates. Even an exact test keeps the score estimate."""
    score = score_statistic(endpoint, rates, sizes)
    if not endpoint.has_exact_test:
        return score
    parts = _as_rows(*rates, *sizes)
    n = parts[len(rates) :]
    successes = tuple(
        np.round(size * (rate if endpoint.higher_is_better else 1 - rate))
        for rate, size in zip(parts, n, strict=False)
    )
    return (
        _fisher_statistic(score, successes, n)
        if len(n) == 2
        else _binomial_statistic(endpoint, score, successes[0], n[0])
    )


def _binomial_statistic(
    endpoint: BinaryEndpoint, score: StageStatistic, successes: Array, n: Array
) -> StageStatistic:
    """Return the exact binomial statistic, whose confidence limits are Clopper and Pearson's."""

    def z(true: Numbers, rows: Rows, side: Side) -> Array:
        if side is Side.ESTIMATE:
            return score(true, rows, side)
        effect = np.minimum(endpoint.effect_of_benefit(true), 1e15)
        rate = np.minimum(endpoint.treated_rate(endpoint.control_rate, effect), 1.0)
        chance = rate if endpoint.higher_is_better else 1 - rate
        return binomial_z(successes[rows] + (side is Side.UPPER), n[rows], chance)

    return StageStatistic(score.benefit, score.se, z)


def _fisher_statistic(
    score: StageStatistic, successes: tuple[Array, ...], n: tuple[Array, ...]
) -> StageStatistic:
    """Return Fisher's z at no difference. Elsewhere, shift the score statistic by Fisher's conservatism."""
    exact = fisher_z(*successes, *n)
    conservatism = score() - exact
    # Where Fisher's p is 1 the conservatism has no limit, and would leave no interval.
    limited = np.clip(conservatism, 0.0, 1.0)

    def z(true: Numbers, rows: Rows, side: Side) -> Array:
        plain = score(true, rows, side)
        if side is not Side.LOWER:
            return plain - side * limited[rows]
        below = np.maximum(plain - limited[rows], exact[rows])
        return np.where(
            np.equal(true, 0),
            exact[rows],
            np.where(np.less(true, 0), below, plain - np.maximum(conservatism[rows], 0)),
        )

    return StageStatistic(score.benefit, score.se, z)


def _t_to_z(t: Array, freedom: Array) -> Array:
    if t.size < _MANY_TRIALS:
        return _t_to_z_by_p_value(t, freedom)
    # Hill's (1970) expansion is ten times quicker, and within 3e-9 but for the rows picked below.
    less_half = freedom - 0.5
    y, b = less_half * np.log1p(t * t / freedom), 48 * less_half**2
    rest = (((-0.4 * y - 3.3) * y - 24) * y - 85.5) / (0.8 * y * y + 100 + b)
    z = np.copysign(((rest + y + 3) / b + 1) * np.sqrt(y), t)
    exact = ~((freedom >= 50) & (np.abs(t) <= 8))
    z[exact] = _t_to_z_by_p_value(t[exact], np.broadcast_to(freedom, t.shape)[exact])
    return z


def _t_to_z_by_p_value(t: Array, freedom: Array) -> Array:
    p = stdtr(freedom, -np.abs(t))
    z = -ndtri(p)
    # Where p underflows, Wallace's (1959) bound is within a fraction of a percent.
    if (underflows := p < 1e-300).any():
        z[underflows] = np.sqrt(freedom[underflows] * np.log1p(t[underflows] ** 2 / freedom[underflows]))
    return np.copysign(z, t)
