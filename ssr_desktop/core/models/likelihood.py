"""Newton's method for a concave log likelihood whose maximum may lie at infinity."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.progress import checkpoint

from .fit import Fit, NoFitError, Term
from .predictors import Basis

# From the linear predictor to the log likelihood, and its score and information in the columns.
Likelihood = Callable[[Array], tuple[float, Array, Array]]

MOST_STEPS = 100
_UNCONVERGED = "Its fit did not converge. Look for a covariate that all but determines the outcome."


@dataclass(frozen=True, eq=False)
class Maximum:
    """The fit, and each patient's linear predictor, which is infinite for those who are separated."""

    fit: Fit
    linear: Array


def maximised(likelihood: Likelihood, basis: Basis, has_intercept: bool) -> Maximum:
    """With an intercept, `likelihood` takes it as a first column of 1/sqrt(n).

    Under separation the likelihood levels off while the steps stay long. The coefficients that run off
    are those whose variance still grows. The others have reached their limits, which are valid.
    """
    columns, first = with_intercept(basis) if has_intercept else basis.columns, int(has_intercept)
    solution, linear = np.zeros(columns.shape[1]), np.zeros(len(columns))
    height, score, information = likelihood(linear)
    flat_steps, before = 0, np.full(len(basis.kept), np.inf)
    for _ in range(MOST_STEPS):
        checkpoint()
        covariance = _inverse(information)
        step, variances = covariance @ score, basis.variances(covariance[first:, first:])
        move = columns @ step
        flat_steps = flat_steps + 1 if step @ score < 1e-10 * max(len(columns), 1000) else 0
        if np.abs(move).max() < 1e-9 or flat_steps > 3:
            # Far out, rounding can hide the growth. By then the variance itself tells.
            is_vast = variances > 1e8 * basis.variances(np.eye(len(basis.kept)))
            unlimited = np.flatnonzero(is_vast | (flat_steps > 3) & (variances > 1.05 * before)).tolist()
            fit = _checked(basis.terms(solution[first:], covariance[first:, first:], unlimited))
            return Maximum(fit, np.where(np.abs(move) > 0.1, np.copysign(np.inf, move), linear))
        # A long first step can overshoot to where the information is lost in rounding.
        share = min(1.0, max(5.0, float(np.abs(linear).max())) / float(np.abs(move).max()))
        for _ in range(30):
            with np.errstate(all="ignore"):
                found = likelihood(linear + share * move)
            if found[0] >= height - 1e-12 * (1 + abs(height)) and np.isfinite(found[2]).all():
                break
            share /= 2
        else:
            break
        solution, linear, before = solution + share * step, linear + share * move, variances
        height, score, information = found
    raise NoFitError(_UNCONVERGED)


def _checked(terms: tuple[Term, ...]) -> Fit:
    effect, se = terms[0].coefficient, terms[0].se
    if effect is None or se is None or abs(effect) > math.log(1e6):
        raise NoFitError(
            "The arm and the covariates foretell the events perfectly, or all but (separation), so the "
            "effect of treatment has no usable estimate."
        )
    return Fit(effect, se, terms)


def with_intercept(basis: Basis) -> Array:
    """Still orthonormal, since the basis is centred."""
    n = len(basis.columns)
    return np.column_stack([np.full(n, n**-0.5), basis.columns])


def _inverse(information: Array) -> Array:
    sizes, directions = np.linalg.eigh(information)
    if not sizes[0] > 1e-15 * abs(sizes[-1]):
        raise NoFitError(_UNCONVERGED)
    return np.asarray(directions / sizes @ directions.T)
