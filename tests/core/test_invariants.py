"""What must hold for every design."""

import copy

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from ssr_desktop.reports.interim_scale import Scale
from ssr_desktop.reports.screens import design_screen, interim_screen
from ssr_desktop.study.summary import read_stage
from tests.plans import design, final, interim, plan
from tests.strategies import EFFICACY, plans, solved_or_skipped


@given(plans())
def test_the_level_never_exceeds_alpha(document):
    solved = solved_or_skipped(document)
    alpha, overruled = document["alpha"], solved.level_without_optional_stops
    assert solved.level <= overruled + 1e-9
    assert overruled == approx(alpha, abs=1e-8)
    assert solved.at([-0.5, -0.05]).power.max() <= solved.level + 1e-9


@given(plans(), st.sampled_from([-1, 1e-4, -37.5, 1e5]), st.floats(-3, 3))
def test_rescaling_shifting_or_flipping_the_outcome_changes_nothing(document, factor, margin):
    solved_or_skipped(document)

    def moved(effect):
        return (effect + margin) * factor

    other = copy.deepcopy(document)
    other["effect"] = moved(document["effect"])
    other["endpoint"] |= {
        "sd": abs(factor),
        "null_effect": moved(0),
        "better": "higher" if factor > 0 else "lower",
    }
    if prior := other["prior"]:
        prior |= {key: moved(prior[key]) for key in ("mean", "lower", "upper") if key in prior}
        if "sd" in prior:
            prior["sd"] *= abs(factor)
        if "lower" in prior:
            prior["lower"], prior["upper"] = sorted([prior["lower"], prior["upper"]])
    first, second = design(document), design(other)
    for key in ("type_one_error", "expected_power", "expected_n", "critical_value"):
        assert second[key] == approx(first[key], rel=1e-6, abs=1e-9)
    n = document["design"]["n1"]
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


@given(plans(), st.floats(-2, 3.5), st.floats(-2, 4))
def test_statistic_conditional_error_and_decision_agree(document, z1, z2):
    solved = solved_or_skipped(document)
    first = {"z": z1, "n": solved.design.n1}
    look = interim(document, first)
    assume(look["decision"] == "continue")
    end = final(document, first, {"z": z2, "n": 77})
    assume(end["statistic"] != approx(end["critical_value"]))
    is_product = document["design"].get("test") == "fisher"
    assert end["reject"] == ((end["statistic"] < end["critical_value"]) == is_product)
    assert end["reject"] == (look["conditional_error"] == 1 or z2 >= look["c2"])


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
    stage = read_stage(solved.plan, {"z": z1, "n": solved.design.n1})
    for screen in (design_screen(solved.plan, scale).screen, interim_screen(solved, stage, None, scale)):
        for figure in screen.figures:
            assert figure.x.lower < figure.x.upper and figure.y.lower < figure.y.upper
            assert all(
                np.isfinite(series.x).all() and np.isfinite(series.y).all() for series in figure.series
            )
    assert solved.size_distribution.probabilities.sum() == approx(1, abs=1e-8)
