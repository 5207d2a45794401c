"""Risk ratios and odds ratios, against closed forms and against score tests that are written apart."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import ssr_desktop
from ssr_desktop.core.errors import InputError
from ssr_desktop.core.stages.stage import Arm
from ssr_desktop.core.stages.statistics import Side, rate_statistic
from ssr_desktop.core.stages.strata import stage_from_strata
from ssr_desktop.reports.final.overview import final_screen
from ssr_desktop.study.analyses.other_scale import ON_RECORD
from ssr_desktop.study.analyses.summary import SUMMARY, read_stage, stage_of
from ssr_desktop.study.plan.file import read_plan
from ssr_desktop.study.plan_fields.setting import endpoint_of
from tests.plans import MUSEC, MUSEC_STAGES, concluded, counts, design, final, interim, plan, solve

EACH_MEASURE = pytest.mark.parametrize("measure", ["risk_ratio", "odds_ratio"])
Z = stats.norm.isf(0.025)


def ratio_plan(measure, effect=0.6, rate=0.3, outcome=None, **keys):
    endpoint = {"type": "binary", "control_rate": rate, "measure": measure, "better": "lower"}
    return plan(endpoint=endpoint | (outcome or {}), effect=effect, **keys)


def score_z(measure, arms, ratio):
    """The root of Pearson's chi-square at the restricted rates, which a search finds."""
    (n1, x1), (n0, x0) = arms

    def rates(control):
        odds = ratio * control / (1 - control)
        return np.array([ratio * control if measure == "risk_ratio" else odds / (1 + odds), control])

    def deviance(control):
        return -stats.binom.logpmf([x1, x0], [n1, n0], rates(control)).sum()

    top = min(1, 1 / ratio) if measure == "risk_ratio" else 1
    p = rates(optimize.minimize_scalar(deviance, bounds=(0, top), options={"xatol": 1e-13}).x)
    n, seen = np.array([n1, n0]), np.array([x1 / n1, x0 / n0])
    return math.copysign(np.sum(n * (seen - p) ** 2 / (p * (1 - p))) ** 0.5, (seen - p) @ [1, -1])


@EACH_MEASURE
@pytest.mark.parametrize("margin", [0.8, 1, 1.4])
@pytest.mark.parametrize("arms", [((120, 31), (60, 22)), ((40, 0), (45, 7)), ((30, 28), (30, 21))])
def test_counts_get_the_score_test_and_its_interval(measure, margin, arms):
    document = ratio_plan(measure, outcome={"null_effect": margin})
    assert interim(document, counts(*arms))["z1"] == pytest.approx(-score_z(measure, arms, margin), abs=1e-5)
    found = final(document, counts(*arms), counts(*arms))["by_stage"][0]
    for limit, z in zip(found["ci"], (Z, -Z), strict=True):
        assert limit == 0 if arms[0][1] == 0 and z > 0 else abs(score_z(measure, arms, limit) - z) < 1e-5


@pytest.mark.parametrize(
    ("measure", "effect"), [("risk_ratio", 0.27 / 0.13), ("odds_ratio", 0.27 / 0.73 / (0.13 / 0.87))]
)
def test_without_a_margin_the_same_rates_give_the_same_trial_on_every_scale(measure, effect):
    document = MUSEC | {"endpoint": MUSEC["endpoint"] | {"measure": measure}, "effect": effect}
    for key in ("n_fixed", "expected_power", "expected_n", "exact_type_one_error", "exact_power"):
        assert design(document)[key] == pytest.approx(design(MUSEC)[key], rel=1e-9)
    found, plain = final(document, *MUSEC_STAGES), final(MUSEC, *MUSEC_STAGES)
    assert found["p_value"] == pytest.approx(plain["p_value"]) and found["ci"][0] > 1


@EACH_MEASURE
@pytest.mark.parametrize("outcome", [{}, {"null_effect": 1.5}, {"null_effect": 0.9, "allocation_ratio": 2}])
@pytest.mark.sweep
def test_the_level_and_power_are_near_those_by_enumeration(measure, outcome):
    effect = 0.6 * outcome.get("null_effect", 1)
    rule = {"type": "promising_zone", "n_max": 900}
    found = design(ratio_plan(measure, effect, outcome=outcome, n1=240, n_planned=480, rule=rule))
    assert found["exact_type_one_error"] == pytest.approx(0.025, abs=0.0012)
    assert found["exact_power"] == pytest.approx(found["expected_power"], abs=0.012)


