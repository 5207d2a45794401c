"""The marginal effect standardised from a logistic regression, and its score test against any true effect."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ssr_desktop.core.endpoints.measures import Measure
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.progress import checkpoint

from .fit import Fit, ScoreTest
from .likelihood import with_intercept
from .logistic import logistic_maximum
from .predictors import Predictors, build_basis

# The model is refitted at true effects that lie this many standard errors to each side of the estimate.
_DISTANCES = (1.0, 2.0, 3.0, 5.0)
_MOST_STEPS = 40
_SIGNS = np.array([1.0, -1.0])  # of the arms in the effect, treatment first


def standardised(predictors: Predictors, outcome: Array, measure: Measure | None, null: float = 0.0) -> Fit:
    """Compare the mean predicted rates, had every patient been treated and had none.

    Without a `measure` the effect is their difference; with one, it is the logarithm of their ratio. `null`
    is the null hypothesis on that same scale. The standard error is that of the influence function, which
    under randomisation holds even if the model is wrong, and counts the sampling of the covariates.

    The test is Rao's score test: the model is refitted subject to the true effect, and the variance is taken
    at that fit. It is multiplied by the ratio of the robust to the model's variance at the estimate, and
    corrected for the degrees of freedom that the covariates take.
    """
    maximum, n = logistic_maximum(predictors, outcome), outcome.size
    in_arm = np.array([predictors.is_treated, ~predictors.is_treated])
    sizes, untreated = in_arm.sum(axis=1), maximum.linear - maximum.fit.effect * in_arm[0]
    predicted = expit(np.array([untreated + maximum.fit.effect, untreated]))
    rates = predicted.mean(axis=1)
    effect, slopes, _ = _contrast(rates, measure)
    influence = slopes @ (in_arm * (outcome - predicted) * (n / sizes)[:, None] + predicted)
    se = float(influence.std(ddof=1)) / math.sqrt(n)
    modelled = slopes**2 * (n / sizes) @ (predicted * (1 - predicted)).mean(axis=1)
    dispersion = float(influence.var() / (modelled + (slopes @ predicted).var()))

    model = _RestrictedModel.build(predictors, outcome, np.isfinite(untreated), measure)
    start = model.coefficients(untreated, maximum.fit.effect)
    dispersion *= model.overfitting
    scores = sorted(
        (true, z / math.sqrt(dispersion))
        for side in (-1, 1)
        for true, z in model.scores(start, _true_effects(effect, side * se, null))
    )
    test = ScoreTest(tuple(sizes.tolist()), tuple(rates.tolist()), tuple(scores))
    return replace(maximum.fit, effect=effect, se=se, score_test=test)


def _contrast(rates: Array, measure: Measure | None) -> tuple[float, Array, Array]:
    """Return the effect on the linear scale, with its first and second derivatives by each arm's rate."""
    if measure is None:
        return float(_SIGNS @ rates), _SIGNS, np.zeros(2)
    # Both measures' units are at most quadratic in the rate, so this central difference is exact.
    unit, unit_slope = measure.unit(rates), measure.unit(rates + 0.5) - measure.unit(rates - 0.5)
    return float(_SIGNS @ measure.link(rates)), _SIGNS / unit, -_SIGNS * unit_slope / unit**2


def _true_effects(estimate: float, step: float, null: float) -> list[float]:
    """List where to refit, outwards in the direction of `step`, with the null if it lies on that side."""
    at_null = (null - estimate) / step
    effects = [estimate + step * distance for distance in _DISTANCES if abs(distance - at_null) > 0.25]
    return sorted([*effects, null] if at_null > 1e-6 else effects, key=lambda true: abs(true - estimate))


