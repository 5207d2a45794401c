"""The one-sided exact tests for counts, each as the z of its p-value."""

import numpy as np
from scipy.special import betainc, gammaln, ndtri, ndtri_exp

from ssr_desktop.core.numerics.normal import Array, Numbers, clipped

# The z that stands for a p-value of 1, because minus infinity cannot be computed with.
LEAST_Z = -8.0


def binomial_z(successes: Array, n: Array, rate: Numbers) -> Array:
    """Return the z of the probability of at least this many successes. Both tails keep their precision."""
    count, rest = clipped(successes, 1, n), n - clipped(successes, 1, n) + 1
    at_least, fewer = betainc(count, rest, rate), betainc(rest, count, 1 - rate)
    z = np.where(at_least < 0.5, -ndtri(np.maximum(at_least, 1e-300)), ndtri(np.maximum(fewer, 1e-300)))
    return np.where(successes < 1, LEAST_Z, np.where(successes > n, -LEAST_Z, np.maximum(z, LEAST_Z)))


def fisher_z(treated: Array, controls: Array, n_treated: Array, n_controls: Array) -> Array:
    """Return the z of Fisher's one-sided p-value for these numbers of successes on treatment and control.

    A table in which all patients have the same outcome holds no evidence, and has z = 0.
    """
    total, n = treated + controls, n_treated + n_controls
    is_high = treated * n > total * n_treated
    # Fewer successes on treatment are more on control, so the small tail is always an upper one.
    cells = np.where(
        is_high,
        [treated, n_treated - treated, controls, n_controls - controls],
        [controls + 1, n_controls - controls - 1, treated - 1, n_treated - treated + 1],
    )
    is_possible = (cells >= 0).all(axis=0)
    z = ndtri_exp(np.minimum(_log_upper_tail(*np.where(is_possible, cells, 1.0)), -1e-16))
    z = np.where(is_possible, np.maximum(np.where(is_high, -z, z), LEAST_Z), LEAST_Z)
    return np.where((total == 0) | (total == n), 0.0, z)


def _log_upper_tail(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Return the log hypergeometric probability of the table with rows (a, b), (c, d), or of a larger a."""
    margins = sum(gammaln(margin + 1) for margin in (a + b, c + d, a + c, b + d))
    log_first = margins - sum(gammaln(cell + 1) for cell in (a, b, c, d, a + b + c + d))
    term, total, step = np.ones(a.shape), np.ones(a.shape), 0
    while term.max(initial=0.0) > 1e-16:
        term = term * np.maximum(b - step, 0) * np.maximum(c - step, 0) / ((a + step + 1) * (d + step + 1))
        total, step = total + term, step + 1
    return log_first + np.log(total)
