"""What must hold for every design."""

import copy

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from ssr_desktop.reports.design.interim_scale import Scale
from ssr_desktop.reports.design.overview import design_screen
from ssr_desktop.reports.interim.overview import interim_screen
from ssr_desktop.study.analyses.summary import read_stage
from tests.plans import analyse_interim, concluded, design, final, interim, plan
from tests.strategies import EFFICACY, plans, solved_or_skipped


@given(plans())
def test_the_level_never_exceeds_alpha(document):
    solved = solved_or_skipped(document)
    alpha, overruled = document["alpha"], solved.type_one_error_overruled
    assert solved.type_one_error <= overruled + 1e-9
    assert overruled <= alpha + 1e-9
    if document["design"].get("test") != "unweighted":
        assert overruled == approx(alpha, abs=1e-7)
    assert solved.at([-0.5, -0.05]).power.max() <= solved.type_one_error + 1e-9


@given(plans(), st.sampled_from([-1, 1e-4, -37.5, 1e5]), st.floats(-3, 3))
@pytest.mark.sweep
def test_rescaling_shifting_or_flipping_the_outcome_changes_nothing(document, factor, margin):
    solved = solved_or_skipped(document)
    # A search that stops within a tolerance may round to another whole size when the last digit changes.
    assume(
        document["design"]["type"] != "optimal"
        and (document["design"].get("rule") or {}).get("type") != "best_score"
    )

    def moved(effect):
        return (effect + margin) * factor

    other = copy.deepcopy(document)
    other["effect"] = moved(document["effect"])
    other["endpoint"] |= {
        "sd": abs(factor),
        "null_effect": moved(0),
        "better": "higher" if factor > 0 else "lower",
    }
    if "least_effect" in (rule := other["design"].get("rule") or {}):
        rule["least_effect"] = moved(rule["least_effect"])
    if prior := other["prior"]:
        prior |= {key: moved(prior[key]) for key in ("mean", "lower", "upper") if key in prior}
        if "sd" in prior:
            prior["sd"] *= abs(factor)
        if "lower" in prior:
            prior["lower"], prior["upper"] = sorted([prior["lower"], prior["upper"]])
    first, second = design(document), design(other)
    for key in ("type_one_error", "expected_power", "expected_n", "critical_value"):
        assert second[key] == approx(first[key], rel=1e-6, abs=1e-9)
    n = solved.design.n1
    looks = interim(document, {"z": 1.234, "n": n}), interim(other, {"z": 1.234, "n": n})
    assert looks[1]["n"] == approx(looks[0]["n"])
    assert looks[1]["conditional_power"] == approx(looks[0]["conditional_power"], abs=1e-7)
    assert looks[1]["estimate"] == approx(moved(looks[0]["estimate"]), abs=1e-9 * abs(factor))


@given(st.integers(1, 59), st.integers(1, 49), st.floats(-0.15, 0.05))
def test_counting_failures_instead_of_successes_changes_nothing(treated, controls, margin):
    def result(rate, sign, events):
        endpoint = {"type": "binary", "control_rate": rate, "null_effect": sign * margin}
        document = plan(endpoint=endpoint | {"better": "higher" if sign > 0 else "lower"}, effect=sign * 0.12)
        data = {"treatment": {"n": 60, "events": events[0]}, "control": {"n": 50, "events": events[1]}}
        return design(document)["expected_power"], interim(document, data)["z1"]

    assert result(0.7, -1, (60 - treated, 50 - controls)) == approx(
        result(0.3, 1, (treated, controls)), abs=1e-7
    )


@given(plans(), st.floats(-2, 3.5), st.floats(-2, 4), st.integers(3, 700), st.sampled_from([0, 0, -2, 1]))
def test_statistic_p_value_intervals_and_decision_agree(document, z1, z2, n2, off_plan):
    solved, alpha = solved_or_skipped(document), document["alpha"]
    assume(solved.design.n1 + off_plan < (solved.design.n_planned or solved.design.n_cap))
    end = final(document, {"z": z1, "n": solved.design.n1 + off_plan}, {"z": z2, "n": n2})
    lower, upper = end["ci"]
    assert end["reject"] == (end["p_value"] <= alpha) == (lower is not None and lower >= 0)
    assert (-np.inf if lower is None else lower) <= end["median_unbiased"] <= upper
    if end["repeated_ci"] and abs(end["repeated_ci"][0]) > 1e-8 and z1 >= solved.design.futility:
        assert end["reject"] == (end["repeated_ci"][0] > 0)
    if not end["has_overrun"] and end["statistic"] != approx(end["critical_value"]):
        is_product = document["design"].get("test") == "fisher"
        assert end["reject"] == ((end["statistic"] < end["critical_value"]) == is_product)


@given(plans(), st.floats(0.01, 0.99))
@pytest.mark.sweep
def test_the_p_value_is_alpha_where_stage_2_just_reaches_its_critical_value(document, position):
    solved = solved_or_skipped(document)
    design = solved.design
    lower, upper = max(design.futility, -1), min(design.efficacy, design.test.certain_rejection, 3)
    assume(lower < upper)
    first = {"z": lower + position * (upper - lower), "n": design.n1}
    look = interim(document, first)
    assume(abs(look["c2"]) < 8 and look["n"] - design.n1 >= 1)
    stages = [
        concluded(solved, first, {"z": look["c2"] + nudge, "n": look["n"] - design.n1})
        for nudge in (1e-6, -1e-6)
    ]
    assert [end.reject for end in stages] == [True, False]
    assert stages[0].distribution.p_for_claims(0.0)[0] == approx(document["alpha"], rel=1e-4)


@given(st.floats(0.1, 1.5), st.floats(0.1, 0.9), st.sampled_from(EFFICACY), st.sampled_from([1, 2, 1.5]))
def test_solved_sizes_are_whole_blocks_that_reach_the_power(effect, fraction, efficacy, ratio):
    endpoint = {"type": "normal", "sd": 1, "allocation_ratio": ratio}
    found = design(
        plan(endpoint=endpoint, effect=effect, interim_fraction=fraction, efficacy=efficacy, futility=0)
    )
    block = {1: 2, 2: 3, 1.5: 5}[ratio]
    assert found["n1"] % block == found["n_planned"] % block == 0
    assert found["expected_power"] >= 0.8 - 1e-9
    assert found["n_planned"] >= found["n_fixed"]


@given(plans(), st.sampled_from(Scale), st.floats(-6, 6))
def test_every_design_can_be_drawn(document, scale, z1):
    solved = solved_or_skipped(document)
    stage = read_stage(solved.plan.form, {"z": z1, "n": solved.design.n1})
    for screen in (
        design_screen(solved, scale).screen,
        interim_screen(analyse_interim(solved, stage), scale),
    ):
        for figure in screen.figures:
            assert figure.x.lower < figure.x.upper and figure.y.lower < figure.y.upper
            assert all(
                np.isfinite(series.x).all() and np.isfinite(series.y).all() for series in figure.series
            )
    assert solved.size_distribution.probabilities.sum() == approx(1, abs=1e-8)
