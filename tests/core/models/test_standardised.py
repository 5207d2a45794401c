"""The score test of the standardised effect, at the null and at any other true effect."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize
from scipy.special import expit, log_expit, logit

from ssr_desktop.core.endpoints.measures import OddsRatio, RiskRatio
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.endpoints.ratio_of_rates import RatioOfRates
from ssr_desktop.core.models.predictors import Predictors
from ssr_desktop.core.models.standardised import standardised
from ssr_desktop.core.stages.stage import Arm, stage_from_rates
from ssr_desktop.core.stages.standardised import stage_from_score_test
from ssr_desktop.core.stages.statistics import Side

SCALES = {
    "difference": (None, lambda rate: rate, (0, 0.1, -0.07)),
    "risk ratio": (RiskRatio(), np.log, (1, 1.8, 0.7)),
    "odds ratio": (OddsRatio(), logit, (1, 2, 0.6)),
}
HYPOTHESES = [(scale, null) for scale, (*_, nulls) in SCALES.items() for null in nulls]


def endpoint_on(scale, null, higher_is_better=True):
    shared = {"control_rate": 0.2, "null_effect": null, "higher_is_better": higher_is_better}
    measure = SCALES[scale][0]
    return RatioOfRates(measure=measure, **shared) if measure else BinaryEndpoint(**shared)


def patients(seed, n=150, shift=0.4):
    random = np.random.default_rng(seed)
    x, arm = random.normal(size=(n, 2)), (np.arange(n) % 3 > 0) * 1.0
    return x, arm, (random.random(n) < expit(-1.5 + x[:, 0] + 0.3 * x[:, 1] ** 2 + shift * arm)) * 1.0


def analysed(endpoint, x, arm, y):
    values = np.column_stack([x, arm])
    null, measure = float(endpoint.linear(endpoint.null_effect)), getattr(endpoint, "measure", None)
    fit = standardised(Predictors(["x"] * values.shape[1], values), y, measure, null)
    return stage_from_score_test(endpoint, fit.score_test, fit.se)


def score_z_by_search(link, true, x, arm, y, overfitting=149 / 147):
    """Fit by a general optimiser, with numerical derivatives of the effect."""
    n, rows = y.size, np.column_stack([np.ones(y.size), x, arm])

    def predictions(b):
        return [expit(rows[:, :-1] @ b[:-1] + b[-1] * treated) for treated in (1, 0)]

    def effect(b):
        return np.subtract(*(link(chances.mean()) for chances in predictions(b)))

    def fitted(*constraints):
        b = minimize(
            lambda b: -log_expit((2 * y - 1) * (rows @ b)).mean(),
            np.zeros(4),
            method="SLSQP",
            jac="3-point",
            constraints=constraints,
            tol=1e-15,
        ).x
        m = predictions(b)
        return b, m, [(link(one.mean() + 1e-6) - link(one.mean() - 1e-6)) / 2e-6 for one in m]

    _, (m1, m0), (w1, w0) = fitted()
    share = arm.mean()
    robust = np.var(w1 * (arm * (y - m1) / share + m1) - w0 * ((1 - arm) * (y - m0) / (1 - share) + m0))
    modelled = np.mean(w1**2 * m1 * (1 - m1) / share + w0**2 * m0 * (1 - m0) / (1 - share))
    modelled += np.var(w1 * m1 - w0 * m0)
    b, (m1, m0), (w1, w0) = fitted({"type": "eq", "fun": lambda b: effect(b) - true})
    m, gradient = expit(rows @ b), np.array([effect(b + h) - effect(b - h) for h in 1e-6 * np.eye(4)]) / 2e-6
    direction = np.linalg.solve(rows.T * (m * (1 - m)) @ rows, gradient)
    variance = direction @ gradient + np.var(w1 * m1 - w0 * m0) / n
    return direction @ rows.T @ (y - m) / np.sqrt(variance * overfitting * robust / modelled)


@pytest.mark.parametrize("higher_is_better", [True, False])
@pytest.mark.parametrize(("scale", "null"), HYPOTHESES)
@pytest.mark.sweep
def test_the_z_and_the_limits_are_those_of_a_restricted_fit_by_search(scale, null, higher_is_better):
    endpoint, data = endpoint_on(scale, null, higher_is_better), patients(3)
    stage = analysed(endpoint, *data)

    def expected(benefit):
        true = endpoint.linear(endpoint.effect_of_benefit(benefit))
        return endpoint.sign * score_z_by_search(SCALES[scale][1], true, *data)

    assert stage.z == approx(expected(0.0), abs=1e-5)
    for side in (Side.LOWER, Side.UPPER):
        for z in (0.5, 1.96, 2.8):
            limit = stage.statistic.limit(side, z, endpoint.benefit_limits)[0]
            assert expected(limit) == approx(side * z, abs=0.005)


@pytest.mark.parametrize(("scale", "null"), HYPOTHESES)
def test_without_covariates_it_is_the_usual_score_test_of_two_rates(scale, null):
    endpoint, arm = endpoint_on(scale, null), np.repeat([1.0, 0.0], [100, 50])
    stage = analysed(endpoint, np.empty((150, 0)), arm, np.repeat([1.0, 0, 1, 0], [22, 78, 3, 47]))
    plain = stage_from_rates(endpoint, (Arm(100, 0.22), Arm(50, 0.06)))
    for true in (-0.6, -0.1, 0.0, 0.05, 0.3, 0.7):
        assert stage.statistic(true) == approx(plain.statistic(true), abs=1e-6)


def test_a_level_without_events_gives_the_limit_of_levels_with_almost_none():
    x, arm, y = patients(4)
    x[:, 1] = np.arange(150) < 20
    y[:20] = 0
    stage = analysed(endpoint_on("difference", 0), x, arm, y)
    assert stage.z == approx(score_z_by_search(lambda rate: rate, 0, x, arm, y, 129 / 128), abs=1e-3)


@pytest.mark.parametrize(("n", "shift"), [(45, 0.5), (60, 3), (150, -1.5), (150, 4), (3000, 2), (30000, 1)])
@pytest.mark.parametrize(("scale", "null"), HYPOTHESES)
@pytest.mark.sweep
def test_the_statistic_falls_through_zero_at_the_estimate_and_is_refitted_at_the_null(scale, null, n, shift):
    endpoint, (x, arm, y) = endpoint_on(scale, null), patients(5, n, shift)
    stage = analysed(endpoint, x, arm, y)
    around = stage.statistic.benefit[0] + stage.statistic.se[0] * np.linspace(-8, 8, 81)
    z = [stage.statistic(true)[0] for true in np.unique(np.clip(around, *endpoint.benefit_limits))]
    assert np.all(np.diff(z) < 0) and stage.statistic(stage.statistic.benefit) == approx(0, abs=1e-9)
    true = float(endpoint.linear(null))
    fit = standardised(Predictors("xxa", np.column_stack([x, arm])), y, SCALES[scale][0], true)
    assert stage.z == approx(dict(fit.score_test.scores)[true])
