"""The exact level, power and size of a binary trial, summed over every table of counts that can occur."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from .design import Design
from .endpoints import BinaryEndpoint
from .normal import Array
from .pivots import rate_pivot
from .progress import checkpoint
from .simulation.trials import arm_sizes

LARGEST_ENUMERATED = 3000
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Enumerated:
    power: float
    expected_n: float


def enumerated(endpoint: BinaryEndpoint, design: Design, rates: tuple[float, ...]) -> Enumerated:
    z1, mass = _outcomes(endpoint, design.n1, rates)
    goes_on = (z1 >= design.futility) & (z1 < design.efficacy)
    power, expected_n = float(mass[z1 >= design.efficacy].sum()), float(mass @ design.n(z1))
    z1, mass = z1[goes_on], mass[goes_on]
    n2, c2 = np.ceil((design.n(z1) - design.n1) * (1 - 1e-11)), design.c2(z1)
    for size in np.unique(n2):
        checkpoint()
        z2, mass2 = _outcomes(endpoint, size, rates)
        order = np.argsort(z2)
        at_least = np.append(np.cumsum(mass2[order][::-1])[::-1], 0.0)
        power += float(mass[n2 == size] @ at_least[np.searchsorted(z2[order], c2[n2 == size])])
    return Enumerated(power, expected_n)


def _outcomes(endpoint: BinaryEndpoint, n: float, rates: tuple[float, ...]) -> tuple[Array, Array]:
    sizes = tuple(float(size) for size in arm_sizes(endpoint, np.array(n), are_whole=True))
    counts, masses = zip(
        *(_binomial(size, rate) for size, rate in zip(sizes, rates, strict=True)), strict=True
    )
    mass = np.prod(np.meshgrid(*masses), axis=0).ravel()
    kept = mass > _NEGLIGIBLE
    observed = tuple(
        grid.ravel()[kept] / size for grid, size in zip(np.meshgrid(*counts), sizes, strict=True)
    )
    return rate_pivot(endpoint, observed, sizes)(), mass[kept]


def _binomial(n: float, rate: float) -> tuple[Array, Array]:
    events = np.arange(n + 1)
    ways = gammaln(n + 1) - gammaln(events + 1) - gammaln(n - events + 1)
    mass = np.exp(ways + xlogy(events, rate) + xlog1py(n - events, -rate))
    return events[mass > _NEGLIGIBLE], mass[mass > _NEGLIGIBLE]
