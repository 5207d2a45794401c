"""Cox's proportional hazards model with strata, fitted without a cost that is quadratic in the patients."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ssr_desktop.core.numerics.normal import Array

from .fit import Fit, NoFitError
from .likelihood import Likelihood, maximise_likelihood
from .predictors import Predictors, build_basis

Codes = NDArray[np.intp]
Flags = NDArray[np.bool_]


def cox(predictors: Predictors, time: Array, has_event: Flags, strata: Codes, ties: str) -> Fit:
    """Fit the Cox model, whose effect is the log hazard ratio. `ties` is "breslow" or "efron".

    Each array has one element for each patient. A patient censored at the time of an event is at risk for it.
    """
    for arm, is_in_arm in (("treatment", predictors.is_treated), ("control", ~predictors.is_treated)):
        if not has_event[is_in_arm].any():
            raise NoFitError(
                f"No patient on {arm} has an event (separation), so the hazard ratio has no finite "
                "estimate and no Wald test."
            )
    first_event = np.full(strata.max() + 1, np.inf)
    np.minimum.at(first_event, strata[has_event], time[has_event])
    # Patients at risk for no event add no information, but could make a constant column seem to vary.
    rows = np.flatnonzero(time >= first_event[strata])
    rows = rows[np.lexsort((-time[rows], strata[rows]))]
    basis = build_basis(Predictors(predictors.names, predictors.values[rows]), strata[rows])
    likelihood = _partial_likelihood(basis.columns, time[rows], has_event[rows], strata[rows], ties)
    return maximise_likelihood(likelihood, basis, has_intercept=False).fit


def _partial_likelihood(
    columns: Array, time: Array, has_event: Flags, strata: Codes, ties: str
) -> Likelihood:
    """Build the partial likelihood, for rows sorted by stratum and then from latest time to earliest."""
    opens_stratum = np.append(True, np.diff(strata) != 0)
    opens_time = opens_stratum | np.append(True, np.diff(time) != 0)
    stratum_of, stratum_starts = np.cumsum(opens_stratum) - 1, np.flatnonzero(opens_stratum)
    time_of, time_starts = np.cumsum(opens_time) - 1, np.flatnonzero(opens_time)
    spans = [slice(*ends) for ends in pairwise([*time_of[stratum_starts], time_starts.size])]
    event_time = time_of[has_event]
    rank = np.arange(event_time.size) - np.searchsorted(event_time, event_time)
    # Efron takes this share of the tied patients out of the risk set for each of their events in turn.
    efron_share = rank / np.bincount(event_time)[event_time] * (ties == "efron")
    with_one = np.column_stack([np.ones(time.size), columns])
    observed = columns[has_event].sum(axis=0)

    def likelihood(linear: Array) -> tuple[float, Array, Array]:
        linear = linear - np.maximum.reduceat(linear, stratum_starts)[stratum_of]
        risk = np.exp(linear)
        weighted = with_one * risk[:, None]
        by_time = np.add.reduceat(weighted, time_starts)
        at_risk = np.concatenate([by_time[span].cumsum(axis=0) for span in spans])
        tied = np.add.reduceat(weighted * has_event[:, None], time_starts)
        sums = at_risk[event_time] - efron_share[:, None] * tied[event_time]
        total, means = sums[:, 0], sums[:, 1:] / sums[:, :1]
        jumps, tie_correction = (
            np.bincount(event_time, part / total, time_starts.size) for part in (1.0, efron_share)
        )
        hazard = np.concatenate([jumps[span][::-1].cumsum()[::-1] for span in spans])
        expected = risk * (hazard[time_of] - has_event * tie_correction[time_of])
        log_likelihood = float(linear[has_event].sum() - np.log(total).sum())
        return log_likelihood, observed - means.sum(axis=0), columns.T * expected @ columns - means.T @ means

    return likelihood
