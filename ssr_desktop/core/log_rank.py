"""The log-rank test with ties and strata, its hazard ratio, and Kaplan-Meier curves."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .normal import Array
from .roots import first_reaching

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class RiskSets:
    """One element for each time with an event, in each stratum."""

    treated: Array
    controls: Array
    events: Array
    treated_events: Array

    def excess(self, hazard_ratio: float) -> float:
        """Treated events beyond those expected at this hazard ratio."""
        return float(np.sum(self.treated_events - self.events * self._share(hazard_ratio)))

    def variance(self, hazard_ratio: float) -> float:
        share, at_risk = self._share(hazard_ratio), self.treated + self.controls
        return float(
            np.sum(self.events * share * (1 - share) * (at_risk - self.events) / np.maximum(at_risk - 1, 1))
        )

    def log_hazard_ratio(self) -> float:
        """Cox's estimate with Breslow's ties; Peto's where an arm has no event and Cox's is infinite."""
        found = first_reaching(lambda log_ratio: -self.excess(math.exp(log_ratio)), 0.0, -12, 12)
        return found if math.isfinite(found) else self.excess(1.0) / self.variance(1.0)

    def _share(self, hazard_ratio: float) -> Array:
        return self.treated * hazard_ratio / (self.treated * hazard_ratio + self.controls)


def risk_sets(time: Array, has_event: Flags, is_treated: Flags, strata: NDArray[np.intp]) -> RiskSets:
    order = np.argsort(strata, kind="stable")
    parts = []
    for rows in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        times = np.unique(time[rows][has_event[rows]])
        arms = (rows[is_treated[rows]], rows[~is_treated[rows]])
        treated, controls = (_counts(time[arm], has_event[arm], times) for arm in arms)
        parts.append(np.array([treated[0], controls[0], treated[1] + controls[1], treated[1]]))
    return RiskSets(*np.concatenate(parts, axis=1))


def kaplan_meier(time: Array, has_event: Flags) -> tuple[Array, Array]:
    """The times with an event, and the share free of it from each on."""
    times = np.unique(time[has_event])
    at_risk, events = _counts(time, has_event, times)
    return times, np.cumprod(1 - events / at_risk, dtype=float)


def _counts(time: Array, has_event: Flags, times: Array) -> tuple[Array, Array]:
    at_risk = time.size - np.searchsorted(np.sort(time), times)
    events = np.bincount(np.searchsorted(times, time[has_event]), minlength=times.size)
    return at_risk.astype(float), events.astype(float)
