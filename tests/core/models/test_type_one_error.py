"""A short, seeded part of `tests/models_sweep.py`."""

import numpy as np
import pytest
from pytest import approx

from ssr_desktop.core.stages.later_stage import analyse_stage_alone
from tests.models_sweep import SCENARIOS, STAGES, Trials, combined_error_rates


@pytest.mark.sweep
def test_the_standardised_difference_keeps_alpha_at_two_to_one_where_walds_test_does_not():
    trials = Trials(SCENARIOS["standardised, difference"], 2, 0.0)
    drawn = [trials.stage() for _ in range(600)]
    controls = np.array([controls for _, controls in drawn])
    score = np.array([stage.z for stage, _ in drawn])
    wald = np.array([stage.statistic.benefit[0] / stage.statistic.se[0] for stage, _ in drawn])
    *rates, se = combined_error_rates(score, controls, trials.random)
    assert se < 0.0025 and max(rates) < 0.025 + 3 * se
    assert combined_error_rates(wald, controls, trials.random)[1] > 0.035


def test_the_sweeps_estimator_finds_alpha_for_normal_z():
    random = np.random.default_rng(1)
    z, noise = random.normal(size=(2, 5000))
    near = 0.96 * z + 0.28 * noise
    *rates, se = combined_error_rates(z, np.column_stack([near, near**2 - 1]), random)
    assert se < 0.0015 and rates == approx([0.025, 0.025], abs=3 * se)


@pytest.mark.parametrize("name", ["cox", "unadjusted, log-rank"])
def test_the_combined_increments_of_a_survival_trial_are_close_to_its_last_z(name):
    """Weights from the standard error at the estimate would shift a Cox model's combined z by 0.1."""
    trials, gaps = Trials(SCENARIOS[name], 2, 1.0), []
    for _ in range(30):
        looks = trials.survival_looks(range(1, STAGES + 1))
        later = [analyse_stage_alone(trials.endpoint, looks[k - 1], looks[k]).z for k in range(1, STAGES)]
        gaps.append((looks[0].z + sum(later)) / STAGES**0.5 - looks[-1].z)
    assert abs(np.mean(gaps)) < 0.015 and np.std(gaps) < 0.03
