import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ssr_desktop.core.endpoints.measures import OddsRatio, RiskRatio
from ssr_desktop.core.models import likelihood
from ssr_desktop.core.models.cox import cox
from ssr_desktop.core.models.fit import NoFitError
from ssr_desktop.core.models.least_squares import ancova
from ssr_desktop.core.models.logistic import logistic
from ssr_desktop.core.models.predictors import Predictors
from ssr_desktop.core.models.standardised import standardised


def patients(seed, n=150):
    random = np.random.default_rng(seed)
    x, arm = random.normal(size=n), (np.arange(n) % 3 > 0).astype(float)
    return x, arm, x + x**2 / 2 + 0.5 * arm + random.logistic(size=n)


def fits(x, arm, y):
    predictors, strata = Predictors(["x", "arm"], np.column_stack([x, arm])), (y * 1e4 % 2).astype(np.intp)
    found = [ancova(predictors, y), logistic(predictors, (y > 1) * 1.0)]
    found.append(standardised(predictors, (y > 1) * 1.0, RiskRatio()))
    found += [cox(predictors, y.round(), y * 1e3 % 1 < 0.7, strata, ties) for ties in ("breslow", "efron")]
    return np.array([(fit.effect, fit.se) for fit in found])


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(-9, 9))
def test_units_and_order_change_nothing_and_swapping_the_arms_turns_the_effect(seed, power):
    x, arm, y = patients(seed)
    swapped = fits((x[::-1] + 1000) * 10.0**power, 1 - arm[::-1], y[::-1])
    assert swapped * [-1, 1] == approx(fits(x, arm, y), abs=1e-7)


@pytest.mark.parametrize("measure", [None, RiskRatio(), OddsRatio()])
@pytest.mark.sweep
def test_the_robust_variance_is_the_jackknifes_though_the_model_is_wrong(measure):
    x, arm, y = patients(1, 300)

    def fit(rows):
        return standardised(
            Predictors(["x", "arm"], np.column_stack([x, arm])[rows]), (y[rows] > 1) * 1.0, measure
        )

    effects = [fit(np.arange(300) != out).effect for out in range(300)]
    assert fit(slice(None)).se == approx(np.std(effects) * 299**0.5, rel=0.04)


def test_a_fit_that_does_not_converge_gives_no_number(monkeypatch):
    monkeypatch.setattr(likelihood, "MOST_STEPS", 2)
    with pytest.raises(NoFitError, match="did not converge"):
        fits(*patients(1))
