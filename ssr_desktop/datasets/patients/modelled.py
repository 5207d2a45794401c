"""Summarising one stage's patients by a regression model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.core.endpoints.ratio_of_rates import RatioOfRates
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.models.cox import cox
from ssr_desktop.core.models.fit import NO_LIMIT, REDUNDANT, Fit, NoFitError
from ssr_desktop.core.models.least_squares import ancova
from ssr_desktop.core.models.logistic import logistic
from ssr_desktop.core.models.predictors import Predictors
from ssr_desktop.core.models.standardised import standardised
from ssr_desktop.core.stages.log_rank import risk_sets
from ssr_desktop.core.stages.standardised import METHOD as SCORE_TEST
from ssr_desktop.datasets.tables.cells import listed, quoted

from .column_mapping import Mapping
from .patient_rows import Covariate, Disposition, Patients

REGRESSIONS = {
    "ancova": "t test of ANCOVA, turned into z through its p-value",
    "logistic": "Wald test of logistic regression",
    "standardised": SCORE_TEST,
    "cox": "Wald test of the Cox model",
}
_MOST_COLUMNS, _MOST_CELLS = 500, 25_000_000
_FEW_EVENTS_A_COEFFICIENT = 5


def model_summary(patients: Patients, endpoint: Endpoint, mapping: Mapping) -> dict[str, Any]:
    """Fit the model, and return the estimate and its SE, with the coefficients under `analysis`.

    For survival, `n` is the number of events.
    """
    rows = patients.analysed
    covariates = patients.covariates
    if mapping.strata and mapping.model != "cox":
        covariates += (Covariate("Stratum", patients.strata.astype(float), patients.stratum_names),)
    try:
        fit = _fit(_predictors(patients, covariates), patients, endpoint, mapping)
    except NoFitError as error:
        raise refuse(
            "model",
            f"The model gives no test in this stage. {error} If the data are right, choose a simpler "
            "analysis, such as 'unadjusted'. That departs from the plan, and a study records the reason.",
        ) from None
    summary = {
        "estimate": float(endpoint.natural(fit.effect)),
        "se": fit.se,
        "n": int(patients.outcome[rows].sum()) if mapping.model == "cox" else rows.size,
        "method": REGRESSIONS[mapping.model],
        "analysis": {
            "terms": [[term.name, term.coefficient, term.se, term.remark] for term in fit.terms],
            "rates": list(fit.score_test.rates) if fit.score_test else [],
            "notes": list(_fit_notes(fit, patients, mapping, covariates)),
        },
    }
    if mapping.model == "cox":
        # The log-rank variance weights a stage's increment. The model's SE varies with z, and would bias it.
        has_event, is_treated = patients.outcome[rows] == 1, patients.arm[rows] == 0
        sets = risk_sets(patients.time[rows], has_event, is_treated, patients.strata[rows])
        if (variance := sets.variance(endpoint.null_effect)) > 0:
            summary["log_rank_variance"] = variance
    if test := fit.score_test:
        scores = [list(pair) for pair in test.scores]
        summary["score_test"] = {"sizes": list(test.sizes), "rates": list(test.rates), "scores": scores}
    return summary | ({"df": fit.freedom} if fit.freedom else {})


def lacking_by_arm(patients: Patients) -> list[int]:
    """Count, by arm, this stage's patients who have an outcome but lack a covariate."""
    lacks = np.zeros(patients.arm.size, dtype=bool)
    for gaps in patients.gaps.values():
        lacks |= gaps
    arms = patients.arm[lacks & (patients.disposition == Disposition.MISSING)]
    return np.bincount(arms, minlength=len(patients.arm_names)).tolist()


