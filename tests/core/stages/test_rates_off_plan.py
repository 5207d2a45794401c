"""Rates: the data's own variance, empty stages, the exact tests and the exact level."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.special import ndtr

import ssr_desktop
from ssr_desktop.core.errors import InputError
from ssr_desktop.core.stages.exact_tests import fisher_z
from tests.plans import counts, final, interim, plan


def rates(n1=25, n_planned=50, effect=0.15, design=(), **endpoint):
    endpoint = {"type": "binary", "control_rate": 0.1, **endpoint}
    return plan(endpoint=endpoint, effect=effect, n1=n1, n_planned=n_planned, **dict(design))


@pytest.mark.parametrize(("n", "events"), [(25, 12), (25, 0), (25, 25), (2, 1), (40_000, 4100)])
def test_one_rate_has_the_beta_posterior(n, events):
    found, beta = (
        interim(rates(n, 2 * n, arms=1), counts((n, events)))["posterior"],
        stats.beta(events + 1, n - events + 1),
    )
    assert np.add(found["credible_interval"], 0.1) == approx(beta.interval(0.95), abs=2e-5)
    assert (found["mean"] + 0.1, found["probability_of_benefit"]) == approx(
        (beta.mean(), beta.sf(0.1)), abs=2e-5
    )


@pytest.mark.parametrize(
    "data", [((12, 12), (12, 0)), ((30, 0), (28, 0)), ((101, 27), (97, 12)), ((9, 2), (400, 30))]
)
@pytest.mark.parametrize("prior", [None, {"type": "normal", "mean": 0.15, "sd": 0.1, "lower": -0.1}])
def test_two_rates_have_the_posterior_that_sampling_gives(data, prior):
    found = interim(rates(500, 1000) | {"prior": prior}, counts(*data))["posterior"]
    grid = (np.arange(1500) + 0.5) / 1500
    treated, controls = (stats.binom.pmf(events, n, grid) for n, events in data)
    effects = np.arange(-1499, 1500) / 1500
    mass = np.convolve(treated, controls[::-1]) / (1 - np.abs(effects))
    if prior:
        mass *= stats.norm.pdf(effects, 0.15, 0.1) * np.sign(np.sign(np.round(effects + 0.1, 9)) + 1)
    limits = np.interp([0.025, 0.975], np.cumsum(mass) / mass.sum(), effects + 1 / 3000)
    assert found["credible_interval"] == approx(limits, abs=1e-3)
    assert found["mean"] == approx(mass @ effects / mass.sum(), abs=5e-4)


def test_a_z_for_one_rate_gives_the_intervals_of_its_counts():
    stages = counts((25, 12)), counts((25, 8))
    by_counts = final(rates(arms=1), *stages)
    by_z = final(rates(arms=1), {"z": by_counts["z1"], "n": 25}, {"z": by_counts["z2"], "n": 25})
    assert by_z["ci"] == approx(by_counts["ci"]) and by_z["by_stage"][0]["ci"] == approx(
        by_counts["by_stage"][0]["ci"]
    )
    half = 1.959964 * np.sqrt((0.48 * 0.52 + 0.32 * 0.68) / 25)
    for found in (by_counts, by_z):
        assert found["stage_difference"]["ci"] == approx([-0.16 - half, -0.16 + half])


@given(
    st.integers(1, 2),
    st.sampled_from(["score", "exact"]),
    st.lists(st.sampled_from([0, 0, 1, 4, 7, 8, 8]), min_size=4, max_size=4),
)
@pytest.mark.sweep
def test_no_interval_leaves_the_possible_and_all_agree_with_the_test(arms, test, events):
    document = rates(8 * arms, 16 * arms, arms=arms, stage_test=test)
    first, second = (counts(*[(8, e) for e in part][:arms]) for part in (events[:2], events[2:]))
    look, end = interim(document, first), final(document, first, second)
    least, greatest = (-0.1, 0.9) if arms == 1 else (-1, 1)
    intervals = [
        look["posterior"]["credible_interval"],
        end["ci"],
        end["naive"]["ci"],
        *(s["ci"] for s in end["by_stage"]),
    ]
    for lower, upper in intervals + [end["repeated_ci"]] * bool(end["repeated_ci"]):
        assert least <= lower <= upper <= greatest and upper - lower > 0.05
    assert max(map(abs, end["stage_difference"]["ci"])) <= arms
    assert end["reject"] == (end["p_value"] <= 0.025) == (end["ci"][0] >= 0)
    assert end["ci"][0] <= end["median_unbiased"] <= end["ci"][1]


@pytest.mark.parametrize("events", [0, 20])
@pytest.mark.parametrize("test", ["score", "exact"])
def test_a_stage_without_variation_counts_as_zero(events, test):
    document = rates(300, 340, stage_test=test, design={"efficacy": "obrien_fleming"})
    empty, first = counts((20, events), (20, events)), counts((150, 12), (150, 8))
    for found, z in (
        (interim(document, empty), "z1"),
        (final(document, first, empty), "z2"),
        (final(document, counts((150, 60), (150, 8)), empty), "z2"),
    ):
        assert found[z] == 0 and any("counts as z = 0" in warning for warning in found["warnings"])


def test_with_a_margin_such_a_stage_has_its_score_test():
    found = interim(rates(80, 160, -0.01, null_effect=0.05, better="lower"), counts((40, 0), (40, 0)))
    assert (
        found["z1"] == approx(0.05 / np.sqrt(0.05 * 0.95 / 40)) and "at the margin" in found["warnings"][-1]
    )


@given(st.integers(1, 400), st.integers(1, 400), st.floats(0, 1), st.floats(0, 1))
def test_fishers_test_is_scipys(n_treated, n_controls, treated, controls):
    table = np.array([round(treated * n_treated), round(controls * n_controls), n_treated, n_controls], float)
    z, total = fisher_z(*table[:, None])[0], table[0] + table[1]
    p = stats.hypergeom.sf(table[0] - 1, n_treated + n_controls, total, n_treated)
    assert ndtr(-z) == approx(p if 0 < total < n_treated + n_controls else 0.5, rel=1e-8, abs=1e-290)


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_the_exact_tests_as_stage_tests(better):
    side, effect = {"higher": ("greater", 0.15), "lower": ("less", -0.05)}[better]
    two = interim(rates(effect=effect, better=better, stage_test="exact"), counts((14, 5), (11, 2)))
    assert two["p1"] == approx(stats.fisher_exact([[5, 9], [2, 9]], side).pvalue)
    one = interim(rates(effect=effect, better=better, stage_test="exact", arms=1), counts((25, 4)))
    assert one["p1"] == approx(stats.binomtest(4, 25, 0.1, side).pvalue)


def test_an_exact_stop_for_one_rate_has_clopper_and_pearsons_interval():
    found = final(rates(arms=1, stage_test="exact", design={"efficacy": "pocock"}), counts((25, 12)))
    assert np.add(found["ci"], 0.1) == approx(stats.binomtest(12, 25).proportion_ci())


def test_fishers_test_has_no_margin():
    with pytest.raises(InputError, match=r"endpoint\.stage_test: .*no margin"):
        ssr_desktop.design(rates(stage_test="exact", null_effect=-0.05))


def test_a_small_design_shows_its_real_level():
    found = ssr_desktop.design(rates(20, 40, arms=1))
    # With equal stages the test rejects from 8 of 40.
    assert found["exact_type_one_error"] == approx(stats.binom.sf(7, 40, 0.1))
    assert found["exact_power"] == approx(stats.binom.sf(7, 40, 0.25))
    assert found["type_one_error"] == approx(0.025) and "exact type I error is 0.0419" in " ".join(
        found["warnings"]
    )
    assert ssr_desktop.design(rates(4000, 8000))["exact_type_one_error"] is None
    assert ssr_desktop.design(plan())["exact_type_one_error"] is None


@given(
    st.integers(1, 2), st.floats(0.02, 0.8), st.integers(4, 40), st.sampled_from(["inverse_normal", "fisher"])
)
def test_the_exact_test_keeps_the_level(arms, rate, n1, test):
    design = {"test": test, "efficacy": "pocock", "rule": {"type": "conditional_power", "n_max": 8 * n1}}
    found = ssr_desktop.design(
        rates(2 * n1, 4 * n1, design=design, arms=arms, control_rate=rate, stage_test="exact")
    )
    assert found["exact_type_one_error"] <= 0.025


def test_the_committee_is_told_what_an_exact_test_can_reach():
    rule = {"type": "conditional_power", "n_min": 25, "n_max": 80}
    document, first = rates(20, 40, design={"rule": rule}, arms=1, stage_test="exact"), counts((20, 12))
    # Five more patients fail only if none responds.
    assert f"a conditional power of {1 - 0.75**5:.1%} under the planning effect" in " ".join(
        interim(document, first)["warnings"]
    )
    assert "an exact p-value of 1" in " ".join(final(document, first, counts((5, 0)))["warnings"])
