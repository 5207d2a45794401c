"""P-values, estimates and intervals against rpact, closed forms and a simulation of their own."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.special import ndtr, ndtri

import ssr_desktop
from ssr_desktop.core.errors import InputError
from tests.plans import MUSEC, MUSEC_STAGES, final, means, plan, recalculation, solve

ENLARGED = means((40, 12.1, 8.2), (38, 9.4, 7.7)), means((95, 13, 9), (97, 10.1, 8.4))
PAIN = {"endpoint": {"type": "normal", "sd": 8}, "effect": 3.5, "n1": 80, "n_planned": 160}
SURVIVAL = plan(
    endpoint={"type": "survival"}, effect=0.72, n1=150, n_planned=300, efficacy="spending_obrien_fleming"
)


@pytest.mark.parametrize(
    ("document", "stages", "p", "repeated"),
    [
        (MUSEC, MUSEC_STAGES, 0.0068555, (0.0315564, 0.2330654)),  # rpact 4.5.0, as are the next two
        (plan(**PAIN, efficacy="spending_obrien_fleming"), ENLARGED, 0.0048896, (0.7444108, 4.8917694)),
        (SURVIVAL, ({"z": 1.45, "n": 150}, {"z": 2.38, "n": 420}), 0.0099542, (0.6525256, 0.9621292)),
        # rpact 3.3.4
        (
            plan(**PAIN, efficacy="obrien_fleming", futility=0.5, binding=True),
            ENLARGED,
            0.0059448,
            (0.761274, 4.874903),
        ),
        (
            plan(**PAIN, test="fisher", efficacy=-ndtri(0.01018903), futility=0, binding=True),
            ENLARGED,
            0.0131586,
            (0.557900, 5.100898),
        ),
    ],
)
def test_p_values_and_repeated_intervals_match_rpact(document, stages, p, repeated):
    found = final(document, *stages)
    assert found["p_value"] == approx(p, abs=2e-7)
    assert found["repeated_ci"] == approx(repeated, abs=5e-6)


def test_the_stage_wise_interval_matches_rpact_in_standard_deviations():
    document = plan(
        endpoint={"type": "normal", "sd": 10, "variance": "known"},
        effect=4,
        n1=100,
        n_planned=200,
        efficacy="pocock",
    )
    found = final(document, means((50, 3.1, 10), (50, 0, 10)), means((50, 4, 10), (50, 0, 10)))
    # rpact multiplies its standardised results by the sample SD, 9.954505, even where the SD is known.
    in_sds = np.array([3.313558478, 0.225268623, 6.169616122]) / 9.954505097
    assert [found["median_unbiased"], *found["ci"]] == approx(10 * in_sds, abs=1e-5)


def test_a_stop_at_stage_1_has_the_t_interval_with_or_without_an_overrun():
    first, document = means((40, 16, 8), (40, 9, 8)), plan(**PAIN, efficacy="pocock")
    alone, overrun = final(document, first), final(document, first, means((10, 8, 7), (12, 11, 9)))
    assert alone["ci"] == overrun["ci"] == approx(stats.t.interval(0.95, 78, 7, 8 / np.sqrt(20)))
    assert alone["median_unbiased"] == approx(7) and overrun["has_overrun"] and overrun["reject"]
    assert overrun["naive"]["estimate"] == approx((640 + 80) / 50 - (360 + 132) / 52)


def test_the_naive_analysis_is_the_t_test_of_all_patients():
    random = np.random.default_rng(3)
    treated, controls = random.normal(3, 8, 100), random.normal(0, 8, 90)

    def stage(part):
        return means(
            *((arm[part].size, arm[part].mean(), arm[part].std(ddof=1)) for arm in (treated, controls))
        )

    naive, test = (
        final(plan(**PAIN), stage(slice(40)), stage(slice(40, None)))["naive"],
        stats.ttest_ind(treated, controls),
    )
    assert naive["ci"] == approx(test.confidence_interval())
    assert naive["p_value"] == approx(test.pvalue / 2)


def test_lsw_is_ordered_by_the_pooled_z():
    document = plan(type="lsw", effect=0.35, rounding="none", n1=100, futility=1, efficacy=2.76, n_max=280)
    design = solve(document).design
    n = float(design.n(1.9))
    found = final(document, {"z": 1.9, "n": 100}, {"z": 1.1, "n": n - 100})
    noise = np.random.default_rng(5).standard_normal((2, 2_000_000))
    for effect, share in ((0, found["p_value"]), (found["median_unbiased"], 0.5), (found["ci"][1], 0.975)):
        z1 = noise[0] + effect * 5
        sizes = np.clip(100 * ((design.test.critical_value + ndtri(0.8)) / z1) ** 2, 100, 280)
        pooled = (10 * z1 + np.sqrt(sizes - 100) * noise[1] + effect / 2 * (sizes - 100)) / np.sqrt(sizes)
        beyond = (z1 >= 2.76) | ((z1 >= 1) & (pooled >= found["statistic"]))
        assert beyond.mean() == approx(share, abs=4 * beyond.std() / np.sqrt(beyond.size))
    assert found["repeated_ci"] is None and "combination test" in found["no_repeated_ci_because"]


def test_futility_stops_overruled_and_overrun():
    first, second = {"z": -0.2, "n": 200}, {"z": 4, "n": 200}
    overruled = final(plan(futility=0), first, second)
    assert overruled["reject"] and overruled["p_value"] == approx(ndtr(-3.8 / np.sqrt(2)))
    overrun = final(plan(futility=0), first, second, overrun=True)
    assert not overrun["reject"] and overrun["p_value"] == approx(ndtr(0.2))
    binding = final(plan(futility=0, binding=True), first, second)
    assert not binding["reject"] and "No valid test" in binding["warnings"][0]
    with pytest.raises(InputError, match="not an overrun"):
        final(plan(), first, second, overrun=True)


def test_an_interval_for_rates_stays_among_possible_differences():
    stage = {"treatment": {"n": 3, "events": 3}, "control": {"n": 3, "events": 0}}
    found = final(MUSEC, stage, stage)
    assert -1 < found["ci"][0] < found["median_unbiased"] <= found["ci"][1] <= 1


def test_lower_is_better_mirrors_everything():
    document = plan(efficacy="pocock", rule=recalculation())
    mirrored = document | {"endpoint": {"type": "normal", "sd": 1, "better": "lower"}, "effect": -0.3}
    up, down = (final(d, {"z": 1.2, "n": 200}, {"z": 2.2, "n": 500}) for d in (document, mirrored))
    assert down["p_value"] == approx(up["p_value"])
    for key in ("ci", "repeated_ci"):
        assert down[key] == approx([-up[key][1], -up[key][0]])


@pytest.mark.parametrize("se", [0.15, 0.22])
def test_survival_estimates_follow_the_models_standard_errors_not_the_planned_ones(se):
    document = plan(endpoint={"type": "survival"}, effect=0.7, n1=120, n_planned=240)
    found = final(
        document, {"estimate": 0.6, "se": se, "n": 120}, {"estimate": 0.6, "se": se / 2**0.5, "n": 240}
    )
    # With no bounds and the planned information there is nothing to adjust.
    assert [found["median_unbiased"], found["by_stage"][1]["estimate"]] == approx([0.6, 0.6], abs=1e-6)
    assert found["ci"] == approx(
        [0.6 * math.exp(side * 1.959964 * se / 2**0.5) for side in (-1, 1)], abs=1e-6
    )


def test_a_stop_found_at_a_late_look_has_the_naive_estimate_of_all_its_patients():
    document = plan(endpoint={"type": "normal", "sd": 20}, effect=7, n1=120, n_planned=240, efficacy="pocock")
    data = {"treatment": {"n": 70, "mean": 25, "sd": 20}, "control": {"n": 70, "mean": 20, "sd": 20}}
    found = ssr_desktop.final(document, data, unplanned={"z_at_planned": 2.4})
    assert (found["reject"], found["z1"], found["estimate"]) == (True, 2.4, approx(5))
    assert "The naive values use all 140" in found["warnings"][0]
