"""The log-rank test with ties and strata, its hazard ratio, and Kaplan-Meier curves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ssr_desktop.core.numerics.normal import Array, Numbers, clipped
from ssr_desktop.core.numerics.roots import first_reaching

Flags = NDArray[np.bool_]
# The log hazard ratios at which a summary stores the score z. A ratio beyond them counts as 0 or infinite.
SCORED_LOG_RATIOS = np.arange(-32, 33) / 4


@dataclass(frozen=True)
class HazardRatio:
    """An estimated hazard ratio of treatment over control, on the log scale."""

    log_value: float
    se: float  # of its logarithm, from the information at the estimate
    is_penalised: bool  # Firth's, where Cox's is 0 or infinite


@dataclass(frozen=True)
class RiskSets:
    """The numbers at risk and the events, with one element for each event time in each stratum."""

    treated: Array
    controls: Array
    events: Array
    treated_events: Array

    def excess(self, hazard_ratio: float) -> float:
        """Return the observed minus the expected events on treatment, at this hazard ratio."""
        return float(np.sum(self.treated_events - self.events * self._share(hazard_ratio)))

    def variance(self, hazard_ratio: float) -> float:
        share, at_risk = self._share(hazard_ratio), self.treated + self.controls
        return float(
            np.sum(self.events * share * (1 - share) * (at_risk - self.events) / np.maximum(at_risk - 1, 1))
        )

    def scores(self) -> list[float]:
        """Return the log-rank z against each of `SCORED_LOG_RATIOS`, positive for excess treated events."""
        return [self.excess(ratio) / math.sqrt(self.variance(ratio)) for ratio in np.exp(SCORED_LOG_RATIOS)]

    def hazard_ratio(self) -> HazardRatio:
        """Return Cox's estimate with Breslow's ties, or Firth's penalised estimate if Cox's is not finite."""
        log_estimate = first_reaching(lambda log_ratio: -self.excess(math.exp(log_ratio)), 0.0, -12, 12)
        is_penalised = math.isinf(log_estimate)
        if is_penalised:
            log_estimate = first_reaching(
                lambda log_ratio: -self._penalised_excess(math.exp(log_ratio)), 0.0, -25, 25
            )
        return HazardRatio(
            log_estimate, float(self._information(math.exp(log_estimate)).sum()) ** -0.5, is_penalised
        )

    def _penalised_excess(self, hazard_ratio: float) -> float:
        skew = np.average(1 - 2 * self._share(hazard_ratio), weights=self._information(hazard_ratio))
        return self.excess(hazard_ratio) + float(skew) / 2

    def _information(self, hazard_ratio: float) -> Array:
        share = self._share(hazard_ratio)
        return self.events * share * (1 - share)

    def _share(self, hazard_ratio: float) -> Array:
        return self.treated * hazard_ratio / (self.treated * hazard_ratio + self.controls)


def score_function(scores: Sequence[float]) -> Callable[[Numbers], Array]:
    """Interpolate `RiskSets.scores` to give the log-rank z against any log hazard ratio, to about 1e-7."""
    # Loaded late: only a survival trial's file needs it, and it slows every start.
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(SCORED_LOG_RATIOS, np.array(scores), k=9)
    return lambda log_ratio: np.asarray(spline(clipped(log_ratio, *SCORED_LOG_RATIOS[[0, -1]])))


def risk_sets(time: Array, has_event: Flags, is_treated: Flags, strata: NDArray[np.intp]) -> RiskSets:
    """Build the risk sets from each patient's time, event, arm and stratum code.

    A patient censored at the time of an event is still at risk for it.
    """
    order = np.argsort(strata, kind="stable")
    parts = []
    for rows in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        times = np.unique(time[rows][has_event[rows]])
        arms = (rows[is_treated[rows]], rows[~is_treated[rows]])
        treated, controls = (_counts(time[arm], has_event[arm], times) for arm in arms)
        parts.append(np.array([treated[0], controls[0], treated[1] + controls[1], treated[1]]))
    return RiskSets(*np.concatenate(parts, axis=1))


def kaplan_meier(time: Array, has_event: Flags) -> tuple[Array, Array]:
    """Return the event times, and the Kaplan-Meier estimate of survival from each of them on."""
    times = np.unique(time[has_event])
    at_risk, events = _counts(time, has_event, times)
    return times, np.cumprod(1 - events / at_risk, dtype=float)


def _counts(time: Array, has_event: Flags, times: Array) -> tuple[Array, Array]:
    at_risk = time.size - np.searchsorted(np.sort(time), times)
    events = np.bincount(np.searchsorted(times, time[has_event]), minlength=times.size)
    return at_risk.astype(float), events.astype(float)
