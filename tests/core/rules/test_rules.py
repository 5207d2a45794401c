"""The promising zone, smoothing, steps, LSW and the score, against the papers and against brute force."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

from ssr_desktop.core.characteristics.conditional_score import Weights, targets
from ssr_desktop.core.errors import InputError
from tests import oracle
from tests.plans import KUNZMANN_PRIOR, ONE_ARM, design, final, herrmann, interim, plan, recalculation, solve

OBSERVED = recalculation(n_min=102, n_max=400)
PROMISING = {"type": "promising_zone", "zone_lower": 0.36, "n_max": 400}
# Herrmann et al. (2021), Table 1, at effects of 0 to 0.5. It was simulated, and holds to about 0.01.
TABLE_1 = [
    (OBSERVED, "none", [0.474, 0.430, 0.398, 0.621, 0.552, 0.541]),
    (OBSERVED, "mean", [0.653, 0.616, 0.583, 0.633, 0.685, 0.660]),
    (OBSERVED, "mean_plus_sd", [0.508, 0.465, 0.431, 0.692, 0.601, 0.584]),
    (OBSERVED | {"floor": 0.6}, "none", [0.610, 0.540, 0.480, 0.390, 0.544, 0.522]),
    (OBSERVED | {"floor": 0.6}, "mean", [0.823, 0.791, 0.762, 0.557, 0.705, 0.733]),
    (OBSERVED | {"floor": 0.6}, "mean_plus_sd", [0.660, 0.617, 0.582, 0.623, 0.688, 0.664]),
    (PROMISING, "none", [0.651, 0.595, 0.549, 0.527, 0.622, 0.592]),
    (PROMISING, "mean_plus_sd", [0.668, 0.628, 0.594, 0.652, 0.700, 0.674]),
]
EFFECTS = np.linspace(0, 0.5, 6)


def promising(zone_lower, n_max=800, **keys):
    rule = {"type": "promising_zone", "zone_lower": zone_lower, "n_max": n_max}
    return plan(power=0.9, **{"test": "unweighted", "rounding": "none", "rule": rule, **keys})


@pytest.mark.parametrize(("rule", "smoothing", "printed"), TABLE_1)
def test_conditional_scores_match_table_1(rule, smoothing, printed):
    assert solve(herrmann(rule | {"smoothing": smoothing})).score(EFFECTS).total(Weights()) == approx(
        printed, abs=0.012
    )


def test_the_group_sequential_score_needs_the_common_greatest_total():
    scores = solve(herrmann(None)).score(EFFECTS, n_cap=400).total(Weights())
    assert scores == approx([0.776, 0.742, 0.710, 0.610, 0.756, 0.721], abs=0.012)


def test_the_scores_target_is_the_t_tests_size():
    setting = solve(herrmann(None) | {"rounding": "none"}).setting
    n = targets(setting, np.array([0.15]), (100, 400))[1][0]
    assert stats.nct.sf(stats.t.isf(0.025, n - 2), n - 2, 0.15 * np.sqrt(n)) == approx(0.8, abs=5e-5)


def test_the_best_scoring_rule_beats_every_rule_of_table_1():
    def mean_score(rule):
        return solve(herrmann(rule)).score(EFFECTS).total(Weights()).mean()

    rivals = [rule | {"smoothing": smoothing} for rule, smoothing, _ in TABLE_1]
    rivals += [PROMISING | {"smoothing": "mean"}, OBSERVED | {"steps": 1}]
    best = mean_score({"type": "best_score", "n_min": 102, "n_max": 400})
    assert best > max(map(mean_score, rivals))
    one_size = (
        solve(herrmann(recalculation(n_min=n, n_max=n))).score(EFFECTS, 400) for n in range(104, 400, 16)
    )
    assert best > max(score.total(Weights()).mean() for score in one_size) - 1e-3


def test_kunzmanns_naive_rule():
    rule = recalculation(n_min=30, n_max=160, effect="predictive", floor=0.8)
    found = design(
        plan(
            endpoint=ONE_ARM,
            effect=0.4,
            prior=KUNZMANN_PRIOR,
            rounding="none",
            n1=26,
            n_planned=79,
            rule=rule,
        )
    )
    # The authors' later manuscript prints 48.3, 30.1 and 1.8%.
    assert (found["expected_n"], found["sd_n"]) == approx((48.3, 30.1), abs=0.1)
    assert found["type_one_error"] == approx(0.018, abs=5e-4)
    assert "below the 80%" in found["warnings"][0]


@pytest.mark.parametrize("smoothing", ["mean", "mean_plus_sd"])
def test_smoothing_matches_resampling(smoothing):
    rule, z1 = OBSERVED | {"floor": 0.6}, [0.2, 1.0, 2.1]
    plain = solve(herrmann(rule) | {"rounding": "none"}).design
    found = design(herrmann(rule | {"smoothing": smoothing}) | {"rounding": "none"}, z1=z1)
    draws = ndtri(oracle.midpoints(0, 1, 400_000)[0])
    for row in found["by_z1"]:
        sizes = plain.n(row["z1"] + draws)
        assert row["n"] == approx(min(sizes.mean() + sizes.std() * (smoothing != "mean"), 400), abs=0.002)


@pytest.mark.parametrize("rounding", ["whole", "none"])
@pytest.mark.parametrize("efficacy", ["none", "obrien_fleming"])
def test_the_conventional_test_matches_brute_force(rounding, efficacy):
    found = design(promising(0.5, rounding=rounding, efficacy=efficacy), effects=[0, 0.25])
    critical, (z1, edges) = found["critical_value"], oracle.midpoints(-8, found["efficacy"] or 12, 2_000_000)
    weighted = oracle.c2("inverse_normal", critical, 0.5, z1)
    needed = 200 * (1 + ((weighted + ndtri(0.9)) / z1) ** 2)
    needed = 2 * np.ceil(needed / 2) if rounding == "whole" else needed
    n = np.where((ndtr(z1 - weighted) >= 0.5) & (ndtr(z1 - weighted) < 0.9), np.minimum(needed, 800), 400)
    c2 = (critical * np.sqrt(n) - np.sqrt(200) * z1) / np.sqrt(n - 200)
    for row in found["by_effect"]:
        power, mean, _ = oracle.characteristics(edges, 200, n, c2, row["effect"] / 2)
        assert (row["power"], row["expected_n"]) == approx((power, mean), rel=5e-6)
    assert found["type_one_error"] < 0.025


@pytest.mark.parametrize(("n1", "peak"), [(200, 1.125), (320, 1.080)])
def test_expected_size_peaks_as_chen_li_and_lan_say(n1, peak):
    assert solve(promising(0.5, n1=n1)).at(np.linspace(0, 0.5, 501)).expected_n.max() / 400 == approx(
        peak, abs=1e-3
    )


def test_the_mehta_pocock_edge_is_where_the_conditional_errors_tie():
    found = design(promising("mehta_pocock"))
    critical = ndtri(0.975)
    z1 = optimize.brentq(lambda z: (2 * critical - z) / np.sqrt(3) - (np.sqrt(2) * critical - z), 0, 2)
    assert found["zone_lower"] == approx(ndtr(2 * z1 - np.sqrt(2) * critical), abs=1e-9)
    assert found["zone_lower"] == approx(0.36, abs=0.005)  # as Mehta and Pocock applied it


def test_an_unsafe_conventional_test_is_refused_with_a_zone_that_works():
    with pytest.raises(InputError, match=r"zone_lower: .*type I error.*at least (0\.\d+)") as refusal:
        solve(promising(0.05, 1600))
    safe = float(str(refusal.value).split("at least ")[1].split()[0])
    assert not design(promising(safe, 1600, effect=0.4))["warnings"]
    with pytest.raises(InputError, match=r"design\.test: .*promising zone"):
        solve(plan(test="unweighted", rule=recalculation(n_min=210)))


def test_the_conventional_test_outside_its_zone_is_replaced_by_a_valid_one():
    document = promising(0.5)
    inside = final(document, {"z": 1.6, "n": 200}, {"z": 1.2, "n": 500})
    assert inside["critical_value"] == approx(ndtri(0.975))
    assert inside["statistic"] == approx((1.6 * 200**0.5 + 1.2 * 500**0.5) / 700**0.5)
    outside = final(document, {"z": 0.5, "n": 200}, {"z": 2.1, "n": 600})
    assert outside["statistic"] > ndtri(0.975) and not outside["reject"]
    assert "would not keep its type I error rate" in outside["warnings"][0]
    unchanged = final(document, {"z": 0.5, "n": 200}, {"z": 2.1, "n": 200})
    assert unchanged["p_value"] == approx(ndtr(-2.6 / np.sqrt(2)))


def test_topical_is_not_promising():
    document = promising(0.5, 1100, endpoint={"type": "survival"}, effect=0.75, n1=275, n_planned=550)
    look = interim(document, {"hazard_ratio": 0.87, "n": 275})
    assert look["conditional_power"]["observed"] == approx(0.32, abs=0.005)  # Chen, Li and Lan (2015)
    assert look["n"] == 550


def test_steps_round_up_to_the_cheapest_few_sizes():
    fine, coarse = (solve(herrmann(OBSERVED | {"steps": steps})) for steps in (None, 3))
    z1, edges = oracle.midpoints(0, fine.design.efficacy, 20_000)
    assert np.unique(coarse.design.n(z1)).size == 3 and (coarse.design.n(z1) >= fine.design.n(z1)).all()
    mass, n = np.diff(ndtr(edges - 2)), fine.design.n(z1)
    rivals = (np.array([*pair, 400]) for pair in itertools.combinations(range(160, 400, 8), 2))
    assert mass @ coarse.design.n(z1) <= min(mass @ sizes[np.searchsorted(sizes, n)] for sizes in rivals)


def test_steps_keep_the_planned_size_outside_a_promising_zone():
    found = design(
        plan(test="unweighted", rule=PROMISING | {"n_max": 800, "zone_lower": 0.5, "steps": 2}),
        z1=[0, 1.5, 3],
    )
    at_the_edge = 200 * (1 + ((ndtri(0.975) / np.sqrt(2) + ndtri(0.8)) / (ndtri(0.975) / np.sqrt(2))) ** 2)
    assert [row["n"] for row in found["by_z1"]] == [400, 2 * np.ceil(at_the_edge / 2), 400]
    assert found["type_one_error"] < 0.025


def lsw(**keys):
    return plan(effect=0.35, **{"rounding": "none", "type": "lsw", **keys})


@pytest.mark.parametrize(("n_max", "critical", "power"), [(None, 1.923, 0.71), (280, 1.936, 0.69)])
def test_lsw_designs_1_and_2(n_max, critical, power):
    found = design(lsw(n1=100, futility=1, efficacy=2.76, n_max=n_max))
    assert found["critical_value"] == approx(critical, abs=6e-4)  # Bowden and Mander (2014), section 3
    assert found["expected_power"] == approx(power, abs=0.01)


@pytest.mark.parametrize(
    ("futility", "target", "n_max", "efficacy", "n1", "expected"),
    [
        (1.14, 0.8, None, 2.24, 70, 123),
        (1.08, 0.8, 384, 2.32, 71, 111),
        (0.802, 0.826, 384, 2.59, 58, 114),
        (1.2, 0.795, 384, 2.25, 77, 111),
    ],
)
def test_reverse_designs_match_tables_1_and_2(futility, target, n_max, efficacy, n1, expected):
    found = design(lsw(type="lsw_reverse", futility=futility, target=target, n_max=n_max))
    assert found["efficacy"] == approx(efficacy, abs=0.02)
    assert (found["n1"] / 2, found["expected_n"] / 2) == approx((n1, expected), abs=1)
    assert (found["type_one_error"], found["expected_power"]) == approx((0.025, 0.8), abs=1e-6)


@pytest.mark.parametrize("keys", [{"n1": 100, "efficacy": 3.2}, {"type": "lsw_reverse"}])
@pytest.mark.parametrize("limits", [{}, {"n_min": 180, "n_max": 400}])
def test_whole_lsw_designs_keep_their_level_by_brute_force(keys, limits):
    found = design(lsw(futility=1.1, rounding="whole", **keys, **limits))
    n1, critical, (z1, edges) = (
        found["n1"],
        found["critical_value"],
        oracle.midpoints(1.1, found["efficacy"], 2_000_000),
    )
    n = np.clip(
        2 * np.ceil(n1 * (critical + ndtri(0.8)) ** 2 / z1**2 / 2),
        limits.get("n_min"),
        limits.get("n_max", 9999),
    )
    c2 = (critical * np.sqrt(n) - np.sqrt(n1) * z1) / np.sqrt(n - n1)
    assert 0.025 - 1e-7 < oracle.characteristics(edges, n1, n, c2, 0)[0] < 0.025 + 1e-9
    assert found["expected_power"] == approx(oracle.characteristics(edges, n1, n, c2, 0.175)[0], abs=1e-7)
    assert "n1" in keys or found["expected_power"] >= 0.8


@pytest.mark.parametrize(
    ("document", "key"),
    [
        (lsw(n1=100, futility=0, efficacy=2.8), "design.n_max"),
        (lsw(n1=100, futility=0.001, efficacy=2.8), "design.futility"),
        (lsw(n1=100, futility=1, efficacy=1.9), "design.efficacy"),
        (lsw(n1=100, futility=2.1, efficacy=2.8), "design.futility"),
        (lsw(n1=100, futility=1, n_max=90), "design.n_max"),
        (lsw(type="lsw_reverse", futility=0.3), "design.futility"),
        (lsw(type="lsw_reverse", futility=1.1, n_max=200), "design.n_max"),
        (lsw(type="lsw_reverse", futility=1.1, n_min=60), "design.n_min"),
        (plan(rule=recalculation(floor=0.9)), "design.rule.floor"),
        (plan(efficacy=2, rule=recalculation(n_max=400, floor=0.95, target=0.99)), "design.rule.floor"),
        (promising(0.95), "design.rule.zone_lower"),
        (promising("mehta_pocock", test="fisher"), "design.rule.zone_lower"),
    ],
)
def test_a_rule_with_no_solution_names_the_input_to_change(document, key):
    with pytest.raises(InputError) as refusal:
        solve(document)
    assert refusal.value.problems[0].key == key


def test_an_lsw_bound_that_is_never_reached_is_pointed_out():
    found = design(plan(type="lsw", n1=100, futility=1, efficacy=3.5))
    assert found["efficacy"] < 3 and any("not at 3.5" in warning for warning in found["warnings"])
