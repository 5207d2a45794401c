"""No trial is stranded: whatever total is recommended can be analysed, and untidy trials keep their level."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import ssr_desktop
from ssr_desktop.core.errors import InputError
from tests import untidy_trials
from tests.plans import counts, final, interim, means, plan, recalculation
from tests.strategies import plans, solved_or_skipped
from tests.studies import EXAMPLES

ENDPOINTS = {
    "normal": {},
    "binary": {"type": "binary", "control_rate": 0.05},
    "survival": {"type": "survival", "better": "higher"},
}


def stage(kind, n, z):
    """About this z, from n patients or events."""
    treated = n // 2
    if kind == "survival":
        return {"hazard_ratio": math.exp(2 * z / n**0.5), "n": n}
    if kind == "binary":
        return counts(
            (treated, round(np.clip(treated * (0.05 + 0.6 * z / n**0.5), 0, treated))),
            (n - treated, (n - treated) // 20),
        )
    return means(
        (treated, 2 * z / n**0.5, 1 if treated > 1 else None),
        (n - treated, 0, 1 if n - treated > 1 else None),
    )


@given(
    plans(), st.sampled_from(sorted(ENDPOINTS)), st.floats(0, 1), st.floats(0, 1) | st.just(1), st.booleans()
)
@pytest.mark.sweep
def test_whatever_total_is_recommended_can_be_analysed(document, kind, lateness, position, is_observed):
    if kind != "normal":
        endpoint = ENDPOINTS[kind] | {"allocation_ratio": document["endpoint"]["allocation_ratio"]}
        effect = document["effect"] / 3 if kind == "binary" else math.exp(document["effect"])
        document |= {"endpoint": endpoint, "effect": effect, "prior": None}
    document["endpoint"]["variability"] = "observed" if is_observed else "planned"
    design = solved_or_skipped(document).design
    n1 = math.floor(0.8 * design.n1 + lateness**3 * (min(design.n_cap, 3 * design.n1) - 1 - 0.8 * design.n1))
    assume(n1 >= 4)
    lower, upper = max(design.futility, -1), min(design.efficacy - 0.01, 3.5)
    first = stage(kind, n1, lower + position * (upper - lower))
    look = interim(document, first)
    assume(look["decision"] == "continue")
    n2 = math.ceil(look["n"] - n1)
    end = final(document, first, stage(kind, n2 + n1 * (kind == "survival"), 1))
    assert end["reject"] == (end["p_value"] <= document["alpha"]) and not end["has_overrun"]


def test_the_knee_trial_analyses_its_two_last_patients():
    first, second = means((50, 11.2, 20), (50, 0, 20)), means((1, 9, None), (1, 3, None))
    assert ssr_desktop.interim(EXAMPLES / "knee-1.json", first)["n"] == 102
    found = ssr_desktop.final(EXAMPLES / "knee-1.json", first, second)
    assert found["reject"] and "the SD of stage 1" in found["warnings"][-1]
    assert stats.norm.sf(found["z2"]) == approx(stats.t.sf(6 / (20 * 2**0.5), 98))


def test_a_borrowed_sd_keeps_the_level_of_a_combination_test():
    row = ssr_desktop.simulate(plan(n1=20, n_planned=22), effects=[0], runs=1_000_000)["by_effect"][0]
    assert row["power"] == approx(0.025, abs=6e-4)


def test_a_total_that_would_leave_an_arm_empty_is_raised():
    found = interim(plan(), {"z": 1, "n": 399})
    assert found["n"] == 402 and "raised to 402" in " ".join(found["warnings"])


@pytest.mark.parametrize(
    "rule", [recalculation(n_min=440), {"type": "promising_zone", "zone_lower": 0.3, "n_max": 800}]
)
def test_a_look_past_the_planned_total_goes_on_if_the_rule_has_room(rule):
    found = interim(plan(n1=360, rule=rule), {"z": 1.6, "n": 408})
    assert found["decision"] == "continue" and 408 < found["n"] <= 800
    assert found["c2"] == approx((stats.norm.isf(0.025) - 0.9**0.5 * 1.6) / 0.1**0.5)
    assert "uses up the planned 400" in found["warnings"][0]


def test_without_room_the_refusal_says_what_can_be_done():
    with pytest.raises(InputError, match="take the first 200 or so as stage 1 and the rest as stage 2"):
        interim(plan(), {"z": 1.6, "n": 408})


@pytest.mark.parametrize("name", untidy_trials.DESIGNS)
@pytest.mark.sweep
def test_untidy_trials_are_all_analysed_and_covered(name):
    found = untidy_trials.run(untidy_trials.DESIGNS[name], False, 150)
    assert found.covers > 0.95 - 3.5 * (0.95 * 0.05 / 150) ** 0.5 and found.rejects > 0.5
