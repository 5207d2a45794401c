"""The exact type I error rate, power and sample size of a binary trial, summed over all tables of counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlog1py, xlogy

from ssr_desktop.core.analysis.interim import Interim, Prospect
from ssr_desktop.core.designs.pooled_tests import pooled_z
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.core.stages.stage import Arm
from ssr_desktop.core.stages.statistics import StageStatistic, rate_statistic

from .interim_decisions import InterimDecider, control_rates
from .trials import arm_sizes

LARGEST_ENUMERATED = 3000
_NEGLIGIBLE = 1e-13
Counts = NDArray[np.intp]


@dataclass(frozen=True)
class Enumerated:
    """Sums over tables of counts, with no Monte Carlo error. `power` and `expected_n` obey every stop."""

    power: float
    expected_n: float
    power_overruled: float  # if every non-binding stop is overruled


@dataclass(frozen=True)
class _Arm:
    """One arm's consecutive counts of good outcomes that are not negligible, and their probabilities."""

    n: float
    counts: Counts
    masses: Array


def enumerated(decider: InterimDecider, rates: tuple[float, ...]) -> Enumerated:
    """Return the exact power and expected sample size at these true rates, treatment first."""
    endpoint, n1 = decider.setting.endpoint, decider.design.n1
    assert isinstance(endpoint, BinaryEndpoint)
    arms = _arms(endpoint, n1, rates)
    mass = np.multiply.outer(arms[0].masses, arms[1].masses)
    kept = np.nonzero(mass > _NEGLIGIBLE)
    mass, counts = mass[kept], [arm.counts[index] for arm, index in zip(arms, kept, strict=True)]
    sizes = [arm.n for arm in arms]
    observed = control_rates(_rate(endpoint, counts[1], sizes[1]), sizes[1]) if endpoint.arms == 2 else None
    decided = decider.decide(_statistic(endpoint, counts, sizes), observed)
    rows = np.flatnonzero(decided.may_go_on)
    n2 = np.ceil((decided.n[rows] - n1) * (1 - 1e-11))
    needed, rejects = decided.c2(rows, decided.n[rows]), decided.wins.astype(float)
    tests_all_patients = decider.design.test.is_of_all_patients
    if tests_all_patients:
        needed = pooled_z(decided.z1[rows], needed, n1, decided.n[rows] - n1)
    for size in np.unique(n2):
        checkpoint()
        part = rows[n2 == size]
        # A test of stage 2 alone is one of all patients that carries nobody over.
        carried = (
            [count[part] * tests_all_patients for count in counts],
            [n * tests_all_patients for n in sizes],
        )
        rejects[part] = _chance_to_reach(endpoint, _arms(endpoint, size, rates), *carried, needed[n2 == size])
    return Enumerated(
        float(mass @ (rejects * ~(decided.gives_up | decided.shows_harm))),
        float(mass @ np.where(decided.stops, decider.design.enrolled, decided.n)),
        float(mass @ rejects),
    )


def exact_conditional_power(interim: Interim, prospect: Prospect) -> float | None:
    """Return the exact conditional power under the planning effect, for a binary endpoint.

    Return None if stage 2 is too large to enumerate, or if the test needs counts that are missing.
    """
    endpoint, stage, n2 = interim.setting_for_rule.endpoint, interim.stage, prospect.n - interim.stage.n
    tests_all_patients = interim.design.test.is_of_all_patients
    if (
        not isinstance(endpoint, BinaryEndpoint)
        or n2 > LARGEST_ENUMERATED
        or (tests_all_patients and not stage.arms)
    ):
        return None
    so_far = [*(stage.arms if tests_all_patients else ()), Arm(0, 0), Arm(0, 0)][:2]
    good = [
        np.array([round(arm.n * (arm.mean if endpoint.higher_is_better else 1 - arm.mean))]) for arm in so_far
    ]
    arms = _arms(endpoint, n2, tuple(map(float, endpoint.rates(interim.setting.effect))))
    needed = np.array([prospect.pooled_critical_value if tests_all_patients else prospect.c2])
    return float(_chance_to_reach(endpoint, arms, good, [arm.n for arm in so_far], needed)[0])


def _chance_to_reach(
    endpoint: BinaryEndpoint, arms: list[_Arm], counts: list[Counts], sizes: list[float], needed: Array
) -> Array:
    """Return each row's probability that z reaches `needed` once these arms are added to its counts."""
    before = [count - count.min() for count in counts]
    totals = [
        count.min() + arm.counts[0] + np.arange(offset.max() + arm.counts.size)
        for arm, count, offset in zip(arms, counts, before, strict=True)
    ]
    controls, treated = np.meshgrid(totals[1], totals[0], indexing="ij")
    n = [arm.n + size for arm, size in zip(arms, sizes, strict=True)]
    z = _statistic(endpoint, [treated.ravel(), controls.ravel()], n)().reshape(treated.shape)
    # z rises with the treated count, so each control count has a smallest one that reaches the bound.
    rising = np.maximum.accumulate(z, axis=1)
    bounds, bound_of = np.unique(np.round(needed, 12), return_inverse=True)
    smallest = np.array([np.searchsorted(row, bounds) for row in rising])
    wanted = (
        smallest[before[1][:, None] + np.arange(arms[1].counts.size), bound_of[:, None]] - before[0][:, None]
    )
    at_least = np.append(np.cumsum(arms[0].masses[::-1])[::-1], 0.0)
    chance: Array = at_least[np.clip(wanted, 0, at_least.size - 1)] @ arms[1].masses
    # Under Fisher's test it falls just after a table with no good outcome, whose z is set to 0.
    for cell in zip(*np.nonzero(z < rising - 1e-9), strict=True):
        added = cell[1] - before[0], cell[0] - before[1]
        masses = (
            np.interp(a, np.arange(arm.counts.size), arm.masses, 0, 0)
            for a, arm in zip(added, arms, strict=True)
        )
        chance -= next(masses) * next(masses) * ((z[cell] < needed) & (needed <= rising[cell]))
    return chance


def _arms(endpoint: BinaryEndpoint, n: float, rates: tuple[float, ...]) -> list[_Arm]:
    """Return the binomial distributions of two arms. A single-arm trial gets an empty second arm."""
    sizes = arm_sizes(endpoint, np.array(n), are_whole=True)
    chances = (rate if endpoint.higher_is_better else 1 - rate for rate in rates)
    arms = [_binomial(float(size), chance) for size, chance in zip(sizes, chances, strict=True)]
    return [*arms, _binomial(0.0, 0.5)][:2]


def _rate(endpoint: BinaryEndpoint, good: Counts, n: float) -> Array:
    return np.asarray(good if endpoint.higher_is_better else n - good, dtype=float) / n


def _statistic(endpoint: BinaryEndpoint, counts: list[Counts], sizes: list[float]) -> StageStatistic:
    used = tuple(sizes[: endpoint.arms])
    return rate_statistic(
        endpoint, tuple(_rate(endpoint, *arm) for arm in zip(counts, used, strict=False)), used
    )


def _binomial(n: float, rate: float) -> _Arm:
    events = np.arange(int(n) + 1)
    ways = gammaln(n + 1) - gammaln(events + 1) - gammaln(n - events + 1)
    mass = np.exp(ways + xlogy(events, rate) + xlog1py(n - events, -rate))
    return _Arm(n, events[mass > _NEGLIGIBLE], mass[mass > _NEGLIGIBLE])
