"""A log-rank z typed together with Cox's hazard ratio."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri

from ssr_desktop import api
from ssr_desktop.core.errors import InputError
from ssr_desktop.core.stages.log_rank import risk_sets
from ssr_desktop.core.stages.statistics import Side
from ssr_desktop.study.analyses.summary import read_stage
from tests.plans import plan, solve


def survival(effect=0.7, **endpoint):
    return plan(endpoint={"type": "survival", **endpoint}, effect=effect, n1=120, n_planned=260)


PLAN = survival()
FIRST = {"z": 1.62, "hazard_ratio": 0.75, "ci": [0.52, 1.08], "n": 120}


def stage(summary, document=PLAN):
    return read_stage(solve(document).plan.form, summary)


def test_the_test_is_the_typed_z_and_the_estimate_is_that_of_cox():
    found = api.interim(PLAN, FIRST)
    assert found["z1"] == 1.62 and found["estimate"] == 0.75
    assert stage(FIRST).se == approx(math.log(1.08 / 0.52) / 2 / ndtri(0.975))
    assert not any("Schoenfeld" in text or "log-rank z is" in text for text in found["warnings"])


@pytest.mark.parametrize("z", [1.9, 1.95, 1.97, 2.05])
def test_the_final_interval_agrees_with_the_log_rank_test_where_walds_would_not(z):
    # The information grows as the events do, so that the combined z is the last one.
    first = {"z": 1.62, "hazard_ratio": 0.75, "se": 0.124 * (260 / 120) ** 0.5, "n": 120}
    found = api.final(PLAN, first, {"z": z, "hazard_ratio": 0.784, "se": 0.124, "n": 260})
    assert found["statistic"] == approx(z) and found["p_value"] == approx(ndtr(-z))
    assert found["reject"] == (z > 1.96) == (found["ci"][1] < 1)
    assert found["estimate"] == 0.784 and found["median_unbiased"] == approx(0.784, abs=0.002)


@pytest.mark.parametrize("ratio", [0.25, 0.6, 1.0, 1.5])
def test_the_limits_are_close_to_those_from_the_patients(ratio):
    random, is_treated = np.random.default_rng(2), np.arange(150) % 3 > 0
    time = random.exponential(1 / np.where(is_treated, ratio, 1))
    sets = risk_sets(np.minimum(time, 2), time < 2, is_treated, np.zeros(150, dtype=int))
    cox, shared = sets.hazard_ratio(), {"n": int(sets.events.sum())}
    shared["se"] = cox.se
    whole = stage({"estimate": math.exp(cox.log_value), "log_rank_scores": sets.scores(), **shared})
    typed = stage({"hazard_ratio": math.exp(cox.log_value), "z": whole.z, **shared})
    assert not typed.doubts
    for side in (Side.LOWER, Side.UPPER):
        limits = [one.statistic.limit(side, 1.96, (-9, 9))[0] for one in (typed, whole)]
        assert limits[0] == approx(limits[1], abs=0.03)


@pytest.mark.parametrize(
    ("z", "ratio"),
    [(0, 1), (0.02, 1), (-0.02, 0.995), (1.2, 1), (0.1, 0.76), (0.5, 0.9), (-2, 1.3), (6, 0.45)],
)
def test_the_statistic_falls_throughout(z, ratio):
    found = stage({"z": z, "hazard_ratio": ratio, "se": 0.18, "n": 120})
    assert found.z == z and found.se == approx(0.18)
    assert np.all(np.diff([found.statistic(true)[0] for true in np.linspace(-1.5, 1.5, 301)]) < 0)


def test_a_margin_and_the_other_direction():
    summary = {"z": 1.5, "hazard_ratio": 1.0, "se": 0.18, "n": 120}
    at_margin = stage(summary, survival(1.0, null_effect=1.3))
    higher = stage(summary | {"hazard_ratio": 1.3}, survival(1.4, better="higher"))
    assert (at_margin.z, at_margin.doubts) == (higher.z, higher.doubts) == (1.5, ())
    with pytest.raises(InputError, match=r"against the margin of 1\.3"):
        stage(summary | {"z": 0.55, "hazard_ratio": 0.7}, survival(1.0, null_effect=1.3))


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"z": -1.62}, "signs are opposite"),
        ({"z": 5}, "too far apart"),
        ({"ci": None}, "Standard error"),
        ({"se": 0.18}, "not both"),
    ],
)
def test_figures_that_contradict_each_other_are_refused(changed, message):
    with pytest.raises(InputError, match=message):
        stage(FIRST | changed)


def test_figures_that_differ_more_than_usual_get_a_warning():
    assert "The log-rank z is 2.2, but" in " ".join(api.interim(PLAN, FIRST | {"z": 2.2})["warnings"])


def test_a_plan_that_states_a_cox_model_is_told_of_the_other_test():
    assert "Wald test of a Cox model" in stage(FIRST, PLAN | {"analysis": {"model": "cox"}}).doubts[0].text