def notes_on_patients(patients: Patients, mapping: Mapping) -> Iterator[str]:
    """Yield notes on patients who lack a covariate, and on strata that hold only one arm."""
    if any(lacking := lacking_by_arm(patients)):
        is_here = patients.disposition == Disposition.MISSING
        counts = {name: int((gaps & is_here).sum()) for name, gaps in patients.gaps.items()}
        columns = ", ".join(f"{quoted(name)} ({count:,})" for name, count in counts.items() if count)
        yield (
            f"Patients who lack a covariate are left out, and counted as missing: {lacking[0]:,} on "
            f"treatment and {lacking[1]:,} on control. The gaps are in {columns}."
        )
    if mapping.strata:
        treated, controls = (set(patients.strata[patients.rows_in_arm(arm)].tolist()) for arm in (0, 1))
        if one_armed := sorted(treated ^ controls):
            count = int(np.isin(patients.strata[patients.analysed], one_armed).sum())
            yield (
                f"Strata with one arm only give no comparison of the arms: "
                f"{listed([patients.stratum_names[code] for code in one_armed], 5)}. Their patients "
                f"({count:,}) still count towards the sample size."
            )


def _fit(predictors: Predictors, patients: Patients, endpoint: Endpoint, mapping: Mapping) -> Fit:
    rows = patients.analysed
    outcome = patients.outcome[rows]
    if mapping.model == "ancova":
        return ancova(predictors, outcome)
    if mapping.model == "cox":
        return cox(predictors, patients.time[rows], outcome == 1, patients.strata[rows], mapping.ties)
    if mapping.model == "logistic":
        return logistic(predictors, outcome)
    measure = endpoint.measure if isinstance(endpoint, RatioOfRates) else None
    return standardised(predictors, outcome, measure, float(endpoint.linear(endpoint.null_effect)))


def _predictors(patients: Patients, covariates: tuple[Covariate, ...]) -> Predictors:
    """Build the model's columns. A factor has one for each of its levels in this stage but the first."""
    rows, names, columns = patients.analysed, list[str](), list[np.ndarray]()
    for covariate in covariates:
        values = covariate.values[rows]
        present = np.unique(values).astype(int).tolist() if covariate.levels else []
        count = len(columns) + len(present)
        if present and (count > _MOST_COLUMNS or count * rows.size > _MOST_CELLS):
            raise NoFitError(f"With the {len(present):,} levels of {quoted(covariate.name)} it is too large.")
        if not covariate.levels:
            names.append(covariate.name)
            columns.append(values)
        for level in present[1:]:
            names.append(
                f"{covariate.name}: {covariate.levels[level]} against {covariate.levels[present[0]]}"
            )
            columns.append(values == level)
    columns.append((patients.arm[rows] == 0).astype(float))
    return Predictors([*names, "Treatment against control"], np.column_stack(columns))


def _fit_notes(
    fit: Fit, patients: Patients, mapping: Mapping, covariates: tuple[Covariate, ...]
) -> Iterator[str]:
    rows = patients.analysed
    if constant := [one.name for one in covariates if one.levels and not np.ptp(one.values[rows])]:
        yield f"A factor with one level among these patients is left out of the model: {listed(constant)}."
    if redundant := fit.remarked(REDUNDANT):
        yield (
            f"Terms that are constant, or collinear with the others, are left out of the model: "
            f"{listed(redundant, 5)}. That does not change the effect of treatment."
        )
    if unlimited := fit.remarked(NO_LIMIT):
        yield (
            f"Some terms have no finite estimate (separation), as with a level that has no events: "
            f"{listed(unlimited, 5)}. The effect of treatment has one, and its test stands."
        )
    events, count = int(patients.outcome[rows].sum()), len(fit.terms) - len(redundant)
    fewer = events if mapping.model == "cox" else min(events, rows.size - events)
    if mapping.model != "ancova" and fewer < _FEW_EVENTS_A_COEFFICIENT * count:
        what = "events" if fewer == events else "patients without the event"
        yield (
            f"The model has fewer than {_FEW_EVENTS_A_COEFFICIENT} {what} for each coefficient ({fewer:,} "
            f"for {count:,}). Its test is then rough, and its type I error rate can exceed alpha."
        )