@dataclass(frozen=True, eq=False)
class _RestrictedModel:
    """The logistic model, to be fitted subject to a given marginal effect. The arm's coefficient is the last.

    Patients whom the covariates separate keep their predicted rate of 0 or 1. They have no row here, but
    count in the standardised rates.
    """

    is_free: NDArray[np.bool_]  # for each patient, whether there is a row
    columns: Array  # orthonormal: the intercept and the covariates
    in_arm: Array  # 1 or 0, by arm and patient
    outcome: Array
    separated_events: float
    measure: Measure | None

    @classmethod
    def build(
        cls, predictors: Predictors, outcome: Array, is_free: NDArray[np.bool_], measure: Measure | None
    ) -> "_RestrictedModel":
        free = Predictors(predictors.names, predictors.values[is_free])
        columns = np.asfortranarray(with_intercept(build_basis(free))[:, :-1])
        in_arm = np.array([free.is_treated, ~free.is_treated], dtype=float)
        return cls(is_free, columns, in_arm, outcome[is_free], float(outcome[~is_free].sum()), measure)

    @property
    def overfitting(self) -> float:
        """The factor (n - 1) / (n - 1 - k), by which fitting k covariates understates the variance."""
        n, coefficients = self.columns.shape
        return float((n - 1) / (n - coefficients))

    def coefficients(self, untreated: Array, log_odds_ratio: float) -> Array:
        """Return the coefficients that give all patients these log odds on control."""
        return np.append(untreated[self.is_free] @ self.columns, log_odds_ratio)

    def scores(self, start: Array, effects: list[float]) -> Iterator[tuple[float, float]]:
        """Yield each true effect with the score z against it, leaving out any that the model cannot reach."""
        for true in effects:
            if (self.measure or abs(true) < 1) and (refit := self._fit(start, true)):
                start, z = refit
                yield true, z

    def _fit(self, solution: Array, true: float) -> tuple[Array, float] | None:
        """Maximise the likelihood subject to this effect, by Newton's method on Lagrange's equations."""
        n, multiplier = self.is_free.size, 0.0
        for _ in range(_MOST_STEPS):
            checkpoint()
            untreated = self.columns @ solution[:-1]
            predicted = expit(np.array([untreated + solution[-1], untreated]))
            rates = (predicted.sum(axis=1) + self.separated_events) / n
            if not 1e-12 < rates.min() <= rates.max() < 1 - 1e-12:
                return None
            effect, slopes, bends = _contrast(rates, self.measure)
            variances = predicted * (1 - predicted)
            score = self._sums(self.in_arm * (self.outcome - predicted)).sum(axis=0)
            rate_gradients = self._sums(variances) / n
            gradient = slopes @ rate_gradients
            weights = variances * (self.in_arm + multiplier / n * slopes[:, None] * (1 - 2 * predicted))
            curvature = self._products(weights) + multiplier * rate_gradients.T * bends @ rate_gradients
            system = np.block([[curvature, gradient[:, None]], [gradient, np.zeros(1)]])
            try:
                *step, proposed = np.linalg.solve(system, np.append(score, true - effect))
                move = float(np.abs(self.columns @ step[:-1]).max() + abs(step[-1]))
                if move < 1e-8:
                    direction = np.linalg.solve(self._products(variances * self.in_arm), gradient)
                    between = self._variance_between_patients(predicted, slopes)
                    return solution, float(direction @ score / np.sqrt(direction @ gradient + between))
            except np.linalg.LinAlgError:
                return None
            share = min(1.0, max(2.0, float(np.abs(untreated).max()) / 2) / move)
            solution = solution + share * np.array(step)
            multiplier += share * (proposed - multiplier)
        return None

    def _variance_between_patients(self, predicted: Array, slopes: Array) -> float:
        """Return what the sampling of the covariates adds to the variance of the effect."""
        n, effects = self.is_free.size, slopes @ predicted
        mean = (effects.sum() + self.separated_events * slopes.sum()) / n
        return float((effects @ effects + self.separated_events * slopes.sum() ** 2) / n - mean**2) / n

    def _sums(self, weights: Array) -> Array:
        """Sum the model's rows for each arm, as if all were in it. `weights` is by arm and patient."""
        return np.column_stack([weights @ self.columns, [weights[0].sum(), 0.0]])

    def _products(self, weights: Array) -> Array:
        """Sum the outer products of those rows, over both arms."""
        with_arm = weights[0] @ self.columns
        covariates = self.columns.T * weights.sum(axis=0) @ self.columns
        return np.block([[covariates, with_arm[:, None]], [with_arm, weights[0].sum()]])
