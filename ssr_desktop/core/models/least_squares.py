"""The analysis of covariance."""

import numpy as np

from ssr_desktop.core.numerics.normal import Array

from .fit import Fit, NoFitError
from .predictors import Predictors, build_basis


def ancova(predictors: Predictors, outcome: Array) -> Fit:
    """Fit common slopes and one residual variance. The effect is the adjusted difference of means."""
    basis, centred = build_basis(predictors), outcome - outcome.mean()
    count = len(basis.kept)
    freedom = outcome.size - count - 1
    if freedom < 1:
        raise NoFitError(
            f"Its {count + 1} coefficients leave no degree of freedom among {outcome.size} patients."
        )
    solution = basis.columns.T @ centred
    squares = float(np.sum((centred - basis.columns @ solution) ** 2))
    if squares <= max(1e-16 * float(centred @ centred), 1e-26 * float(outcome @ outcome)):
        raise NoFitError(
            "It fits every outcome exactly, which leaves no variance to test with. Check that the outcome "
            "varies, and that no covariate is computed from it."
        )
    terms = basis.terms(solution, np.eye(count) * squares / freedom)
    return Fit(terms[0].coefficient or 0.0, terms[0].se or 0.0, terms, freedom)
