"""The numbers at risk, survival probabilities and median of one group's Kaplan-Meier curve."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ssr_desktop.core.numerics.normal import Array

from .log_rank import kaplan_meier

_TOLERANCE = 1.5e-8
Median = tuple[float | None, float | None, float | None]


def at_risk(time: Array, moments: Array) -> NDArray[np.intp]:
    """Count the patients whose follow-up lasts to each of these times or beyond."""
    return time.size - np.searchsorted(np.sort(time), moments)


def share_free(time: Array, has_event: NDArray[np.bool_], moments: Array) -> Array:
    """Return the Kaplan-Meier estimate at these times. An event at the time itself counts."""
    times, free = kaplan_meier(time, has_event)
    return np.append(1.0, free)[np.searchsorted(times, moments, side="right")]


def median_time(time: Array, has_event: NDArray[np.bool_]) -> Median:
    """Return the median survival time and its 95% limits, each None if it is not reached.

    The limits are those of Brookmeyer and Crowley (1982), with Greenwood's variance on the log-log scale.
    """
    times, free = kaplan_meier(time, has_event)
    with np.errstate(divide="ignore", invalid="ignore"):
        # Greenwood's term d / (n (n - d)), from the curve's own step (n - d) / n.
        terms = (np.append(1.0, free[:-1]) / free - 1) / at_risk(time, times)
        reach = np.exp(ndtri(0.975) * np.sqrt(np.cumsum(terms)) / -np.log(free))
    lower, upper = (np.where(free > 0, free**power, np.nan) for power in (reach, 1 / reach))
    return _time_at_half(times, free), _time_at_half(times, lower), _time_at_half(times, upper)


def _time_at_half(times: Array, curve: Array) -> float | None:
    """Return when a curve falls to a half. If it rests at exactly a half, return that stretch's midpoint."""
    reached, passed = times[curve < 0.5 + _TOLERANCE], times[curve < 0.5 - _TOLERANCE]
    if not reached.size:
        return None
    return float((reached[0] + passed[0]) / 2 if passed.size else reached[0])