@EACH_MEASURE
@pytest.mark.parametrize(("ratio", "rate"), [(0.5, 0.3), (1.3, 0.1), (2, 0.4)])
def test_a_stage_covers_the_true_ratio(measure, ratio, rate):
    endpoint = endpoint_of(read_plan(ratio_plan(measure, rate=rate)))
    treated, controls = (x.ravel() for x in np.meshgrid(np.arange(81), np.arange(61)))
    mass = stats.binom.pmf(treated, 80, endpoint.rates(ratio)[0]) * stats.binom.pmf(controls, 60, rate)
    statistic, truth = rate_statistic(endpoint, (treated / 80, controls / 60), (80, 60)), -math.log(ratio)
    covers = (statistic(truth) < Z) & (statistic(truth, side=Side.UPPER) > -Z)
    assert mass @ covers == pytest.approx(0.95, abs=0.008)


@EACH_MEASURE
def test_the_adjusted_interval_covers_in_simulated_trials(measure):
    rule = {"type": "promising_zone", "n_max": 800}
    document = ratio_plan(measure, 0.8, outcome={"null_effect": 1.3}, efficacy="obrien_fleming", rule=rule)
    [found] = ssr_desktop.simulate(document, effects=[0.9], runs=6000, estimators=True)["by_effect"]
    assert found["coverage"] == pytest.approx(0.95, abs=0.011)
    assert found["share_below"] == pytest.approx(0.5, abs=0.025)


TABLES = [
    ((20, 0), (20, 0)),
    ((20, 0), (20, 9)),
    ((20, 7), (20, 0)),
    ((20, 20), (20, 20)),
    ((20, 0), (20, 20)),
]


@EACH_MEASURE
@pytest.mark.parametrize("outcome", [{}, {"null_effect": 1.5}, {"stage_test": "exact"}, {"arms": 1}])
@pytest.mark.sweep
def test_empty_cells_give_finite_estimates_inside_their_intervals(measure, outcome):
    document = ratio_plan(measure, outcome=outcome, n1=40, n_planned=80, efficacy="pocock")
    solved, arms = solve(document), outcome.get("arms", 2)
    for first, second in [*zip(TABLES, TABLES, strict=True), *itertools.pairwise(TABLES)]:
        seen = interim(document, counts(*first[:arms]))
        lower, upper = seen["posterior"]["credible_interval"]
        assert 0 < lower < upper < math.inf and 0 < seen["estimate"] < math.inf
        ended = concluded(solved, counts(*first[:arms]), counts(*second[:arms]))
        for estimate in (ended.adjusted, ended.naive(ended.pooled)):
            assert estimate.interval[0] <= estimate.value <= estimate.interval[1] * (1 + 1e-8)
            assert 1e-4 < estimate.value < 1e4
        assert ended.reject == (ended.adjusted.interval[1] <= solved.setting.endpoint.null_effect)
        assert any("empty cell" in str(text) for text in final_screen(ended).warnings) or first[0][1]


@EACH_MEASURE
def test_filling_an_empty_cell_never_turns_the_effect_round(measure):
    assert interim(ratio_plan(measure), counts((10, 0), (190, 1)))["estimate"] < 1


@EACH_MEASURE
def test_the_credible_interval_of_large_counts_is_walds(measure):
    found = interim(ratio_plan(measure, n1=8000, n_planned=9000), counts((4000, 1000), (4000, 1200)))
    se = (1 / 1000 + 1 / 1200 + (-2 / 4000 if measure == "risk_ratio" else 1 / 3000 + 1 / 2800)) ** 0.5
    expected = found["estimate"] * np.exp([-Z * se, Z * se])
    assert found["posterior"]["credible_interval"] == pytest.approx(expected, rel=1e-3)


@EACH_MEASURE
@pytest.mark.parametrize("outcome", [{}, {"null_effect": 1.4}, {"arms": 1}])
@pytest.mark.parametrize("z", [-5, -1, 0, 0.4, 2, 5])
def test_a_z_has_a_finite_ratio_even_where_the_planned_rate_cannot_give_it(measure, outcome, z):
    solved = solve(ratio_plan(measure, rate=0.05, outcome=outcome))
    stage, endpoint = read_stage(solved.plan.form, {"z": z, "n": 100}), solved.setting.endpoint
    assert (
        stage.z == z and 0 < stage.estimate < 1e4 and np.sign(endpoint.benefit(stage.estimate)) == np.sign(z)
    )
    if endpoint.arms == 2:
        assert endpoint.z_observed(stage.estimate, 100) == pytest.approx(z, abs=1e-8)


