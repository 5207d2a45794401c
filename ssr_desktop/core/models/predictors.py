"""A model's columns, made orthonormal once so that their units and correlations cannot upset a fit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ssr_desktop.core.numerics.normal import Array

from .fit import NO_LIMIT, REDUNDANT, NoFitError, Term

# A column is redundant if the earlier ones leave less than this share of its spread. R's lm has the same.
_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Predictors:
    """A design matrix without an intercept, with a row for each patient and a named column for each term.

    The last column is 1 on treatment and 0 on control.
    """

    names: Sequence[str]
    values: Array

    @property
    def is_treated(self) -> NDArray[np.bool_]:
        return self.values[:, -1] == 1


@dataclass(frozen=True, eq=False)
class Basis:
    """Centred orthonormal `columns` that span the predictors. `back` converts their coefficients back."""

    names: Sequence[str]
    kept: list[int]
    columns: Array
    back: Array

    def variances(self, covariance: Array) -> Array:
        """Return the variances of the kept predictors' coefficients, given the covariance in this basis."""
        return np.sum(self.back @ covariance * self.back, axis=1)

    def terms(self, solution: Array, covariance: Array, unlimited: Collection[int] = ()) -> tuple[Term, ...]:
        """Return the terms, treatment first. `unlimited` indexes the kept predictors that diverge."""
        values, errors = self.back @ solution, np.sqrt(self.variances(covariance))
        terms = [Term(name, remark=REDUNDANT) for name in self.names]
        for at, column in enumerate(self.kept):
            figures = (
                (None, None, NO_LIMIT) if at in unlimited else (float(values[at]), float(errors[at]), "")
            )
            terms[column] = Term(self.names[column], *figures)
        return terms[-1], *terms[:-1]


def build_basis(predictors: Predictors, groups: NDArray[np.intp] | None = None) -> Basis:
    """Orthonormalise the predictors, centred within `groups`, dropping those that earlier ones determine.

    The arm comes last, so it can never take the place of a covariate that it is confounded with.
    """
    values = predictors.values
    codes = np.zeros(len(values), dtype=np.intp) if groups is None else groups
    sizes = np.maximum(np.bincount(codes), 1)
    centred = np.column_stack([x - (np.bincount(codes, x) / sizes)[codes] for x in values.T])
    spread = np.linalg.norm(centred, axis=0)
    varies = spread > 1e-11 * np.linalg.norm(values, axis=0)
    scale = varies / np.where(varies, spread, 1.0)
    centred *= scale
    triangle = _qr_triangle(centred)
    kept = _independent_columns(triangle)
    if values.shape[1] - 1 not in kept:
        raise NoFitError(
            "The covariates, factors and strata determine each patient's arm, so the treatment effect "
            "cannot be estimated."
        )
    inverse = np.linalg.inv(_qr_triangle(triangle[:, kept]))
    return Basis(predictors.names, kept, centred[:, kept] @ inverse, scale[kept, None] * inverse)


def _qr_triangle(columns: Array) -> Array:
    return np.asarray(np.linalg.qr(columns, mode="r"))


def _independent_columns(columns: Array) -> list[int]:
    orthonormal, kept = np.zeros((len(columns), 0)), []
    for position, column in enumerate(columns.T):
        rest = column - orthonormal @ (orthonormal.T @ column)
        rest -= orthonormal @ (
            orthonormal.T @ rest
        )  # the second pass removes what rounding left in the first
        if (length := np.linalg.norm(rest)) > _TOLERANCE:
            orthonormal = np.column_stack([orthonormal, rest / length])
            kept.append(position)
    return kept
