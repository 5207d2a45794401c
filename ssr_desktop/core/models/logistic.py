"""Logistic regression and its conditional odds ratio."""

import numpy as np
from scipy.special import expit, log_expit

from ssr_desktop.core.numerics.normal import Array

from .fit import Fit, NoFitError
from .likelihood import Maximum, maximise_likelihood, with_intercept
from .predictors import Predictors, build_basis


def logistic(predictors: Predictors, outcome: Array) -> Fit:
    """Fit a logistic regression, whose effect is the log odds ratio conditional on the covariates."""
    return logistic_maximum(predictors, outcome).fit


def logistic_maximum(predictors: Predictors, outcome: Array) -> Maximum:
    """Fit the model, and keep each patient's log odds. An arm whose outcomes are all alike is refused."""
    for arm, is_in_arm in (("treatment", predictors.is_treated), ("control", ~predictors.is_treated)):
        if not np.ptp(outcome[is_in_arm]):
            raise NoFitError(
                f"{'Every' if outcome[is_in_arm][0] else 'No'} patient on {arm} has the event (separation), "
                "so the odds ratio has no finite estimate."
            )
    basis, signs = build_basis(predictors), 2 * outcome - 1
    columns = with_intercept(basis)

    def likelihood(linear: Array) -> tuple[float, Array, Array]:
        missed = expit(-signs * linear)
        weights = missed * expit(signs * linear)
        log_likelihood = float(log_expit(signs * linear).sum())
        return log_likelihood, columns.T @ (signs * missed), columns.T * weights @ columns

    return maximise_likelihood(likelihood, basis, has_intercept=True)
