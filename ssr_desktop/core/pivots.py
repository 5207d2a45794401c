"""A stage's z statistic against any true benefit, at which it is standard normal. Zero gives the test.

Each holds one row for a real trial and many for a simulation, so both are analysed by the same code.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr

from .endpoints import BinaryEndpoint
from .normal import Array, Numbers, Rows
from .roots import rising_roots

EVERY_ROW = slice(None)


@dataclass(frozen=True, eq=False)
class Pivot:
    benefit: Array  # its estimate
    se: Array
    z: Callable[[Numbers, Rows], Array]

    def __call__(self, true_benefit: Numbers = 0.0, rows: Rows = EVERY_ROW) -> Array:
        return self.z(true_benefit, rows)

    def benefit_where(self, z: float, limits: tuple[float, float]) -> Array:
        return rising_roots(lambda benefit, rows: z - self.z(benefit, rows), self.benefit, self.se, limits)


def _as_rows(*parts: Numbers) -> tuple[Array, ...]:
    return tuple(np.broadcast_arrays(*(np.atleast_1d(np.asarray(part, dtype=float)) for part in parts)))


def normal_pivot(benefit: Numbers, se: Numbers) -> Pivot:
    estimate, error = _as_rows(benefit, se)
    return Pivot(estimate, error, lambda true, rows: (estimate[rows] - true) / error[rows])


def t_pivot(benefit: Numbers, se: Numbers, freedom: Numbers) -> Pivot:
    estimate, error, df = _as_rows(benefit, se, freedom)
    return Pivot(estimate, error, lambda true, rows: _t_to_z((estimate[rows] - true) / error[rows], df[rows]))


def rate_pivot(endpoint: BinaryEndpoint, rates: tuple[Numbers, ...], sizes: tuple[Numbers, ...]) -> Pivot:
    """The score statistic: the pooled z at a difference of zero, Farrington and Manning's elsewhere."""
    parts = _as_rows(*rates, *sizes)
    observed, n = parts[: len(rates)], np.sum(parts[len(rates) :], axis=0)
    shares, root_n = tuple(size / n for size in parts[len(rates) :]), np.sqrt(n)
    estimate = endpoint.benefit(observed[0] - (observed[1] if len(rates) == 2 else endpoint.control_rate))

    def se(true: Numbers, rows: Rows) -> Array:
        margin = endpoint.effect_of_benefit(true)
        sd = endpoint.null_sd(tuple(r[rows] for r in observed), tuple(s[rows] for s in shares), margin)
        return np.maximum(sd, 1e-12) / root_n[rows]

    # With no events at all the test's own standard error is zero, and no scale for a search.
    return Pivot(
        estimate,
        np.maximum(se(0.0, EVERY_ROW), 0.5 / n),
        lambda true, rows: (estimate[rows] - true) / se(true, rows),
    )


def _t_to_z(t: Array, freedom: Array) -> Array:
    p = stdtr(freedom, -np.abs(t))
    z = -ndtri(p)
    # Where p underflows, Wallace's (1959) bound is within a fraction of a percent.
    if (lost := p < 1e-300).any():
        z[lost] = np.sqrt(freedom[lost] * np.log1p(t[lost] ** 2 / freedom[lost]))
    return np.copysign(z, t)
