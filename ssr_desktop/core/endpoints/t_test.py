"""The power and sample size of a single-stage t test."""

import math

import numpy as np
from scipy.special import chdtri, stdtrit

from ssr_desktop.core.numerics.roots import first_reaching

from .priors import Prior

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def t_test_power(drift: Prior, n: float, arms: int, alpha: float) -> float:
    """Return the t test's power for n patients in all, by averaging a z test's over the estimated SD."""
    freedom = n - arms
    least, greatest = np.sqrt(chdtri(freedom, np.array([1 - 1e-11, 1e-11])) / freedom)
    # On the root of the estimate, which puts the nodes where a large t needs them.
    root = math.sqrt(least) + (math.sqrt(greatest) - math.sqrt(least)) * (_NODES + 1) / 2
    log_density = (2 * freedom - 1) * np.log(root) - freedom * root**4 / 2
    masses = _WEIGHTS * np.exp(log_density - log_density.max())
    return float(masses @ drift.chance(math.sqrt(n), -stdtrit(freedom, alpha) * root**2) / masses.sum())


def t_test_size(drift: Prior, arms: int, alpha: float, power: float, size_of_z_test: float) -> float:
    """Return the t test's unrounded total sample size, with at least one degree of freedom."""
    least = max(size_of_z_test, arms + 1.0)
    return max(
        first_reaching(lambda n: t_test_power(drift, n, arms, alpha), power, least, least + 50, 1e-7), least
    )