@EACH_MEASURE
def test_strata_get_mantel_and_haenszels_estimate_and_test(measure):
    a, n1, c, n0 = np.array([(12, 50, 20, 48), (3, 30, 9, 33), (0, 4, 1, 2), (40, 90, 51, 85)]).T
    strata = {str(i): (Arm(n1[i], a[i] / n1[i]), Arm(n0[i], c[i] / n0[i])) for i in range(4)}
    stage = stage_from_strata(
        endpoint_of(read_plan(ratio_plan(measure))), strata | {"x": (Arm(3, 1), Arm(0, 0))}
    )
    n, events = n1 + n0, a + c
    b, d = (n1, n0) if measure == "risk_ratio" else (n1 - a, n0 - c)
    variance = np.sum(n1 * n0 * events * (n - events) / (n**2 * (n - 1)))
    assert stage.estimate == pytest.approx(np.sum(a * d / n) / np.sum(c * b / n))
    assert stage.z == pytest.approx(-np.sum(a - n1 * events / n) / variance**0.5)
    assert stage.statistic(stage.statistic.benefit)[0] == pytest.approx(0, abs=1e-9)


@EACH_MEASURE
def test_one_rate_has_clopper_and_pearsons_limits_on_the_scale_of_the_ratio(measure):
    document = ratio_plan(measure, outcome={"arms": 1, "stage_test": "exact"}, n1=40, n_planned=80)
    limits = np.array(stats.binomtest(7, 40).proportion_ci())
    link = np.log if measure == "risk_ratio" else special.logit
    found = final(document, counts((40, 7)), counts((40, 7)))["by_stage"][0]
    assert found["ci"] == pytest.approx(np.exp(link(limits) - link(0.3)), rel=1e-6)


def test_two_model_estimates_are_pooled_on_the_logarithm():
    stages = ({"estimate": ratio, "se": 0.35, "n": 200} for ratio in (0.5, 2))
    assert final(ratio_plan("odds_ratio"), *stages)["estimate"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("measure", "effect", "summary"),
    [
        ("difference", -0.05, {"estimate": 0.78, "se": 0.1, "n": 7630}),
        ("difference", -0.05, {"estimate": 0.78, "se": 0.1, "n": 100}),
        ("difference", -0.05, {"estimate": 0.78, "ci": [0.64, 0.95], "n": 2000}),
        ("difference", -0.05, {"estimate": -0.25, "se": 0.1, "n": 2000}),
        ("difference", -0.05, {"estimate": 1.3, "se": 0.1, "n": 2000}),
        ("odds_ratio", 0.7, {"estimate": -0.05, "se": 0.02, "n": 2000}),
        ("odds_ratio", 0.7, {"estimate": 0, "se": 0.1, "n": 2000}),
        ("odds_ratio", 0.7, {"estimate": 0.05, "se": 0.02, "n": 2000}),
        ("risk_ratio", 0.7, {"estimate": 0.05, "se": 0.02, "n": 2000}),
        ("risk_ratio", 0.7, {"estimate": 0.03, "ci": [-0.01, 0.07], "n": 2000}),
    ],
)
def test_an_estimate_on_another_scale_is_refused(measure, effect, summary):
    with pytest.raises(InputError, match=r"endpoint\.measure"):
        interim(ratio_plan(measure, effect, n1=8000, n_planned=9000), summary)


def test_a_large_true_difference_is_taken():
    document = plan(endpoint={"type": "binary", "control_rate": 0.15}, effect=0.3)
    found = interim(document, {"estimate": 0.62, "se": 0.055, "n": 200})
    assert found["z1"] == pytest.approx(0.62 / 0.055) and "endpoint.measure" in " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("document", "key"),
    [
        (ratio_plan("odds_ratio", 0), "effect"),
        (ratio_plan("risk_ratio", -0.2), "effect"),
        (ratio_plan("risk_ratio", 4, outcome={"better": "higher"}), "effect"),
        (ratio_plan("risk_ratio", outcome={"null_effect": 3.5}), "endpoint.null_effect"),
        (ratio_plan("odds_ratio", outcome={"null_effect": 0}), "endpoint.null_effect"),
        (
            ratio_plan("odds_ratio", outcome={"null_effect": 1.3, "stage_test": "exact"}),
            "endpoint.stage_test",
        ),
        (ratio_plan("risk_ratio", futility=0, futility_scale="effect"), "design.futility"),
        (plan(endpoint={"type": "normal", "sd": 1, "measure": "odds_ratio"}), "endpoint.measure"),
    ],
)
def test_an_impossible_plan_is_refused_by_name(document, key):
    with pytest.raises(InputError) as error:
        solve(document)
    assert [problem.key for problem in error.value.problems] == [key]


def test_an_estimate_on_another_scale_that_is_already_on_record_is_warned_of():
    solved, summary = solve(ratio_plan("difference", -0.05)), {"estimate": 0.78, "se": 0.1, "n": 200}
    stage = stage_of(
        solved.plan.form, SUMMARY.read_form(summary, {**solved.plan.form.values, ON_RECORD: True})
    )
    assert stage.z == pytest.approx(-7.8) and stage.doubts[0].text.startswith("Do not rely on this result.")
